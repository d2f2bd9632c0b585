/* Frozen: the CDF of three logistics with a knot at every level, which is the element-wise flow
 * (Alg. 2) of the pixel models. docs/format/network.md defines it under "The mixture".
 *
 *   0 = knot(0) < knot(1) < ... < knot(top + 1) = 2^CDF_BITS
 *
 * Level i owns [knot(i), knot(i + 1)). The tails beyond the first and last level belong to those
 * levels. Logarithms and exponentials are to base 2. */
#ifndef IFLOW_MIXTURE_H
#define IFLOW_MIXTURE_H

#include "base/fixmath.h"
#include "models/network/network.h"

enum { COMPONENTS = 3, CDF_BITS = 22 };

/* Where each kind of parameter starts among the network's OUTPUTS. */
enum { OUT_WEIGHT = 0, OUT_SCALE = 2, OUT_OFFSET = 5, OUT_GAIN = 8 };

enum {
    MIXTURE_LEVEL = 1 << 6, /* one level, in the Q6 of anchors and means */
    MIXTURE_WEIGHT_BITS = 14,
    MIXTURE_WHOLE = 1 << MIXTURE_WEIGHT_BITS, /* what the components' weights add up to */
    MIXTURE_MASS_BITS = MIXTURE_WEIGHT_BITS + 16,
    MIXTURE_STICK_REACH = 8 << 9,
    MIXTURE_MAX_GAIN = (1 << 12) - 1,   /* Q10 */
    MIXTURE_MAX_OFFSET = (1 << 14) - 1, /* Q10 */
    MIXTURE_MARGIN = 256,               /* how many levels a mean may lie outside the range */
    MIXTURE_FINEST = 5,                 /* a scale is at least 2^-5 levels */
    MIXTURE_COARSEST = 8                /* and below 2^8 */
};

typedef struct {
    int32_t weight; /* Q14 */
    int32_t mean;   /* Q6, plus half a level, so that level i starts at distance 64 i - mean */
    int32_t slope, shift; /* 1 / scale, as a Q8 fraction and a shift */
} component;

typedef struct {
    int32_t top;     /* the highest level */
    int32_t reserve; /* 2^-reserve of the mass is set aside, to give every level a width of 1 */
} levels;

/* The levels from 0 to `top`. */
INLINE levels levels_up_to(int32_t top) {
    ASSERT(top >= 0 && top <= UINT16_MAX);
    return (levels){.top = top, .reserve = CDF_BITS - bit_length(top)};
}

/* The page's stick: the share of the remaining weight that a component takes, in Q14. */
INLINE int32_t stick(int32_t output) {
    return logistic(limit(output >> 3, MIXTURE_STICK_REACH)) >> (16 - MIXTURE_WEIGHT_BITS);
}

/* One term of the page's pull. A tap is below 2^15 in size, so eight terms stay below 2^30. */
INLINE int32_t tap_pull(int32_t gain, int32_t tap) {
    return limit(gain >> 2, MIXTURE_MAX_GAIN) * tap;
}

/* The page's mean, slope and shift, from a component's outputs `scale` and `offset`. `unit` is in
 * Q4 and `anchor` in Q6. A unit below 2^16 keeps the offset's term below 2^30, as the pull is. */
INLINE component make_component(int32_t weight, int32_t scale, int32_t offset, int32_t unit,
                                int32_t anchor, int32_t pull, int32_t top) {
    const int32_t log_unit = 2 * log2_q8(unit) - (4 << 9); /* in Q9, less the 4 bits of Q4 */
    const int32_t log_scale =
        clamp(log_unit + (scale >> 3), -(MIXTURE_FINEST << 9), (MIXTURE_COARSEST << 9) - 1);
    const int32_t moved = (pull + limit(offset >> 2, MIXTURE_MAX_OFFSET) * unit + 256) >> 9;
    const int32_t mean = clamp(anchor + moved, -MIXTURE_MARGIN * MIXTURE_LEVEL,
                               (top + MIXTURE_MARGIN) * MIXTURE_LEVEL);
    return (component){.weight = weight,
                       .mean = mean + MIXTURE_LEVEL / 2,
                       .slope = halving(log_scale & 511) >> 8,
                       .shift = MIXTURE_FINEST + (log_scale >> 9)};
}

/* The page's t: how many scales a level's lower edge lies above the mean, in Q9. The distance is
 * below 2^22 + 2^15 and the slope at most 2^8, so their product is below 2^31 in size. It is
 * shifted by 0 to 12. */
INLINE int32_t standardised(component part, int32_t level) {
    return shift_right_by_few((level * MIXTURE_LEVEL - part.mean) * part.slope, part.shift);
}

/* A component's share of the mass under a level, in Q30. */
INLINE int32_t mass_below(component part, int32_t level) {
    return part.weight * logistic(standardised(part, level));
}

/* The page's F: the knot under `level`, from the sum of the components' mass under it. */
INLINE int32_t knot(int32_t mass, int32_t level, levels range) {
    const int32_t scaled = mass >> (MIXTURE_MASS_BITS - CDF_BITS);
    const int32_t inner = scaled - (scaled >> range.reserve) + level;
    const int32_t above_first = level > range.top ? 1 << CDF_BITS : inner;
    return level <= 0 ? 0 : above_first;
}

#endif
