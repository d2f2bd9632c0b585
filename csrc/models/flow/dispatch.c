/* Calls the deep flows' kernels that were compiled for an instruction set. */
#include "models/flow/dispatch.h"

iflow_status flow_run_network(int variant, const flow_network *network, const int32_t *inputs,
                              const int32_t *contexts, int64_t *outputs, int patches) {
    const flow_kernel_set *kernels = SIMD_CHOOSE(flow_kernels, variant);
    return kernels->run_network(network, inputs, contexts, outputs, patches);
}

iflow_status flow_run_perceptron(int variant, const flow_perceptron *perceptron,
                                 const int32_t *inputs, int32_t *outputs, int rows) {
    return SIMD_CHOOSE(flow_kernels, variant)->run_perceptron(perceptron, inputs, outputs, rows);
}
