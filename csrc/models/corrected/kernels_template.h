/* The corrected family's template. It runs the photo family's wavefront, so it comes after that
 * one. */
#include "models/corrected/dispatch.h"
#include "entropy/adaptive.h"

#include "models/corrected/state_template.h"

#include "models/corrected/pixels_template.h"

#include "models/corrected/slots_template.h"

#include "models/corrected/colour_tier_template.h"

#include "models/corrected/full_tier_template.h"

#include "models/corrected/halving_template.h"

#include "models/corrected/sweep_template.h"

const corrected_kernel_set SIMD_NAME(corrected_kernels) = {code_corrected_segment};
