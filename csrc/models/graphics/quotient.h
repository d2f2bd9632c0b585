/* Frozen: the division by which the graphics model's counters learn. */
#ifndef IFLOW_GRAPHICS_QUOTIENT_H
#define IFLOW_GRAPHICS_QUOTIENT_H

#include "base/fixmath.h"

enum {
    GRAPHICS_MAX_DIVIDEND = 2 * 65535 + 512,
    GRAPHICS_MIN_DIVISOR = 3,
    GRAPHICS_MAX_DIVISOR = 513
};

/* dividend / divisor, rounded down, within the bounds above.
 *
 * Vectors divide only floats, and a float's last bits depend on the compiler's flags: -ffast-math
 * multiplies by an estimated reciprocal, which can fall just short of a whole quotient. So the
 * float only guesses, and the integer remainder corrects the guess by one either way. The quotient
 * is below 44,000, so a division with 16 good bits is enough; -ffast-math's has 22. */
INLINE int32_t graphics_quotient(int32_t dividend, int32_t divisor) {
    const int32_t guess = (int32_t)((float)dividend / (float)divisor);
    const int32_t remainder = dividend - guess * divisor;
    return guess + (remainder >= divisor) - (remainder < 0);
}

#endif
