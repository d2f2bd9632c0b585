/* Frozen: the programs that write deflate streams, and how each searches. */
#ifndef IFLOW_DEFLATE_WRITERS_H
#define IFLOW_DEFLATE_WRITERS_H

#include "formats/deflate/stream.h"

/* The families of writers. Each has a hash of its own. */
enum { ZLIB, CHROMIUM, ZLIB_NG, UNKNOWN, FAMILIES };

enum { DEFAULT_STRATEGY, FILTERED, RUNS_ONLY, LITERALS_ONLY };

enum {
    MAX_EFFORT = 9,
    USUAL_MEMORY = 8,
    MAX_MEMORY = 9,
    MIN_WINDOW_BITS = 8,
    MAX_WINDOW_BITS = 15,
    MAX_HASH_BITS = 16,
    LOOKAHEAD = MAX_MATCH + MIN_MATCH + 1 /* zlib keeps this much of its window for what follows */
};

/* A writer as its caller set it up; a recipe holds this. */
typedef struct {
    int family, strategy;
    int effort;      /* 1 to 9: what zlib calls its level */
    int memory;      /* 1 to 9: sets the width of zlib's hash, and how many tokens fill a block */
    int window_bits; /* 8 to 15 */
} writer;

/* How a writer turns what its searches find into tokens. */
typedef enum {
    PARSE_LITERALS, /* no matches at all */
    PARSE_RUNS,     /* only matches at distance 1 */
    PARSE_GREEDY,   /* takes what it finds */
    PARSE_BACKING,  /* finds the match that follows, and gives way if that one can stretch back */
    PARSE_LAZY      /* looks one byte on for a longer match */
} parse_kind;

/* All that follows from a writer. */
typedef struct {
    parse_kind parse;
    int depth; /* how many links a search follows */
    int good;  /* a search that must beat so many bytes follows a quarter as many */
    int nice;  /* a match of so many bytes ends the search */
    /* A lazy parse looks no further once it has so many bytes. The others list a match's inner
     * positions only if it has at most so many. */
    int lazy;
    int lists_last;   /* whether they still list a longer match's last position */
    int hash_family;  /* whose hash it uses */
    int hash_bits;    /* and how wide that is */
    int shortest;     /* match that it takes */
    int reach;        /* the farthest distance */
    int triple_reach; /* and that of a lazy parse's matches of three bytes */
} writer_settings;

/* The parse of a writer's family and effort, whatever its strategy. */
parse_kind deflate_parse_of(writer who);

/* "Settings" in the format's page. */
writer_settings deflate_settings_of(writer who);

/* How many bytes a family's hash is made from. */
INLINE int hashed_bytes(int family) {
    return family == ZLIB || family == UNKNOWN ? 3 : 4;
}

/* `full`: the size of a writer's buffer of tokens. zlib and its forks leave one place unused. */
INLINE int32_t block_tokens(writer who) {
    return (64 << who.memory) - (who.family != UNKNOWN);
}

#endif
