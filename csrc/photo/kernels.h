/* The photo family's template; ../kernels.h says what it may use. Each part builds on those before it. */
#include "network/mixture.h"
#include "photo/dispatch.h"

#include "photo/context.h"

#include "photo/predict.h"

#include "photo/adapt.h"

#include "photo/sweep.h"

#if LANES == NARROW_LANES
const photo_coder SIMD_NAME(photo_narrow_coder) = {encode_segment, decode_segment};
#else
#include "photo/trace.h"

#include "photo/fit.h"

const photo_kernel_set SIMD_NAME(photo_kernels) = {{encode_segment, decode_segment}, trace_segment, fit_segment};
#endif
