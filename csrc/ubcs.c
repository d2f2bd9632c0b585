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
    if (count > SIZE_MAX / 16 || stack->size > SIZE_MAX / 16) return IFLOW_NO_MEMORY;
    size_t capacity = stack->size + stack->size / 2 + count + 64;
    uint32_t *words = realloc(stack->words, capacity * sizeof *words);
    if (!words) return IFLOW_NO_MEMORY;
    stack->words = words;
    stack->capacity = capacity;
    return IFLOW_OK;
}

/* Both batch loops work on a copy, which stays in registers and is only written back on success. */

iflow_status ubcs_push_many(ubcs *stack, const uint32_t *symbols, const uint32_t *ranges, size_t stride, size_t count) {
    if (ubcs_reserve(stack, count)) return IFLOW_NO_MEMORY;
    ubcs local = *stack;
    for (size_t i = 0; i < count; i++) {
        uint32_t range = ranges[i * stride];
        if (symbols[i] >= range) return IFLOW_BAD_RANGE;
        ubcs_push(&local, symbols[i], range);
    }
    *stack = local;
    return IFLOW_OK;
}

#ifdef __SIZEOF_INT128__
/* Each pop waits for the one before, and a product is ready sooner than a quotient. So the quotient is guessed with
 * a reciprocal, which waits for nothing, and the remainder proves it right. The guess is seldom wrong up to this range.
 */
enum { GUESSED_RANGE = 1 << 18 };

static inline uint32_t pop_by_reciprocal(ubcs *stack, uint32_t range) {
    uint64_t reciprocal = ((uint64_t)(int64_t)(0x1.0000000000004p62 / range) + 1) << 2;
    uint64_t state = ubcs_refill(stack, stack->state, (uint64_t)range << UBCS_M);
    uint64_t quotient = (uint64_t)((unsigned __int128)state * reciprocal >> 64);
    if (__builtin_expect(state - quotient * range >= range, 0)) quotient = state / range;
    stack->state = quotient;
    return (uint32_t)(state - quotient * range);
}
#else
enum { GUESSED_RANGE = 0 };
#define pop_by_reciprocal ubcs_pop
#endif

iflow_status ubcs_pop_many(ubcs *stack, uint32_t *symbols, const uint32_t *ranges, size_t stride, size_t count) {
    ubcs local = *stack;
    for (size_t i = count; i--;) {
        uint32_t range = ranges[i * stride];
        if (range - 1 < GUESSED_RANGE) symbols[i] = pop_by_reciprocal(&local, range);
        else if (range) symbols[i] = ubcs_pop(&local, range);
        else return IFLOW_BAD_RANGE;
    }
    if (local.underflowed) return IFLOW_UNDERFLOW;
    if (local.size < local.lowest) local.lowest = local.size;
    *stack = local;
    return IFLOW_OK;
}
