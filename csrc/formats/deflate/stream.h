/* Frozen: the parts of a deflate stream (RFC 1951), with every freedom that a writer has. */
#ifndef IFLOW_DEFLATE_STREAM_H
#define IFLOW_DEFLATE_STREAM_H

#include "base/fixmath.h"
#include "formats/deflate/deflate.h"

enum { MIN_MATCH = 3, MAX_MATCH = 258, WINDOW = 1 << 15 };

/* The types of block. */
enum { STORED, FIXED, DYNAMIC, BLOCK_TYPES };
enum { TYPE_BITS = 2, STORED_LENGTH_BITS = 16, MAX_STORED = (1 << STORED_LENGTH_BITS) - 1 };

/* The two main codes. Both have two symbols that a table may list but no token may use. */
enum {
    END_OF_BLOCK = 256,
    FIRST_LENGTH_CODE = 257,
    USED_LITERAL_CODES = 286,
    LITERAL_CODES = 288,
    USED_DISTANCE_CODES = 30,
    DISTANCE_CODES = 32,
    ALL_CODES = LITERAL_CODES + DISTANCE_CODES,
    MAX_CODE_BITS = 15
};

/* The precode, in which a table's lengths are written. Its symbols up to 15 are those lengths. */
enum { REPEAT_LAST = 16, FEW_ZEROS, MANY_ZEROS, PRECODES };
enum { PRECODE_LENGTH_BITS = 3, MAX_PRECODE_BITS = (1 << PRECODE_LENGTH_BITS) - 1 };

/* A table starts with three counts. Each is written in so many bits, less its least value. */
enum {
    LITERAL_COUNT_BITS = 5,
    LEAST_LITERAL_COUNT = 257,
    DISTANCE_COUNT_BITS = 5,
    LEAST_DISTANCE_COUNT = 1,
    PRECODE_COUNT_BITS = 4,
    LEAST_PRECODE_COUNT = 4
};

/* What a span may hold. */
enum { MAX_BLOCKS = 4096, MAX_TOKENS = 1 << 22 };

/* A literal is 0, since its byte is among the plain ones. A match has these bits:
 *
 *        25         24 .. 9     8 .. 0
 *   +-----------+------------+--------+
 *   | LONG_FORM |  distance  | length |
 *   +-----------+------------+--------+
 *
 * Length 258 has a code of its own. LONG_FORM says that it was written as 227 + 31 instead. */
typedef uint32_t token;
enum {
    LITERAL = 0,
    TOKEN_LENGTH_BITS = 9,
    TOKEN_DISTANCE_BITS = 16,
    LONG_FORM = 1 << (TOKEN_LENGTH_BITS + TOKEN_DISTANCE_BITS)
};

/* A match in the usual form. */
INLINE token make_match(int length, int distance) {
    return (token)(length | distance << TOKEN_LENGTH_BITS);
}

/* 0 for a literal. */
INLINE int length_of(token t) {
    return t & ((1 << TOKEN_LENGTH_BITS) - 1);
}

/* 0 for a literal. */
INLINE int distance_of(token t) {
    return t >> TOKEN_LENGTH_BITS & ((1 << TOKEN_DISTANCE_BITS) - 1);
}

/* How many plain bytes it stands for. */
INLINE int bytes_of(token t) {
    return t == LITERAL ? 1 : length_of(t);
}

/* A length less 3 and a distance less 1 are both coded like floats. The symbol tells the place of
 * the value's leading one and the `fine` bits under it. The rest follow as extra bits. */
enum { LENGTH_FINE = 2, DISTANCE_FINE = 1 };

/* How many extra bits follow a symbol. */
INLINE int extra_bits(int symbol, int fine) {
    return greater((symbol >> fine) - 1, 0);
}

/* The value of a symbol whose extra bits are 0. */
INLINE int first_value(int symbol, int fine) {
    const int extra = extra_bits(symbol, fine);
    return (symbol - (extra << fine)) << extra;
}

/* The symbol whose range holds a value. */
INLINE int symbol_for(int value, int fine) {
    const int extra = greater(bit_length(value) - fine - 1, 0);
    return (extra << fine) + (value >> extra);
}

/* The length symbol that stands for 258 alone, and has no extra bits. */
enum { LONGEST_SYMBOL = 28 };

/* A match's length symbol, counted from FIRST_LENGTH_CODE. */
INLINE int length_symbol(token t) {
    if (length_of(t) == MAX_MATCH && !(t & LONG_FORM)) return LONGEST_SYMBOL;
    return symbol_for(length_of(t) - MIN_MATCH, LENGTH_FINE);
}

/* A match's distance symbol. */
INLINE int distance_symbol(token t) {
    return symbol_for(distance_of(t) - 1, DISTANCE_FINE);
}

/* One step of a table's run-length code: a symbol of the precode, and the lengths it covers. */
typedef struct {
    uint8_t symbol, count;
} table_step;

/* How many extra bits follow a step's symbol. */
INLINE int run_bits(int symbol) {
    static const uint8_t BITS[PRECODES] = {[REPEAT_LAST] = 2, [FEW_ZEROS] = 3, [MANY_ZEROS] = 7};
    return BITS[symbol];
}

/* How many lengths a step covers if those bits are 0. */
INLINE int shortest_run(int symbol) {
    if (symbol < REPEAT_LAST) return 1;
    return symbol == MANY_ZEROS ? 11 : 3;
}

/* And if they are all 1. */
INLINE int longest_run(int symbol) {
    return shortest_run(symbol) + (1 << run_bits(symbol)) - 1;
}

/* The order in which a table lists the precode's lengths. */
static const uint8_t PRECODE_ORDER[PRECODES] = {16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                                11, 4,  12, 3, 13, 2, 14, 1, 15};

/* A block's codes. For the fixed ones only `lengths` counts. */
typedef struct {
    uint8_t lengths[ALL_CODES]; /* the distance codes start at LITERAL_CODES */
    int literal_count, distance_count, precode_count, step_count;
    table_step steps[ALL_CODES];
    uint8_t precode_lengths[PRECODES];
} code_table;

/* A table lists `literal_count` lengths and then `distance_count`. This is where the nth of that
 * list belongs in `lengths`. */
INLINE int listed_code(const code_table *table, int n) {
    return n < table->literal_count ? n : n - table->literal_count + LITERAL_CODES;
}

/* A block, or as much of one as lies in a span. */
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
    token *tokens; /* of all the blocks, in order */
    int block_count;
    int32_t token_count;
};

/* codes.c: the lengths of the fixed codes. */
void deflate_fixed_lengths(uint8_t lengths[ALL_CODES]);

/* codes.c: the canonical codes for some lengths, bit-reversed as the stream has them. */
void deflate_assign_codes(const uint8_t *lengths, int count, uint16_t *codes);

/* huffman.c: the lengths that zlib gives to symbols with these counts. */
void deflate_predict_lengths(const int32_t *counts, int symbols, int most_bits, uint8_t *lengths);

/* The stream as far as it has been written. */
typedef struct {
    iflow_buffer *out;
    uint64_t pending; /* the bits of a byte that is not yet whole */
    int count;        /* of those; below 8 */
} bit_writer;

/* emit.c: writes a block whose plain bytes start at `plain`. */
void deflate_emit_block(bit_writer *writer, const deflate_block *block, const uint8_t *plain);

#endif
