/* Encoder's choice: which writer a span's recipe is written against.
 *
 * The likeliest writer is first asked to predict the whole span, which a wrong one fails at within
 * a few tokens. The others are tried on a sample. If none predicts everything, the one that misses
 * fewest is taken. Here IFLOW_CORRUPT means that a writer did not do. */
#include <stdlib.h>

#include "formats/deflate/blocks.h"
#include "formats/deflate/suspects.h"

enum {
    SAMPLE_TOKENS = 10000,
    SAMPLE_MATCHES = 1500,
    SAMPLE_WORK = 1 << 20,
    FEW_MISSES = 2,  /* with no more in the sample, unlikely writers are not tried */
    SHORT_RECIPE = 6 /* in bytes; no other writer would do much better */
};

/* A run of tokens from `first` to before `end`. From `warm` on, they only fill the chains. */
typedef struct {
    const token *warm, *first, *end;
    deflate_plain plain; /* starting at `warm` */
} sample;

/* Whether the block hides tokens, so that a sample cannot cross it. */
static int hides_tokens(const deflate_block *block) {
    return block->type == STORED && block->bytes > 0;
}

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

/* Takes the middle of a span, since a picture often starts flat, and a window's worth before it. */
static sample choose_sample(const deflate_span *span, const deflate_plain *plain) {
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

/* How many of the sample's tokens a writer misses, up to `most`. One that searches for too long is
 * judged by the part that it got through. */
static int count_misses(matcher *guesser, const sample *tried, writer who, int most) {
    deflate_matcher_start(guesser, who, &tried->plain);
    int misses = 0;
    int32_t position = 0;
    for (const token *t = tried->warm; t < tried->end && misses < most; t++) {
        if (t >= tried->first && distance_of(*t) < position)
            misses += deflate_predict(guesser, position) != *t;
        deflate_accept(guesser, position, *t);
        if (guesser->work > SAMPLE_WORK)
            return misses * (int)((tried->end - tried->first) / (t + 1 - tried->first)) + 1;
        position += bytes_of(*t);
    }
    return misses;
}

/* A search among the suspects. */
typedef struct {
    const deflate_span *span;
    const deflate_plain *plain;
    iflow_buffer *blocks;
    writer best;
    int fewest; /* misses, which are the best one's */
} inquiry;

/* Writes the recipe if this writer predicts every token. */
static iflow_status try_writer(const inquiry *self, writer who) {
    return deflate_write_recipe(self->span, self->plain, who, self->blocks, NULL);
}

/* Whether any of the span's blocks hides tokens. */
static int has_hidden_tokens(const deflate_span *span) {
    for (int i = 0; i < span->block_count; i++)
        if (hides_tokens(&span->blocks[i])) return 1;
    return 0;
}

/* Stored blocks hide the matches that would rule a special strategy out. So after the first suspect
 * has succeeded with one, zlib's default strategies may still tell the blocks' ends better. */
static iflow_status try_default_strategies(const inquiry *self, const suspect_list *list) {
    writer best = list->writers[0];
    size_t least = self->blocks->size;
    for (int i = 0; i < list->count && list->writers[i].family == ZLIB; i++) {
        if (list->writers[i].strategy != DEFAULT_STRATEGY) continue;
        const iflow_status status = try_writer(self, list->writers[i]);
        if (status != IFLOW_OK || self->blocks->size >= least) continue;
        least = self->blocks->size;
        best = list->writers[i];
    }
    return try_writer(self, best);
}

/* Tries each suspect on the sample, and on the whole span if it misses nothing there. The first
 * `failed` of them are known not to predict the whole span. */
static iflow_status question(inquiry *self, matcher *guesser, const sample *tried,
                             const suspect_list *list, int failed) {
    iflow_status status = IFLOW_CORRUPT;
    for (int i = 0; i < list->count && status == IFLOW_CORRUPT; i++) {
        const int misses = count_misses(guesser, tried, list->writers[i], greater(self->fewest, 1));
        if (misses < self->fewest) {
            self->fewest = misses;
            self->best = list->writers[i];
        }
        if (misses == 0 && i >= failed) status = try_writer(self, list->writers[i]);
    }
    return status;
}

/* Questions the likely suspects, whose first has failed already, and if need be all the others. */
static iflow_status question_all(inquiry *self, suspect_list *list) {
    matcher *guesser = malloc(sizeof *guesser);
    if (!guesser) return IFLOW_NO_MEMORY;
    const sample tried = choose_sample(self->span, self->plain);
    iflow_status status = question(self, guesser, &tried, list, 1);
    if (status == IFLOW_CORRUPT && self->fewest > FEW_MISSES) {
        deflate_list_suspects(list, self->span, self->plain, 0);
        status = question(self, guesser, &tried, list, 0);
    }
    free(guesser);
    return status;
}

iflow_status deflate_describe(deflate_span *span, const deflate_plain *plain, iflow_buffer *blocks,
                              iflow_buffer *tokens) {
    static const writer SHALLOWEST = {ZLIB, DEFAULT_STRATEGY, 1, USUAL_MEMORY, MAX_WINDOW_BITS};
    suspect_list list;
    deflate_list_suspects(&list, span, plain, 1);
    ASSERT(list.count > 0);
    inquiry self = {span, plain, blocks, list.writers[0], INT32_MAX};
    iflow_status status = try_writer(&self, self.best);
    if (status == IFLOW_OK && blocks->size > SHORT_RECIPE &&
        self.best.strategy != DEFAULT_STRATEGY && has_hidden_tokens(span))
        status = try_default_strategies(&self, &list);
    if (status == IFLOW_CORRUPT) status = question_all(&self, &list);
    if (status == IFLOW_CORRUPT)
        status = deflate_write_recipe(span, plain, self.best, blocks, tokens);
    /* If that one searches for too long, the shallowest writer does not. */
    if (status == IFLOW_CORRUPT)
        status = deflate_write_recipe(span, plain, SHALLOWEST, blocks, tokens);
    return status;
}
