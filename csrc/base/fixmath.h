/* Frozen: integer stand-ins for log2, exp2 and the logistic function, which docs/format/network.md
 * defines under "Fixed-point functions". They have no tables and no branches, so a loop over them
 * vectorises. "Qn" is an integer that stands for itself times 2^-n. */
#ifndef IFLOW_FIXMATH_H
#define IFLOW_FIXMATH_H

#include <float.h>
#include <stdint.h>
#include <string.h>

#include "base/assertion.h"
#include "base/compiler.h"
#include "base/shifts.h"

/* C leaves these two to the compiler, and no flag changes them. */
typedef char right_shifts_must_round_down[(-3 >> 1) == -2 ? 1 : -1];
#if FLT_RADIX != 2 || FLT_MANT_DIG != 24 || FLT_MAX_EXP != 128
#error "iflow needs float to be IEEE 754's binary32"
#endif

INLINE int32_t lesser(int32_t a, int32_t b) {
    return a < b ? a : b;
}

INLINE int32_t greater(int32_t a, int32_t b) {
    return a > b ? a : b;
}

INLINE int32_t clamp(int32_t x, int32_t low, int32_t high) {
    return lesser(greater(x, low), high);
}

/* Clamps x to [-reach, reach]. */
INLINE int32_t limit(int32_t x, int32_t reach) {
    return clamp(x, -reach, reach);
}

INLINE int32_t magnitude(int32_t x) {
    return x < 0 ? -x : x;
}

/* log2(x) in Q23, straight between powers of two, for 1 <= x < 2^24.
 *
 * Vectors cannot count leading zeros, but they can convert to float, whose bits are just this: the
 * exponent plus 127, and then the 23 bits under the leading one. No compiler flag can change the
 * result. Such an x fits the float's 24 bits, so there is nothing to round, in any rounding mode
 * and at any precision of the registers, x87's included. No arithmetic is done on the float, so
 * there is nothing to reorder, fuse or approximate, and it is never subnormal. */
INLINE int32_t log2_q23(int32_t x) {
    const int32_t exponent_bias = 127 << 23;
    ASSERT(x >= 0 && x <= 1 << 24); /* an idle lane may hold 0, which is exact too */
    const float exact = (float)x;
    int32_t bits;
    memcpy(&bits, &exact, sizeof bits);
    return bits - exponent_bias;
}

/* The page's lg: log2(x) in Q8, straight between powers of two, for 1 <= x < 2^24. */
INLINE int32_t log2_q8(int32_t x) {
    return log2_q23(x) >> (23 - 8);
}

/* The page's LG: log2(x) in Q9 to within 1/100, for 1 <= x < 2^24. Between powers of two the
 * straight line lacks about f (1 - f) 11/32, where f is the fraction. */
INLINE int32_t log2_q9(int32_t x) {
    const int32_t straight = log2_q23(x) >> (23 - 9);
    const int32_t fraction = straight & 511;
    return straight + (fraction * (512 - fraction) * 11 >> 14);
}

/* The page's bits: the bit length of x, for 0 <= x < 2^23. */
INLINE int32_t bit_length(int32_t x) {
    return log2_q23(2 * x + 1) >> 23;
}

/* A Q4 difference squeezed into [-63, 63]: about 8 log2(1 + |d|), with d's sign. */
INLINE int32_t compand(int32_t d) {
    const int32_t one = 16;
    const int32_t log_of_one = 8 * 4;
    const int32_t size = lesser((log2_q8(magnitude(d) + one) >> 5) - log_of_one, 63);
    return d < 0 ? -size : size;
}

/* 2^-f in Q16 for a Q9 fraction f, as 1 - f (43/64 - f 11/64). The two coefficients differ by 1/2,
 * which makes it right at both ends; 11/64 gives 0.7070 in the middle, for 0.7071. */
INLINE int32_t halving(int32_t f) {
    const int32_t linear = 44032; /* 43/64 in Q16 */
    const int32_t quadratic = 22; /* 11/64 in Q7 */
    return (1 << 16) - (f * (linear - quadratic * f) >> 9);
}

enum {
    LOGISTIC_ONE = 1 << 16,
    LOGISTIC_REACH = 17 << 9 /* from here on 2^-t is 0 in Q16 */
};

/* 1 / (1 + 2^-t) in Q16 for t in Q9. It never decreases, which a test checks for every t.
 *
 * With e = 2^-|t|, the smaller side is e / (1 + e). Vectors cannot divide, so that is taken as the
 * polynomial e (1 - e (7/8 - e (1/2 - e/8))). Like e / (1 + e), it has slope 1 at 0, so the tails
 * are right, and value 1/2 and slope 1/4 at 1, so the two sides join smoothly. The brackets are in
 * Q15, so that each product fits 31 bits. */
INLINE int32_t logistic(int32_t t) {
    const int32_t eighth = 1 << 12;
    const int32_t size = lesser(magnitude(t), LOGISTIC_REACH);
    const int32_t e = shift_small_right_by(halving(size & 511), size >> 9); /* by up to 17 */
    const int32_t e_q15 = e >> 1;
    const int32_t inner = 4 * eighth - (e >> 4);
    const int32_t middle = 7 * eighth - (e_q15 * inner >> 15);
    const int32_t outer = 8 * eighth - (e_q15 * middle >> 15);
    const int32_t tail = e * outer >> 15;
    return t < 0 ? tail : LOGISTIC_ONE - tail;
}

#endif
