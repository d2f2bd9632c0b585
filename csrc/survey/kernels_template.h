/* Template: the encoder's searches, compiled once for each instruction set. Needs that set's header
 * from simd/. */
#include <stdlib.h>

#include "survey/dispatch.h"

#include "survey/jpeg/transform_template.h"
#include "survey/photo_fit_template.h"

const survey_kernel_set SIMD_NAME(survey_kernels) = {fit_segment, jpeg_forward, jpeg_violation};
