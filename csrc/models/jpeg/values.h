/* Frozen: how a group's count and a coefficient's value become decisions. coefficients.c supplies
 * their contexts. */
#ifndef IFLOW_JPEG_VALUES_H
#define IFLOW_JPEG_VALUES_H

#include "models/jpeg/coefficients.h"

enum {
    JPEG_INNER_COUNT_BITS = 6,
    JPEG_EDGE_COUNT_BITS = 3,
    JPEG_LENGTH_INPUTS = 4,
    JPEG_COEFFICIENT_SLOWNESS = 9
};

/* What is known of a value beforehand. The page calls the first four its classes 0 to 3. */
typedef struct {
    int neighbours; /* how large it is in the blocks around */
    int within;     /* how large those next to it in this block are */
    int hint;       /* how large the guide or the edge says that it is */
    int remaining;  /* how many of its group that are not zero are still to come */
    int sign;
} jpeg_value_context;

/* "Groups 0, 1 and 2": a count, highest bit first. It may exceed the group's places. */
INLINE int jpeg_code_count(entropy_coder *coder, jpeg_statistics *learnt, int group,
                           const int contexts[JPEG_COUNT_CONTEXTS], int count) {
    const int bits = group == JPEG_INNER ? JPEG_INNER_COUNT_BITS : JPEG_EDGE_COUNT_BITS;
    int node = 1;
    for (int bit = bits - 1; bit >= 0; bit--) {
        entropy_counter *counters[JPEG_COUNT_CONTEXTS];
        for (int i = 0; i < JPEG_COUNT_CONTEXTS; i++) {
            ASSERT(contexts[i] >= 0 && contexts[i] < JPEG_MANY_CLASSES);
            counters[i] = &learnt->count_bits[group][i][contexts[i]][node];
        }
        node = 2 * node + entropy_mixed(coder, &learnt->count_mixers[group], counters,
                                        JPEG_COUNT_CONTEXTS, JPEG_COUNTER_MEMORY,
                                        JPEG_COEFFICIENT_SLOWNESS, count >> bit & 1);
    }
    return node - (1 << bits);
}

/* "A value": its length in bits, in unary from `shortest` up. */
INLINE int jpeg_code_length(entropy_coder *coder, jpeg_statistics *learnt, int group, int k,
                            jpeg_value_context context, int shortest, int wanted) {
    int length = shortest;
    for (; length < JPEG_MAX_LENGTH; length++) {
        const int rung = lesser(length, JPEG_RUNGS - 1);
        entropy_counter *counters[JPEG_LENGTH_INPUTS] = {
            &learnt->by_neighbours[k][context.neighbours][rung],
            &learnt->by_remaining[k][context.remaining][rung],
            &learnt->by_both_sizes[group][context.neighbours][context.within][rung],
            &learnt->by_hint[group][context.hint][context.remaining][rung]};
        const int is_longer =
            entropy_mixed(coder, &learnt->length_mixers[group][rung], counters, JPEG_LENGTH_INPUTS,
                          JPEG_COUNTER_MEMORY, JPEG_COEFFICIENT_SLOWNESS, wanted > length);
        if (!is_longer) break;
    }
    return length;
}

/* "A value": its length, the bit under its leading one, the lower bits plainly, and its sign. The
 * result's size is below 2^JPEG_MAX_LENGTH. */
INLINE int32_t jpeg_code_value(entropy_coder *coder, jpeg_statistics *learnt, int group, int k,
                               jpeg_value_context context, int may_be_zero, int32_t value) {
    ASSERT(context.remaining >= 0 && context.remaining < JPEG_FEW_CLASSES);
    ASSERT(context.sign >= 0 && context.sign < JPEG_SIGN_CONTEXTS);
    const int32_t wanted = magnitude(value);
    const int length =
        jpeg_code_length(coder, learnt, group, k, context, !may_be_zero, bit_length(wanted));
    if (length == 0) return 0;

    int32_t size = 1;
    if (length >= 2) {
        const int low_bits = length - 2;
        const int size_class = group == JPEG_INNER ? context.neighbours : context.hint;
        entropy_counter *counter = &learnt->second_bits[group][length][size_class];
        size = (2 + entropy_counted(coder, counter, wanted >> low_bits & 1)) << low_bits;
        size += (int32_t)entropy_plain_bits(coder, low_bits, (uint32_t)wanted);
    }
    entropy_counter *sign = &learnt->signs[k][context.sign][lesser(length, JPEG_SIGN_LENGTHS) - 1];
    const int is_negative = entropy_counted(coder, sign, value < 0);
    return is_negative ? -size : size;
}

#endif
