/* Encoder's choice: which writer a span's recipe is written against.
 *
 * Each likely writer is first asked to predict the whole span, which a wrong one fails at within a
 * few tokens. If none can, the one that misses fewest in a sample is taken. */
#include <stdlib.h>

#include "formats/deflate/model.h"

enum { MAX_GUESSES = 128, SAMPLE_MATCHES = 1500, SAMPLE_TOKENS = 10000, SAMPLE_EFFORT = 1 << 20 };

typedef struct {
    writer writers[MAX_GUESSES];
    int count;
} guesses;

typedef struct {
    int shortest, farthest, memory_level; /* the last is 0 if no block was seen to fill */
} evidence;

static evidence look_at(const deflate_span *span) {
    evidence seen = {MAX_MATCH, 0, 0};
    for (int32_t i = 0; i < span->token_count; i++) {
        token t = span->tokens[i];
        seen.shortest = lesser(seen.shortest, t ? length_of(t) : MAX_MATCH);
        seen.farthest = greater(seen.farthest, distance_of(t));
    }
    for (const deflate_block *block = span->blocks; block + 1 < span->blocks + span->block_count;
         block++)
        for (int level = 1; level <= 9; level++) {
            /* A stored block's unseen tokens were nearly all literals. */
            int excess =
                (block->type == STORED ? block->bytes : block->token_count) - ((64 << level) - 1);
            if (excess >= 0 && excess <= (block->type == STORED ? 4 << level : 1))
                seen.memory_level = level;
        }
    return seen;
}

static void add(guesses *list, writer who) {
    if (list->count < MAX_GUESSES) list->writers[list->count++] = who;
}

/* One family and level, with each strategy, memory level and window that the evidence allows. */
static void add_level(guesses *list, int family, int level, evidence seen, int window_bits) {
    const int is_lazy = level > (family == ZLIB_NG ? 6 : family == UNKNOWN ? 1 : 3);
    for (int window = 15; window; window = window > window_bits ? window_bits : 0)
        for (int strategy = is_lazy && seen.shortest > 5; strategy >= DEFAULT_STRATEGY; strategy--)
            for (int memory = 8; memory <= (seen.memory_level || family != ZLIB ? 8 : 9); memory++)
                add(list, (writer){family, strategy, level,
                                   seen.memory_level ? seen.memory_level : memory, window});
}

static void list_guesses(guesses *list, const deflate_span *span, const deflate_plain *plain,
                         int by_header) {
    /* A zlib header's two bits stand for level 1, levels 2 to 5, level 6, or levels 7 to 9. */
    static const int LEVELS[9] = {6, 9, 1, 3, 2, 5, 4, 7, 8},
                     EFFORTS[9] = {2, 3, 0, 1, 1, 1, 1, 3, 3};
    const evidence seen = look_at(span);
    list->count = 0;
    for (int memory = 9; by_header && seen.farthest <= 1 && memory >= 8; memory--)
        add(list, (writer){ZLIB, seen.farthest ? RUNS_ONLY : LITERALS_ONLY, 1,
                           seen.memory_level ? seen.memory_level : memory, 15});
    for (int family = ZLIB; family < FAMILIES; family++)
        for (int i = 0; i < 9; i++)
            if ((family != UNKNOWN && (plain->effort < 0 || plain->effort == EFFORTS[i])) ==
                by_header)
                add_level(list, family, LEVELS[i], seen, plain->window_bits);
}

/* A run of tokens from the middle of a span, since a picture often starts flat, with a window's
 * worth before it. */
typedef struct {
    const token *warm, *first, *end;
    deflate_plain plain; /* starting at `warm` */
} sample;

