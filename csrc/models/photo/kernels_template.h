/* Template: the photo family, which docs/format/photo.md defines. Needs an instruction set's header
 * from simd/, LANES, EACH_LANE and `lanes`, and network/products_template.h. Each part builds on
 * those before it, in the style that models/kernels_template.h describes. */
#include "base/buffer.h"
#include "models/network/mixture.h"
#include "models/photo/dispatch.h"

#include "models/photo/wavefront_template.h"

#include "models/photo/context_template.h"

#include "models/photo/channel_template.h"

#include "models/photo/predict_template.h"

#include "models/photo/search_template.h"

#include "models/photo/errors_template.h"

#include "models/photo/adapt_template.h"

#include "models/photo/sweep_template.h"

#include "models/photo/encode_template.h"

#if LANES == NARROW_LANES
const photo_coder SIMD_NAME(photo_narrow_coder) = {encode_segment, decode_segment};
#else
#include "models/photo/trace_template.h"

const photo_kernel_set SIMD_NAME(photo_kernels) = {{encode_segment, decode_segment}, trace_segment};
#endif
