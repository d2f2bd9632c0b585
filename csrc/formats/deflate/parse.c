/* Encoder's choice, in where it cuts spans: takes a deflate stream apart into blocks and tokens. It
 * makes no plain bytes. The caller has them from elsewhere, and proves that the two agree by
 * replaying the recipe. */
#include <stdlib.h>

#include "formats/deflate/stream.h"

enum {
    /* A span ends with the block that brings it to SPAN_BYTES, or inside one at MOST_SPAN_BYTES. A
     * match or a stored block can overshoot those by far less than DEFLATE_MAX_SPAN allows. */
    SPAN_BYTES = DEFLATE_MAX_SPAN / 2,
    MOST_SPAN_BYTES = DEFLATE_MAX_SPAN / 4 * 3,
    TOKEN_OVERSHOOT = 4,          /* times the tokens wanted, at which a span ends inside a block */
    STORED_BYTES_FOR_A_TOKEN = 4, /* that take as long as a token */
    BLOCKS_AT_ONCE = 16,          /* by which a span's list grows */

    QUICK_BITS = 10,
    ENTRY_LENGTH_BITS = 4,
    LITERALS_AT_ONCE = 5, /* whose quick codes one peek holds */
    NO_SYMBOL = -1
};

/* Codes of up to QUICK_BITS bits are looked up; longer ones are found length by length. */
typedef struct {
    uint16_t quick[1 << QUICK_BITS];    /* a symbol above its code's length, or 0 */
    uint16_t counts[MAX_CODE_BITS + 1]; /* of the codes of each length */
    uint16_t sorted[LITERAL_CODES];     /* the symbols, in the order of their codes */
} decoder;

struct deflate_parser {
    const uint8_t *stream;
    uint64_t size;
    uint64_t bit;          /* the next to be taken; it may run past the end */
    deflate_block current; /* carried over if a span ended inside it */
    decoder literals, distances;
};

deflate_parser *deflate_parser_new(const uint8_t *stream, size_t size) {
    deflate_parser *self = calloc(1, sizeof *self);
    if (!self) return NULL;
    self->stream = stream;
    self->size = size;
    self->current.closes = 1;
    return self;
}

void deflate_parser_move(deflate_parser *self, const uint8_t *stream, size_t size, size_t dropped) {
    ASSERT(dropped <= self->bit / 8);
    self->stream = stream;
    self->size = size;
    self->bit -= 8 * (uint64_t)dropped;
}

void deflate_parser_free(deflate_parser *self) {
    free(self);
}

void deflate_span_free(deflate_span *span) {
    if (!span) return;
    free(span->blocks);
    free(span->tokens);
    free(span);
}

/* Whether more bits were taken than the stream has. */
INLINE int has_run_out(const deflate_parser *self) {
    return self->bit > 8 * self->size;
}

/* The next 57 bits or more, with zeros past the end. */
INLINE uint64_t peek(const deflate_parser *self) {
    const uint64_t at = self->bit / 8;
    uint64_t word = 0;
    if (at + sizeof word <= self->size)
        memcpy(&word, self->stream + at, sizeof word);
    else if (at < self->size)
        memcpy(&word, self->stream + at, (size_t)(self->size - at));
    return word >> self->bit % 8;
}

/* A number of `count` bits, lowest first. */
INLINE int take(deflate_parser *self, int count) {
    const int value = (int)(peek(self) & ((1u << count) - 1));
    self->bit += (uint64_t)count;
    return value;
}

/* The bits up to the next whole byte. */
static int take_padding(deflate_parser *self) {
    return take(self, (int)((8 - self->bit % 8) % 8));
}

