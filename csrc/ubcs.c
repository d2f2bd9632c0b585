/* Frozen in what it computes: the stack of ubcs.h, and its loops over arrays of symbols. */
#include "ubcs.h"

#include <stdlib.h>

ubcs *ubcs_new(void) {
    ubcs *stack = calloc(1, sizeof *stack);
    if (stack) stack->state = 1 << UBCS_M;
    return stack;
}

void ubcs_free(ubcs *stack) {
    if (stack) free(stack->words);
    free(stack);
}

iflow_status ubcs_reserve(ubcs *stack, size_t count) {
    if (count < stack->capacity - stack->size) return IFLOW_OK;
    /* Below this, the new capacity in bytes cannot overflow. */
    if (count > SIZE_MAX / 16 || stack->size > SIZE_MAX / 16) return IFLOW_NO_MEMORY;
    size_t capacity = stack->size + stack->size / 2 + count + 64;
    uint32_t *words = realloc(stack->words, capacity * sizeof *words);
    if (!words) return IFLOW_NO_MEMORY;
    stack->words = words;
    stack->capacity = capacity;
    return IFLOW_OK;
}

/* The batch loops work on a copy, which stays in registers and is only written back on success.
 * Each symbol waits for the state that the one before leaves, so their speed is the length of that
 * chain. */

/* With one range, the state alone tells whether a word spills, while the product is still under
 * way. */
static size_t push_with_one_range(ubcs *stack, const uint32_t *symbols, uint32_t range,
                                  size_t count) {
    const uint64_t full = (uint64_t)1 << (UBCS_K + UBCS_M), quotient = full / range,
                   remainder = full % range;
    size_t i = 0;
    for (; i < count && symbols[i] < range; i++) {
        uint64_t sum = stack->state * range + symbols[i],
                 spills = stack->state >= quotient + (symbols[i] < remainder);
        stack->words[stack->size] = (uint32_t)sum;
        stack->size += spills;
        stack->state = sum >> spills * UBCS_K;
    }
    return i;
}

iflow_status ubcs_push_many(ubcs *stack, const uint32_t *symbols, const uint32_t *ranges,
                            size_t stride, size_t count) {
    if (ubcs_reserve(stack, count)) return IFLOW_NO_MEMORY;
    ubcs local = *stack;
    size_t i = !stride && *ranges - 1 < UBCS_NARROW_RANGE
                   ? push_with_one_range(&local, symbols, *ranges, count)
                   : 0;
    for (; i < count; i++) {
        uint32_t range = ranges[i * stride];
        if (symbols[i] >= range) return IFLOW_BAD_RANGE;
        ubcs_push(&local, symbols[i], range);
    }
    *stack = local;
    return IFLOW_OK;
}

/* The quick loops pop from the end of the arrays while the ranges are small and words last, and
 * return how many symbols are left. */
enum { BATCH = 64 };

/* With one range, words are taken in a rhythm that a branch predictor learns, so nothing waits for
 * the comparison. */
static size_t pop_with_one_range(ubcs *stack, uint32_t *symbols, uint32_t range, size_t count) {
    if (range - 1 >= UBCS_SMALL_RANGE) return count;
    const uint64_t reciprocal = ubcs_reciprocal(range), least = (uint64_t)range << UBCS_M;
    uint64_t state = stack->state, size = stack->size;
    for (; count; count--) {
        if (state < least) {
            if (!size) break;
            state = state << UBCS_K | stack->words[--size];
        }
        symbols[count - 1] = ubcs_divide(&state, state, range, reciprocal);
    }
    stack->state = state, stack->size = size;
    return count;
}

/* Whole batches, so that the loop has nothing to check. The next word is read before it is known to
 * be needed. */
static size_t pop_with_own_ranges(ubcs *stack, uint32_t *symbols, const uint32_t *ranges,
                                  size_t count) {
    uint64_t state = stack->state, size = stack->size;
    for (; count >= BATCH && size >= BATCH; count -= BATCH) {
        const uint32_t *own = ranges + count - BATCH, *words = stack->words;
        uint32_t spread = 0, *out = symbols + count - BATCH;
        for (int i = 0; i < BATCH; i++)
            spread |= own[i] - 1;
        if (spread >= UBCS_SMALL_RANGE) break;
        for (int i = BATCH - 1; i >= 0; i--) {
            const uint64_t range = own[i], least = range << UBCS_M;
            const uint64_t whole =
                ubcs_select(state, least, state << UBCS_K | words[size - 1], state);
            size -= state < least;
            out[i] = ubcs_divide(&state, whole, range, ubcs_reciprocal(own[i]));
        }
    }
    stack->state = state, stack->size = size;
    return count;
}

iflow_status ubcs_pop_many(ubcs *stack, uint32_t *symbols, const uint32_t *ranges, size_t stride,
                           size_t count) {
    ubcs local = *stack;
    while (count) {
        count = stride ? pop_with_own_ranges(&local, symbols, ranges, count)
                       : pop_with_one_range(&local, symbols, *ranges, count);
        for (int i = 0; i < BATCH && count; i++) {
            uint32_t range = ranges[--count * stride];
            if (!range) return IFLOW_BAD_RANGE;
            symbols[count] = ubcs_pop(&local, range);
        }
    }
    if (local.underflowed) return IFLOW_UNDERFLOW;
    if (local.size < local.lowest) local.lowest = local.size;
    *stack = local;
    return IFLOW_OK;
}
