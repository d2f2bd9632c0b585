/* Frozen: the fast model's distributions. A shape's low six bits are a scale, three to the octave,
 * for a mixture of a narrow and a wide logistic. Its top two give a share to an error of exactly
 * zero, which drawings need. */
#include "models/fast/tables.h"

/* The Q16 mass above `distance`, which is in Q4 levels. */
static int32_t mass_above(int scale, int32_t distance) {
    static const int32_t THIRDS[3] = {512, 406, 323}; /* 2^(-i/3) in Q9 */
    const int64_t t = (int64_t)distance * THIRDS[scale % 3] * 16 >> (4 + scale / 3);
    const int32_t narrow = (int32_t)(t > 1 << 20 ? 1 << 20 : t);
    return (7 * logistic(-narrow) + logistic(-narrow * 3 >> 3)) >> 3;
}

void fast_knots(int shape, int is_off, int count, uint16_t *knots) {
    static const int32_t SPIKES[4] = {0, 48, 128, 208}; /* Q8 */
    const int scale = shape & 63, spike = SPIKES[shape >> 6], lean = is_off ? 6 : 2,
              total = 1 << FAST_BITS;
    knots[0] = 0;
    for (int symbol = 1; symbol < count; symbol++) {
        /* What lies outside the errors of all earlier symbols, which run from -(first - 1) / 2 to
         * first / 2. */
        const int32_t first = fast_first_folded(symbol);
        const int32_t outside = mass_above(scale, 16 * (first / 2) + 8 - lean) +
                                mass_above(scale, 16 * ((first - 1) / 2) + 8 + lean);
        knots[symbol] = (uint16_t)(total - count + symbol -
                                   ((outside * (256 - spike) >> 8) * (total - count) >> 16));
    }
    knots[count] = (uint16_t)total;
}
