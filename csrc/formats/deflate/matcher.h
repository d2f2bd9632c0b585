/* Frozen: predicts a stream's next token by behaving as its writer did. This is "The matcher" in
 * the format's page: listing.c lists positions, search.c finds matches, and matcher.c parses. */
#ifndef IFLOW_DEFLATE_MATCHER_H
#define IFLOW_DEFLATE_MATCHER_H

#include "formats/deflate/chains.h"

/* What a search finds. A length of 0 is no match. It fits one register. */
typedef struct {
    uint16_t length, distance;
    int32_t hops; /* how far down its chain it lies, from 1 */
} match;

INLINE match match_at(int length, int distance, int hops) {
    return (match){(uint16_t)length, (uint16_t)distance, hops};
}

static const match NO_MATCH = {0, 0, 0};

enum { NOWHERE = -1 };

typedef struct {
    writer_settings settings;
    const uint8_t *bytes;
    int32_t size;
    int32_t floor, ceiling; /* matches neither start below the one nor run past the other */
    int32_t listed;         /* positions below this are in the chains, or were passed over */
    int32_t first_listed;   /* a lazy writer's chains have none below this */
    int32_t held_at;        /* the position for which `held` was found ahead of time, or NOWHERE */
    match held;
    match here, ahead; /* what the last prediction was made from */
    int64_t work;      /* candidates looked at, of which a recipe may only spend so many */

    chains own; /* the writer's */

    /* A lazy writer's chains need not be walked. These are a quicker way to the same answers. */
    int leaps;     /* whether they are in use */
    chains longer; /* on a better hash of more bytes */
    int longer_bits;
    int32_t telling_end; /* below this, a position with no link in them has no match at all */
    /* Each position's place in the writer's chain, modulo 2^16. Two ranks of one chain differ by
     * the number of links between them. */
    uint16_t ranks[RING];
    uint16_t newest_ranks[1 << MAX_HASH_BITS]; /* by the writer's hash */
} matcher;

/* "Starting": makes it ready to predict from `plain->start` on. */
void deflate_matcher_start(matcher *self, writer who, const deflate_plain *plain);

/* What deflate_predict does unless the answer is plain. */
token deflate_predict_by_searching(matcher *self, int32_t position);

/* `run_freely`: lets it follow its own predictions for up to `most` tokens, or until it reaches
 * `end`. Returns where it stopped, which may be past `end`. */
int32_t deflate_run_freely(matcher *self, int32_t position, int32_t end, int32_t most);

/* listing.c: empties the chains. */
void deflate_clear_chains(matcher *self);

/* listing.c, `list_up_to`: lists the positions below `end` that are still to come. */
void deflate_list_up_to(matcher *self, int32_t end);

/* listing.c, `list_match`: lists a match's positions as a writer does that is not lazy. */
void deflate_list_match(matcher *self, int32_t position, int length);

/* search.c, `search`: the writer's best match at `position` that is longer than `beat`. */
match deflate_search(matcher *self, int32_t position, int beat);

/* Whether a search would neither list nor find anything. Most bytes of a photograph start nothing
 * that came before, which a listed position's link in the longer chains shows. */
INLINE int is_plainly_new(const matcher *self, int32_t position) {
    return position < self->telling_end && self->held_at != position &&
           self->longer.links[in_ring(position)] == 0;
}

/* `predict`: the token that the writer would put at `position`. */
INLINE token deflate_predict(matcher *self, int32_t position) {
    ASSERT(position < self->ceiling && self->ceiling <= self->size);
    if (!is_plainly_new(self, position)) return deflate_predict_by_searching(self, position);
    self->here = NO_MATCH;
    self->ahead = NO_MATCH;
    return LITERAL;
}

/* Whether what the writer lists depends on its tokens. */
INLINE int lists_by_tokens(const matcher *self) {
    return self->settings.parse == PARSE_GREEDY || self->settings.parse == PARSE_BACKING;
}

/* `accept`: tells it which token really stood at `position`. */
INLINE void deflate_accept(matcher *self, int32_t position, token truth) {
    if (truth != LITERAL && lists_by_tokens(self))
        deflate_list_match(self, position, length_of(truth));
}

/* How many bytes the `longer` chains hash. They skip all that could not be long enough. */
INLINE int longer_bytes(const matcher *self) {
    return greater(self->settings.shortest, WORD);
}

#endif
