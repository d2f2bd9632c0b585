/* What each instruction set's copy of the deep flows' kernels offers. */
#ifndef IFLOW_FLOW_DISPATCH_H
#define IFLOW_FLOW_DISPATCH_H

#include "models/flow/flow.h"
#include "simd/simd.h"

typedef struct {
    /* See flow_run_network. */
    iflow_status (*run_network)(const flow_network *network, const int32_t *inputs,
                                const int32_t *contexts, int64_t *outputs, int patches);
    /* See flow_run_perceptron. */
    iflow_status (*run_perceptron)(const flow_perceptron *perceptron, const int32_t *inputs,
                                   int32_t *outputs, int rows);
} flow_kernel_set;

SIMD_DECLARE(flow_kernel_set, flow_kernels);

#endif
