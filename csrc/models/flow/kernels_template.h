/* The deep flows' template; ../kernels.h says what it may use. Each part builds on those before it.
 */
#include "models/flow/dispatch.h"

#include "models/flow/numbers_template.h"

#include "models/flow/limbs_template.h"

#include "models/flow/layers_template.h"

#include "models/flow/attention_template.h"

#include "models/flow/tower_template.h"

const flow_kernel_set SIMD_NAME(flow_kernels) = {run_network};
