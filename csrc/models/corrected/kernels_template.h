/* Template: the corrected family, which docs/format/corrected.md defines. It runs the photo
 * family's wavefront, so it needs photo/kernels_template.h. Each part builds on those before it. */
#include "entropy/adaptive.h"
#include "models/corrected/dispatch.h"
#include "models/corrected/filling.h"

#include "models/corrected/state_template.h"

#include "models/corrected/candidates_template.h"

#include "models/corrected/holes_template.h"

#include "models/corrected/pixels_template.h"

#include "models/corrected/slots_template.h"

#include "models/corrected/walk_template.h"

#include "models/corrected/colour_tier_template.h"

#include "models/corrected/full_keys_template.h"

#include "models/corrected/full_tier_template.h"

#include "models/corrected/part_template.h"

#include "models/corrected/sweep_template.h"

const corrected_kernel_set SIMD_NAME(corrected_kernels) = {code_corrected_segment};
