/* What each instruction set's copy of the corrected kernels offers. */
#ifndef IFLOW_CORRECTED_DISPATCH_H
#define IFLOW_CORRECTED_DISPATCH_H

#include "models/corrected/corrected.h"
#include "base/fixmath.h"
#include "simd/simd.h"

typedef struct {
    iflow_status (*code)(const network_spec *, const corrected_segment *, ubcs *, int is_encoding);
} corrected_kernel_set;

SIMD_DECLARE(corrected_kernel_set, corrected_kernels);

/* Frozen: what stands in for a hole. It is the mean of W, N, NW and NE, leaving out those that are
 * holes themselves, which `holes` has as bits 0 to 3. If all are, it is the mean of what stands in
 * for W and NE. */
INLINE int32_t corrected_filling(const int32_t around[4], int holes) {
    int32_t sum = 0, count = 0;
    for (int i = 0; i < 4; i++)
        sum += holes >> i & 1 ? 0 : around[i], count += !(holes >> i & 1);
    return count ? (sum + count / 2) / count : (around[0] + around[3] + 1) >> 1;
}

#endif