/* Enters each short code under all the bits that can follow it. */
static void fill_quick_table(decoder *self, const uint8_t *lengths, int count) {
    uint16_t codes[LITERAL_CODES];
    deflate_assign_codes(lengths, count, codes);
    for (int symbol = 0; symbol < count; symbol++) {
        const int bits = lengths[symbol];
        if (bits == 0 || bits > QUICK_BITS) continue;
        for (int at = codes[symbol]; at < 1 << QUICK_BITS; at += 1 << bits)
            self->quick[at] = (uint16_t)(symbol << ENTRY_LENGTH_BITS | bits);
    }
}

/* Makes a decoder. It refuses more codes than their lengths have room for, but not fewer. */
static iflow_status prepare(decoder *self, const uint8_t *lengths, int count) {
    memset(self, 0, sizeof *self);
    for (int symbol = 0; symbol < count; symbol++)
        self->counts[lengths[symbol]]++;
    int next[MAX_CODE_BITS + 2] = {0}; /* where each length's symbols go in `sorted` */
    int room = 1;
    for (int bits = 1; bits <= MAX_CODE_BITS; bits++) {
        room = 2 * room - self->counts[bits];
        if (room < 0) return IFLOW_CORRUPT;
        next[bits + 1] = next[bits] + self->counts[bits];
    }
    for (int symbol = 0; symbol < count; symbol++) {
        const int bits = lengths[symbol];
        if (bits == 0) continue;
        self->sorted[next[bits]] = (uint16_t)symbol;
        next[bits]++;
    }
    fill_quick_table(self, lengths, count);
    return IFLOW_OK;
}

/* The next symbol, or NO_SYMBOL for bits that are no code. */
INLINE int take_symbol(deflate_parser *self, const decoder *code) {
    uint64_t word = peek(self);
    const int entry = code->quick[word & ((1 << QUICK_BITS) - 1)];
    if (entry) {
        self->bit += entry & ((1 << ENTRY_LENGTH_BITS) - 1);
        return entry >> ENTRY_LENGTH_BITS;
    }
    int rank = 0;    /* of the bits so far, among the codes of their length */
    int shorter = 0; /* how many codes are shorter */
    for (int bits = 1; bits <= MAX_CODE_BITS; bits++) {
        rank = 2 * rank + (int)(word & 1);
        if (rank < code->counts[bits]) {
            self->bit += (uint64_t)bits;
            return code->sorted[shorter + rank];
        }
        rank -= code->counts[bits];
        shorter += code->counts[bits];
        word >>= 1;
    }
    return NO_SYMBOL;
}

/* A table's steps, and the lengths that they stand for. */
static iflow_status take_steps(deflate_parser *self, const decoder *precode, code_table *table) {
    const int total = table->literal_count + table->distance_count;
    int listed = 0;
    while (listed < total) {
        const int symbol = take_symbol(self, precode);
        if (symbol == NO_SYMBOL || (symbol == REPEAT_LAST && listed == 0)) return IFLOW_CORRUPT;
        const int count = shortest_run(symbol) + take(self, run_bits(symbol));
        if (listed + count > total) return IFLOW_CORRUPT;
        table->steps[table->step_count++] = (table_step){(uint8_t)symbol, (uint8_t)count};

        int length = symbol < REPEAT_LAST ? symbol : 0;
        if (symbol == REPEAT_LAST) length = table->lengths[listed_code(table, listed - 1)];
        for (int i = 0; i < count; i++)
            table->lengths[listed_code(table, listed + i)] = (uint8_t)length;
        listed += count;
    }
    return IFLOW_OK;
}

/* A dynamic block's table, into one that is zeros. */
static iflow_status take_table(deflate_parser *self, code_table *table) {
    table->literal_count = LEAST_LITERAL_COUNT + take(self, LITERAL_COUNT_BITS);
    table->distance_count = LEAST_DISTANCE_COUNT + take(self, DISTANCE_COUNT_BITS);
    table->precode_count = LEAST_PRECODE_COUNT + take(self, PRECODE_COUNT_BITS);
    for (int i = 0; i < table->precode_count; i++)
        table->precode_lengths[PRECODE_ORDER[i]] = (uint8_t)take(self, PRECODE_LENGTH_BITS);
    decoder *precode = &self->literals; /* which is free until the table is known */
    const iflow_status status = prepare(precode, table->precode_lengths, PRECODES);
    return status == IFLOW_OK ? take_steps(self, precode, table) : status;
}

