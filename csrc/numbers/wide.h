/* Frozen: numbers of 64 bits, which wrap around. */
#ifndef IFLOW_NUMBERS_WIDE_H
#define IFLOW_NUMBERS_WIDE_H

#include "entropy/adaptive.h"

enum {
    WIDE_BITS = 64,
    WIDE_HALF_BITS = 32,
    WIDE_LENGTH_BITS = 7, /* hold a bit length, from 0 to 64 */
    WIDE_TREE = 1 << WIDE_LENGTH_BITS
};

/* `bits`: the number of bits in a value. */
INLINE int wide_length(uint64_t value) {
#ifdef __GNUC__
    return value ? WIDE_BITS - __builtin_clzll(value) : 0;
#else
    int length = 0;
    for (int half = WIDE_HALF_BITS; half; half /= 2) {
        if (value >> half) {
            value >>= half;
            length += half;
        }
    }
    return length + (int)value;
#endif
}

/* Whether it is negative in two's complement. */
INLINE int wide_is_negative(uint64_t value) {
    return (int)(value >> (WIDE_BITS - 1));
}

/* `fold`: 0, -1, 1, -2, 2 become 0, 1, 2, 3, 4. */
INLINE uint64_t wide_fold(uint64_t value) {
    return wide_is_negative(value) ? ~(value << 1) : value << 1;
}

/* `unfold` undoes it. */
INLINE uint64_t wide_unfold(uint64_t folded) {
    return folded & 1 ? ~(folded >> 1) : folded >> 1;
}

/* `length`: a bit length, as its distance from the one that is expected. */
INLINE int wide_code_length(entropy_coder *coder, entropy_counter *tree, int expected, int length) {
    const int distance = (length - expected + WIDE_TREE) % WIDE_TREE;
    const int found = entropy_symbol(coder, tree, WIDE_LENGTH_BITS, distance);
    return lesser((expected + found) % WIDE_TREE, WIDE_BITS);
}

#endif
