/* What each instruction set's copy of the graphics model's mixing offers. */
#ifndef IFLOW_GRAPHICS_DISPATCH_H
#define IFLOW_GRAPHICS_DISPATCH_H

#include "simd/simd.h"

/* A decision mixes counters that are indexed directly and counters that are found by a hash. */
enum {
    GRAPHICS_DIRECT = 6,
    GRAPHICS_HASHED = 8,
    GRAPHICS_INPUTS = GRAPHICS_DIRECT + GRAPHICS_HASHED
};
enum { GRAPHICS_PADDED = 16, GRAPHICS_CONFIDENCES = 4 };

/* From the lowest bit up: the chance of a yes in Q16, a count of 8 bits, and 8 more bits of the
 * context's hash, to tell another context's counter. */
typedef uint32_t graphics_counter;

typedef int32_t graphics_mixer[GRAPHICS_CONFIDENCES][GRAPHICS_PADDED];

/* One decision, from its mixing to its learning. */
typedef struct {
    int32_t chances[GRAPHICS_PADDED], counts[GRAPHICS_PADDED], inputs[GRAPHICS_PADDED],
        weights[GRAPHICS_PADDED];
    uint32_t checks[GRAPHICS_PADDED], places[GRAPHICS_PADDED];
    int32_t chance; /* of a yes, Q16 */
} graphics_decision;

/* Both take the one array that holds every counter. */
typedef struct {
    void (*mix)(graphics_decision *, const graphics_counter *, const graphics_mixer,
                const uint32_t *hashes, uint32_t salt, const uint32_t *direct_places,
                int table_bits);
    void (*learn)(const graphics_decision *, graphics_counter *, graphics_mixer, int yes);
} graphics_kernel_set;

SIMD_DECLARE(graphics_kernel_set, graphics_kernels);

#endif
