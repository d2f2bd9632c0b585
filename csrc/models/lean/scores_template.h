/* Template: Frozen: "The network's scores": the logarithm of the mixture's mass in each value of a
 * digit. Needs squads_template.h.
 *
 * With s as the logistic function, a component has s(b) - s(a) = s(b) s(-a) (1 - 2^(a - b)) between
 * two edges. In logarithms that is a sum, which keeps the far tails and fits 16 bits. Scores are in
 * Q7. */

enum {
    SCORE_BITS = 7,
    BEND_REACH = 576,  /* 4.5: from here on log2(1 + 2^-x) is taken as 0 */
    BEND_FACTOR = 5,   /* whose square makes the parabola 1 at 0, or nearly */
    MEAN_MARGIN = 128, /* how many levels a mean may lie outside the 256 */
    FARTHEST = 48 << SCORE_BITS,
    LEAST_SCORE = -(22 << SCORE_BITS)
};

/* The page's add: log2(2^a + 2^b). */
INLINE int16_t add_scores(int16_t a, int16_t b) {
    const int16_t most = greater_short(a, b);
    const int16_t gap = (int16_t)(most - lesser_short(a, b));
    const int16_t nearness = greater_short((int16_t)(BEND_REACH - gap), 0);
    const int16_t root = (int16_t)(nearness * BEND_FACTOR);
    return (int16_t)(most + high_product(root, root));
}

/* The logarithm of a Q16 number from 0 to 1. */
INLINE int32_t score_of_share(int32_t share) {
    return (log2_q9(greater(share, 1)) >> 2) - (16 << SCORE_BITS);
}

/* The logarithm of 1 - 2^-gap, for a gap in Q16. Below 1/16 that is in proportion to the gap. */
INLINE int32_t score_of_gap(int32_t gap) {
    const int32_t size = lesser(gap >> 7, LOGISTIC_REACH);
    const int32_t rest = shift_small_right_by(halving(size & 511), size >> 9);
    const int32_t ln_2 = 177; /* Q8 */
    return score_of_share(gap < 1 << 12 ? gap * ln_2 >> 8 : LOGISTIC_ONE - rest);
}

/* Turns component k of each member's mixture into a short one. */
OUT_OF_LINE TARGET void shorten_component(const lean *self, lean_squad *restrict squad,
                                          const mixtures *restrict mix, int k) {
    words weights;
    words means;
    words slopes;
    words shifts;
    take_from_mixtures(self, squad, weights, mix->weight[k]);
    take_from_mixtures(self, squad, means, mix->mean[k]);
    take_from_mixtures(self, squad, slopes, mix->slope[k]);
    take_from_mixtures(self, squad, shifts, mix->shift[k]);
    short_component *part = &squad->channel.parts[k];
    EACH_MEMBER {
        const int32_t early_bits = greater(8 - shifts[l], 0);
        const int32_t gap = shift_right_by_few(slopes[l] << 13, shifts[l]);
        part->mean[l] = (int16_t)clamp(means[l], -MEAN_MARGIN * MIXTURE_LEVEL,
                                       (NO_LEVEL + MEAN_MARGIN) * MIXTURE_LEVEL);
        part->reach[l] = (int16_t)shift_small_right_by(INT16_MAX, early_bits);
        part->factor[l] = (int16_t)shift_left_by(1, early_bits);
        part->fraction[l] = (int16_t)shift_left_by(slopes[l], 14 - shifts[l] - early_bits);
        part->weight[l] = (int16_t)score_of_share(weights[l] << (16 - MIXTURE_WEIGHT_BITS));
        part->gaps[LOW_DIGIT][l] = (int16_t)score_of_gap(gap);
        part->gaps[HIGH_DIGIT][l] = (int16_t)score_of_gap(gap << DIGIT_BITS);
    }
}

/* The runs of levels that a digit's values stand for. */
typedef struct {
    shorts edges[DIGIT_VALUES + 1];  /* in Q6 */
    shorts floors[DIGIT_VALUES + 1]; /* what sends the edges above the top far away */
    shorts is_inner[DIGIT_VALUES];   /* a mask: it has neither the lowest level nor the top */
} digit_runs;

/* Lays out the runs of `step` levels from each lane's `first` on. */
INLINE TARGET void lay_out_runs(const int16_t *restrict first, int16_t step, int16_t top,
                                digit_runs *restrict runs) {
    ROLLED for (int v = 0; v <= DIGIT_VALUES; v++) {
        const int16_t offset = (int16_t)(v * step);
        EACH_MEMBER {
            const int16_t level = (int16_t)(first[l] + offset);
            runs->edges[v][l] = (int16_t)(level * MIXTURE_LEVEL);
            runs->floors[v][l] = level > top ? FARTHEST : -FARTHEST;
        }
    }
    EACH_VALUE {
        EACH_MEMBER
            runs->is_inner[v][l] =
                mask_if(runs->edges[v][l] > 0) & mask_if(runs->floors[v + 1][l] < 0);
    }
}

/* The page's x: how many scales each edge lies above a component's mean. */
INLINE TARGET void standardise_edges(const short_component *restrict part,
                                     const digit_runs *restrict runs, shorts *restrict places) {
    ROLLED for (int v = 0; v <= DIGIT_VALUES; v++) {
        EACH_MEMBER {
            const int16_t distance = (int16_t)(runs->edges[v][l] - part->mean[l]);
            const int16_t scaled =
                (int16_t)(limit_short(distance, part->reach[l]) * part->factor[l]);
            places[v][l] =
                greater_short(high_product(scaled, part->fraction[l]), runs->floors[v][l]);
        }
    }
    EACH_MEMBER
        places[0][l] = runs->edges[0][l] == 0 ? -FARTHEST : places[0][l];
}

/* One component's score for each run. */
INLINE TARGET void score_by_component(const short_component *restrict part,
                                      const digit_runs *restrict runs, int digit,
                                      shorts *restrict scores) {
    shorts places[DIGIT_VALUES + 1];
    shorts lacks[DIGIT_VALUES + 1]; /* less the logarithm of the share above an edge */
    standardise_edges(part, runs, places);
    ROLLED for (int v = 0; v <= DIGIT_VALUES; v++) {
        EACH_MEMBER
            lacks[v][l] = add_scores(places[v][l], 0);
    }
    EACH_VALUE {
        EACH_MEMBER
            scores[v][l] =
                (int16_t)(part->weight[l] + (part->gaps[digit][l] & runs->is_inner[v][l]) +
                          places[v + 1][l] - lacks[v + 1][l] - lacks[v][l]);
    }
}

/* Scores the runs of a digit, from each lane's `first` level on. */
OUT_OF_LINE TARGET void score_by_network(const short_component *restrict parts,
                                         const int16_t *restrict first, int digit, int16_t top,
                                         shorts *restrict scores) {
    digit_runs runs;
    shorts own[COMPONENTS][DIGIT_VALUES];
    lay_out_runs(first, digit == HIGH_DIGIT ? DIGIT_VALUES : 1, top, &runs);
    ROLLED for (int k = 0; k < COMPONENTS; k++) score_by_component(&parts[k], &runs, digit, own[k]);
    EACH_VALUE {
        EACH_MEMBER {
            const int16_t sum = add_scores(add_scores(own[0][v][l], own[1][v][l]), own[2][v][l]);
            scores[v][l] = greater_short(sum, LEAST_SCORE);
        }
    }
}
