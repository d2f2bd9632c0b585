/* Frozen in what it computes: the stack of ubcs.h, and its loops over lists of symbols.
 *
 * The loops work on a copy of the stack, which stays in registers and is only written back on
 * success. Each symbol waits for the state that the one before leaves, so their speed is the length
 * of that chain. Quick loops take the usual cases, and the single steps take what they leave. */
#include "ubcs.h"

#include <stdlib.h>

enum {
    LEAST_GROWTH = 64, /* words, so that a short stack is not moved for every push */
    BATCH = 64         /* symbols that are checked at once */
};

ubcs *ubcs_new(void) {
    ubcs *stack = calloc(1, sizeof *stack);
    if (!stack) return NULL;
    stack->state = 1 << UBCS_M;
    return stack;
}

void ubcs_free(ubcs *stack) {
    if (!stack) return;
    free(stack->words);
    free(stack);
}

iflow_status ubcs_reserve(ubcs *stack, size_t count) {
    if (count < stack->capacity - stack->size) return IFLOW_OK;
    /* Below this, the new capacity in bytes is at most 10/16 of SIZE_MAX and a little. */
    const size_t most = SIZE_MAX / 16;
    if (count > most || stack->size > most) return IFLOW_NO_MEMORY;
    const size_t capacity = stack->size + stack->size / 2 + count + LEAST_GROWTH;
    uint32_t *words = realloc(stack->words, capacity * sizeof *words);
    if (!words) return IFLOW_NO_MEMORY;
    stack->words = words;
    stack->capacity = capacity;
    return IFLOW_OK;
}

/* Pushes symbols up to the first that is out of range, and returns how many. With one range, the
 * state alone tells whether a word spills, while the product is still under way. */
static size_t push_with_one_range(ubcs *stack, const uint32_t *symbols, uint32_t range,
                                  size_t count) {
    ASSERT(range > 0 && range <= UBCS_NARROW_RANGE);
    const uint64_t quotient = UBCS_FULL / range;
    const uint64_t remainder = UBCS_FULL % range;
    size_t i = 0;
    for (; i < count && symbols[i] < range; i++) {
        const uint64_t sum = stack->state * range + symbols[i];
        const uint64_t spills = stack->state >= quotient + (symbols[i] < remainder);
        stack->words[stack->size] = (uint32_t)sum;
        stack->size += spills;
        stack->state = sum >> (spills * UBCS_K);
    }
    return i;
}

iflow_status ubcs_push_many(ubcs *stack, const uint32_t *symbols, const uint32_t *ranges,
                            size_t stride, size_t count) {
    const iflow_status status = ubcs_reserve(stack, count);
    if (status == IFLOW_NO_MEMORY) return status;
    ubcs local = *stack;
    size_t i = 0;
    /* A range of 0 wraps around, and is left for the loop below to refuse. */
    if (!stride && ranges[0] - 1 < UBCS_NARROW_RANGE)
        i = push_with_one_range(&local, symbols, ranges[0], count);
    for (; i < count; i++) {
        const uint32_t range = ranges[i * stride];
        if (symbols[i] >= range) return IFLOW_BAD_RANGE;
        ubcs_push(&local, symbols[i], range);
    }
    *stack = local;
    return IFLOW_OK;
}

/* Pops from the end of the list, if the range is small and while words last. Returns how many
 * symbols are left. With one range, words are taken in a rhythm that a branch predictor learns, so
 * nothing waits for the comparison. */
static size_t pop_with_one_range(ubcs *stack, uint32_t *symbols, uint32_t range, size_t count) {
    if (range - 1 >= UBCS_SMALL_RANGE) return count;
    const uint64_t reciprocal = ubcs_reciprocal(range);
    const uint64_t least = (uint64_t)range << UBCS_M;
    uint64_t state = stack->state;
    size_t size = stack->size;
    for (; count; count--) {
        if (state < least) {
            if (!size) break;
            size--;
            state = state << UBCS_K | stack->words[size];
        }
        symbols[count - 1] = ubcs_divide(&state, state, range, reciprocal);
    }
    stack->state = state;
    stack->size = size;
    return count;
}

/* Whether a batch's ranges all lie in [1, UBCS_SMALL_RANGE], which is a power of two. */
static int are_small(const uint32_t *ranges) {
    uint32_t any_bits = 0;
    for (int i = 0; i < BATCH; i++)
        any_bits |= ranges[i] - 1;
    return any_bits < UBCS_SMALL_RANGE;
}

/* Pops whole batches from the end of the list, while their ranges are small and words are sure to
 * last. Returns how many symbols are left. The next word is read before it is known to be needed.
 */
static size_t pop_with_own_ranges(ubcs *stack, uint32_t *symbols, const uint32_t *ranges,
                                  size_t count) {
    const uint32_t *words = stack->words;
    uint64_t state = stack->state;
    size_t size = stack->size;
    for (; count >= BATCH && size >= BATCH; count -= BATCH) {
        const uint32_t *batch_ranges = ranges + count - BATCH;
        uint32_t *batch = symbols + count - BATCH;
        if (!are_small(batch_ranges)) break;
        for (int i = BATCH - 1; i >= 0; i--) {
            const uint64_t range = batch_ranges[i];
            const uint64_t least = range << UBCS_M;
            const uint64_t refilled = state << UBCS_K | words[size - 1];
            const uint64_t whole = ubcs_select(state, least, refilled, state);
            size -= state < least;
            batch[i] = ubcs_divide(&state, whole, range, ubcs_reciprocal(batch_ranges[i]));
        }
    }
    stack->state = state;
    stack->size = size;
    return count;
}

iflow_status ubcs_pop_many(ubcs *stack, uint32_t *symbols, const uint32_t *ranges, size_t stride,
                           size_t count) {
    ubcs local = *stack;
    while (count) {
        if (stride)
            count = pop_with_own_ranges(&local, symbols, ranges, count);
        else
            count = pop_with_one_range(&local, symbols, ranges[0], count);
        /* Single steps get past what stopped the quick loop. */
        for (int i = 0; i < BATCH && count; i++) {
            count--;
            const uint32_t range = ranges[count * stride];
            if (!range) return IFLOW_BAD_RANGE;
            symbols[count] = ubcs_pop(&local, range);
        }
    }
    if (local.underflowed) return IFLOW_UNDERFLOW;
    if (local.size < local.lowest) local.lowest = local.size;
    *stack = local;
    return IFLOW_OK;
}
