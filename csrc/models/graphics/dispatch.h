/* What each instruction set's copy of the graphics model's mixing offers. */
#ifndef IFLOW_GRAPHICS_DISPATCH_H
#define IFLOW_GRAPHICS_DISPATCH_H

#include "base/compiler.h"
#include "simd/simd.h"

/* A decision mixes counters that are found by a hash, and then counters that are indexed directly.
 * A model file has them the other way round. */
enum {
    GRAPHICS_HASHED = 8,
    GRAPHICS_DIRECT = 6,
    GRAPHICS_INPUTS = GRAPHICS_HASHED + GRAPHICS_DIRECT,
    GRAPHICS_PADDED = 16, /* whole vectors */
    GRAPHICS_CONFIDENCES = 4
};

enum { GRAPHICS_CHANCE_BITS = 16, GRAPHICS_CERTAIN = 1 << GRAPHICS_CHANCE_BITS };

/*  31     24 23     16 15                 0
 * +---------+---------+--------------------+
 * |  check  |  count  | chance of yes, Q16 |
 * +---------+---------+--------------------+
 * The check is 8 more bits of a context's hash, to tell another context's counter. */
typedef uint32_t graphics_counter;
enum { GRAPHICS_COUNT_SHIFT = 16, GRAPHICS_CHECK_SHIFT = 24 };

/* What a guess adds to the hashes of its question. The odd multipliers only scramble. */
INLINE uint32_t graphics_salt(uint32_t guess) {
    return guess * 0x2C1B3C6Du;
}

/* The hash that finds a context's counter for a guess. */
INLINE uint32_t graphics_salted(uint32_t context, uint32_t salt) {
    return (context ^ salt) * 0x297A2D39u;
}

/* Where that counter is, for hashed input i. */
INLINE uint32_t graphics_hashed_place(int i, uint32_t salted, int table_bits) {
    return ((uint32_t)i << table_bits) + (salted >> (32 - table_bits));
}

typedef int32_t graphics_mixer[GRAPHICS_CONFIDENCES][GRAPHICS_PADDED];

/* One decision, from its mixing to its learning. */
typedef struct {
    int32_t chances[GRAPHICS_PADDED];
    int32_t counts[GRAPHICS_PADDED];
    int32_t logits[GRAPHICS_PADDED];
    int32_t weights[GRAPHICS_PADDED];
    uint32_t checks[GRAPHICS_PADDED]; /* in their place in a counter */
    uint32_t places[GRAPHICS_PADDED];
    int32_t chance; /* of a yes, Q16 */
} graphics_decision;

/* `counters` is the one array that holds them all. A decision comes with the `places` of its
 * direct inputs, which are indices into that. */
typedef struct {
    void (*mix)(graphics_decision *decision, const graphics_counter *counters,
                const graphics_mixer mixer, const uint32_t *hashes, uint32_t salt, int table_bits);
    void (*learn)(const graphics_decision *decision, graphics_counter *counters,
                  graphics_mixer mixer, int yes);
} graphics_kernel_set;

SIMD_DECLARE(graphics_kernel_set, graphics_kernels);

#endif
