/* Template: Frozen: "Correcting the scores" and "Teaching the weights". Needs scores_template.h.
 *
 * A histogram's pair weighs its heights and the network's rarities. A candidate's is a bonus for
 * the value that it votes for, and how much of that value's rarity is forgiven. Weights are Q12,
 * but a bonus Q11. */

enum {
    MOST_RARITY = (16 << SCORE_BITS) - 1,
    SCORE_TO_Q11 = 11 - SCORE_BITS,
    MOST_STEP = 384,
    SETTLED_LESSONS = 1 << 18
};

/* How fast each kind of weight learns, once the eagerness has settled. */
enum { HEIGHT_RATE = 100, TEMPER_RATE = 50, BONUS_RATE = 64, PARDON_RATE = 200 };

/* Two weights, or two steps, as one number. */
INLINE int32_t pair_of(int16_t first, int16_t second) {
    return first + second * 0x10000;
}

INLINE int16_t first_of(int32_t pair) {
    return (int16_t)pair;
}

/* A negative first has borrowed from the second, which rounding pays back. */
INLINE int16_t second_of(int32_t pair) {
    return (int16_t)((pair + 0x8000) >> 16);
}

/* Each lane's highest score. */
INLINE TARGET void find_best(const digit_work *restrict work, int16_t *restrict best) {
    EACH_MEMBER {
        int16_t most = INT16_MIN;
        UNROLLED for (int v = 0; v < DIGIT_VALUES; v++) {
            most = greater_short(most, work->scores[v][l]);
        }
        best[l] = most;
    }
}

/* The second number if `vote` has the bit, and otherwise the first. */
INLINE int16_t by_bit(int16_t vote, int16_t bit, int16_t first, int16_t second) {
    return (int16_t)(first ^ ((first ^ second) & mask_if((int16_t)(vote & bit) == bit)));
}

/* The one of four values that a vote's two lowest bits name. */
INLINE int16_t by_two_bits(int16_t vote, const shorts *values, int l) {
    return by_bit(vote, 2, by_bit(vote, 1, values[0][l], values[1][l]),
                  by_bit(vote, 1, values[2][l], values[3][l]));
}

/* For each candidate, the value at its vote, or 0. Vectors select faster than they gather. */
OUT_OF_LINE TARGET void pick_at_votes(const shorts *restrict votes, const shorts *restrict values,
                                      shorts *restrict picked) {
    for (int i = 0; i < LEAN_CANDIDATES; i++)
        EACH_MEMBER {
            const int16_t vote = votes[i][l];
            const int16_t lower =
                by_bit(vote, 4, by_two_bits(vote, values, l), by_two_bits(vote, values + 4, l));
            const int16_t upper = by_bit(vote, 4, by_two_bits(vote, values + 8, l),
                                         by_two_bits(vote, values + 12, l));
            picked[i][l] = by_bit(vote, 8, lower, upper) & mask_if((uint16_t)vote < DIGIT_VALUES);
        }
}

/* The page's rarity, for each value and for each vote: how far its score is below the best. */
INLINE TARGET void find_rarities(digit_work *restrict work) {
    shorts best;
    find_best(work, best);
    EACH_VALUE {
        EACH_MEMBER {
            const int16_t lack = lesser_short((int16_t)(best[l] - work->scores[v][l]), MOST_RARITY);
            work->rarities[v][l] = (int16_t)(lack << SCORE_TO_Q11);
        }
    }
    pick_at_votes((const shorts *)work->votes, (const shorts *)work->rarities, work->vote_rarities);
}

/* Pairs as the two halves of their numbers, the lower first. */
typedef int16_t halved_pairs[SQUAD_LANES][2];

/* Copies each member's pairs from a row of the mixer. */
INLINE TARGET void fetch_pairs(const digit_work *restrict work, const int32_t *restrict row,
                               halved_pairs *restrict pairs) {
    EACH_MEMBER {
        UNROLLED for (int i = 0; i < DIGIT_INPUTS; i++) {
            memcpy(pairs[i][l], &row[work->pair_places[i][l]], sizeof *row);
        }
    }
}

/* first_of and second_of, without leaving 16 bits. */
INLINE TARGET void split_pairs(digit_work *restrict work, const halved_pairs *restrict pairs) {
    ROLLED for (int i = 0; i < DIGIT_INPUTS; i++) {
        EACH_MEMBER {
            work->firsts[i][l] = pairs[i][l][0];
            work->seconds[i][l] = (int16_t)(pairs[i][l][1] - (pairs[i][l][0] >> 15));
        }
    }
}

