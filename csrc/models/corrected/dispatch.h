/* What each instruction set's copy of the corrected kernels offers. */
#ifndef IFLOW_CORRECTED_DISPATCH_H
#define IFLOW_CORRECTED_DISPATCH_H

#include "models/corrected/corrected.h"
#include "simd/simd.h"

typedef struct {
    iflow_status (*code)(const network_spec *, const corrected_segment *, ubcs *, int is_encoding);
} corrected_kernel_set;

SIMD_DECLARE(corrected_kernel_set, corrected_kernels);

#endif