/* All of a stored block after its type. Its bytes are passed over. */
static iflow_status take_stored(deflate_parser *self, deflate_block *block) {
    block->padding = take_padding(self);
    block->bytes = take(self, STORED_LENGTH_BITS);
    const int complement = take(self, STORED_LENGTH_BITS);
    self->bit += 8 * (uint64_t)block->bytes;
    block->closes = 1;
    return complement == (block->bytes ^ MAX_STORED) ? IFLOW_OK : IFLOW_CORRUPT;
}

/* Starts a new block, and makes the decoders for its tokens. */
static iflow_status take_header(deflate_parser *self, deflate_block *block) {
    memset(block, 0, sizeof *block);
    block->opens = 1;
    block->is_final = take(self, 1);
    block->type = take(self, TYPE_BITS);
    if (block->type == STORED) return take_stored(self, block);
    if (block->type == BLOCK_TYPES) return IFLOW_CORRUPT;

    const uint8_t *lengths = block->table.lengths;
    iflow_status status = IFLOW_OK;
    if (block->type == FIXED)
        deflate_fixed_lengths(block->table.lengths);
    else
        status = take_table(self, &block->table);
    if (status == IFLOW_OK) status = prepare(&self->literals, lengths, LITERAL_CODES);
    if (status != IFLOW_OK) return status;
    return prepare(&self->distances, lengths + LITERAL_CODES, DISTANCE_CODES);
}

/* A symbol's first value plus its extra bits. */
INLINE int take_value(deflate_parser *self, int symbol, int fine) {
    return first_value(symbol, fine) + take(self, extra_bits(symbol, fine));
}

/* The rest of a match after its length symbol. Gives LITERAL if it has no valid distance. */
INLINE token take_match(deflate_parser *self, int of_length) {
    int length = MAX_MATCH;
    token form = 0;
    if (of_length != LONGEST_SYMBOL) {
        length = MIN_MATCH + take_value(self, of_length, LENGTH_FINE);
        if (length == MAX_MATCH) form = LONG_FORM;
    }
    const int of_distance = take_symbol(self, &self->distances);
    if (of_distance == NO_SYMBOL || of_distance >= USED_DISTANCE_CODES) return LITERAL;
    return make_match(length, 1 + take_value(self, of_distance, DISTANCE_FINE)) | form;
}

/* Passes over up to `most` literals that have quick codes, and returns how many. */
INLINE int take_quick_literals(deflate_parser *self, int most) {
    uint64_t word = peek(self);
    int count = 0;
    for (; count < most; count++) {
        const int entry = self->literals.quick[word & ((1 << QUICK_BITS) - 1)];
        if (entry == 0 || entry >> ENTRY_LENGTH_BITS >= END_OF_BLOCK) break;
        const int bits = entry & ((1 << ENTRY_LENGTH_BITS) - 1);
        word >>= bits;
        self->bit += (uint64_t)bits;
    }
    return count;
}

