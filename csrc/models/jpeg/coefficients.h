/* Frozen: an adaptive coder of quantised DCT coefficients. It knows nothing of pixels, so it would
 * serve a JPEG file too. */
#ifndef IFLOW_JPEG_COEFFICIENTS_H
#define IFLOW_JPEG_COEFFICIENTS_H

#include "entropy/adaptive.h"

enum { JPEG_MAX_COEFFICIENT = 2047 };

/* A component. Coefficient 8 v + u has vertical frequency v. */
typedef struct {
    int16_t (*coefficients)[64];
    int columns, rows;
    uint8_t steps[64];
} jpeg_blocks;

/* An earlier component that shows where the detail is: block (x, y) lies over its (x across - left,
 * y down - top). */
typedef struct {
    const jpeg_blocks *blocks; /* or NULL */
    int across, down, left, top;
} jpeg_guide;

enum { JPEG_SIZES = 16, JPEG_LENGTHS = 7, JPEG_COUNTS = 10 };
enum { JPEG_INNER, JPEG_ROW, JPEG_COLUMN, JPEG_DC, JPEG_GROUPS };

/* For luma, or for chroma. A magnitude is its bit length in unary, whose steps from the last of
 * JPEG_LENGTHS on share their counters, and then its lower bits. */
typedef struct {
    entropy_counter by_neighbours[64][JPEG_SIZES][JPEG_LENGTHS],
        by_left_to_come[64][JPEG_COUNTS][JPEG_LENGTHS];
    entropy_counter by_both_sizes[JPEG_GROUPS][JPEG_SIZES][JPEG_SIZES][JPEG_LENGTHS];
    entropy_counter by_hint[JPEG_GROUPS][JPEG_SIZES][JPEG_COUNTS][JPEG_LENGTHS];
    entropy_counter signs[64][2 * JPEG_SIZES][3], second_bits[JPEG_GROUPS][13][JPEG_SIZES];
    entropy_counter counts[3][3][20][64];
    entropy_mixer size_mixers[JPEG_GROUPS][JPEG_LENGTHS], count_mixers[3];
} jpeg_statistics;

/* Codes row `row` of the blocks, after the rows before it. A decoder fills them in from zeros.
 * `counts` has room for three numbers a block in two rows, and carries them from call to call. */
void jpeg_code_block_row(entropy_coder *coder, jpeg_statistics *learnt, const jpeg_blocks *blocks,
                         const jpeg_guide *guide, int row, uint8_t (*counts)[3]);

#endif
