/* Frozen: the settings of zlib and its common forks. */
#include "formats/deflate/writers.h"

enum {
    FILTERED_SHORTEST = 6,
    TOO_FAR = 4096,        /* beyond this a lazy zlib drops matches of three bytes */
    LEAST_WINDOW_USED = 9, /* zlib takes 8 bits of window for 9 */
    HASH_BITS_OVER_MEMORY = 7,
    NARROW_HASH_BITS = 15,
    UNKNOWN_EFFORT_WITH_FAR_TRIPLES = 7
};

typedef struct {
    parse_kind parse;
    int good, lazy, nice, depth;
} effort_row;

/* Chromium's fork has the same. */
static const effort_row ZLIB_EFFORTS[MAX_EFFORT] = {
    {PARSE_GREEDY, 4, 4, 8, 4},       /* 1 */
    {PARSE_GREEDY, 4, 5, 16, 8},      /* 2 */
    {PARSE_GREEDY, 4, 6, 32, 32},     /* 3 */
    {PARSE_LAZY, 4, 4, 16, 16},       /* 4 */
    {PARSE_LAZY, 8, 16, 32, 32},      /* 5 */
    {PARSE_LAZY, 8, 16, 128, 128},    /* 6 */
    {PARSE_LAZY, 8, 32, 128, 256},    /* 7 */
    {PARSE_LAZY, 32, 128, 258, 1024}, /* 8 */
    {PARSE_LAZY, 32, 258, 258, 4096}, /* 9 */
};

/* For a backing parse, `lazy` is 16 times the number in zlib-ng's own table. */
static const effort_row ZLIB_NG_EFFORTS[MAX_EFFORT] = {
    {PARSE_GREEDY, 4, 0, 258, 1},      /* 1 */
    {PARSE_GREEDY, 4, 4, 8, 4},        /* 2 */
    {PARSE_BACKING, 4, 96, 16, 6},     /* 3 */
    {PARSE_BACKING, 4, 192, 32, 24},   /* 4 */
    {PARSE_BACKING, 8, 256, 32, 32},   /* 5 */
    {PARSE_BACKING, 8, 256, 128, 128}, /* 6 */
    {PARSE_LAZY, 8, 32, 128, 256},     /* 7 */
    {PARSE_LAZY, 32, 128, 258, 1024},  /* 8 */
    {PARSE_LAZY, 32, 258, 258, 4096},  /* 9 */
};

/* For writers that are none of these. A lazy parse with a `lazy` of 0 is a greedy one that lists
 * every position. Windows is near effort 2. */
static const effort_row UNKNOWN_EFFORTS[MAX_EFFORT] = {
    {PARSE_GREEDY, 258, 0, 258, 1},   /* 1 */
    {PARSE_LAZY, 258, 0, 258, 6},     /* 2 */
    {PARSE_LAZY, 258, 0, 258, 16},    /* 3 */
    {PARSE_LAZY, 258, 0, 258, 64},    /* 4 */
    {PARSE_LAZY, 258, 258, 258, 8},   /* 5 */
    {PARSE_LAZY, 258, 258, 258, 32},  /* 6 */
    {PARSE_LAZY, 258, 258, 258, 128}, /* 7 */
    {PARSE_LAZY, 258, 0, 258, 512},   /* 8 */
    {PARSE_LAZY, 258, 258, 258, 512}, /* 9 */
};

/* The row of a writer's family and effort. */
static effort_row row_of(writer who) {
    static const effort_row *const EFFORTS[FAMILIES] = {ZLIB_EFFORTS, ZLIB_EFFORTS, ZLIB_NG_EFFORTS,
                                                        UNKNOWN_EFFORTS};
    ASSERT(who.effort >= 1 && who.effort <= MAX_EFFORT);
    return EFFORTS[who.family][who.effort - 1];
}

parse_kind deflate_parse_of(writer who) {
    return row_of(who).parse;
}

/* What sets a family apart from the others. */
static void adapt_to_family(writer_settings *settings, writer who) {
    if (who.family == ZLIB) {
        settings->hash_bits = who.memory + HASH_BITS_OVER_MEMORY;
    } else if (who.family == CHROMIUM) {
        settings->hash_bits = NARROW_HASH_BITS;
    } else if (who.family == UNKNOWN) {
        settings->reach += LOOKAHEAD;
        if (who.effort == UNKNOWN_EFFORT_WITH_FAR_TRIPLES) settings->triple_reach = WINDOW;
    } else if (who.effort == MAX_EFFORT) {
        /* Here zlib-ng goes back to zlib's hash, and keeps far matches of three bytes. */
        settings->hash_family = ZLIB;
        settings->hash_bits = NARROW_HASH_BITS;
        settings->triple_reach = WINDOW;
    } else {
        settings->lists_last = who.effort > 1;
    }
}

writer_settings deflate_settings_of(writer who) {
    const effort_row row = row_of(who);
    writer_settings settings = {
        .parse = row.parse,
        .depth = row.depth,
        .good = row.good,
        .nice = row.nice,
        .lazy = row.lazy,
        .hash_family = who.family,
        .hash_bits = MAX_HASH_BITS,
        .reach = (1 << greater(who.window_bits, LEAST_WINDOW_USED)) - LOOKAHEAD,
        .triple_reach = TOO_FAR,
    };
    adapt_to_family(&settings, who);
    settings.shortest = hashed_bytes(settings.hash_family);
    if (who.strategy == LITERALS_ONLY) settings.parse = PARSE_LITERALS;
    if (who.strategy == RUNS_ONLY) settings.parse = PARSE_RUNS;
    if (who.strategy == FILTERED && row.parse == PARSE_LAZY) settings.shortest = FILTERED_SHORTEST;
    return settings;
}
