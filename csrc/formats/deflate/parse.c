/* Takes a deflate stream apart into blocks and tokens. It makes no plain bytes: the caller has them
 * from elsewhere, and proves that the two agree by replaying the recipe. */
#include <stdlib.h>

#include "formats/deflate/stream.h"

enum { QUICK_BITS = 10, SPAN_BYTES = DEFLATE_MAX_SPAN / 2 };

/* Codes of up to QUICK_BITS bits are looked up; longer ones are found length by length. */
typedef struct {
    uint16_t quick[1 << QUICK_BITS]; /* symbol << 4 | bits, or 0 */
    uint16_t counts[MAX_CODE_BITS + 1], sorted[LITERAL_CODES];
} decoder;

struct deflate_parser {
    const uint8_t *stream;
    uint64_t size, bit;
    deflate_block current; /* carried over if a span ended inside it */
    decoder literals, distances;
};

deflate_parser *deflate_parser_new(const uint8_t *stream, size_t size) {
    deflate_parser *self = calloc(1, sizeof *self);
    if (self) self->stream = stream, self->size = size, self->current.closes = 1;
    return self;
}

void deflate_parser_free(deflate_parser *self) {
    free(self);
}

void deflate_span_free(deflate_span *span) {
    if (span) free(span->blocks), free(span->tokens);
    free(span);
}

/* The next 57 bits or more, with zeros past the end. */
INLINE uint64_t peek(const deflate_parser *self) {
    uint64_t word = 0, at = self->bit >> 3;
    if (at + 8 <= self->size)
        memcpy(&word, self->stream + at, 8);
    else if (at < self->size)
        memcpy(&word, self->stream + at, (size_t)(self->size - at));
    return word >> (self->bit & 7);
}

INLINE int take(deflate_parser *self, int count) {
    int value = (int)(peek(self) & ((1u << count) - 1));
    self->bit += (uint64_t)count;
    return value;
}

/* Returns 0 if there are more codes than their lengths have room for. */
static int prepare(decoder *self, const uint8_t *lengths, int count) {
    uint16_t codes[LITERAL_CODES];
    int room = 1, next[MAX_CODE_BITS + 2] = {0}; /* where each length's symbols go in `sorted` */
    memset(self, 0, sizeof *self);
    for (int symbol = 0; symbol < count; symbol++)
        self->counts[lengths[symbol]]++;
    for (int bits = 1; bits <= MAX_CODE_BITS; bits++) {
        if ((room = 2 * room - self->counts[bits]) < 0) return 0;
        next[bits + 1] = next[bits] + self->counts[bits];
    }
    for (int symbol = 0; symbol < count; symbol++)
        if (lengths[symbol]) self->sorted[next[lengths[symbol]]++] = (uint16_t)symbol;
    deflate_assign_codes(lengths, count, codes);
    for (int symbol = 0; symbol < count; symbol++)
        if (lengths[symbol] && lengths[symbol] <= QUICK_BITS)
            for (int at = codes[symbol]; at < 1 << QUICK_BITS; at += 1 << lengths[symbol])
                self->quick[at] = (uint16_t)(symbol << 4 | lengths[symbol]);
    return 1;
}

/* Returns -1 for bits that are no code. */
INLINE int take_symbol(deflate_parser *self, const decoder *code) {
    uint64_t word = peek(self);
    int entry = code->quick[word & ((1 << QUICK_BITS) - 1)];
    if (entry) return self->bit += entry & 15, entry >> 4;
    for (int bits = 1, rank = 0, shorter = 0; bits <= MAX_CODE_BITS; bits++, word >>= 1) {
        rank = 2 * rank + (int)(word & 1);
        if (rank < code->counts[bits])
            return self->bit += (uint64_t)bits, code->sorted[shorter + rank];
        rank -= code->counts[bits], shorter += code->counts[bits];
    }
    return -1;
}

static int take_table(deflate_parser *self, code_table *table) {
    table->literal_count = 257 + take(self, 5);
    table->distance_count = 1 + take(self, 5);
    table->precode_count = 4 + take(self, 4);
    for (int i = 0; i < table->precode_count; i++)
        table->precode_lengths[PRECODE_ORDER[i]] = (uint8_t)take(self, 3);
    if (!prepare(&self->literals, table->precode_lengths, PRECODES)) return 0;
    for (int listed = 0, total = table->literal_count + table->distance_count; listed < total;) {
        int symbol = take_symbol(self, &self->literals);
        if (symbol < 0 || (symbol == REPEAT_LAST && !listed)) return 0;
        int count = shortest_run(symbol) + take(self, run_bits(symbol));
        int length = symbol == REPEAT_LAST ? table->lengths[listed_code(table, listed - 1)]
                     : symbol < 16         ? symbol
                                           : 0;
        if (listed + count > total) return 0;
        table->steps[table->step_count++] = (table_step){(uint8_t)symbol, (uint8_t)count};
        while (count--)
            table->lengths[listed_code(table, listed++)] = (uint8_t)length;
    }
    return 1;
}

