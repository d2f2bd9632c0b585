/* Frozen: the hashes of a pixel's contexts, as "Suggestions" has them. */
#ifndef IFLOW_GRAPHICS_HASHES_H
#define IFLOW_GRAPHICS_HASHES_H

#include "models/graphics/state.h"

enum { HASH_ROTATION = 13 };

/* The prime next to 2^32 / 1.618, which spreads consecutive numbers best. */
#define GOLDEN_RATIO 0x9E3779B1u

/* How many neighbours each memory's context has. */
static const int CONTEXT_LENGTHS[MEMORIES] = {24, 12, 6, 4, 2, 1};

/* A hash with one more neighbour. */
INLINE uint32_t extend_hash(uint32_t hash, pixel more) {
    const uint32_t rotated = hash << HASH_ROTATION | hash >> (32 - HASH_ROTATION);
    return (rotated + more + 1) * GOLDEN_RATIO;
}

/* The memory that a context's hash leads to, in a source's table. */
INLINE memory *memory_of(const graphics *self, int source, uint32_t hash) {
    memory *table = self->memories + ((size_t)source << self->table_bits);
    return &table[hash >> (32 - self->table_bits)];
}

/* One running hash over the neighbours of the pixel `at` gives each memory its context. Two more
 * serve only the counters: N alone, and no context at all. */
INLINE void hash_contexts(const pixel *at, ptrdiff_t stride, uint32_t *restrict hashes) {
    uint32_t hash = 0;
    int source = MEMORIES - 1;
    UNROLLED for (int i = 0; i < NEIGHBOURS; i++) {
        hash = extend_hash(hash, neighbour_of(at, stride, i));
        if (i + 1 == CONTEXT_LENGTHS[source]) {
            hashes[source] = hash;
            source--;
        }
    }
    hashes[MEMORIES] = extend_hash(0, neighbour_of(at, stride, AT_N));
    hashes[MEMORIES + 1] = 0;
}

#endif
