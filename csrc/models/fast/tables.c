/* Frozen: the fast model's distributions. A shape's low six bits are a scale, three to the octave,
 * for a mixture of a narrow and a wide logistic. Its top two give a share to an error of exactly
 * zero, which drawings need. */
#include "models/fast/tables.h"

enum {
    LEVEL = 16,        /* distances are in Q4 */
    NEAR_LEAN = 2,     /* how far a prediction is from its level in the mean, if under a quarter */
    OFF_LEAN = 6,      /* and if not */
    FARTHEST = 1 << 20 /* in Q9 scales; both logistics are 0 long before */
};

static const int32_t THIRDS[3] = {512, 406, 323};                   /* 2^(-i/3) in Q9 */
static const int32_t SPIKE_SHARES[FAST_SPIKES] = {0, 48, 128, 208}; /* Q8 */

/* The page's `tail`: the Q16 mass beyond `distance`. Seven eighths of it are narrow, and the rest
 * 8/3 as wide. A distance is below 2^21, so its product with a third fits. */
static int32_t mass_beyond(int scale, int32_t distance) {
    const int32_t t = lesser(distance * THIRDS[scale % 3] >> scale / 3, FARTHEST);
    return (7 * logistic(-t) + logistic(-3 * t >> 3)) >> 3;
}

void fast_knots(int shape, int is_off, int count, uint16_t *knots) {
    ASSERT(shape >= 0 && shape < FAST_SHAPES && count <= FAST_SYMBOLS);
    const int scale = shape % FAST_SCALES;
    const int32_t unspiked = (1 << 8) - SPIKE_SHARES[shape / FAST_SCALES];
    const int lean = is_off ? OFF_LEAN : NEAR_LEAN;
    const int total = 1 << FAST_BITS;
    const int shared = total - count; /* what is left once each symbol has a width of 1 */
    knots[0] = 0;
    for (int symbol = 1; symbol < count; symbol++) {
        /* The errors of all earlier symbols run from -(first - 1) / 2 to first / 2. */
        const int32_t first = fast_first_folded(symbol);
        const int32_t above = mass_beyond(scale, LEVEL * (first / 2) + LEVEL / 2 - lean);
        const int32_t below = mass_beyond(scale, LEVEL * ((first - 1) / 2) + LEVEL / 2 + lean);
        const int32_t outside = (above + below) * unspiked >> 8;
        knots[symbol] = (uint16_t)(symbol + shared - (outside * shared >> 16));
        ASSERT(knots[symbol] > knots[symbol - 1] && knots[symbol] < total);
    }
    knots[count] = (uint16_t)total;
}
