/* Frozen: an adaptive coder of quantised DCT coefficients. It knows nothing of pixels. */
#ifndef IFLOW_JPEG_COEFFICIENTS_H
#define IFLOW_JPEG_COEFFICIENTS_H

#include "entropy/adaptive.h"

enum { JPEG_SIDE = 8, JPEG_BLOCK = JPEG_SIDE * JPEG_SIDE, JPEG_MAX_COEFFICIENT = 2047 };

/* A component. Coefficient 8 v + u has the vertical frequency v. */
typedef struct {
    int16_t (*coefficients)[JPEG_BLOCK];
    int columns, rows;
    uint8_t steps[JPEG_BLOCK];
} jpeg_blocks;

/* A block's coefficients. */
INLINE int16_t *jpeg_block_at(const jpeg_blocks *blocks, int column, int row) {
    ASSERT(column >= 0 && column < blocks->columns && row >= 0 && row < blocks->rows);
    return blocks->coefficients[row * blocks->columns + column];
}

/* An earlier component that shows where the detail is. Block (x, y) lies over `across` by `down` of
 * its blocks, from (x across - left, y down - top) on. */
typedef struct {
    const jpeg_blocks *blocks; /* or NULL */
    int across, down, left, top;
} jpeg_guide;

/* The groups of a block's coefficients, in the order of coding. All but DC have a count. */
enum { JPEG_INNER, JPEG_ROW, JPEG_COLUMN, JPEG_DC, JPEG_GROUPS, JPEG_COUNTED_GROUPS = JPEG_DC };

/* How many coefficients are not zero in each of a block's groups. */
typedef uint8_t jpeg_counts[JPEG_COUNTED_GROUPS];

enum {
    JPEG_SIZE_CLASSES = 16,
    JPEG_FEW_CLASSES = 10,
    JPEG_MANY_CLASSES = 20,
    JPEG_SIGN_CONTEXTS = 2 * JPEG_SIZE_CLASSES,
    JPEG_MAX_LENGTH = 12,  /* the bits of a DC's difference, which spans twice its range */
    JPEG_RUNGS = 7,        /* steps of a length in unary; later ones share the last's counters */
    JPEG_SIGN_LENGTHS = 3, /* likewise, the lengths that a sign tells apart */
    JPEG_COUNT_CONTEXTS = 3,
    JPEG_COUNT_NODES = 64,
    JPEG_COUNTER_MEMORY = 1023
};

/* What has been learnt of luma, or of chroma. A model file has these in the same order. */
typedef struct {
    entropy_counter by_neighbours[JPEG_BLOCK][JPEG_SIZE_CLASSES][JPEG_RUNGS];
    entropy_counter by_remaining[JPEG_BLOCK][JPEG_FEW_CLASSES][JPEG_RUNGS];
    entropy_counter by_both_sizes[JPEG_GROUPS][JPEG_SIZE_CLASSES][JPEG_SIZE_CLASSES][JPEG_RUNGS];
    entropy_counter by_hint[JPEG_GROUPS][JPEG_SIZE_CLASSES][JPEG_FEW_CLASSES][JPEG_RUNGS];
    entropy_counter signs[JPEG_BLOCK][JPEG_SIGN_CONTEXTS][JPEG_SIGN_LENGTHS];
    entropy_counter second_bits[JPEG_GROUPS][JPEG_MAX_LENGTH + 1][JPEG_SIZE_CLASSES];
    entropy_counter count_bits[JPEG_COUNTED_GROUPS][JPEG_COUNT_CONTEXTS][JPEG_MANY_CLASSES]
                              [JPEG_COUNT_NODES];
    entropy_mixer length_mixers[JPEG_GROUPS][JPEG_RUNGS];
    entropy_mixer count_mixers[JPEG_COUNTED_GROUPS];
} jpeg_statistics;

/* Codes row `row` of the blocks, after the rows before it. A decoder fills them in from zeros.
 * `counts` has room for two rows of blocks, and carries them from call to call. */
void jpeg_code_block_row(entropy_coder *coder, jpeg_statistics *learnt, const jpeg_blocks *blocks,
                         const jpeg_guide *guide, int row, jpeg_counts *counts);

#endif
