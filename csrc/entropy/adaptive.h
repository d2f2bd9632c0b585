/* Frozen: chances that are learnt while coding, from one counter or from a mix of several.
 *
 * Zeroed memory is a valid start for everything here: a counter then says one half, and a mixer
 * averages. */
#ifndef IFLOW_ENTROPY_ADAPTIVE_H
#define IFLOW_ENTROPY_ADAPTIVE_H

#include "entropy/range.h"

enum { ENTROPY_MAX_INPUTS = 12, ENTROPY_MAX_WEIGHT = 1 << 19 };

typedef struct {
    int16_t lean; /* the chance of a 1 in Q16, less one half */
    uint16_t count;
} entropy_counter;

typedef struct {
    int32_t offsets[ENTROPY_MAX_INPUTS]; /* each weight in Q16, less its start */
} entropy_mixer;

INLINE int32_t entropy_chance(entropy_counter counter) {
    return greater(counter.lean + ENTROPY_CERTAIN / 2, 1);
}

/* log2(p / (1 - p)) in Q9. */
INLINE int32_t entropy_logit(int32_t chance) {
    return log2_q9(chance) - log2_q9(ENTROPY_CERTAIN - chance);
}

/* Moves 1 / (count + 1.5) of the way, rounded up so that it never sticks. `memory` caps the count.
 */
INLINE void entropy_learn(entropy_counter *counter, int bit, int memory) {
    uint32_t gap = (uint32_t)(bit ? INT16_MAX - counter->lean : counter->lean - INT16_MIN);
    int32_t step = (int32_t)((2 * gap + 2u * counter->count + 2) / (2u * counter->count + 3));
    counter->lean = (int16_t)(counter->lean + (bit ? step : -step));
    counter->count = (uint16_t)(counter->count + (counter->count < memory));
}

INLINE int entropy_counted(entropy_coder *coder, entropy_counter *counter, int bit) {
    bit = entropy_bit(coder, entropy_chance(*counter), bit);
    entropy_learn(counter, bit, 1023);
    return bit;
}

/* A value of `bits` bits, highest first, each under those before it. `tree` has 2^bits counters. */
INLINE int entropy_symbol(entropy_coder *coder, entropy_counter *tree, int bits, int value) {
    int node = 1;
    for (int i = bits; i--;)
        node = 2 * node + entropy_counted(coder, &tree[node], value >> i & 1);
    return node - (1 << bits);
}

/* A number below 2^31: its bit length from a tree of 32 counters, and the bits under its leading
 * one plainly. */
INLINE uint32_t entropy_number(entropy_coder *coder, entropy_counter *tree, uint32_t value) {
    int length = 0;
    while (value >> length)
        length++;
    length = entropy_symbol(coder, tree, 5, length);
    return length ? 1u << (length - 1) | entropy_plain_bits(coder, length - 1, value) : 0;
}

/* Adds the counters' logits, which it leaves in `inputs`, by the mixer's weights. */
INLINE int32_t entropy_mix(const entropy_mixer *mixer, entropy_counter *const *counters, int count,
                           int32_t *inputs) {
    const int32_t start =
        5 * ENTROPY_CERTAIN / (4 * count); /* a little over an average: agreement is evidence */
    int64_t sum = 0;
    for (int i = 0; i < count; i++)
        inputs[i] = entropy_logit(entropy_chance(*counters[i]));
    for (int i = 0; i < count; i++)
        sum += (int64_t)(mixer->offsets[i] + start) * inputs[i];
    return clamp(logistic((int32_t)(sum >> 16)), 1, ENTROPY_CERTAIN - 1);
}

/* Moves the weights down the gradient by 2^-slowness. An error times an input of at most 2^13 fits.
 */
INLINE void entropy_train(entropy_mixer *mixer, const int32_t *inputs, int count, int slowness,
                          int32_t error) {
    for (int i = 0; i < count; i++) {
        int32_t step = (error * inputs[i] + (1 << (8 + slowness))) >> (9 + slowness);
        mixer->offsets[i] = limit(mixer->offsets[i] + step, ENTROPY_MAX_WEIGHT);
    }
}

/* Codes a decision under the mix of some counters, and lets them all learn from it. */
INLINE int entropy_mixed(entropy_coder *coder, entropy_mixer *mixer,
                         entropy_counter *const *counters, int count, int memory, int slowness,
                         int bit) {
    int32_t inputs[ENTROPY_MAX_INPUTS], chance = entropy_mix(mixer, counters, count, inputs);
    bit = entropy_bit(coder, chance, bit);
    entropy_train(mixer, inputs, count, slowness, bit * ENTROPY_CERTAIN - chance);
    for (int i = 0; i < count; i++)
        entropy_learn(counters[i], bit, memory);
    return bit;
}

#endif
