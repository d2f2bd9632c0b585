/* Frozen: the bounds and roundings of flows/arithmetic.py; see "Networks" in
 * docs/format/flows.md. */
#ifndef IFLOW_FLOW_NUMBERS_H
#define IFLOW_FLOW_NUMBERS_H

#include <math.h>

#include "base/fixmath.h"

enum {
    /* The fractional bits of each kind of number. */
    ACTIVATION_BITS = 12,
    WEIGHT_BITS = 16,
    PARAMETER_BITS = 16,

    /* Their largest sizes, as integers. */
    MAX_ACTIVATION_LOG = 21,
    MAX_ACTIVATION = 1 << MAX_ACTIVATION_LOG,
    MAX_FLOW_WEIGHT_LOG = 20,
    MAX_FLOW_BIAS_LOG = 41,
    MAX_PARAMETER = 512 << PARAMETER_BITS,
    /* The definition lets the residual stream grow without limit, but whatever reads it clamps to
     * MAX_ACTIVATION. A block adds no more than that, so a stream cut off here would need 255
     * blocks to come back into sight. */
    MAX_STREAM = 1 << 29,

    /* The last entries of the tables. */
    TABLE_EDGE = 12 << ACTIVATION_BITS,
    COMPAND_EDGE = 8 << ACTIVATION_BITS
};

/* A float is a sign, a biased exponent, and a fraction that has a leading one unless the exponent
 * is 0. */
enum { FLOAT_FRACTION_BITS = 23, FLOAT_LEADING_ONE = 1 << FLOAT_FRACTION_BITS, FLOAT_BIAS = 127 };

/* x within [-reach, reach]. */
INLINE int64_t limit_wide(int64_t x, int64_t reach) {
    return x < -reach ? -reach : x > reach ? reach : x;
}

/* `round`: x / 2^bits to the nearest, ties to even. */
INLINE int64_t round_off(int64_t x, int bits) {
    const int64_t under_half = ((int64_t)1 << (bits - 1)) - 1;
    return (x + under_half + (x >> bits & 1)) >> bits;
}

/* The quotient, rounded down. */
INLINE int64_t floor_divide(int64_t x, int64_t positive) {
    ASSERT(positive > 0);
    return x / positive - (x % positive < 0);
}

/* A stored float in some Q: its size is digits / 2^shift. */
typedef struct {
    int32_t digits; /* below 2^24 */
    int32_t shift;
    int is_negative;
} float_parts;

/* Takes a stored float apart, for Q`bits` and a size of at most 2^reach_log there.
 *
 * The float is never used as one, so no compiler flag, rounding mode or flushing to zero can change
 * what follows. Its bits rise with its size, which lets an integer comparison clamp it. Zero and
 * the subnormals wrongly get a leading one, but are then still below 2^-126 and round to 0. */
INLINE float_parts take_float_apart(const float *stored, int bits, int reach_log) {
    int32_t word;
    memcpy(&word, stored, sizeof word);
    const int32_t largest = (FLOAT_BIAS + reach_log - bits) << FLOAT_FRACTION_BITS;
    const int32_t size = lesser(word & INT32_MAX, largest);
    const int32_t exponent = (size >> FLOAT_FRACTION_BITS) - FLOAT_BIAS;
    return (float_parts){
        .digits = FLOAT_LEADING_ONE | (size & (FLOAT_LEADING_ONE - 1)),
        .shift = FLOAT_FRACTION_BITS - exponent - bits,
        .is_negative = word < 0,
    };
}

/* A stored float in Q`bits`, to the nearest with ties to even, within 2^reach_log <= 2^22. This is
 * round_off in 32 bits, so that the loop around it vectorises. From a shift of 25 on, all is 0. */
INLINE int32_t quantise_float(const float *stored, int bits, int reach_log) {
    const float_parts parts = take_float_apart(stored, bits, reach_log);
    const int32_t shift = lesser(parts.shift, FLOAT_FRACTION_BITS + 2);
    ASSERT(shift >= 1);
    const int32_t under_half = INT32_MAX >> (32 - shift);
    const int32_t size = (parts.digits + under_half + (parts.digits >> shift & 1)) >> shift;
    return parts.is_negative ? -size : size;
}

/* A stored weight or gain. */
INLINE int32_t quantise_weight(const float *stored) {
    return quantise_float(stored, WEIGHT_BITS, MAX_FLOW_WEIGHT_LOG);
}

/* A stored activation. */
INLINE int32_t quantise_activation(const float *stored) {
    return quantise_float(stored, ACTIVATION_BITS, MAX_ACTIVATION_LOG);
}

/* A stored bias, as it is added to a sum of activations times weights. The largest has a shift of
 * 23 - 41, so the digits are first moved up by enough to keep the shift positive. */
INLINE int64_t quantise_bias(const float *stored) {
    enum { HEADROOM = MAX_FLOW_BIAS_LOG - FLOAT_FRACTION_BITS + 1 };
    const float_parts parts =
        take_float_apart(stored, ACTIVATION_BITS + WEIGHT_BITS, MAX_FLOW_BIAS_LOG);
    const int shift = HEADROOM + lesser(parts.shift, FLOAT_FRACTION_BITS + 2);
    const int64_t size = round_off((int64_t)parts.digits << HEADROOM, shift);
    return parts.is_negative ? -size : size;
}

/* floor(sqrt(x)) for x in [1, 2^62). The float root only says where to start: the integer steps end
 * at the same root from any guess. A correctly rounded one is off by one at most. */
INLINE int64_t square_root(int64_t x) {
    ASSERT(x >= 1 && x < (int64_t)1 << 62);
    int64_t root = (int64_t)sqrt((double)x);
    while (root * root > x)
        root--;
    while ((root + 1) * (root + 1) <= x)
        root++;
    return root;
}

#endif
