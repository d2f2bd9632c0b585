/* Encoder's choice: which writer a span's recipe is written against.
 *
 * The likeliest writer is first asked to predict the whole span, which a wrong one fails at within
 * a few tokens. The others are tried on a sample. If none predicts everything, the one that misses
 * fewest is taken. Here IFLOW_CORRUPT means that a writer did not do.
 *
 * Whoever proves a recipe runs the matcher over the whole span anyway. So if the caller allows it,
 * a writer that predicts the sample is presumed to predict the rest. Where that holds, the recipe
 * is the very one that checking would have given. */
#include <stdlib.h>

#include "formats/deflate/blocks.h"
#include "formats/deflate/sample.h"
#include "formats/deflate/suspects.h"

enum {
    FEW_MISSES = 2,   /* with no more in the sample, unlikely writers are not tried */
    SHORT_RECIPE = 6, /* in bytes; no other writer would do much better */
    PRESUMED_FROM = 2 /* times the sample's tokens; in a shorter span there is little to save */
};

/* A search among the suspects. */
typedef struct {
    const deflate_span *span;
    const deflate_plain *plain;
    iflow_buffer *blocks;
    int may_presume;
    sample tried;
    matcher *guesser; /* for the sample; NULL until it is needed */
    writer best;
    score best_score;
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

/* Whether every block that has bytes is as full as that writer's, but for the span's last such. */
static int has_only_full_blocks(const deflate_span *span, writer who) {
    int32_t tokens_left = span->token_count;
    for (int i = 0; i < span->block_count && tokens_left > 0; i++) {
        const int32_t count = span->blocks[i].token_count;
        if (count != lesser(tokens_left, block_tokens(who))) return 0;
        tokens_left -= count;
    }
    return 1;
}

/* Whether a writer that predicts the sample very likely predicts the rest too: it is zlib itself,
 * and the blocks end where zlib would end them, which rules out flushes. */
static int is_presumable(const inquiry *self, writer who) {
    const deflate_span *span = self->span;
    if (!self->may_presume || who.family != ZLIB) return 0;
    if (span->token_count < PRESUMED_FROM * (self->tried.end - self->tried.first)) return 0;
    return !has_hidden_tokens(span) && has_only_full_blocks(span, who);
}

/* Scores a writer, and keeps it if it is the best so far. Gives IFLOW_OK if it misses nothing. */
static iflow_status try_on_sample(inquiry *self, writer who) {
    if (!self->guesser) self->guesser = malloc(sizeof *self->guesser);
    if (!self->guesser) return IFLOW_NO_MEMORY;
    const score made = deflate_score(&self->tried, self->guesser, who, &self->best_score);
    if (made.misses < self->best_score.misses) {
        self->best_score = made;
        self->best = who;
    }
    return made.misses == 0 ? IFLOW_OK : IFLOW_CORRUPT;
}

/* Writes the recipe for a writer that has predicted the sample, unless it is seen to be wrong. */
static iflow_status try_on_the_rest(const inquiry *self, writer who) {
    if (!is_presumable(self, who)) return try_writer(self, who);
    return deflate_presume_recipe(self->span, self->plain, who, self->blocks);
}

/* The first suspect is tried on the whole span even if it misses some of the sample, in which the
 * matcher starts out of step. */
static iflow_status question_first(inquiry *self, const suspect_list *list) {
    const writer who = list->writers[0];
    if (is_presumable(self, who) && try_on_sample(self, who) == IFLOW_OK)
        return try_on_the_rest(self, who);
    const iflow_status status = try_writer(self, who);
    if (status == IFLOW_OK && self->blocks->size > SHORT_RECIPE &&
        who.strategy != DEFAULT_STRATEGY && has_hidden_tokens(self->span))
        return try_default_strategies(self, list);
    return status;
}

/* Tries each suspect on the sample, and on the whole span if it misses nothing there. The first
 * `failed` of them are known not to predict the whole span. */
static iflow_status question(inquiry *self, const suspect_list *list, int failed) {
    for (int i = 0; i < list->count; i++) {
        iflow_status status = try_on_sample(self, list->writers[i]);
        if (status == IFLOW_OK)
            status = i < failed ? IFLOW_CORRUPT : try_on_the_rest(self, list->writers[i]);
        if (status != IFLOW_CORRUPT) return status;
    }
    return IFLOW_CORRUPT;
}

/* Questions the likely suspects, and if need be all the others. */
static iflow_status question_all(inquiry *self) {
    suspect_list list;
    deflate_list_suspects(&list, self->span, self->plain, 1);
    ASSERT(list.count > 0);
    self->best = list.writers[0];
    iflow_status status = question_first(self, &list);
    if (status == IFLOW_CORRUPT) status = question(self, &list, 1);
    if (status != IFLOW_CORRUPT || self->best_score.misses <= FEW_MISSES) return status;
    deflate_list_suspects(&list, self->span, self->plain, 0);
    return question(self, &list, 0);
}

iflow_status deflate_describe(deflate_span *span, const deflate_plain *plain, int may_presume,
                              iflow_buffer *blocks, iflow_buffer *tokens) {
    static const writer SHALLOWEST = {ZLIB, DEFAULT_STRATEGY, 1, USUAL_MEMORY, MAX_WINDOW_BITS};
    inquiry self = {
        .span = span,
        .plain = plain,
        .blocks = blocks,
        .may_presume = may_presume,
        .tried = deflate_choose_sample(span, plain),
        .best_score = deflate_worst_score(),
    };
    iflow_status status = question_all(&self);
    free(self.guesser);
    if (status == IFLOW_CORRUPT)
        status = deflate_write_recipe(span, plain, self.best, blocks, tokens);
    /* If that one searches for too long, the shallowest writer does not. */
    if (status == IFLOW_CORRUPT)
        status = deflate_write_recipe(span, plain, SHALLOWEST, blocks, tokens);
    return status;
}
