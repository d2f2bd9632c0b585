/* Prints how many of the graphics model's quotients are wrong as this file was compiled, and how
 * many were tried. They are taken in a loop that the compiler vectorises, as in the model. */
#include <stdio.h>

#include "models/graphics/quotient.h"

enum { DIVISORS = (GRAPHICS_MAX_DIVISOR - GRAPHICS_MIN_DIVISOR) / 2 + 1 };

/* Not static, so that the compiler cannot know the values. */
int32_t divisors[DIVISORS];

int main(void) {
    long wrong = 0;
    long tried = 0;
    for (int i = 0; i < DIVISORS; i++)
        divisors[i] = GRAPHICS_MIN_DIVISOR + 2 * i;
    for (int32_t dividend = 0; dividend <= GRAPHICS_MAX_DIVIDEND; dividend++) {
        int32_t quotients[DIVISORS];
        for (int i = 0; i < DIVISORS; i++)
            quotients[i] = graphics_quotient(dividend, divisors[i]);
        for (int i = 0; i < DIVISORS; i++)
            wrong += quotients[i] != dividend / divisors[i];
        tried += DIVISORS;
    }
    printf("%ld %ld\n", wrong, tried);
    return 0;
}
