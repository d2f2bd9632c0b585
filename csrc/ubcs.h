/* Frozen: the Uniform Base Conversion System, the paper's Alg. 5 with K = 32 and M = 4.
 * docs/format/stack.md defines it.
 *
 * - It is a stack. Symbols come back last first, so the batch pop runs from the end of its arrays.
 * - The state c is below 2^36 and a range R below 2^32, so c R + s can need 68 bits. Ranges above
 *   2^28 take a path in two words.
 * - Popping is as legitimate as pushing: any bits decode to uniform symbols, which is what the
 *   modular scale transform and bits-back coding feed on.
 * - A stack has no lock. Each thread owns its own.
 */
#ifndef IFLOW_UBCS_H
#define IFLOW_UBCS_H

#include <stddef.h>
#include <stdint.h>

#include "base/assertion.h"
#include "base/status.h"

#define UBCS_K 32                                        /* the bits of a word */
#define UBCS_M 4                                         /* the state is at least 2^M */
#define UBCS_FULL ((uint64_t)1 << (UBCS_K + UBCS_M))     /* and below this */
#define UBCS_NARROW_RANGE (1u << (64 - UBCS_K - UBCS_M)) /* up to here, c R + s fits 64 bits */
#define UBCS_SMALL_RANGE (1u << 22) /* up to here, a reciprocal stands in for the division */

/* For Python */
typedef struct {
    uint64_t state; /* c, in [2^M, 2^(K+M)) */
    uint32_t *words;
    size_t size, capacity;
    size_t lowest;   /* the least `size` that a batch pop has left */
    size_t borrowed; /* words that a lending stack has made up */
    int lending;     /* if set, an empty stack yields zero words, which the decoder ends with */
    int underflowed; /* a stack that does not lend was asked for a word that it lacks */
} ubcs;

/* An empty stack, or NULL if memory ran out. */
ubcs *ubcs_new(void);

/* It may be NULL. */
void ubcs_free(ubcs *stack);

/* Makes room for `count` more pushes. */
iflow_status ubcs_reserve(ubcs *stack, size_t count);

/* The page's lists. Symbol i is uniform in [0, ranges[i * stride]); the stride is 1, or 0 to give
 * all one range. After an error the stack is as it was. */
iflow_status ubcs_push_many(ubcs *stack, const uint32_t *symbols, const uint32_t *ranges,
                            size_t stride, size_t count);
iflow_status ubcs_pop_many(ubcs *stack, uint32_t *symbols, const uint32_t *ranges, size_t stride,
                           size_t count);
/* End for Python */

/* x < limit ? below : otherwise, without a branch, which would be mispredicted half the time. */
static inline uint64_t ubcs_select(uint64_t x, uint64_t limit, uint64_t below, uint64_t otherwise) {
#if defined(__GNUC__) && defined(__x86_64__)
    __asm__("cmpq %2, %1; cmovbq %3, %0" : "+r"(otherwise) : "r"(x), "r"(limit), "r"(below) : "cc");
    return otherwise;
#else
    const uint64_t is_below = 0 - (uint64_t)(x < limit);
    return otherwise ^ ((otherwise ^ below) & is_below);
#endif
}

/* The page's push, for a range of at most UBCS_NARROW_RANGE. The caller has reserved room for it.
 */
static inline void ubcs_push_narrow(ubcs *stack, uint32_t symbol, uint32_t range) {
    ASSERT(symbol < range && range <= UBCS_NARROW_RANGE);
    ASSERT(stack->size < stack->capacity);
    const uint64_t sum = stack->state * range + symbol;
    /* The word is always written. It only counts if the size grows. */
    stack->words[stack->size] = (uint32_t)sum;
    stack->size += sum >= UBCS_FULL;
    stack->state = ubcs_select(sum, UBCS_FULL, sum, sum >> UBCS_K);
}

/* The same for any range. */
static inline void ubcs_push(ubcs *stack, uint32_t symbol, uint32_t range) {
    if (range <= UBCS_NARROW_RANGE) {
        ubcs_push_narrow(stack, symbol, range);
        return;
    }
    ASSERT(symbol < range);
    ASSERT(stack->size < stack->capacity);
    const uint64_t state = stack->state;
    const uint64_t sum = state * range + symbol; /* its low 64 bits */
    /* (c R + s) >> K, from the two halves of c. */
    const uint64_t carry = ((state & UINT32_MAX) * range + symbol) >> UBCS_K;
    const uint64_t high = (state >> UBCS_K) * range + carry;
    stack->words[stack->size] = (uint32_t)sum;
    stack->size += high >= 1 << UBCS_M;
    stack->state = ubcs_select(high, 1 << UBCS_M, sum, high);
}

/* The first half of a pop: `state`, with the next word under it if the stack's own state is below
 * `least`. An empty stack yields a zero word, so that a caller may look at `underflowed` later. */
