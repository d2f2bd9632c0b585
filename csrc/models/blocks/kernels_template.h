/* Template: the blocks family, which docs/format/blocks.md defines. Needs an instruction set's
 * header from simd/, LANES, EACH_LANE and `lanes`, and network/products_template.h. A squad is part
 * of the format, so LANES must be NARROW_LANES. Each part builds on those before it. */
#include "base/buffer.h"
#include "models/blocks/dispatch.h"
#include "models/blocks/tally.h"

/* A function whose loops must vectorise. Inlined, it would lose what `restrict` says. */
#define STAGE OUT_OF_LINE TARGET

#include "models/blocks/front_template.h"

#include "models/blocks/guides_template.h"

#include "models/blocks/squads_template.h"

#include "models/blocks/features_template.h"

#include "models/blocks/mixture_template.h"

#include "models/blocks/usual_expert_template.h"

#include "models/blocks/experts_template.h"

#include "models/blocks/walk_template.h"

#include "models/blocks/coder_template.h"

#include "models/blocks/trace_template.h"

const blocks_kernel_set SIMD_NAME(blocks_kernels) = {encode_blocks, decode_blocks, trace_blocks};
