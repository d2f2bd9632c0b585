/* The photo family's template; ../kernels.h says what it may use. Each part builds on those before
 * it. */
#include "models/network/mixture.h"
#include "models/photo/dispatch.h"

#include "models/photo/context_template.h"

#include "models/photo/predict_template.h"

#include "models/photo/adapt_template.h"

#include "models/photo/sweep_template.h"

#if LANES == NARROW_LANES
const photo_coder SIMD_NAME(photo_narrow_coder) = {encode_segment, decode_segment};
#else
#include "models/photo/trace_template.h"

const photo_kernel_set SIMD_NAME(photo_kernels) = {{encode_segment, decode_segment}, trace_segment};
#endif
