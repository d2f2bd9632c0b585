/* Encoder's choice: calls the searches that were compiled for an instruction set. */
#include "survey/dispatch.h"
#include "survey/encoders.h"

iflow_status survey_fit_photo(int variant, photo_segment *segment) {
    return SIMD_CHOOSE(survey_kernels, variant)->fit_photo(segment);
}
