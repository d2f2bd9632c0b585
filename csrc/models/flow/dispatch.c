#include "models/flow/dispatch.h"

iflow_status flow_run_network(int variant, const flow_network *network, const int32_t *inputs,
                              const int32_t *contexts, int64_t *outputs, int patches) {
    return SIMD_CHOOSE(flow_kernels, variant)
        ->run_network(network, inputs, contexts, outputs, patches);
}
