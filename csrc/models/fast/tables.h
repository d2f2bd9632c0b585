/* The fast model's symbols and distributions, and the encoder's choices of them and of a predictor.
 */
#ifndef IFLOW_FAST_TABLES_H
#define IFLOW_FAST_TABLES_H

#include "base/fixmath.h"
#include "base/raster.h"

enum { FAST_BITS = 12, FAST_DIRECT = 16, FAST_SYMBOLS = 68, FAST_CLASSES = 42, FAST_SHAPES = 256 };
enum { FAST_SPATIAL = 8, FAST_TERMS = FAST_SPATIAL + 2, FAST_MAX_COEFFICIENT = 511 }; /* Q8 */

/* Frozen: the neighbours that the predictor weighs, each less N. Only the first two lie in the
 * pixel's own row. */
static const int8_t FAST_DX[FAST_SPATIAL] = {-1, -2, -1, 1, 0, 1, 2, -2},
                    FAST_DY[FAST_SPATIAL] = {0, 0, -1, -1, -2, -2, -1, -1};

/* Frozen: an error is folded to 0, 1, -1, 2, ... From FAST_DIRECT on, a symbol has its top three
 * bits, and the rest are plain. */
INLINE int32_t fast_symbol(int32_t folded) {
    return folded < FAST_DIRECT ? folded : log2_q8(folded) >> 6;
}
INLINE int32_t fast_plain_bits(int32_t symbol) {
    return symbol < FAST_DIRECT ? 0 : (symbol >> 2) - 2;
}
INLINE int32_t fast_first_folded(int32_t symbol) {
    return symbol < FAST_DIRECT ? symbol : (4 + (symbol & 3)) << ((symbol >> 2) - 2);
}
INLINE int fast_symbol_count(int top) {
    return fast_symbol(2 * top) + 1;
}

/* Frozen: the `count` + 1 knots of a shape, for a prediction that lies near a whole level or off
 * it. */
void fast_knots(int shape, int is_off, int count, uint16_t *knots);

typedef uint16_t fast_costs[FAST_SHAPES][2][FAST_SYMBOLS];

/* What the format leaves to the encoder. */
typedef struct {
    /* Each channel's predictor. */
    iflow_status (*fit)(const raster *image, int32_t coefficients[4][FAST_TERMS]);
    /* The shape under which a class's symbols, counted near and off, cost least. `cache` starts as
     * zeros, and keeps each shape's costs from call to call. */
    int (*shape)(uint32_t counts[2][FAST_SYMBOLS], int count, fast_costs cache);
} fast_choices;

/* Frozen: where channel c of the coding order G, R, B, A lies in a pixel, and whether G is taken
 * off it. */
INLINE int fast_place(int channels, int c) {
    return channels > 2 && c < 2 ? 1 - c : c;
}
INLINE int fast_is_chroma(int channels, int c) {
    return channels > 2 && (c == 1 || c == 2);
}

#endif
