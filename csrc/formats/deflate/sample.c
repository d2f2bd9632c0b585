/* Encoder's choice: choosing a sample, and scoring a writer on it. */
#include "formats/deflate/sample.h"

enum {
    SAMPLE_MATCHES = 1500,
    SAMPLE_WORK = 1 << 20,
    FAIR_HEARING = 16 /* misses, after which a writer must be ahead of the best one to go on */
};

/* Where a sample ends that starts at `first`, in that block. */
static const token *end_of_sample(const deflate_span *span, const deflate_block *block,
                                  const token *first) {
    const deflate_block *last = span->blocks + span->block_count - 1;
    while (block < last && !hides_tokens(block + 1))
        block++;
    const token *end = first;
    int matches = 0;
    for (; end < block->tokens + block->token_count && end - first < SAMPLE_TOKENS; end++) {
        matches += *end != LITERAL;
        if (matches > SAMPLE_MATCHES) break;
    }
    return end;
}

sample deflate_choose_sample(const deflate_span *span, const deflate_plain *plain) {
    const token *first = span->tokens + greater(span->token_count - SAMPLE_TOKENS, 0) / 2;
    const token *earliest = span->tokens;
    const deflate_block *block = span->blocks;
    const deflate_block *last = block + span->block_count - 1;
    int32_t position = plain->start;
    for (; block < last && block->tokens + block->token_count <= first; block++) {
        position += block->bytes;
        if (hides_tokens(block)) earliest = block->tokens;
    }
    for (const token *t = block->tokens; t < first; t++)
        position += bytes_of(*t);

    const token *warm = first;
    int32_t warm_bytes = 0;
    while (warm > earliest && warm_bytes < WINDOW) {
        warm--;
        warm_bytes += bytes_of(*warm);
    }
    sample chosen = {warm, first, end_of_sample(span, block, first), *plain};
    chosen.plain.bytes += position - warm_bytes;
    chosen.plain.size -= position - warm_bytes;
    chosen.plain.start = 0;
    return chosen;
}

score deflate_worst_score(void) {
    score worst = {.misses = GIVEN_UP};
    for (int lap = 0; lap < LAPS; lap++)
        worst.by_lap[lap] = GIVEN_UP;
    return worst;
}

score deflate_score(const sample *tried, matcher *guesser, writer who, const score *best) {
    deflate_matcher_start(guesser, who, &tried->plain);
    int32_t position = 0;
    for (const token *t = tried->warm; t < tried->first; t++) {
        deflate_accept(guesser, position, *t);
        position += bytes_of(*t);
    }
    score made = deflate_worst_score();
    int misses = 0;
    const int count = (int)(tried->end - tried->first);
    for (int i = 0; i < count; i++) {
        if (i % LAP_TOKENS == 0) {
            const int lap = i / LAP_TOKENS;
            if (misses >= FAIR_HEARING && misses >= best->by_lap[lap]) return made;
            made.by_lap[lap] = misses;
        }
        const token t = tried->first[i];
        if (distance_of(t) < position) misses += deflate_predict(guesser, position) != t;
        if (misses >= greater(best->misses, 1)) return made;
        deflate_accept(guesser, position, t);
        if (guesser->work > SAMPLE_WORK) {
            misses = misses * (count / (i + 1)) + 1;
            break;
        }
        position += bytes_of(t);
    }
    made.misses = misses;
    return made;
}
