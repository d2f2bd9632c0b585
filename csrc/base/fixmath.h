/* Frozen: integer stand-ins for log2, exp2 and the logistic function. They have no tables and no
 * branches, so a loop over them vectorises. "Qn" is an integer that stands for itself times 2^-n. A
 * right shift of a negative number must round down, as it does on every compiler that Python
 * supports. */
#ifndef IFLOW_FIXMATH_H
#define IFLOW_FIXMATH_H

#include <stdint.h>
#include <string.h>

#include "base/assertion.h"

#ifdef _MSC_VER
#define INLINE static __forceinline
#define OUT_OF_LINE static __declspec(noinline)
#else
#define INLINE static inline __attribute__((always_inline, unused))
#define OUT_OF_LINE static __attribute__((noinline))
#endif

#if defined(_MSC_VER) && !defined(__clang__)
#define UNROLLED
#define ROLLED
#define PREFETCH(address) ((void)(address))
#else
#define UNROLLED                                                                                   \
    _Pragma("GCC unroll 32") /* a loop only vectorises once the loops inside it are gone */
#define ROLLED _Pragma("GCC unroll 1") /* and a short one only if it has not been unrolled first   \
                                        */
#define PREFETCH __builtin_prefetch
#endif

typedef char arithmetic_shift_check[(-3 >> 1) == -2 ? 1 : -1];

INLINE int32_t lesser(int32_t a, int32_t b) {
    return a < b ? a : b;
}
INLINE int32_t greater(int32_t a, int32_t b) {
    return a > b ? a : b;
}
INLINE int32_t clamp(int32_t x, int32_t low, int32_t high) {
    return lesser(greater(x, low), high);
}
INLINE int32_t limit(int32_t x, int32_t reach) {
    return clamp(x, -reach, reach);
}
INLINE int32_t magnitude(int32_t x) {
    return x < 0 ? -x : x;
}

/* log2(x) in Q8, linear between powers of two, for 1 <= x < 2^24. Such an x converts to float
 * exactly; the conversion only serves to find the leading one. A float's bits are its exponent plus
 * 127, then 23 bits of fraction, so dropping 15 of them leaves the exponent and 8 bits of the
 * fraction. */
INLINE int32_t log2_q8(int32_t x) {
    float exact = (float)x;
    int32_t bits;
    memcpy(&bits, &exact, sizeof bits);
    return (bits >> 15) - (127 << 8);
}

/* log2(x) in Q9 to within 1/100, for 1 <= x < 2^24. Between powers of two the straight line lacks
 * about f (1 - f) 11/32, where f is the fraction. */
INLINE int32_t log2_q9(int32_t x) {
    float exact = (float)x;
    int32_t bits;
    memcpy(&bits, &exact, sizeof bits);
    int32_t f = bits >> 14 & 511;
    return (bits >> 14) - (127 << 9) + (f * (512 - f) * 11 >> 14);
}

/* The number of bits in x, for 0 <= x < 2^23. */
INLINE int32_t bit_length(int32_t x) {
    return log2_q8(2 * x + 1) >> 8;
}

/* A Q4 difference squeezed into [-63, 63]: about 8 log2(1 + |d|), with d's sign. 16 is 1 in Q4, and
 * 32 is 8 log2 16. */
INLINE int32_t compand(int32_t d) {
    int32_t size = lesser((log2_q8(magnitude(d) + 16) >> 5) - 32, 63);
    return d < 0 ? -size : size;
}

/* 2^-f in Q16 for a Q9 fraction f, as 1 - f (43/64 - f 11/64). The two coefficients differ by 1/2,
 * which makes it right at both ends; 11/64 gives 0.7070 in the middle, for 0.7071. 44032 is 43/64
 * in Q16, and 22 is 11/64 in Q7. */
INLINE int32_t halving(int32_t f) {
    return 65536 - (f * (44032 - 22 * f) >> 9);
}

enum { LOGISTIC_REACH = 17 << 9 }; /* from here on 2^-t is 0 in Q16 */

/* 1 / (1 + 2^-t) in Q16 for t in Q9. It never decreases, which a test checks for every t.
 *
 * With e = 2^-|t|, the smaller side is e / (1 + e). Vectors cannot divide, so that is taken as the
 * polynomial e (1 - e (7/8 - e (1/2 - e/8))). Like e / (1 + e), it has slope 1 at 0, so the tails
 * are right, and value 1/2 and slope 1/4 at 1, so the two sides join smoothly. The brackets are in
 * Q15, so that each product fits 31 bits. */
INLINE int32_t logistic(int32_t t) {
    int32_t size = lesser(magnitude(t), LOGISTIC_REACH);
    int32_t e = halving(size & 511) >> (size >> 9), half = e >> 1;
    int32_t tail = e * (32768 - (half * (28672 - (half * (16384 - (e >> 4)) >> 15)) >> 15)) >> 15;
    return t < 0 ? tail : 65536 - tail;
}

#endif
