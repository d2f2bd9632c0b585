/* Encoder's choice: what a span's tokens and blocks give away about their writer. */
#include "formats/deflate/suspects.h"

enum { LONGEST_FILTERED_OUT = 5, NO_HINT = -1 };

typedef struct {
    int shortest, farthest; /* of its matches */
    int memory;             /* 0 if no block was seen to fill */
    int32_t first_block_tokens;
} evidence;

/* The setting of memory at which this block would have been full, or 0. */
static int memory_that_fills(const deflate_block *block) {
    const int is_stored = block->type == STORED;
    for (int memory = MAX_MEMORY; memory >= 1; memory--) {
        const int32_t full = block_tokens((writer){.family = ZLIB, .memory = memory});
        /* A stored block's unseen tokens were nearly all literals, so its bytes are within a
         * sixteenth of their count. Other writers than zlib take one token more. */
        const int32_t excess = (is_stored ? block->bytes : block->token_count) - full;
        if (excess >= 0 && excess <= (is_stored ? (full + 1) / 16 : 1)) return memory;
    }
    return 0;
}

/* The last block is left out, since it did not end by filling. */
static evidence look_at(const deflate_span *span) {
    evidence seen = {.shortest = MAX_MATCH, .first_block_tokens = span->blocks[0].token_count};
    for (int32_t i = 0; i < span->token_count; i++) {
        const token t = span->tokens[i];
        seen.shortest = lesser(seen.shortest, t == LITERAL ? MAX_MATCH : length_of(t));
        seen.farthest = greater(seen.farthest, distance_of(t));
    }
    for (int i = span->block_count - 2; i >= 0 && seen.memory == 0; i--)
        seen.memory = memory_that_fills(&span->blocks[i]);
    return seen;
}

/* The least likely are dropped once the list is full. */
static void add(suspect_list *list, writer who) {
    if (list->count < MAX_SUSPECTS) list->writers[list->count++] = who;
}

/* A writer with the memory that was seen. Failing that the usual one. zlib's hash depends on it, so
 * zlib also gets the most, and only that if the usual one could not have held the first block. */
static void add_memories(suspect_list *list, writer who, evidence seen) {
    who.memory = seen.memory ? seen.memory : USUAL_MEMORY;
    const int tries_the_most = seen.memory == 0 && who.family == ZLIB;
    if (!tries_the_most || seen.first_block_tokens <= block_tokens(who)) add(list, who);
    who.memory = MAX_MEMORY;
    if (tries_the_most) add(list, who);
}

/* A writer with each strategy that the evidence allows. Only a lazy parse heeds FILTERED. */
static void add_strategies(suspect_list *list, writer who, evidence seen) {
    if (seen.shortest > LONGEST_FILTERED_OUT && deflate_parse_of(who) == PARSE_LAZY) {
        writer filtered = who;
        filtered.strategy = FILTERED;
        add_memories(list, filtered, seen);
    }
    add_memories(list, who, seen);
}

/* A family and an effort with the whole window, and then with the header's. libpng lowers that in
 * the header after it has written with the whole one. */
static void add_windows(suspect_list *list, int family, int effort, evidence seen,
                        int window_bits) {
    writer who = {family, DEFAULT_STRATEGY, effort, USUAL_MEMORY, MAX_WINDOW_BITS};
    add_strategies(list, who, seen);
    if (window_bits >= MAX_WINDOW_BITS) return;
    who.window_bits = window_bits;
    add_strategies(list, who, seen);
}

/* The strategies that never search, for a span with no match beyond distance 1. */
static void add_searchless(suspect_list *list, evidence seen) {
    const int strategy = seen.farthest ? RUNS_ONLY : LITERALS_ONLY;
    for (int memory = MAX_MEMORY; memory >= USUAL_MEMORY; memory--)
        add(list, (writer){ZLIB, strategy, 1, seen.memory ? seen.memory : memory, MAX_WINDOW_BITS});
}

void deflate_list_suspects(suspect_list *list, const deflate_span *span, const deflate_plain *plain,
                           int fit_header) {
    /* The efforts, most common first, each with the hint that it leaves in a zlib header. */
    static const struct {
        int effort, hint;
    } EFFORTS[MAX_EFFORT] = {{6, 2}, {9, 3}, {1, 0}, {3, 1}, {2, 1},
                             {5, 1}, {4, 1}, {7, 3}, {8, 3}};
    const evidence seen = look_at(span);
    list->count = 0;
    if (fit_header && seen.farthest <= 1) add_searchless(list, seen);
    for (int family = ZLIB; family < FAMILIES; family++) {
        for (int i = 0; i < MAX_EFFORT; i++) {
            const int has_hint = plain->effort == NO_HINT || plain->effort == EFFORTS[i].hint;
            const int fits = family != UNKNOWN && has_hint;
            if (fits == fit_header)
                add_windows(list, family, EFFORTS[i].effort, seen, plain->window_bits);
        }
    }
}
