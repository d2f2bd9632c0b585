/* Template: the deep flows' networks. Needs an instruction set's header from simd/, and
 * multiply_pairs from models/network/products_template.h. Each part builds on those before it. */
#include <stdlib.h>

#include "models/flow/dispatch.h"
#include "models/flow/numbers.h"

#include "models/flow/limbs_template.h"

#include "models/flow/dense_template.h"

#include "models/flow/layers_template.h"

#include "models/flow/attention_template.h"

#include "models/flow/memory_template.h"

#include "models/flow/tower_template.h"

#include "models/flow/perceptron_template.h"

const flow_kernel_set SIMD_NAME(flow_kernels) = {run_flow_network, run_flow_perceptron};