/* Tokens up to the block's end, `most` of them or `most_bytes`; but at least one symbol. */
static iflow_status take_tokens(deflate_parser *self, deflate_block *block, int32_t most,
                                int32_t most_bytes) {
    ASSERT(most >= 1);
    token *tokens = block->tokens;
    int32_t count = 0;
    int32_t bytes = 0;
    do {
        if (lesser(most - count, most_bytes - bytes) > LITERALS_AT_ONCE) {
            const int literals = take_quick_literals(self, LITERALS_AT_ONCE);
            memset(tokens + count, LITERAL, LITERALS_AT_ONCE * sizeof *tokens);
            count += literals;
            bytes += literals;
            if (literals == LITERALS_AT_ONCE && !has_run_out(self)) continue;
        }
        const int symbol = take_symbol(self, &self->literals);
        if (symbol == NO_SYMBOL || symbol >= USED_LITERAL_CODES || has_run_out(self))
            return IFLOW_CORRUPT;
        if (symbol == END_OF_BLOCK) {
            block->closes = 1;
            break;
        }
        token found = LITERAL;
        if (symbol >= FIRST_LENGTH_CODE) {
            found = take_match(self, symbol - FIRST_LENGTH_CODE);
            if (found == LITERAL) return IFLOW_CORRUPT;
        }
        tokens[count++] = found;
        bytes += bytes_of(found);
    } while (count < most && bytes < most_bytes);
    block->token_count = count;
    block->bytes = bytes;
    return IFLOW_OK;
}

/* Makes `current` the next block, or more of the one that is still open. */
static iflow_status take_block(deflate_parser *self, token *tokens, int32_t most,
                               int32_t most_bytes) {
    deflate_block *block = &self->current;
    iflow_status status = IFLOW_OK;
    if (block->closes)
        status = take_header(self, block);
    else
        block->opens = 0;
    block->tokens = tokens;
    if (status == IFLOW_OK && block->type != STORED)
        status = take_tokens(self, block, most, most_bytes);
    if (status != IFLOW_OK) return status;
    if (block->is_final && block->closes) block->end_padding = take_padding(self);
    return has_run_out(self) ? IFLOW_CORRUPT : IFLOW_OK;
}

/* Adds a copy of a block whose tokens are in the span already. */
static iflow_status append_block(deflate_span *span, const deflate_block *block) {
    if (span->block_count % BLOCKS_AT_ONCE == 0) {
        const size_t room = (size_t)span->block_count + BLOCKS_AT_ONCE;
        deflate_block *blocks = realloc(span->blocks, room * sizeof *blocks);
        if (!blocks) return IFLOW_NO_MEMORY;
        span->blocks = blocks;
    }
    span->blocks[span->block_count++] = *block;
    span->token_count += block->token_count;
    return IFLOW_OK;
}

iflow_status deflate_parse(deflate_parser *self, uint32_t tokens, uint64_t bits,
                           deflate_span **made, deflate_extent *extent) {
    if (tokens == 0 || tokens > MAX_TOKENS / TOKEN_OVERSHOOT) return IFLOW_BAD_RANGE;
    /* A token takes at least a bit. Pages that are never touched cost nothing. */
    int32_t room = (int32_t)(TOKEN_OVERSHOOT * tokens);
    if (8 * self->size < (uint64_t)room) room = (int32_t)(8 * self->size + 1);
    deflate_span *span = calloc(1, sizeof *span);
    *made = span;
    if (!span) return IFLOW_NO_MEMORY;
    span->tokens = malloc((size_t)room * sizeof *span->tokens);
    if (!span->tokens) return IFLOW_NO_MEMORY;

    const deflate_block *block = &self->current;
    int32_t bytes = 0;
    int32_t work = 0; /* in tokens */
    extent->first_bit = self->bit;
    for (;;) {
        iflow_status status = take_block(self, span->tokens + span->token_count,
                                         room - span->token_count, MOST_SPAN_BYTES - bytes);
        if (status == IFLOW_OK) status = append_block(span, block);
        if (status != IFLOW_OK) return status;
        bytes += block->bytes;
        work +=
            block->type == STORED ? block->bytes / STORED_BYTES_FOR_A_TOKEN : block->token_count;
        extent->bits = self->bit - extent->first_bit;
        const int is_full = work >= (int32_t)tokens || extent->bits >= bits ||
                            bytes >= SPAN_BYTES || span->block_count == MAX_BLOCKS;
        if (is_full || block->is_final || !block->closes) break;
    }
    extent->plain_size = (uint32_t)bytes;
    extent->is_last = block->is_final && block->closes;
    return IFLOW_OK;
}
