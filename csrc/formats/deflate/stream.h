/* Frozen: the parts of a deflate stream (RFC 1951), with every freedom that a writer has. */
#ifndef IFLOW_DEFLATE_STREAM_H
#define IFLOW_DEFLATE_STREAM_H

#include "formats/deflate/deflate.h"
#include "base/fixmath.h"

enum { MIN_MATCH = 3, MAX_MATCH = 258, WINDOW = 1 << 15, MAX_STORED = 65535 };
enum { STORED, FIXED, DYNAMIC };
enum {
    END_OF_BLOCK = 256,
    LITERAL_CODES = 288,
    DISTANCE_CODES = 32,
    ALL_CODES = LITERAL_CODES + DISTANCE_CODES
};
enum { USED_LITERAL_CODES = 286, USED_DISTANCE_CODES = 30, MAX_CODE_BITS = 15 };
enum { REPEAT_LAST = 16, FEW_ZEROS, MANY_ZEROS, PRECODES, MAX_PRECODE_BITS = 7 };
enum { MAX_BLOCKS = 4096, MAX_TOKENS = 1 << 22 }; /* in a span */

/* A literal is 0, since its byte is among the plain ones. A match is its length, and its distance
 * << 9. */
typedef uint32_t token;
enum {
    LITERAL = 0,
    LONG_FORM = 1 << 25
}; /* length 258 has a code of its own, but can also be written as 227 + 31 */

INLINE token make_match(int length, int distance) {
    return (token)(length | distance << 9);
}
INLINE int length_of(token t) {
    return t & 511;
}
INLINE int distance_of(token t) {
    return t >> 9 & 65535;
}
INLINE int bytes_of(token t) {
    return t ? length_of(t) : 1;
}

/* Lengths and distances are both coded like floats: with `fine` bits of the value under its leading
 * one in the symbol (2 for lengths, 1 for distances), and the rest as extra bits. */
INLINE int extra_bits(int symbol, int fine) {
    return greater((symbol >> fine) - 1, 0);
}
INLINE int first_value(int symbol, int fine) {
    return (symbol - (extra_bits(symbol, fine) << fine)) << extra_bits(symbol, fine);
}
INLINE int symbol_for(int value, int fine) {
    int extra = greater(bit_length(value) - fine - 1, 0);
    return (extra << fine) + (value >> extra);
}

enum { LONGEST_SYMBOL = 28 };
INLINE int length_symbol(token t) {
    return length_of(t) == MAX_MATCH && !(t & LONG_FORM) ? LONGEST_SYMBOL
                                                         : symbol_for(length_of(t) - MIN_MATCH, 2);
}
INLINE int distance_symbol(token t) {
    return symbol_for(distance_of(t) - 1, 1);
}

/* One step of a table's run-length code: a code length, or one of the three kinds of run. */
typedef struct {
    uint8_t symbol, count;
} table_step;

INLINE int run_bits(int symbol) {
    return symbol == MANY_ZEROS ? 7 : symbol == FEW_ZEROS ? 3 : symbol == REPEAT_LAST ? 2 : 0;
}
INLINE int shortest_run(int symbol) {
    return symbol == MANY_ZEROS ? 11 : symbol >= REPEAT_LAST ? 3 : 1;
}

static const uint8_t PRECODE_ORDER[PRECODES] = {16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                                11, 4,  12, 3, 13, 2, 14, 1, 15};

typedef struct {
    uint8_t lengths[ALL_CODES]; /* the distance codes start at LITERAL_CODES */
    int literal_count, distance_count, precode_count, step_count;
    table_step steps[ALL_CODES];
    uint8_t precode_lengths[PRECODES];
} code_table;

/* Where the nth length of a table's header belongs in `lengths`. */
INLINE int listed_code(const code_table *table, int n) {
    return n < table->literal_count ? n : n - table->literal_count + LITERAL_CODES;
}

typedef struct {
    int type, is_final;
    int opens, closes; /* whether its header and its end are in this span */
    int padding;       /* the ignored bits before a stored block's length */
    int end_padding;   /* and those after the final block */
    int32_t token_count, bytes;
    token *tokens;
    code_table table;
} deflate_block;

struct deflate_span {
    deflate_block *blocks;
    token *tokens;
    int block_count;
    int32_t token_count;
};

/* trees.c */
void deflate_fixed_lengths(uint8_t lengths[ALL_CODES]);
void deflate_assign_codes(const uint8_t *lengths, int count, uint16_t *codes);
void deflate_predict_lengths(const int32_t *counts, int symbols, int most_bits, uint8_t *lengths);
table_step deflate_predict_step(const code_table *table, int listed, int list_start);

/* emit.c */
typedef struct {
    iflow_buffer *out;
    uint64_t pending;
    int count;
} bit_writer;

void deflate_emit_block(bit_writer *writer, const deflate_block *block, const uint8_t *plain);

#endif
