/* What each instruction set's copy of the fast kernels offers, and what its encoder asks of
 * survey/. */
#ifndef IFLOW_FAST_DISPATCH_H
#define IFLOW_FAST_DISPATCH_H

#include "models/fast/fast.h"
#include "models/fast/tables.h"
#include "simd/simd.h"

/* The cost of each symbol under each shape, near a whole level and off it. */
typedef uint16_t fast_costs[FAST_SHAPES][2][FAST_SYMBOLS];

/* What the format leaves to the encoder. */
typedef struct {
    /* Each channel's predictor. */
    iflow_status (*fit)(const raster *image, int32_t coefficients[FAST_CHANNELS][FAST_TERMS]);
    /* The shape under which a class's symbols, counted near and off, cost least. There are `count`
     * symbols. `cache` starts as zeros, and keeps each shape's costs from call to call. */
    int (*shape)(uint32_t counts[2][FAST_SYMBOLS], int count, fast_costs cache);
} fast_choices;

typedef struct {
    iflow_status (*encode)(const raster *image, int guessing, const fast_choices *choices,
                           ubcs *stack);
    iflow_status (*decode)(const raster *image, ubcs *stack);
} fast_kernel_set;

SIMD_DECLARE(fast_kernel_set, fast_kernels);

#endif
