/* Template: Frozen in what it finds: the decoder's search for the level whose knots enclose z
 * ("Decoding by a CDF" in docs/format/stack.md). Needs predict_template.h.
 *
 * How it searches is free, since any search finds the same level. It bisects a window around a
 * guess, and all the levels only if some lane's is not in its window. */

enum {
    UNKNOWN_KNOT = -1,
    LEAST_WINDOW_BITS = 2,
    MISS_PENALTY = 9,        /* so the window settles where one search in nine misses */
    MISSES_FOR_EACH_BIT = 32 /* of the window */
};

/* Roughly the level of each z: the weighted mean of the components' own quantiles.
 *
 * These floats decide how long the search takes, and nothing else: a level is only accepted between
 * two knots that were computed in integers. So any rounding, order or fusing of the operations will
 * do. The guess is below 2^17 in size, which is far from where converting it could overflow. */
INLINE TARGET void guess_levels(const mixtures *restrict mix, const int32_t *restrict z,
                                int32_t *restrict guesses) {
    const float undo_logit = 0x1p-15f; /* the logit's Q8, and the scale's Q8 less one */
    const float undo_sum = 0x1p-20f; /* Q14 weights times Q6 means */
    EACH_LANE {
        const int32_t logit = log2_q8(z[l] + 1) - log2_q8((1 << CDF_BITS) - z[l]);
        const float scales = (float)logit * undo_logit;
        float sum = 0;
        UNROLLED for (int k = 0; k < COMPONENTS; k++) {
            /* 3 - 2 s is roughly the reciprocal of a slope s between 1/2 and 1. That is at most
             * 2^9, and the shift at most 12. */
            const int32_t reciprocal = (3 << 8) - 2 * mix->slope[k][l];
            const float scale = (float)shift_left_by(reciprocal, mix->shift[k][l]);
            sum += (float)mix->weight[k][l] * ((float)mix->mean[k][l] + scale * scales);
        }
        guesses[l] = (int32_t)(sum * undo_sum + 0.5f);
    }
}

/* Bisects the 2^bits levels from each of `samples` up. It never computes the knots at the window's
 * ends, so those stay UNKNOWN_KNOT unless they are the ends of the whole range. */
INLINE TARGET void bisect(mixtures *restrict mix, const int32_t *restrict z,
                          int32_t *restrict samples, levels range, int bits) {
    EACH_LANE {
        const int32_t has_levels_below = -(samples[l] > 0);
        const int32_t has_levels_above = -(samples[l] + (1 << bits) <= range.top);
        mix->low[l] = UNKNOWN_KNOT & has_levels_below;
        mix->high[l] = (1 << CDF_BITS) | (UNKNOWN_KNOT & has_levels_above);
    }
    for (int32_t stride = 1 << (bits - 1); stride; stride >>= 1)
        EACH_LANE {
            const int32_t level = lesser(samples[l] + stride, range.top + 1);
            const int32_t found = knot_at(mix, l, level, range);
            const int32_t rises = found <= z[l];
            samples[l] = rises ? level : samples[l];
            mix->low[l] = rises ? found : mix->low[l];
            mix->high[l] = rises ? mix->high[l] : found;
        }
}

/* Searches a window of 2^bits levels around each guess. Returns whether every pixel's was found. */
INLINE TARGET int search_near_guesses(mixtures *restrict mix, const int32_t *restrict z,
                                      const int32_t *restrict present, int32_t *restrict samples,
                                      levels range, int bits) {
    guess_levels(mix, z, samples);
    EACH_LANE
        samples[l] = clamp(samples[l] - (1 << (bits - 1)), 0, range.top + 1 - (1 << bits));
    bisect(mix, z, samples, range, bits);
    int32_t any_knot = 0; /* negative if one is unknown */
    EACH_LANE
        any_knot |= (mix->low[l] | mix->high[l]) & present[l];
    return any_knot >= 0;
}

/* Leaves each z's level in `samples`, and the knots around it in `mix`. `misses` says how badly the
 * guesses have done lately, which widens the window. */
KERNEL void search_knots(mixtures *restrict mix, const int32_t *restrict z,
                         const int32_t *restrict present, int32_t *restrict samples, levels range,
                         int *misses) {
    const int all_bits = CDF_BITS - range.reserve;
    const int window_bits = LEAST_WINDOW_BITS + *misses / MISSES_FOR_EACH_BIT;
    int is_found = 0;
    if (window_bits < all_bits - 1) {
        is_found = search_near_guesses(mix, z, present, samples, range, window_bits);
        if (!is_found) *misses += MISS_PENALTY;
    }
    *misses = greater(*misses - 1, 0);
    if (is_found) return;
    EACH_LANE
        samples[l] = 0;
    bisect(mix, z, samples, range, all_bits);
}
