/* What each instruction set's copy of the deep flows' kernels offers. */
#ifndef IFLOW_FLOW_DISPATCH_H
#define IFLOW_FLOW_DISPATCH_H

#include "models/flow/flow.h"
#include "simd/simd.h"

typedef struct {
    iflow_status (*run_network)(const flow_network *, const int32_t *, const int32_t *, int64_t *,
                                int);
} flow_kernel_set;

SIMD_DECLARE(flow_kernel_set, flow_kernels);

#endif
