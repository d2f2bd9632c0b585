/* Frozen: the symbols of a block, their order, and the measure of their size.
 *
 * A coefficient's `frequency` is its index 8 v + u in the block, and its `position` is its index in
 * zigzag order. A symbol is a coefficient, or END_SYMBOL if all the rest are zero. DC is coded less
 * that of a neighbour. */
#ifndef IFLOW_BLOCKS_SYMBOLS_H
#define IFLOW_BLOCKS_SYMBOLS_H

#include "base/fixmath.h"
#include "base/zigzag.h"

enum {
    BLOCK_SIDE = 8,
    BLOCK_AREA = 64,
    ESCAPE_SYMBOL = 2047, /* this and its negative stand for all beyond, whose 16 bits follow */
    END_SYMBOL = 2048,
    MAX_STEP = 1023, /* the model takes a larger step for this, and 0 for 1 */
    MAX_TAP = 32767, /* taps are Q4 multiples of the step */
    MAX_FEATURE = 127,
    MIDDLE_FEATURE = 64 /* stands for 0 in a feature that has a sign */
};

/* The inverse of ZIGZAG. */
/* clang-format off */
static const int16_t POSITION_OF[BLOCK_AREA] = {
     0,  1,  5,  6, 14, 15, 27, 28,
     2,  4,  7, 13, 16, 26, 29, 42,
     3,  8, 12, 17, 25, 30, 41, 43,
     9, 11, 18, 24, 31, 40, 44, 53,
    10, 19, 23, 32, 39, 45, 52, 54,
    20, 22, 33, 38, 46, 51, 55, 60,
    21, 34, 37, 47, 50, 56, 59, 61,
    35, 36, 48, 49, 57, 58, 62, 63};
/* clang-format on */

/* About 8 log2(1 + amount / 8), for 0 <= amount < 2^23. */
INLINE int32_t size_of(int32_t amount) {
    return (log2_q8(amount + 8) >> 5) - 24;
}

/* `amount`, negated if `sign` is negative. */
INLINE int32_t signed_as(int32_t amount, int32_t sign) {
    return sign < 0 ? -amount : amount;
}

#endif