static sample choose_sample(const deflate_span *span, const deflate_plain *plain) {
    const token *middle = span->tokens + greater(span->token_count - SAMPLE_TOKENS, 0) / 2;
    const deflate_block *block = span->blocks, *last = block + span->block_count - 1;
    sample chosen = {span->tokens, middle, middle, *plain};
    int32_t position = plain->start;
    for (; block < last && block->tokens + block->token_count <= middle; block++) {
        position += block->bytes;
        if (block->type == STORED && block->bytes) chosen.warm = block->tokens;
    }
    for (const token *t = block->tokens; t < middle; t++)
        position += bytes_of(*t);
    const token *warm = middle;
    for (int32_t bytes = 0; warm > chosen.warm && bytes < WINDOW; bytes += bytes_of(*warm))
        position -= bytes_of(*--warm);
    while (block < last && !(block[1].type == STORED && block[1].bytes))
        block++;
    for (int matches = 0;
         chosen.end < block->tokens + block->token_count && chosen.end < middle + SAMPLE_TOKENS;
         chosen.end++)
        if ((matches += *chosen.end != LITERAL) > SAMPLE_MATCHES) break;
    chosen.warm = warm;
    chosen.plain.bytes += position, chosen.plain.size -= position, chosen.plain.start = 0;
    return chosen;
}

/* Gives up at `most`. */
static int count_misses(matcher *guesser, const sample *tried, writer who, int most) {
    int misses = 0;
    int32_t position = 0;
    deflate_matcher_start(guesser, who, &tried->plain);
    for (const token *t = tried->warm; t < tried->end && misses < most;
         position += bytes_of(*t++)) {
        if (t >= tried->first && distance_of(*t) < position)
            misses += deflate_predict(guesser, position) != *t;
        deflate_accept(guesser, position, *t);
        if (guesser->effort > SAMPLE_EFFORT)
            return misses * (int)((tried->end - tried->first) / (t + 1 - tried->first)) + 1;
    }
    return misses;
}

static int has_stored_bytes(const deflate_span *span) {
    for (int i = 0; i < span->block_count; i++)
        if (span->blocks[i].type == STORED && span->blocks[i].bytes) return 1;
    return 0;
}

iflow_status deflate_describe(deflate_span *span, const deflate_plain *plain, iflow_buffer *blocks,
                              iflow_buffer *tokens) {
    guesses list;
    list_guesses(&list, span, plain, 1);
    iflow_status status = deflate_write_recipe(span, plain, list.writers[0], blocks, NULL);
    /* Stored blocks hide their tokens, and with them the matches that would rule a special strategy
     * out. */
    if (!status && blocks->size > 6 && list.writers[0].strategy != DEFAULT_STRATEGY &&
        has_stored_bytes(span)) {
        size_t least = blocks->size;
        const writer *best = list.writers;
        for (const writer *who = best; who < list.writers + list.count && who->family == ZLIB;
             who++)
            if (who->strategy == DEFAULT_STRATEGY &&
                !deflate_write_recipe(span, plain, *who, blocks, NULL) && blocks->size < least)
                least = blocks->size, best = who;
        status = deflate_write_recipe(span, plain, *best, blocks, NULL);
    }
    if (status != IFLOW_CORRUPT) return status;
    matcher *guesser = malloc(sizeof *guesser);
    if (!guesser) return IFLOW_NO_MEMORY;
    const sample tried = choose_sample(span, plain);
    writer best = list.writers[0];
    int fewest = INT32_MAX;
    for (int by_header = 1; by_header >= 0 && fewest > 2 && status == IFLOW_CORRUPT; by_header--) {
        if (!by_header) list_guesses(&list, span, plain, 0);
        for (int i = 0; i < list.count && status == IFLOW_CORRUPT; i++) {
            int misses = count_misses(guesser, &tried, list.writers[i], greater(fewest, 1));
            if (misses < fewest) fewest = misses, best = list.writers[i];
            if (!misses && (i || !by_header))
                status = deflate_write_recipe(span, plain, list.writers[i], blocks, NULL);
        }
    }
    free(guesser);
    if (status == IFLOW_CORRUPT) status = deflate_write_recipe(span, plain, best, blocks, tokens);
    /* If that searches for too long, the shallowest writer does not. */
    if (status == IFLOW_CORRUPT)
        status = deflate_write_recipe(span, plain, (writer){ZLIB, DEFAULT_STRATEGY, 1, 8, 15},
                                      blocks, tokens);
    return status;
}
