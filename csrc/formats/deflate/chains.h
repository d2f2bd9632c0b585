/* Frozen: chains of the positions that share a hash, and comparing the bytes at two of them. */
#ifndef IFLOW_DEFLATE_CHAINS_H
#define IFLOW_DEFLATE_CHAINS_H

#include "formats/deflate/writers.h"

enum {
    /* Links are kept for two windows, so that positions may be listed a little ahead of the one
     * being searched from. */
    RING = 2 * WINDOW,
    /* A head is a position plus this, so that one of 0 is out of every position's reach. */
    HEAD_BIAS = WINDOW + 1,
    /* Positions are hashed, looked up and linked so many at a time, each in a loop of its own. Then
     * no look-up waits for another. */
    BATCH = 48,
    WORD = 4 /* bytes */
};

/* Positions that share a hash, linked newest first. Zeros are empty chains. */
typedef struct {
    int32_t heads[1 << MAX_HASH_BITS]; /* by hash: the newest position */
    uint16_t links[RING];              /* by position: the distance to the one before, or 0 */
} chains;

/* Where a position's link is kept. */
INLINE int32_t in_ring(int32_t position) {
    return position & (RING - 1);
}

/* Makes a position the newest of its chain, and returns how far back the one before it lies. */
INLINE int32_t replace_head(chains *self, uint32_t hash, int32_t position) {
    const int32_t before = self->heads[hash];
    self->heads[hash] = position + HEAD_BIAS;
    return position + HEAD_BIAS - before;
}

/* Whether there is a link cannot be foreseen, so it is masked rather than tested. */
INLINE uint16_t link_over(int32_t distance) {
    return (uint16_t)(distance & -(distance <= WINDOW));
}

/* Puts a position at the head of its chain. */
INLINE void link_position(chains *self, uint32_t hash, int32_t position) {
    self->links[in_ring(position)] = link_over(replace_head(self, hash, position));
}

/* How many of the positions from `from` to `end` make a batch. It does not wrap round the ring. */
INLINE int batch_size(int32_t from, int32_t end) {
    return lesser(lesser(end - from, BATCH), RING - in_ring(from));
}

/* link_position, for a batch. */
INLINE void link_batch(chains *self, const uint16_t *hashes, int32_t from, int count) {
    int32_t distances[BATCH];
    for (int i = 0; i < count; i++)
        distances[i] = replace_head(self, hashes[i], from + i);
    uint16_t *links = self->links + in_ring(from);
    for (int i = 0; i < count; i++)
        links[i] = link_over(distances[i]);
}

/* Eight bytes as a number, the first lowest. */
INLINE uint64_t eight_bytes_at(const uint8_t *bytes) {
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

/* Four bytes, likewise. */
INLINE uint32_t word_at(const uint8_t *bytes) {
    uint32_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

/* And three. */
INLINE uint32_t three_bytes_at(const uint8_t *bytes) {
    return (uint32_t)(bytes[0] | bytes[1] << 8 | bytes[2] << 16);
}

/* Whether the WORD bytes here are also so far back. */
INLINE int recurs(const uint8_t *at, int distance) {
    return word_at(at - distance) == word_at(at);
}

/* `common`: how many bytes agree, up to `most`. */
INLINE int common_length(const uint8_t *a, const uint8_t *b, int most) {
    int length = 0;
    for (; length + 8 <= most; length += 8) {
        const uint64_t differing = eight_bytes_at(a + length) ^ eight_bytes_at(b + length);
#ifdef __GNUC__
        if (differing) return length + __builtin_ctzll(differing) / 8;
#else
        if (differing) break;
#endif
    }
    while (length < most && a[length] == b[length])
        length++;
    return length;
}

#endif
