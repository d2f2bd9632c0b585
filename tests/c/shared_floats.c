/* Holds the floats of base/fixmath.h and ubcs.h to plain integer arithmetic, in every rounding
 * mode. It prints how many results it compared, or where one differs. */
#include <fenv.h>
#include <stdio.h>

#include "base/fixmath.h"
#include "ubcs.h"

enum { RANGE_STEP = 101, LOGARITHM_STEP = 3 };

static long compared;

/* Whether log2_q23 is right between 2^exponent and the next power, working inward from both. */
static int logarithms_hold(int exponent) {
    const int32_t power = 1 << exponent;
    for (int32_t x = power; x < 2 * power; x += exponent < 20 ? 1 : LOGARITHM_STEP) {
        const int32_t last = 3 * power - 1 - x; /* the same distance from the other end */
        const int32_t whole = exponent << 23;
        compared += 2;
        if (log2_q23(x) != whole + ((x - power) << (23 - exponent))) return 0;
        if (log2_q23(last) != whole + ((last - power) << (23 - exponent))) return 0;
    }
    return 1;
}

/* Whether ubcs_divide is right around the multiples of a range, where a guess errs first. */
static int quotients_hold(uint32_t range) {
    const uint64_t quotients[] = {1 << UBCS_M, UBCS_FULL / 3, UBCS_FULL - 1};
    const uint32_t remainders[] = {0, range - 1};
    for (int q = 0; q < 3; q++)
        for (int r = 0; r < 2; r++) {
            const uint64_t whole = quotients[q] * range + remainders[r];
            uint64_t quotient;
            const uint32_t remainder = ubcs_divide(&quotient, whole, range, ubcs_reciprocal(range));
            compared++;
            if (quotient != quotients[q] || remainder != remainders[r]) return 0;
        }
    return 1;
}

int main(void) {
    const int modes[] = {FE_TONEAREST, FE_DOWNWARD, FE_UPWARD, FE_TOWARDZERO};
    for (int mode = 0; mode < 4; mode++) {
        fesetround(modes[mode]);
        for (int exponent = 0; exponent < 24; exponent++)
            if (!logarithms_hold(exponent)) {
                printf("a logarithm from 2^%d on differs in mode %d\n", exponent, mode);
                return 1;
            }
        for (uint32_t range = 1; range <= UBCS_SMALL_RANGE; range += range < 4096 ? 1 : RANGE_STEP)
            if (!quotients_hold(range)) {
                printf("a quotient by %u differs in mode %d\n", (unsigned)range, mode);
                return 1;
            }
    }
    printf("%ld\n", compared);
    return 0;
}
