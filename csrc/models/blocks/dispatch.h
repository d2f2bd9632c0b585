/* What each instruction set's copy of the blocks kernels offers. */
#ifndef IFLOW_BLOCKS_DISPATCH_H
#define IFLOW_BLOCKS_DISPATCH_H

#include "models/blocks/repeats.h"
#include "simd/simd.h"

typedef struct {
    iflow_status (*encode)(const blocks_weights *, const blocks_segment *, const blocks_repeats *,
                           ubcs *);
    iflow_status (*decode)(const blocks_weights *, const blocks_segment *, const blocks_repeats *,
                           ubcs *);
    iflow_status (*trace)(const blocks_segment *, int, blocks_trace *, size_t *);
} blocks_kernel_set;

SIMD_DECLARE(blocks_kernel_set, blocks_kernels);

#endif
