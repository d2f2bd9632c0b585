/* What each instruction set's copy of the fast kernels offers. */
#ifndef IFLOW_FAST_DISPATCH_H
#define IFLOW_FAST_DISPATCH_H

#include "models/fast/fast.h"
#include "models/fast/tables.h"
#include "simd/simd.h"

typedef struct {
    iflow_status (*encode)(const raster *, int, const fast_choices *, ubcs *);
    iflow_status (*decode)(const raster *, ubcs *);
} fast_kernel_set;

SIMD_DECLARE(fast_kernel_set, fast_kernels);

#endif