/* Adds what the histograms and the candidates say to the network's scores. */
OUT_OF_LINE TARGET void correct_scores(digit_work *restrict work, const int32_t *restrict row) {
    halved_pairs pairs[DIGIT_INPUTS];
    fetch_pairs(work, row, pairs);
    find_rarities(work);
    split_pairs(work, (const halved_pairs *)pairs);
    shorts temper;
    shorts bonuses[LEAN_CANDIDATES];
    EACH_MEMBER {
        int16_t sum = 0;
        UNROLLED for (int i = 0; i < HISTOGRAMS; i++) {
            sum = (int16_t)(sum + work->seconds[i][l]);
        }
        temper[l] = sum;
    }
    for (int i = 0; i < LEAN_CANDIDATES; i++)
        EACH_MEMBER {
            const int16_t pardon =
                high_product(work->vote_rarities[i][l], work->seconds[HISTOGRAMS + i][l]);
            bonuses[i][l] = (int16_t)((work->firsts[HISTOGRAMS + i][l] >> SCORE_TO_Q11) + pardon);
        }
    EACH_VALUE {
        EACH_MEMBER {
            int16_t sum = high_product(work->rarities[v][l], temper[l]);
            UNROLLED for (int i = 0; i < HISTOGRAMS; i++) {
                sum = (int16_t)(sum + high_product(work->heights[i][v][l], work->firsts[i][l]));
            }
            UNROLLED for (int i = 0; i < LEAN_CANDIDATES; i++) {
                sum = (int16_t)(sum + (bonuses[i][l] & mask_if(work->votes[i][l] == (int16_t)v)));
            }
            work->scores[v][l] = (int16_t)(work->scores[v][l] + sum);
        }
    }
}

/* The page's move. None leads further out from LEAN_MAX_WEIGHT, so all the lanes together leave a
 * weight within 16 bits. */
INLINE int16_t step_of(int16_t weight, int16_t gradient, int16_t rate) {
    const int16_t most = MOST_STEP & mask_if(weight < LEAN_MAX_WEIGHT);
    const int16_t least = -MOST_STEP & mask_if(weight > -LEAN_MAX_WEIGHT);
    const int16_t step = rounded_product(gradient, rate);
    return greater_short(lesser_short(step, most), least);
}

/* The steps of input i's pairs, as pair_of would join them. */
INLINE TARGET void find_steps(const digit_work *restrict work, int i,
                              const int16_t *restrict first_gradients,
                              const int16_t *restrict second_gradients, int16_t first_rate,
                              int16_t second_rate, int16_t (*restrict steps)[2]) {
    EACH_MEMBER {
        const int16_t first = step_of(work->firsts[i][l], first_gradients[l], first_rate);
        const int16_t second = step_of(work->seconds[i][l], second_gradients[l], second_rate);
        steps[l][0] = first;
        steps[l][1] = (int16_t)(second + (first >> 15));
    }
}

/* Each lane's sum over the values of its errors times an input. */
INLINE TARGET void find_gradients(const shorts *restrict errors, const shorts *restrict inputs,
                                  int16_t *restrict gradients) {
    EACH_MEMBER {
        int16_t sum = 0;
        UNROLLED for (int v = 0; v < DIGIT_VALUES; v++) {
            sum = (int16_t)(sum + rounded_product(errors[v][l], inputs[v][l]));
        }
        gradients[l] = sum;
    }
}

/* The page's eager: a rate, which is three times as high at first. */
INLINE int16_t eager_rate(int32_t lessons, int rate) {
    return (int16_t)(rate * (64 + ((SETTLED_LESSONS - lessons) >> 11)) >> 6);
}

/* Moves the taught lanes' weights down their gradients. */
OUT_OF_LINE TARGET void teach_weights(const digit_work *restrict work, int32_t *restrict row,
                                      int32_t lessons, const lane_list *taught) {
    const shorts *errors = (const shorts *)work->errors;
    halved_pairs steps[DIGIT_INPUTS];
    shorts by_rarities;
    find_gradients(errors, (const shorts *)work->rarities, by_rarities);
    ROLLED for (int i = 0; i < HISTOGRAMS; i++) {
        shorts by_heights;
        find_gradients(errors, (const shorts *)work->heights[i], by_heights);
        find_steps(work, i, by_heights, by_rarities, eager_rate(lessons, HEIGHT_RATE),
                   eager_rate(lessons, TEMPER_RATE), steps[i]);
    }
    shorts by_votes[LEAN_CANDIDATES];
    pick_at_votes((const shorts *)work->votes, errors, by_votes);
    ROLLED for (int i = 0; i < LEAN_CANDIDATES; i++) {
        shorts by_pardon;
        EACH_MEMBER
            by_pardon[l] = rounded_product(by_votes[i][l], work->vote_rarities[i][l]);
        find_steps(work, HISTOGRAMS + i, by_votes[i], by_pardon, eager_rate(lessons, BONUS_RATE),
                   eager_rate(lessons, PARDON_RATE), steps[HISTOGRAMS + i]);
    }
    const int count = taught->count;
    for (int n = 0; n < count; n++) {
        const int l = taught->lane[n];
        UNROLLED for (int i = 0; i < DIGIT_INPUTS; i++) {
            row[work->pair_places[i][l]] += word_at(steps[i][l]);
        }
    }
}
