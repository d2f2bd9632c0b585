/* Frozen: the fast model's channels, neighbours, symbols and distributions. */
#ifndef IFLOW_FAST_TABLES_H
#define IFLOW_FAST_TABLES_H

#include "base/fixmath.h"

enum { FAST_CHANNELS = 4 };

/* The predictor's terms: eight neighbours, each less N, and this pixel's last two errors. */
enum { FAST_W, FAST_WW, FAST_NW, FAST_NE, FAST_NN, FAST_NNE, FAST_NEE, FAST_NWW, FAST_SPATIAL };
enum { FAST_LAST_ERROR = FAST_SPATIAL, FAST_ERROR_BEFORE, FAST_TERMS };

enum {
    FAST_FRACTION_BITS = 8, /* of a coefficient, and so of a prediction */
    FAST_ONE = 1 << FAST_FRACTION_BITS,
    FAST_MAX_COEFFICIENT = 511,
    FAST_COEFFICIENT_RANGE = 2 * FAST_MAX_COEFFICIENT + 1
};

enum {
    FAST_BITS = 12,    /* of a distribution's total */
    FAST_DIRECT = 16,  /* folded errors below this are symbols themselves */
    FAST_SYMBOLS = 68, /* a folded error is below 2^17, and there are four symbols to the octave */
    FAST_CLASSES = 42, /* an activity is below 2^20, and there are two classes to the octave */
    FAST_CONTEXTS = 2 * FAST_CLASSES, /* each near a whole level, and off it */
    FAST_SCALES = 64,
    FAST_SPIKES = 4,
    FAST_SHAPES = FAST_SPIKES * FAST_SCALES
};

/* "The order of the channels": where channel c of G, R, B, A lies in a pixel. */
INLINE int fast_place(int channels, int c) {
    return channels > 2 && c < 2 ? 1 - c : c;
}

/* "The order of the channels": whether G is taken off channel c. */
INLINE int fast_is_chroma(int channels, int c) {
    return channels > 2 && (c == 1 || c == 2);
}

/* An error is folded to 0, 1, -1, 2 and so on. From FAST_DIRECT on, its symbol has its top three
 * bits, and the rest are plain. */
INLINE int32_t fast_symbol(int32_t folded) {
    return folded < FAST_DIRECT ? folded : log2_q8(folded) >> 6;
}

/* "A level": how many plain bits follow a symbol from FAST_DIRECT on. */
INLINE int32_t fast_plain_bits(int32_t symbol) {
    ASSERT(symbol >= FAST_DIRECT && symbol < FAST_SYMBOLS);
    return (symbol >> 2) - 2;
}

/* "A level": the page's `first`, the least folded error that has this symbol. */
INLINE int32_t fast_first_folded(int32_t symbol) {
    return symbol < FAST_DIRECT ? symbol : (4 + (symbol & 3)) << fast_plain_bits(symbol);
}

/* "The distributions": the page's n. */
INLINE int fast_symbol_count(int top) {
    return fast_symbol(2 * top) + 1;
}

/* "The distributions": the `count` + 1 knots of a shape, for a prediction that lies near a whole
 * level or off it. They ascend strictly. */
void fast_knots(int shape, int is_off, int count, uint16_t *knots);

#endif
