/* Encoder's choice: a few of a span's tokens, on which writers are compared. */
#ifndef IFLOW_DEFLATE_SAMPLE_H
#define IFLOW_DEFLATE_SAMPLE_H

#include "formats/deflate/matcher.h"

enum {
    SAMPLE_TOKENS = 10000, /* at most */
    LAP_TOKENS = 128,      /* two writers are compared after every so many */
    LAPS = SAMPLE_TOKENS / LAP_TOKENS + 1,
    GIVEN_UP = INT32_MAX /* in place of a count of misses */
};

/* A run of tokens from `first` to before `end`. From `warm` on, they only fill the chains. */
typedef struct {
    const token *warm, *first, *end;
    deflate_plain plain; /* starting at `warm` */
} sample;

/* How many tokens a writer missed: in all, and before each lap. */
typedef struct {
    int32_t misses;
    int32_t by_lap[LAPS];
} score;

/* Whether the block hides tokens, so that a sample cannot cross it. */
INLINE int hides_tokens(const deflate_block *block) {
    return block->type == STORED && block->bytes > 0;
}

/* Takes the middle of a span, since a picture often starts flat, and a window's worth before it. */
sample deflate_choose_sample(const deflate_span *span, const deflate_plain *plain);

/* That of a writer that was given up at once. Any other beats it. */
score deflate_worst_score(void);

/* A writer is given up once it cannot beat the `best` score, or is unlikely to. A tie at no misses
 * is not given up. One that searches for too long is judged by the part that it got through. */
score deflate_score(const sample *tried, matcher *guesser, writer who, const score *best);

#endif
