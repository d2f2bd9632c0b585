/* Shifts by a count that differs from lane to lane. WebAssembly's vectors have none, and a loop
 * that holds one would not vectorise there, so it gets the same results by other means. A count is
 * from 0 to 30, and each use says how large x and the count can be. */
#ifndef IFLOW_SHIFTS_H
#define IFLOW_SHIFTS_H

#include <stdint.h>
#include <string.h>

#include "base/assertion.h"
#include "base/compiler.h"

/* Here the count is at most 15. */
INLINE int32_t shift_right_by_few(int32_t x, int32_t count) {
    ASSERT(count >= 0 && count <= 15);
#ifdef __wasm_simd128__
    UNROLLED for (int step = 8; step; step /= 2) x = count & step ? x >> step : x;
    return x;
#else
    return x >> count;
#endif
}

INLINE int32_t shift_right_by(int32_t x, int32_t count) {
    ASSERT(count >= 0 && count <= 30);
#ifdef __wasm_simd128__
    return shift_right_by_few(count & 16 ? x >> 16 : x, count & 15);
#else
    return x >> count;
#endif
}

/* 2^exponent, by its bits: the exponent plus 127, above 23 zeros. */
INLINE float power_of_two(int32_t exponent) {
    const int32_t bits = (127 + exponent) << 23;
    float power;
    memcpy(&power, &bits, sizeof power);
    return power;
}

/* Here x is from 0 to 2^24. It fits a float, and a product with a power of two only changes the
 * exponent. So nothing is rounded before the conversion cuts the fraction off, under any flags. */
INLINE int32_t shift_small_right_by(int32_t x, int32_t count) {
    ASSERT(count >= 0 && count <= 30 && x >= 0 && x <= 1 << 24);
#ifdef __wasm_simd128__
    return (int32_t)((float)x * power_of_two(-count));
#else
    return x >> count;
#endif
}

/* Here x is not negative, and the result fits. */
INLINE int32_t shift_left_by(int32_t x, int32_t count) {
    ASSERT(count >= 0 && count <= 30 && x >= 0 && x <= INT32_MAX >> count);
#ifdef __wasm_simd128__
    return x * (int32_t)power_of_two(count);
#else
    return x << count;
#endif
}

#endif
