/* What each instruction set's copy of the lean kernels offers. */
#ifndef IFLOW_LEAN_DISPATCH_H
#define IFLOW_LEAN_DISPATCH_H

#include "models/lean/lean.h"
#include "simd/simd.h"

typedef struct {
    iflow_status (*code)(const network_spec *, const lean_segment *, ubcs *, int is_encoding);
} lean_kernel_set;

SIMD_DECLARE(lean_kernel_set, lean_kernels);

#endif
