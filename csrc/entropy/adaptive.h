/* Frozen: chances that are learnt while coding, from one counter or from a mix of several. See
 * "Counters" and "Mixers" in docs/format/entropy.md.
 *
 * Zeroed memory is a valid start for everything here: a counter then says one half, and a mixer
 * averages. */
#ifndef IFLOW_ENTROPY_ADAPTIVE_H
#define IFLOW_ENTROPY_ADAPTIVE_H

#include "entropy/range.h"

enum {
    ENTROPY_LONG_MEMORY = 1023, /* of a counter that decides alone */
    ENTROPY_NUMBER_LENGTH_BITS = 5,
    ENTROPY_NUMBER_TREE = 1 << ENTROPY_NUMBER_LENGTH_BITS,
    ENTROPY_MAX_INPUTS = 12,
    ENTROPY_LOGIT_BITS = 9,
    ENTROPY_WEIGHT_BITS = 16,
    ENTROPY_MAX_WEIGHT = 8 << ENTROPY_WEIGHT_BITS
};

typedef struct {
    int16_t lean;   /* the chance of a 1 in Q16, less one half */
    uint16_t count; /* of the decisions seen, up to the memory */
} entropy_counter;

typedef struct {
    int32_t offsets[ENTROPY_MAX_INPUTS]; /* each weight in Q16, less its start */
} entropy_mixer;

/* `chance`: that of a 1, which is never 0. */
INLINE int32_t entropy_chance(entropy_counter counter) {
    return greater(counter.lean + ENTROPY_EVEN, 1);
}

/* `logit`: log2(p / (1 - p)) in Q9. Its size is at most 16 in Q9, which is 2^13. */
INLINE int32_t entropy_logit(int32_t chance) {
    return log2_q9(chance) - log2_q9(ENTROPY_CERTAIN - chance);
}

/* `learn`: moves 1 / (count + 1.5) of the way to the answer, rounded up so that it never sticks.
 * `memory` caps the count. */
INLINE void entropy_learn(entropy_counter *counter, int bit, int memory) {
    const uint32_t gap = (uint32_t)(bit ? INT16_MAX - counter->lean : counter->lean - INT16_MIN);
    const uint32_t divisor = 2u * counter->count + 3;
    const int32_t step = (int32_t)((2 * gap + divisor - 1) / divisor);
    ASSERT((uint32_t)step <= gap);
    counter->lean = (int16_t)(counter->lean + (bit ? step : -step));
    counter->count = (uint16_t)(counter->count + (counter->count < memory));
}

/* `counted`: a decision under one counter, which learns from it. */
INLINE int entropy_counted(entropy_coder *coder, entropy_counter *counter, int bit) {
    bit = entropy_bit(coder, entropy_chance(*counter), bit);
    entropy_learn(counter, bit, ENTROPY_LONG_MEMORY);
    return bit;
}

/* `symbol`: a value of `bits` bits, highest first, each counted under those before it. `tree` has
 * 2^bits counters. */
INLINE int entropy_symbol(entropy_coder *coder, entropy_counter *tree, int bits, int value) {
    int node = 1;
    for (int place = bits - 1; place >= 0; place--)
        node = 2 * node + entropy_counted(coder, &tree[node], value >> place & 1);
    return node - (1 << bits);
}

/* The number of bits in a value below 2^31. */
INLINE int entropy_length_of(uint32_t value) {
    int length = 0;
    while (value >> length)
        length++;
    return length;
}

/* `number`: a value below 2^31, as its bit length from a tree of ENTROPY_NUMBER_TREE counters and
 * then the bits under its leading one, plainly. */
INLINE uint32_t entropy_number(entropy_coder *coder, entropy_counter *tree, uint32_t value) {
    const int length =
        entropy_symbol(coder, tree, ENTROPY_NUMBER_LENGTH_BITS, entropy_length_of(value));
    if (length == 0) return 0;
    return 1u << (length - 1) | entropy_plain_bits(coder, length - 1, value);
}

/* Adds logits by the mixer's weights, and gives that as a chance. */
INLINE int32_t entropy_weigh(const entropy_mixer *mixer, const int32_t *inputs, int count) {
    ASSERT(count >= 1 && count <= ENTROPY_MAX_INPUTS);
    /* The weights start at 5/4 of an average, since agreement is evidence. */
    const int32_t start = (5 << ENTROPY_WEIGHT_BITS) / (4 * count);
    int64_t sum = 0;
    for (int i = 0; i < count; i++)
        sum += (int64_t)(mixer->offsets[i] + start) * inputs[i];
    return clamp(logistic((int32_t)(sum >> ENTROPY_WEIGHT_BITS)), 1, ENTROPY_CERTAIN - 1);
}

/* The first half of `mixed`: weighs the counters' logits, which it leaves in `inputs`. */
INLINE int32_t entropy_mix(const entropy_mixer *mixer, entropy_counter *const *counters, int count,
                           int32_t *inputs) {
    ASSERT(count >= 1);
    for (int i = 0; i < count; i++)
        inputs[i] = entropy_logit(entropy_chance(*counters[i]));
    return entropy_weigh(mixer, inputs, count);
}

/* The second half of `mixed`: moves the weights down the gradient, at a rate of 2^-slowness. The
 * error is below 2^16 and an input at most 2^13, so their product fits. */
INLINE void entropy_train(entropy_mixer *mixer, const int32_t *inputs, int count, int slowness,
                          int32_t error) {
    const int shift = ENTROPY_LOGIT_BITS + slowness;
    for (int i = 0; i < count; i++) {
        const int32_t step = (error * inputs[i] + (1 << (shift - 1))) >> shift;
        mixer->offsets[i] = limit(mixer->offsets[i] + step, ENTROPY_MAX_WEIGHT);
    }
}

/* `mixed`: a decision under the mix of some counters. The mixer and the counters learn from it. */
INLINE int entropy_mixed(entropy_coder *coder, entropy_mixer *mixer,
                         entropy_counter *const *counters, int count, int memory, int slowness,
                         int bit) {
    int32_t inputs[ENTROPY_MAX_INPUTS];
    const int32_t chance = entropy_mix(mixer, counters, count, inputs);
    bit = entropy_bit(coder, chance, bit);
    entropy_train(mixer, inputs, count, slowness, bit * ENTROPY_CERTAIN - chance);
    for (int i = 0; i < count; i++)
        entropy_learn(counters[i], bit, memory);
    return bit;
}

#endif
