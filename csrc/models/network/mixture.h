/* Frozen: the element-wise flow (Alg. 2) of the pixel models, the CDF of three logistics with a
 * knot at every level.
 *
 *   0 = knot(0) < knot(1) < ... < knot(top + 1) = 2^CDF_BITS, and level i owns [knot(i), knot(i +
 * 1))
 *
 * The tails beyond the first and last level belong to those levels. Logarithms and exponentials are
 * to base 2. */
#ifndef IFLOW_MIXTURE_H
#define IFLOW_MIXTURE_H

#include "base/fixmath.h"
#include "models/network/network.h"

enum { COMPONENTS = 3, CDF_BITS = 22 };
/* Where each kind of parameter starts among the network's OUTPUTS. */
enum { OUT_WEIGHT = 0, OUT_SCALE = 2, OUT_OFFSET = 5, OUT_GAIN = 8 };

typedef struct {
    int32_t weight; /* Q14 */
    int32_t mean;   /* Q6, plus half a level, so that level i starts at distance 64 i - mean */
    int32_t slope, shift; /* 1 / scale, as a Q8 fraction and a shift */
} component;

typedef struct {
    int32_t top;     /* the highest level */
    int32_t reserve; /* 2^-reserve of the mass is set aside, to give every level a width of at least
                        1 */
} levels;

INLINE levels levels_up_to(int32_t top) {
    levels result = {top, CDF_BITS};
    for (; top; top >>= 1)
        result.reserve--;
    return result;
}

/* The share of the remaining weight that a component takes, in Q14. */
INLINE int32_t stick(int32_t output) {
    return logistic(limit(output >> 3, 8 << 9)) >> 2;
}

/* `unit` is the local size of residuals in Q4, `anchor` the linear prediction in Q6, `pull` the
 * taps' sum in Q15. */
INLINE component make_component(int32_t weight, int32_t scale, int32_t offset, int32_t unit,
                                int32_t anchor, int32_t pull, int32_t top) {
    /* In Q9: log2 of `unit`, less the 4 bits of its Q4, plus the network's say. A scale is 2^-5 to
     * 2^8 levels. */
    int32_t log_scale = clamp(2 * log2_q8(unit) - (4 << 9) + (scale >> 3), -(5 << 9), (8 << 9) - 1);
    int32_t mean = anchor + ((pull + limit(offset >> 2, 16383) * unit + 256) >> 9);
    /* With these bounds a distance is below 2^22 + 2^15, and its product with the slope below 2^31.
     */
    component result = {weight, clamp(mean, -(256 << 6), (top + 256) << 6) + 32,
                        halving(log_scale & 511) >> 8, 5 + (log_scale >> 9)};
    return result;
}

/* A tap is below 2^15 in size, so the eight of them and the offset's term stay below 2^31. */
INLINE int32_t tap_pull(int32_t gain, int32_t tap) {
    return limit(gain >> 2, 4095) * tap;
}

/* How many scales a level's lower edge lies above the mean, in Q9. */
INLINE int32_t standardised(component part, int32_t level) {
    return (level * 64 - part.mean) * part.slope >> part.shift;
}

/* In Q30. */
INLINE int32_t mass_below(component part, int32_t level) {
    return part.weight * logistic(standardised(part, level));
}

/* The knot under `level`, from the components' summed Q30 mass: 0 under level 0, 2^CDF_BITS above
 * the top. */
INLINE int32_t knot(int32_t mass, int32_t level, levels range) {
    int32_t scaled = mass >> (30 - CDF_BITS), inner = scaled - (scaled >> range.reserve) + level;
    return level <= 0 ? 0 : level > range.top ? 1 << CDF_BITS : inner;
}

#endif
