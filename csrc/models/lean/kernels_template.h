/* Template: the lean family, which docs/format/lean.md defines. It runs the photo family's
 * wavefront and uses the corrected family's hashes, so it needs the kernels_template.h of both.
 * Each part builds on those before it. */
#include "base/quotient.h"
#include "models/lean/dispatch.h"

#include "models/lean/state_template.h"

#include "models/lean/symbols_template.h"

#include "models/lean/cells_template.h"

#include "models/lean/pixels_template.h"

#include "models/lean/squads_template.h"

#include "models/lean/contexts_template.h"

#include "models/lean/scores_template.h"

#include "models/lean/histograms_template.h"

#include "models/lean/mixer_template.h"

#include "models/lean/digit_template.h"

#include "models/lean/sweep_template.h"

const lean_kernel_set SIMD_NAME(lean_kernels) = {code_lean_segment};
