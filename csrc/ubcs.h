/* Uniform Base Conversion System: the paper's Alg. 5, with K = 32 and M = 4.
 *
 * - It is a stack. Symbols come back last first, so the batch pop runs from the end of its arrays.
 * - The state is below 2^36 and a range below 2^32, so c R + s can need 68 bits. Ranges above 2^28 take a
 *   two-word path.
 * - Popping is as legitimate as pushing: any bits decode to uniform symbols, which is what MST and
 *   bits-back coding feed on.
 * - A stack has no lock. Each thread owns its own.
 */
#ifndef IFLOW_UBCS_H
#define IFLOW_UBCS_H

#include <stddef.h>
#include <stdint.h>

#include "status.h"

#define UBCS_K 32
#define UBCS_M 4
#define UBCS_NARROW_RANGE (1u << (64 - UBCS_K - UBCS_M))

typedef struct {
    uint64_t state; /* c, in [2^M, 2^(K+M)) */
    uint32_t *words;
    size_t size, capacity;
    size_t lowest;   /* the least `size` that a batch pop has left */
    size_t borrowed; /* words that a lending stack has made up */
    int lending;     /* if set, an empty stack yields zero words; the decoder ends with them on its stack */
    int underflowed;
} ubcs;

ubcs *ubcs_new(void);
void ubcs_free(ubcs *stack);

/* Makes room for `count` more pushes. */
iflow_status ubcs_reserve(ubcs *stack, size_t count);

/* Symbol i is uniform in [0, ranges[i * stride]); a stride of 0 gives all one range.
 * After an error the stack is as it was. */
iflow_status ubcs_push_many(ubcs *stack, const uint32_t *symbols, const uint32_t *ranges, size_t stride, size_t count);
iflow_status ubcs_pop_many(ubcs *stack, uint32_t *symbols, const uint32_t *ranges, size_t stride, size_t count);

/* The single steps trust their caller: symbol < range, and room reserved. Underflow sets `underflowed`. */

static inline void ubcs_push(ubcs *stack, uint32_t symbol, uint32_t range) {
    uint64_t low, high;
    if (range <= UBCS_NARROW_RANGE) {
        low = stack->state * range + symbol;
        high = low >> UBCS_K;
    } else {
        low = (stack->state & UINT32_MAX) * range + symbol;
        high = (stack->state >> UBCS_K) * range + (low >> UBCS_K);
        low = high << UBCS_K | (low & UINT32_MAX);
    }
    uint64_t spills = high >= 1 << UBCS_M;
    stack->words[stack->size] = (uint32_t)low;
    stack->size += spills;
    stack->state = low ^ ((low ^ high) & (0 - spills)); /* a branch here would be mispredicted half the time */
}

static inline uint32_t ubcs_take_word(ubcs *stack, uint64_t wanted) {
    if (stack->size == 0) {
        stack->borrowed += wanted;
        stack->underflowed |= wanted && !stack->lending;
        return 0;
    }
    uint32_t word = stack->words[stack->size - 1];
    stack->size -= wanted;
    return word;
}

static inline uint32_t ubcs_pop(ubcs *stack, uint32_t range) {
    uint64_t state = stack->state, refills = state < (uint64_t)range << UBCS_M, carried = 0;
    uint32_t word = ubcs_take_word(stack, refills);
    if (range > UBCS_NARROW_RANGE && refills) {
        carried = state / range << UBCS_K;
        state %= range;
    }
    state ^= (state ^ (state << UBCS_K | word)) & (0 - refills);
    stack->state = carried + state / range;
    return (uint32_t)(state % range);
}

/* ubcs_pop for a range of 2^bits <= 2^28, without the division. */
static inline uint32_t ubcs_pop_bits(ubcs *stack, int bits) {
    uint64_t state = stack->state, refills = state < (uint64_t)1 << (bits + UBCS_M);
    state ^= (state ^ (state << UBCS_K | ubcs_take_word(stack, refills))) & (0 - refills);
    stack->state = state >> bits;
    return (uint32_t)state & ((1u << bits) - 1);
}

#endif
