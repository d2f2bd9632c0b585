/* The photo model: the autoregressive flow (Alg. 3) over one segment. docs/format.md defines every number. */
#ifndef IFLOW_PHOTO_H
#define IFLOW_PHOTO_H

#include "network.h"
#include "raster.h"
#include "ubcs.h"

enum {
    NEIGHBOURS = 20,
    CROSS_NEIGHBOURS = 10, /* how many of them the linear predictor reads in each other channel */
    TERMS = 42,            /* a channel's linear predictor: own neighbours, the others', and this pixel's channels */
    MAX_COEFFICIENT = 1023 /* Q8 */
};

typedef struct {
    raster image; /* 1 or 3 channels */
    int fitted;   /* whether the predictor was fitted to this segment */
    int32_t predictor[3][42];
} photo_segment;

/* The nearest earlier pixels with dx + 2 dy < 0, so that those with one value of x + 2 y are independent. */
enum { WEST, NORTH, NORTH_WEST, NORTH_EAST, WEST_WEST, NORTH_NORTH };
static const int8_t NEIGHBOUR_DX[NEIGHBOURS] = {-1, 0, -1, 1, -2, 0, -2, 1, -1, 2, -2, -3, 0, -3, 1, -1, 3, 2, -3, -2};
static const int8_t NEIGHBOUR_DY[NEIGHBOURS] = {0,  -1, -1, -1, 0,  -2, -1, -2, -2, -2,
                                                -2, 0,  -3, -1, -3, -3, -2, -3, -2, -3};

/* Replaces the segment's predictor by the weighted least-squares one. */
iflow_status photo_fit(int variant, photo_segment *segment);

iflow_status photo_encode(int variant, const network_spec *spec, const photo_segment *segment, ubcs *stack);
iflow_status photo_decode(int variant, const network_spec *spec, const photo_segment *segment, ubcs *stack);

/* Writes the network's inputs for about one pixel in `every`, at most `*count` of them, and sets `*count`. */
iflow_status photo_trace(int variant, const photo_segment *segment, int every, pixel_trace *traces, size_t *count);

#endif
