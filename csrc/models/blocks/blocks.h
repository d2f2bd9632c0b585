/* Frozen: the blocks model, the autoregressive flow (Alg. 3) over a JPEG's quantised coefficients.
 * docs/format/blocks.md defines every number. */
#ifndef IFLOW_BLOCKS_H
#define IFLOW_BLOCKS_H

#include <stdint.h>

#include "base/raster.h"
#include "ubcs.h"

/* For Python */
/* One component of a segment. A block's 64 coefficients, and the steps, are in row-major order. DC
 * is absolute, and any value of either may occur. */
typedef struct {
    int16_t *coefficients; /* [rows][columns][64] */
    int columns, rows;     /* of blocks: at most 2^14 each, and 2^20 in all */
    int across, down;      /* the sampling factors: 1 to 4 */
    uint16_t steps[64];
} blocks_plane;

/* A band of whole MCU rows. Every plane starts at the band's top left corner. */
typedef struct {
    blocks_plane planes[4];
    int count;          /* of planes: 1 to 4 */
    iflow_meter *meter; /* or NULL. It counts 64 for each block. */
} blocks_segment;

enum {
    BLOCKS_FEATURES = 40,   /* the network's inputs for one coefficient */
    BLOCKS_STATISTICS = 16, /* its inputs that all blocks share at one position */
    BLOCKS_TAPS = 10,       /* values that the mean may add multiples of */
    BLOCKS_OUTPUTS = 16,
    BLOCKS_MAX_WIDTH = 64,
    BLOCKS_MAX_EXPERTS = 32
};

/* A model file's arrays. An expert is a network of three layers that serves some positions. The
 * first plane of a segment is of kind 0 and the others are of kind 1. */
typedef struct {
    int widths[2];                    /* of the hidden layers: multiples of 16 */
    const uint8_t *experts;           /* [kind][zigzag position], below BLOCKS_MAX_EXPERTS */
    const int8_t *weights;            /* [expert][layer][output][input], none of them -128 */
    const int8_t *statistics_weights; /* [expert][widths[0]][BLOCKS_STATISTICS] */
    const int32_t *biases;            /* [kind][zigzag position][layer][output], within 2^20 */
} blocks_weights;

/* The stack must be empty, and lend. */
iflow_status blocks_encode(int variant, const blocks_weights *weights,
                           const blocks_segment *segment, ubcs *stack);

/* The planes must hold zeros. */
iflow_status blocks_decode(int variant, const blocks_weights *weights,
                           const blocks_segment *segment, ubcs *stack);

/* Fills an image that was once a JPEG: one channel or three, with a top of 255. */
iflow_status blocks_decode_pixels(int variant, const blocks_weights *weights, const raster *image,
                                  ubcs *stack);

/* What the network is given for one symbol and what it should predict: the unit of training data.
 */
typedef struct {
    uint8_t features[40];
    uint8_t statistics[16];
    int16_t taps[10];  /* Q4 */
    int32_t bounds[4]; /* Q8, before the network moves them: under the symbol, over it, under 1 and
                          under 2 */
    int16_t symbol;
    int16_t log_unit; /* Q9 */
    uint8_t place;    /* 64 times the kind, plus the zigzag position */
    uint8_t may_end;
    uint8_t padding[2];
} blocks_trace;

/* Traces about one symbol in `every`, at most `*count` of them, and sets `*count`. */
iflow_status blocks_trace_segment(int variant, const blocks_segment *segment, int every,
                                  blocks_trace *traces, size_t *count);
/* End for Python */

#endif
