/* Frozen: predicts a stream's next token by behaving as its writer did. */
#ifndef IFLOW_DEFLATE_MATCHER_H
#define IFLOW_DEFLATE_MATCHER_H

#include "formats/deflate/stream.h"

enum { ZLIB, CHROMIUM, ZLIB_NG, UNKNOWN, FAMILIES };
enum { DEFAULT_STRATEGY, FILTERED, RUNS_ONLY, LITERALS_ONLY, STRATEGIES };

/* A writer as its caller set it up; a recipe holds this. */
typedef struct {
    int family, strategy;
    int level;        /* 1 to 9 */
    int memory_level; /* 1 to 9: sets the width of zlib's hash, and how many tokens fill a block */
    int window_bits;  /* 8 to 15 */
} writer;

/* Positions that share a hash are linked, newest first. Links are kept for two windows, so that
 * positions may be listed a little ahead of the one being searched from. */
enum { RING = 2 * WINDOW, MAX_HASH_BITS = 16 };

typedef struct {
    int32_t heads[1 << MAX_HASH_BITS]; /* a position plus one, or 0 */
    uint16_t links[RING];              /* the distance to the one before, or 0 */
} chains;

typedef struct {
    int length, distance; /* a length of 0 is no match */
    int hops;             /* how far down its chain it lies */
} match;

typedef struct {
    writer who;
    int family; /* whose hash it uses */
    enum { NO_MATCHES, RUNS, GREEDY, LAZY, BACKING } parse;
    int good, lazy, nice, depth; /* zlib's four knobs; matcher.c says what they do */
    int shortest, hash_bits, longer_bits, reach, triple_reach;

    const uint8_t *bytes;
    int32_t size;
    int32_t floor, ceiling; /* matches neither start below the one nor run past the other */
    int32_t listed;         /* positions below this are in the chains, or were passed over */
    int32_t held_at;        /* where `held` was found by looking ahead, or -1 */
    match held;
    match here, ahead; /* what the last prediction was made from */
    int64_t effort;    /* candidates looked at, which a recipe may only spend so many of */

    chains own;    /* the writer's */
    chains longer; /* a quicker way to the same answers, for a lazy writer */
    uint16_t
        ranks[RING]; /* then: how many positions came before with the writer's hash, modulo 2^16 */
} matcher;

void deflate_matcher_start(matcher *self, writer who, const deflate_plain *plain);
token deflate_predict(matcher *self, int32_t position);

/* Tells it which token really stood at `position`. */
void deflate_accept(matcher *self, int32_t position, token truth);

/* Lets it follow its own predictions for up to `most` tokens, or until it reaches `end`. Returns
 * where it stopped. */
int32_t deflate_run_freely(matcher *self, int32_t position, int32_t end, int32_t most);

INLINE int32_t block_tokens(writer who) {
    return (64 << who.memory_level) - (who.family != UNKNOWN);
}

/* How many bytes agree, up to `most`. */
INLINE int common_length(const uint8_t *a, const uint8_t *b, int most) {
    int length = 0;
    for (uint64_t x, y; length + 8 <= most; length += 8) {
        memcpy(&x, a + length, 8), memcpy(&y, b + length, 8);
#ifdef __GNUC__
        if (x != y) return length + __builtin_ctzll(x ^ y) / 8;
#else
        if (x != y) break;
#endif
    }
    while (length < most && a[length] == b[length])
        length++;
    return length;
}

#endif
