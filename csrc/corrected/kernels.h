/* The corrected family's template. It runs the photo family's wavefront, so it comes after that one. */
#include "corrected/dispatch.h"
#include "entropy/adaptive.h"

#include "corrected/state.h"

#include "corrected/pixels.h"

#include "corrected/slots.h"

#include "corrected/colour_tier.h"

#include "corrected/full_tier.h"

#include "corrected/halving.h"

#include "corrected/sweep.h"

const corrected_kernel_set SIMD_NAME(corrected_kernels) = {code_corrected_segment};
