/* Frozen: writes a block's bits. It trusts its ranges but not its sense: a damaged recipe gives a
 * wrong stream, which the file's checksum then refuses. */
#include "formats/deflate/stream.h"

/* Up to 56 bits. Eight bytes are stored each time, and those that are whole are kept. */
INLINE void put(bit_writer *self, uint64_t value, int count) {
    self->pending |= value << self->count;
    self->count += count;
    memcpy(self->out->bytes + self->out->size, &self->pending, 8);
    self->out->size += (size_t)(self->count >> 3);
    self->pending >>= self->count & ~7;
    self->count &= 7;
}

static void pad(bit_writer *self, int padding) {
    int count = -self->count & 7;
    put(self, (uint64_t)(padding & ((1 << count) - 1)), count);
}

static void put_table(bit_writer *self, const code_table *table) {
    uint16_t codes[PRECODES];
    put(self, (uint64_t)(table->literal_count - 257), 5);
    put(self, (uint64_t)(table->distance_count - 1), 5);
    put(self, (uint64_t)(table->precode_count - 4), 4);
    for (int i = 0; i < table->precode_count; i++)
        put(self, table->precode_lengths[PRECODE_ORDER[i]], 3);
    deflate_assign_codes(table->precode_lengths, PRECODES, codes);
    for (int i = 0; i < table->step_count; i++) {
        table_step step = table->steps[i];
        put(self, codes[step.symbol], table->precode_lengths[step.symbol]);
        put(self, (uint64_t)(step.count - shortest_run(step.symbol)), run_bits(step.symbol));
    }
}

static void put_tokens(bit_writer *writer, const deflate_block *block, const uint8_t *plain) {
    const uint8_t *lengths = block->table.lengths;
    uint16_t codes[ALL_CODES];
    deflate_assign_codes(lengths, LITERAL_CODES, codes);
    deflate_assign_codes(lengths + LITERAL_CODES, DISTANCE_CODES, codes + LITERAL_CODES);
    /* Copies stay in registers, which the stores of bytes could otherwise alias. */
    iflow_buffer out = *writer->out;
    bit_writer self = {&out, writer->pending, writer->count};
    for (int32_t i = 0; i < block->token_count; i++) {
        token t = block->tokens[i];
        if (t == LITERAL) {
            put(&self, codes[*plain], lengths[*plain]);
            plain++;
            continue;
        }
        int near = length_symbol(t), far = distance_symbol(t);
        put(&self, codes[END_OF_BLOCK + 1 + near], lengths[END_OF_BLOCK + 1 + near]);
        if (near != LONGEST_SYMBOL)
            put(&self, (uint64_t)(length_of(t) - MIN_MATCH - first_value(near, 2)),
                extra_bits(near, 2));
        put(&self, codes[LITERAL_CODES + far], lengths[LITERAL_CODES + far]);
        put(&self, (uint64_t)(distance_of(t) - 1 - first_value(far, 1)), extra_bits(far, 1));
        plain += length_of(t);
    }
    if (block->closes) put(&self, codes[END_OF_BLOCK], lengths[END_OF_BLOCK]);
    writer->out->size = out.size, writer->pending = self.pending, writer->count = self.count;
}

void deflate_emit_block(bit_writer *self, const deflate_block *block, const uint8_t *plain) {
    /* A token has at most 48 bits, and a table at most 14 for each of its 320 steps. */
    if (!buffer_reserve(
            self->out,
            (block->type == STORED ? (size_t)block->bytes : 6 * (size_t)block->token_count) + 1024))
        return;
    if (block->opens) put(self, (uint64_t)(block->is_final | block->type << 1), 3);
    if (block->type == STORED) {
        pad(self, block->padding);
        put(self, (uint64_t)block->bytes | (uint64_t)(block->bytes ^ 0xFFFF) << 16, 32);
        memcpy(self->out->bytes + self->out->size, plain, (size_t)block->bytes);
        self->out->size += (size_t)block->bytes;
    } else {
        if (block->opens && block->type == DYNAMIC) put_table(self, &block->table);
        put_tokens(self, block, plain);
    }
    if (block->is_final && block->closes) pad(self, block->end_padding);
}