static inline uint64_t ubcs_refill(ubcs *stack, uint64_t state, uint64_t least) {
    const uint64_t refills = stack->state < least;
    uint64_t word = 0;
    if (stack->size) {
        word = stack->words[stack->size - 1];
        stack->size -= refills;
    } else {
        stack->borrowed += refills;
        stack->underflowed |= (int)refills & !stack->lending;
    }
    return ubcs_select(stack->state, least, state << UBCS_K | word, state);
}

/* The page's pop. */
static inline uint32_t ubcs_pop(ubcs *stack, uint32_t range) {
    ASSERT(range > 0);
    const uint64_t least = (uint64_t)range << UBCS_M;
    uint64_t state = stack->state;
    uint64_t carried = 0;
    if (range > UBCS_NARROW_RANGE && state < least) {
        /* c 2^K + word may not fit 64 bits, so divide in two steps, as by hand. */
        carried = state / range << UBCS_K;
        state %= range;
    }
    state = ubcs_refill(stack, state, least);
    stack->state = carried + state / range;
    return (uint32_t)(state % range);
}

/* A guess at 2^64 / R for ubcs_divide, which decides how soon that ends and nothing else.
 *
 * The guess m is best just above 2^64 / R: then (n m) >> 64 is n / R, or one more if the excess
 * carries it past a whole number. Converting to an integer needs a quotient below 2^63, so 2^62 / R
 * is taken and shifted up by 2. The dividend is raised by 2^-50 of itself, more than the 2^-53 that
 * the division can round away, and 1 is added for the conversion's truncation. So m exceeds
 * 2^64 / R by less than 2^15 / R + 4. With n below 2^36 R, the quotient is wrong with a chance near
 * 2^-13 + R 2^-26, which is one in 16 at UBCS_SMALL_RANGE and still cheaper than dividing. */
static inline uint64_t ubcs_reciprocal(uint32_t range) {
    ASSERT(range > 0 && range <= UBCS_SMALL_RANGE);
    const double quarter = 0x1p62 * (1 + 0x1p-50) / (double)(int32_t)range;
    return ((uint64_t)(int64_t)quarter + 1) << 2;
}

/* The second half of a pop: leaves whole / range in `state`, and returns the remainder.
 *
 * A product is ready sooner than a quotient, so the quotient q is guessed with the reciprocal. It
 * is only kept if whole - q range, in integers, is a remainder, and that proves it right unless
 * q range has wrapped around. As `whole` is below 2^58, wrapping takes a reciprocal 63 times too
 * large. So no compiler flag or rounding mode, which moves a float's last bits, changes the result.
 */
static inline uint32_t ubcs_divide(uint64_t *state, uint64_t whole, uint64_t range,
                                   uint64_t reciprocal) {
    ASSERT(whole < UBCS_FULL * UBCS_SMALL_RANGE);
#ifdef __SIZEOF_INT128__
    *state = (uint64_t)((unsigned __int128)whole * reciprocal >> 64);
    const uint64_t rest = whole - *state * range;
    if (__builtin_expect(rest < range, 1)) return (uint32_t)rest;
#else
    (void)reciprocal;
#endif
    *state = whole / range;
    return (uint32_t)(whole % range);
}

/* ubcs_pop for a range of at most UBCS_SMALL_RANGE. */
static inline uint32_t ubcs_pop_small(ubcs *stack, uint32_t range) {
    const uint64_t whole = ubcs_refill(stack, stack->state, (uint64_t)range << UBCS_M);
    return ubcs_divide(&stack->state, whole, range, ubcs_reciprocal(range));
}

/* ubcs_pop for a range of 2^bits, up to UBCS_NARROW_RANGE, without the division. */
static inline uint32_t ubcs_pop_bits(ubcs *stack, int bits) {
    ASSERT(bits >= 0 && bits <= 64 - UBCS_K - UBCS_M);
    const uint64_t whole = ubcs_refill(stack, stack->state, (uint64_t)1 << (bits + UBCS_M));
    stack->state = whole >> bits;
    return (uint32_t)whole & ((1u << bits) - 1);
}

/* The same for a list, from its end. While words are sure to last, they are taken in a rhythm that
 * a branch predictor learns, so nothing waits for the comparison. */
static inline void ubcs_pop_list_of_bits(ubcs *stack, int bits, int32_t *symbols, size_t count) {
    if (stack->size < count) {
        for (; count; count--)
            symbols[count - 1] = (int32_t)ubcs_pop_bits(stack, bits);
        return;
    }
    uint64_t state = stack->state;
    size_t size = stack->size;
    for (; count; count--) {
        if (state < (uint64_t)1 << (bits + UBCS_M)) {
            size--;
            state = state << UBCS_K | stack->words[size];
        }
        symbols[count - 1] = (int32_t)(state & ((1u << bits) - 1));
        state >>= bits;
    }
    stack->state = state;
    stack->size = size;
}

#endif
