/* Frozen: a division that vectorises. */
#ifndef IFLOW_QUOTIENT_H
#define IFLOW_QUOTIENT_H

#include "base/fixmath.h"

/* dividend / divisor, rounded down. The dividend is not negative, the divisor is from 1 to 2^24,
 * and the quotient is below 2^16.
 *
 * Vectors divide only floats, and a float's last bits depend on the compiler's flags: -ffast-math
 * multiplies by an estimated reciprocal, which can fall just short of a whole quotient. So the
 * float only guesses, and the integer remainder corrects the guess by one either way. A division
 * with 17 good bits is enough for that; -ffast-math's has 22. */
INLINE int32_t small_quotient(int32_t dividend, int32_t divisor) {
    ASSERT(dividend >= 0 && divisor >= 1 && divisor <= 1 << 24 && dividend >> 16 < divisor);
    const int32_t guess = (int32_t)((float)dividend / (float)divisor);
    const int32_t remainder = (int32_t)((uint32_t)dividend - (uint32_t)guess * (uint32_t)divisor);
    return guess + (remainder >= divisor) - (remainder < 0);
}

#endif