static int take_header(deflate_parser *self, deflate_block *block) {
    memset(block, 0, sizeof *block);
    block->opens = 1;
    block->is_final = take(self, 1);
    block->type = take(self, 2);
    if (block->type == STORED) {
        block->padding = take(self, (int)(-self->bit & 7));
        block->bytes = take(self, 16);
        if (take(self, 16) != (block->bytes ^ 0xFFFF)) return 0;
        self->bit += 8 * (uint64_t)block->bytes;
        return block->closes = 1;
    }
    if (block->type == FIXED)
        deflate_fixed_lengths(block->table.lengths);
    else if (block->type != DYNAMIC || !take_table(self, &block->table))
        return 0;
    return prepare(&self->literals, block->table.lengths, LITERAL_CODES) &&
           prepare(&self->distances, block->table.lengths + LITERAL_CODES, DISTANCE_CODES);
}

/* Up to the block's end, `most` tokens or `most_bytes`, but at least one symbol. */
static int take_tokens(deflate_parser *self, deflate_block *block, token *tokens, int32_t most,
                       int32_t most_bytes) {
    int32_t count = 0, bytes = 0;
    do {
        int symbol = take_symbol(self, &self->literals);
        if (symbol < 0 || symbol >= USED_LITERAL_CODES || self->bit > 8 * self->size) return 0;
        if ((block->closes = symbol == END_OF_BLOCK)) break;
        token found = LITERAL;
        if ((symbol -= END_OF_BLOCK + 1) >= 0) {
            int length = symbol == LONGEST_SYMBOL ? MAX_MATCH
                                                  : MIN_MATCH + first_value(symbol, 2) +
                                                        take(self, extra_bits(symbol, 2));
            int far = take_symbol(self, &self->distances);
            if (far < 0 || far >= USED_DISTANCE_CODES) return 0;
            found = make_match(length, 1 + first_value(far, 1) + take(self, extra_bits(far, 1)));
            if (length == MAX_MATCH && symbol != LONGEST_SYMBOL) found |= LONG_FORM;
        }
        tokens[count++] = found;
        bytes += bytes_of(found);
    } while (count < most && bytes < most_bytes);
    block->token_count = count, block->bytes = bytes;
    return 1;
}

iflow_status deflate_parse(deflate_parser *self, uint32_t tokens, uint64_t bits,
                           deflate_span **made, deflate_extent *extent) {
    if (!tokens || tokens > MAX_TOKENS / 4) return IFLOW_BAD_RANGE;
    /* A token takes at least a bit. Pages that are never touched cost nothing. */
    const int32_t most = (int32_t)(8 * self->size < 4 * tokens ? 8 * self->size + 1 : 4 * tokens);
    deflate_span *span = *made = calloc(1, sizeof *span);
    if (!span || !(span->tokens = malloc((size_t)most * sizeof(token)))) return IFLOW_NO_MEMORY;
    deflate_block *block = &self->current;
    int32_t bytes = 0, work = 0;
    extent->first_bit = self->bit;
    do {
        if (!block->closes)
            block->opens = 0;
        else if (!take_header(self, block))
            return IFLOW_CORRUPT;
        block->tokens = span->tokens + span->token_count;
        if (block->type != STORED &&
            !take_tokens(self, block, block->tokens, most - span->token_count,
                         3 * (SPAN_BYTES / 2) - bytes))
            return IFLOW_CORRUPT;
        if ((extent->is_last = block->is_final && block->closes))
            block->end_padding = take(self, (int)(-self->bit & 7));
        if (self->bit > 8 * self->size) return IFLOW_CORRUPT;
        if (span->block_count % 16 == 0) {
            deflate_block *more =
                realloc(span->blocks, (size_t)(span->block_count + 16) * sizeof *more);
            if (!more) return IFLOW_NO_MEMORY;
            span->blocks = more;
        }
        span->blocks[span->block_count++] = *block;
        span->token_count += block->token_count, bytes += block->bytes;
        work += block->type == STORED ? block->bytes / 4 : block->token_count;
    } while (!extent->is_last && block->closes && work < (int32_t)tokens && bytes < SPAN_BYTES &&
             span->block_count < MAX_BLOCKS && self->bit - extent->first_bit < bits);
    extent->bits = self->bit - extent->first_bit;
    extent->plain_size = (uint32_t)bytes;
    return IFLOW_OK;
}
