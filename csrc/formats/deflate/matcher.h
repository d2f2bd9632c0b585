/* Frozen: predicts a stream's next token by behaving as its writer did. This is "The matcher" in
 * the format's page: search.c lists positions and finds matches, and matcher.c parses. */
#ifndef IFLOW_DEFLATE_MATCHER_H
#define IFLOW_DEFLATE_MATCHER_H

#include "formats/deflate/writers.h"

/* Links are kept for two windows, so that positions may be listed a little ahead of the one being
 * searched from. */
enum { RING = 2 * WINDOW };

/* Where a position's link is kept. */
INLINE int32_t in_ring(int32_t position) {
    return position & (RING - 1);
}

/* Positions that share a hash, linked newest first. */
typedef struct {
    int32_t heads[1 << MAX_HASH_BITS]; /* by hash: the newest position plus one, or 0 */
    uint16_t links[RING];              /* by position: the distance to the one before, or 0 */
} chains;

/* What a search finds. A length of 0 is no match. */
typedef struct {
    int length, distance;
    int hops; /* how far down its chain it lies, from 1 */
} match;

static const match NO_MATCH = {0, 0, 0};

enum { NOWHERE = -1 };

typedef struct {
    writer_settings settings;
    const uint8_t *bytes;
    int32_t size;
    int32_t floor, ceiling; /* matches neither start below the one nor run past the other */
    int32_t listed;         /* positions below this are in the chains, or were passed over */
    int32_t held_at;        /* the position for which `held` was found ahead of time, or NOWHERE */
    match held;
    match here, ahead; /* what the last prediction was made from */
    int64_t work;      /* candidates looked at, of which a recipe may only spend so many */

    chains own; /* the writer's */

    /* A lazy writer's chains need not be walked. These are a quicker way to the same answers. */
    chains longer; /* on a better hash of more bytes */
    int longer_bits;
    int32_t first_listed;
    uint16_t ranks[RING]; /* each position's place in the writer's chain, modulo 2^16 */
} matcher;

/* "Starting": makes it ready to predict from `plain->start` on. */
void deflate_matcher_start(matcher *self, writer who, const deflate_plain *plain);

/* `predict`: the token that the writer would put at `position`. */
token deflate_predict(matcher *self, int32_t position);

/* `accept`: tells it which token really stood at `position`. */
void deflate_accept(matcher *self, int32_t position, token truth);

/* `run_freely`: lets it follow its own predictions for up to `most` tokens, or until it reaches
 * `end`. Returns where it stopped, which may be past `end`. */
int32_t deflate_run_freely(matcher *self, int32_t position, int32_t end, int32_t most);

/* search.c: empties the chains. */
void deflate_clear_chains(matcher *self);

/* search.c, `list_match`: lists a match's positions as a writer does that is not lazy. */
void deflate_list_match(matcher *self, int32_t position, int length);

/* search.c, `search`: the writer's best match at `position` that is longer than `beat`. */
match deflate_search(matcher *self, int32_t position, int beat);

/* Eight bytes as a number, the first lowest. */
INLINE uint64_t eight_bytes_at(const uint8_t *bytes) {
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

/* Three bytes, likewise. */
INLINE uint32_t three_bytes_at(const uint8_t *bytes) {
    return (uint32_t)(bytes[0] | bytes[1] << 8 | bytes[2] << 16);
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
