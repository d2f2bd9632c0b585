/* Calls the deep flows' kernels that were compiled for an instruction set. */
#include "models/flow/dispatch.h"

iflow_status flow_run_network(int variant, const flow_network *network, const int32_t *inputs,
                              const int32_t *contexts, int64_t *outputs, int patches) {
    const flow_kernel_set *kernels = SIMD_CHOOSE(flow_kernels, variant);
    return kernels->run_network(network, inputs, contexts, outputs, patches);
}
