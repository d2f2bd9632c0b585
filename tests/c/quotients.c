/* Prints how many of small_quotient's results are wrong as this file was compiled, and how many
 * were tried: all that the models can ask for. They are taken in a loop that the compiler
 * vectorises, as in the models. */
#include <stdio.h>

#include "base/quotient.h"

enum {
    AT_ONCE = 256,
    /* The graphics model's counters: twice a gap and a rounding, over twice a count and 3. */
    MOST_COUNTER_DIVIDEND = 2 * 65535 + 512,
    LEAST_COUNTER_DIVISOR = 3,
    /* The lean model's scale: half the room, over a sum of 16 shares. */
    HALF_ROOM = 65520 << 15,
    LEAST_SHARES = 65280,
    MOST_SHARES = 16 * LEAST_SHARES
};

/* Not static, so that the compiler cannot know the values. */
int32_t divisors[AT_ONCE];
static long wrong;
static long tried;

static void lay_out_divisors(int32_t first, int32_t step) {
    for (int i = 0; i < AT_ONCE; i++)
        divisors[i] = first + step * i;
}

static void try_dividend(int32_t dividend) {
    int32_t quotients[AT_ONCE];
    for (int i = 0; i < AT_ONCE; i++)
        quotients[i] = small_quotient(dividend, divisors[i]);
    for (int i = 0; i < AT_ONCE; i++)
        wrong += quotients[i] != dividend / divisors[i];
    tried += AT_ONCE;
}

int main(void) {
    lay_out_divisors(LEAST_COUNTER_DIVISOR, 2);
    for (int32_t dividend = 0; dividend <= MOST_COUNTER_DIVIDEND; dividend++)
        try_dividend(dividend);
    for (int32_t first = LEAST_SHARES; first <= MOST_SHARES; first += AT_ONCE) {
        lay_out_divisors(first, 1);
        try_dividend(HALF_ROOM);
    }
    printf("%ld %ld\n", wrong, tried);
    return 0;
}
