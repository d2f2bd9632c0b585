/* Frozen: "Writing a block" in the format's page. It trusts a block's ranges but not its sense: a
 * damaged recipe gives a wrong stream, which the record's digest then refuses. */
#include "formats/deflate/stream.h"

enum {
    /* A length and a distance have codes of up to 15 bits, and 5 and 13 extra ones: 48 in all. */
    MAX_TOKEN_BYTES = 6,
    /* A table has at most 320 steps of 7 + 7 bits, and 71 bits before them: 569 bytes. The header,
     * the end and the 8 bytes that `put` stores take less than the rest. */
    MAX_BYTES_BESIDES = 1024,
    MAX_PUT_BITS = 56
};

/* Writes a number, lowest bit first. Eight bytes are stored each time, and those that are whole are
 * kept. Like the rest of csrc, this takes the CPU to be little-endian. */
INLINE void put(bit_writer *self, uint64_t value, int count) {
    ASSERT(count <= MAX_PUT_BITS && value >> count == 0);
    ASSERT(self->out->size + sizeof self->pending <= self->out->capacity);
    self->pending |= value << self->count;
    self->count += count;
    memcpy(self->out->bytes + self->out->size, &self->pending, sizeof self->pending);
    self->out->size += (size_t)(self->count >> 3);
    self->pending >>= self->count & ~7;
    self->count &= 7;
}

/* Writes as many low bits of `padding` as reach a whole byte. */
static void pad(bit_writer *self, int padding) {
    const int count = (8 - self->count) % 8;
    put(self, (uint64_t)(padding & ((1 << count) - 1)), count);
}

/* Step 2: a stored block's length, its complement, and its bytes. */
static void put_stored(bit_writer *self, const deflate_block *block, const uint8_t *plain) {
    pad(self, block->padding);
    put(self, (uint64_t)block->bytes, STORED_LENGTH_BITS);
    put(self, (uint64_t)(block->bytes ^ MAX_STORED), STORED_LENGTH_BITS);
    memcpy(self->out->bytes + self->out->size, plain, (size_t)block->bytes);
    self->out->size += (size_t)block->bytes;
}

/* Step 3: the three counts, the precode, and the steps in that code. */
static void put_table(bit_writer *self, const code_table *table) {
    put(self, (uint64_t)(table->literal_count - LEAST_LITERAL_COUNT), LITERAL_COUNT_BITS);
    put(self, (uint64_t)(table->distance_count - LEAST_DISTANCE_COUNT), DISTANCE_COUNT_BITS);
    put(self, (uint64_t)(table->precode_count - LEAST_PRECODE_COUNT), PRECODE_COUNT_BITS);
    for (int i = 0; i < table->precode_count; i++)
        put(self, table->precode_lengths[PRECODE_ORDER[i]], PRECODE_LENGTH_BITS);

    uint16_t codes[PRECODES];
    deflate_assign_codes(table->precode_lengths, PRECODES, codes);
    for (int i = 0; i < table->step_count; i++) {
        const table_step step = table->steps[i];
        put(self, codes[step.symbol], table->precode_lengths[step.symbol]);
        put(self, (uint64_t)(step.count - shortest_run(step.symbol)), run_bits(step.symbol));
    }
}

/* Bits that are gathered to be written at once, the first lowest. */
typedef struct {
    uint64_t value;
    int count;
} bit_string;

/* Those bits, and then some more. */
INLINE bit_string followed_by(bit_string first, int value, int count) {
    return (bit_string){first.value | (uint64_t)value << first.count, first.count + count};
}

/* Or then the extra bits that tell a value among those of its symbol. */
INLINE bit_string followed_by_extra(bit_string first, int value, int symbol, int fine) {
    return followed_by(first, value - first_value(symbol, fine), extra_bits(symbol, fine));
}

/* A match's length and then its distance, each as a code and its extra bits. */
INLINE void put_match(bit_writer *self, token t, const uint16_t *codes, const uint8_t *lengths) {
    const int of_length = length_symbol(t);
    bit_string bits = {codes[FIRST_LENGTH_CODE + of_length],
                       lengths[FIRST_LENGTH_CODE + of_length]};
    if (of_length != LONGEST_SYMBOL)
        bits = followed_by_extra(bits, length_of(t) - MIN_MATCH, of_length, LENGTH_FINE);

    const int of_distance = distance_symbol(t);
    bits =
        followed_by(bits, codes[LITERAL_CODES + of_distance], lengths[LITERAL_CODES + of_distance]);
    bits = followed_by_extra(bits, distance_of(t) - 1, of_distance, DISTANCE_FINE);
    put(self, bits.value, bits.count);
}

/* Steps 4 and 5: the tokens, and the end of the block. */
static void put_tokens(bit_writer *writer, const deflate_block *block, const uint8_t *plain) {
    const uint8_t *lengths = block->table.lengths;
    uint16_t codes[ALL_CODES];
    deflate_assign_codes(lengths, LITERAL_CODES, codes);
    deflate_assign_codes(lengths + LITERAL_CODES, DISTANCE_CODES, codes + LITERAL_CODES);

    /* These copies stay in registers. The stores of bytes could alias the originals. */
    iflow_buffer out = *writer->out;
    bit_writer self = {&out, writer->pending, writer->count};
    for (int32_t i = 0; i < block->token_count; i++) {
        const token t = block->tokens[i];
        if (t == LITERAL) {
            put(&self, codes[*plain], lengths[*plain]);
            plain++;
        } else {
            put_match(&self, t, codes, lengths);
            plain += length_of(t);
        }
    }
    if (block->closes) put(&self, codes[END_OF_BLOCK], lengths[END_OF_BLOCK]);
    writer->out->size = out.size;
    writer->pending = self.pending;
    writer->count = self.count;
}

void deflate_emit_block(bit_writer *self, const deflate_block *block, const uint8_t *plain) {
    const size_t body =
        block->type == STORED ? (size_t)block->bytes : MAX_TOKEN_BYTES * (size_t)block->token_count;
    if (!buffer_reserve(self->out, body + MAX_BYTES_BESIDES)) return; /* IFLOW_NO_MEMORY follows */

    if (block->opens) {
        put(self, (uint64_t)block->is_final, 1);
        put(self, (uint64_t)block->type, TYPE_BITS);
        if (block->type == DYNAMIC) put_table(self, &block->table);
    }
    if (block->type == STORED)
        put_stored(self, block, plain);
    else
        put_tokens(self, block, plain);
    if (block->is_final && block->closes) pad(self, block->end_padding);
}
