/* Frozen: a span to its recipe and back, block by block. */
#include <stdlib.h>

#include "formats/deflate/blocks.h"

/* What a span may write for each of its plain bytes, and besides. */
enum { OUTPUT_FOR_A_BYTE = 16, OUTPUT_BESIDES = 1024 };

/* A model for a span, or for a decoder if that is NULL. Most of it is the matcher's tables, which
 * are not cleared here: the matcher clears only what its writer uses. */
static span_model *new_model(const deflate_span *span) {
    span_model *self = malloc(sizeof *self);
    if (!self) return NULL; /* IFLOW_NO_MEMORY */
    self->tokens = NULL;
    self->span = span;
    self->presumes = 0;
    return self;
}

/* Frees a model that is not NULL. */
static void free_model(span_model *self) {
    free(self->tokens);
    free(self);
}

/* Gives the model a tokens stream. */
static iflow_status open_tokens(span_model *self, entropy_coder coder) {
    self->tokens = calloc(1, sizeof *self->tokens);
    if (!self->tokens) return IFLOW_NO_MEMORY;
    self->tokens->coder = coder;
    return IFLOW_OK;
}

/* Encoder only: codes the writer and every block, and ends both streams. */
static iflow_status encode_span(span_model *self, const deflate_plain *plain, writer who,
                                iflow_buffer *blocks, iflow_buffer *tokens) {
    int all_predicted = tokens == NULL;
    blocks->size = 0;
    iflow_status status =
        deflate_start_span(self, plain, entropy_encoder(blocks), who, &all_predicted);
    if (status == IFLOW_OK && tokens) {
        tokens->size = 0;
        status = open_tokens(self, entropy_encoder(tokens));
    }
    for (int i = 0; status == IFLOW_OK && i < self->span->block_count; i++) {
        /* A copy, since a writer that turns out wrong must leave the block as it was. */
        deflate_block block = self->span->blocks[i];
        status = deflate_code_block(self, &block);
    }
    if (status == IFLOW_OK) status = entropy_close(&self->blocks.coder);
    if (status == IFLOW_OK && tokens) status = entropy_close(&self->tokens->coder);
    return status;
}

iflow_status deflate_write_recipe(const deflate_span *span, const deflate_plain *plain, writer who,
                                  iflow_buffer *blocks, iflow_buffer *tokens) {
    span_model *self = new_model(span);
    if (!self) return IFLOW_NO_MEMORY;
    const iflow_status status = encode_span(self, plain, who, blocks, tokens);
    free_model(self);
    return status;
}

/* Encoder only. */
iflow_status deflate_presume_recipe(const deflate_span *span, const deflate_plain *plain,
                                    writer who, iflow_buffer *blocks) {
    span_model *self = new_model(span);
    if (!self) return IFLOW_NO_MEMORY;
    self->presumes = 1;
    const iflow_status status = encode_span(self, plain, who, blocks, NULL);
    free_model(self);
    return status;
}

/* Decodes each block and writes it, within "Limits" of the format's page. */
static iflow_status replay_blocks(span_model *self, bit_writer *stream) {
    const deflate_plain *plain = self->blocks.plain;
    const int32_t bytes = plain->end - plain->start;
    const size_t most_output = OUTPUT_FOR_A_BYTE * (size_t)bytes + OUTPUT_BESIDES;
    token *room = malloc(((size_t)lesser(bytes, MAX_TOKENS) + 1) * sizeof *room);
    if (!room) return IFLOW_NO_MEMORY;
    iflow_status status = IFLOW_OK;
    while (status == IFLOW_OK && !self->blocks.is_finished) {
        deflate_block block = {.tokens = room};
        const uint8_t *first_byte = plain->bytes + self->blocks.position;
        status = deflate_code_block(self, &block);
        if (status == IFLOW_OK) deflate_emit_block(stream, &block, first_byte);
        if (stream->out->size > most_output) status = IFLOW_CORRUPT;
    }
    free(room);
    return status;
}

/* Decodes the writer, and then the blocks. */
static iflow_status replay_span(span_model *self, const deflate_plain *plain, entropy_coder blocks,
                                entropy_coder tokens, bit_writer *stream) {
    int all_predicted = 0;
    const iflow_status status =
        deflate_start_span(self, plain, blocks, (writer){0}, &all_predicted);
    if (status != IFLOW_OK) return status;
    if (!all_predicted) {
        if (open_tokens(self, tokens) == IFLOW_NO_MEMORY) return IFLOW_NO_MEMORY;
    }
    return replay_blocks(self, stream);
}

iflow_status deflate_replay(const deflate_plain *plain, const uint8_t *blocks, size_t blocks_size,
                            const uint8_t *tokens, size_t tokens_size, int phase, iflow_buffer *out,
                            uint64_t *bits) {
    ASSERT(phase >= 0 && phase < 8);
    span_model *self = new_model(NULL);
    if (!self) return IFLOW_NO_MEMORY;
    bit_writer stream = {.out = out, .count = phase};
    const iflow_status status = replay_span(self, plain, entropy_decoder(blocks, blocks_size),
                                            entropy_decoder(tokens, tokens_size), &stream);
    free_model(self);
    *bits = 8 * (uint64_t)out->size + (uint64_t)stream.count - (uint64_t)phase;
    if (stream.count) buffer_append(out, (uint8_t)stream.pending);
    return out->failed ? IFLOW_NO_MEMORY : status;
}
