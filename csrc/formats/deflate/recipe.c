/* Frozen: a span's recipe, block by block. One routine serves both directions.
 *
 * There are two coded streams. `blocks` has the writer, and each block's end, type and table.
 * `tokens` has a decision for every token, and is left out if they all were as predicted. A block's
 * end comes before its tokens, and its table after them, since the table is predicted from them. */
#include <stdlib.h>

#include "formats/deflate/model.h"

/* How a block's end is told, in the order in which they are asked. */
enum { WHEN_FULL, AT_SPAN_END, EMPTY, SAME_TOKENS, SAME_BYTES, BY_NUMBER, ENDINGS };

/* What a recipe may spend on searching, and what it may write, for each plain byte and besides. */
enum {
    EFFORT_FOR_A_BYTE = 192,
    EFFORT_BESIDES = 1 << 22,
    OUTPUT_FOR_A_BYTE = 16,
    OUTPUT_BESIDES = 1024
};

typedef struct {
    entropy_coder coder;
    const deflate_plain *plain;
    int32_t position, last_tokens, last_bytes;
    int last_ending, last_type;
    int64_t most_effort;
    entropy_counter usual, stored[ENDINGS], ending[2][ENDINGS][ENDINGS], number[32], fixed[2][3],
        forgets;
    table_model tables;
} block_model;

typedef struct {
    block_model blocks;
    matcher guesser;
    token_model *tokens; /* NULL where all are as predicted */
} recipe;

/* For what hardly ever happens: a yes costs a sixth of a bit at first, and less each time. */
static int is_usual(block_model *self, int yes) {
    return entropy_counted(&self->coder, &self->usual, yes);
}

static int code_rare(block_model *self, int bits, int usual, int value) {
    return is_usual(self, value == usual)
               ? usual
               : (int)entropy_plain_bits(&self->coder, bits, (uint32_t)value);
}

static int code_writer(block_model *self, writer *who) {
    self->usual = (entropy_counter){26000, 8};
    who->family = code_rare(self, 2, ZLIB, who->family);
    who->strategy = (int)entropy_plain_bits(&self->coder, 2, (uint32_t)who->strategy);
    who->level = (int)entropy_plain_bits(&self->coder, 4, (uint32_t)who->level);
    int is_nine = (int)entropy_plain_bits(&self->coder, 1, who->memory_level == 9);
    who->memory_level = is_nine ? 9 : code_rare(self, 4, 8, who->memory_level);
    who->window_bits = 8 + code_rare(self, 3, 7, who->window_bits - 8);
    return who->level >= 1 && who->level <= 9 && who->memory_level >= 1 && who->memory_level <= 9;
}

static int ending_of(const block_model *self, const deflate_block *block, int is_full) {
    const int at_end = self->position + block->bytes == self->plain->end;
    if (!block->bytes && !at_end) return EMPTY;
    if (is_full) return WHEN_FULL;
    if (at_end) return AT_SPAN_END;
    if (block->type != STORED && block->token_count == self->last_tokens) return SAME_TOKENS;
    return block->bytes == self->last_bytes ? SAME_BYTES : BY_NUMBER;
}

static int code_ending(block_model *self, int is_stored, int ending) {
    int asked = 0;
    entropy_counter *counters = self->ending[is_stored][self->last_ending];
    while (asked < BY_NUMBER && !entropy_counted(&self->coder, &counters[asked], ending == asked))
        asked++;
    return self->last_ending = asked;
}

/* zlib stores a block whose tokens would not have paid, so those unseen tokens tell its length. */
static int code_stored_extent(recipe *self, deflate_block *block) {
    block_model *model = &self->blocks;
    const int32_t start = model->position, left = model->plain->end - start,
                  full = block_tokens(self->guesser.who);
    const int encoding = model->coder.out != NULL;
    int is_full = 0;
    if (encoding && block->bytes) {
        int32_t before_last =
            deflate_run_freely(&self->guesser, start, start + block->bytes, full - 1);
        is_full = before_last < start + block->bytes &&
                  deflate_run_freely(&self->guesser, before_last, start + block->bytes, 1) ==
                      start + block->bytes;
    }
    const int ending = code_ending(model, 1, ending_of(model, block, is_full));
    if (ending == BY_NUMBER)
        block->bytes = (int32_t)entropy_plain_bits(&model->coder, 16, (uint32_t)block->bytes);
    else
        block->bytes = ending == EMPTY                   ? 0
                       : ending == SAME_BYTES            ? model->last_bytes
                       : ending == WHEN_FULL && encoding ? block->bytes
                                                         : left;
    if (block->bytes > left) return 0;
    if (!encoding) {
        int32_t reached = deflate_run_freely(&self->guesser, start, start + block->bytes, full);
        if (ending == WHEN_FULL) block->bytes = reached - start;
    }
    return block->bytes <= lesser(left, MAX_STORED);
}

static iflow_status code_tokens(recipe *self, deflate_block *block) {
    block_model *model = &self->blocks;
    matcher *guesser = &self->guesser;
    const int encoding = model->coder.out != NULL;
    const int32_t start = model->position, full = block_tokens(guesser->who);
    const int ending = code_ending(model, 0, ending_of(model, block, block->token_count == full));
    uint32_t most = ending == WHEN_FULL     ? (uint32_t)full
                    : ending == SAME_TOKENS ? (uint32_t)model->last_tokens
                                            : MAX_TOKENS;
    if (ending == EMPTY) most = 0;
    if (ending == BY_NUMBER)
        most = entropy_number(&model->coder, model->number, (uint32_t)block->token_count);
    const int32_t end = ending == SAME_BYTES ? start + model->last_bytes : model->plain->end;
    if (most > MAX_TOKENS || end > model->plain->end) return IFLOW_CORRUPT;
    /* Blocks of one size come from flushes, which no match runs past. */
    guesser->ceiling = ending == SAME_BYTES ? end : guesser->size;
    int32_t position = start, count = 0;
    for (; count < (int32_t)most && position < end; count++) {
        token coded = deflate_predict(guesser, position);
        if (self->tokens)
            coded = deflate_code_token(self->tokens, guesser, position, coded,
                                       encoding ? block->tokens[count] : 0);
        if (encoding && coded != block->tokens[count]) return IFLOW_CORRUPT;
        if (coded && (length_of(coded) < MIN_MATCH || length_of(coded) > end - position))
            return IFLOW_CORRUPT;
        if (guesser->effort > model->most_effort) return IFLOW_CORRUPT;
        deflate_accept(guesser, position, coded);
        position += bytes_of(block->tokens[count] = coded);
    }
    guesser->ceiling = guesser->size;
    block->token_count = count, block->bytes = position - start;
    if (count && ending != WHEN_FULL) model->last_tokens = count;
    return IFLOW_OK;
}

static int code_huffman(block_model *self, deflate_block *block) {
    int32_t counts[ALL_CODES] = {[END_OF_BLOCK] = 1};
    const uint8_t *at = self->plain->bytes + self->position;
    for (int32_t i = 0; i < block->token_count; at += bytes_of(block->tokens[i++])) {
        token t = block->tokens[i];
        if (t)
            counts[END_OF_BLOCK + 1 + length_symbol(t)]++,
                counts[LITERAL_CODES + distance_symbol(t)]++;
        else
            counts[*at]++;
    }
    entropy_counter *counter = &self->fixed[block->token_count > 200][self->last_type];
    block->type = entropy_counted(&self->coder, counter, block->type == FIXED) ? FIXED : DYNAMIC;
    if (block->type == DYNAMIC)
        return deflate_code_table(&self->tables, &self->coder, counts, &block->table);
    deflate_fixed_lengths(block->table.lengths);
    return 1;
}

/* Whether no token of the following blocks reaches back before them, as after a full flush. */
static int starts_afresh(const deflate_block *next, const deflate_block *end) {
    for (int32_t offset = 0; next < end && offset < WINDOW; next++) {
        for (int32_t i = 0; i < next->token_count && offset < WINDOW;
             offset += bytes_of(next->tokens[i++]))
            if (distance_of(next->tokens[i]) > offset) return 0;
        offset += next->type == STORED ? next->bytes : 0;
    }
    return 1;
}

/* The encoder's blocks run up to `end`. Sets `*more` if another follows. */
static iflow_status code_block(recipe *self, deflate_block *block, const deflate_block *end,
                               int is_first, int *more) {
    block_model *model = &self->blocks;
    block->opens = !is_first || is_usual(model, block->opens);
    if (entropy_counted(&model->coder, &model->stored[model->last_ending], block->type == STORED)) {
        block->type = STORED;
        if (!code_stored_extent(self, block)) return IFLOW_CORRUPT;
        block->padding = code_rare(model, 7, 0, block->padding);
    } else {
        iflow_status status = code_tokens(self, block);
        if (status || !code_huffman(model, block)) return status ? status : IFLOW_CORRUPT;
    }
    model->position += block->bytes, model->last_type = block->type;
    if (block->bytes) model->last_bytes = block->bytes;
    if (block->type == STORED && !block->bytes &&
        entropy_counted(&model->coder, &model->forgets, end && starts_afresh(block + 1, end)))
        self->guesser.floor = model->position + 1, self->guesser.held_at = -1;
    *more = model->position < model->plain->end || !is_usual(model, end && block + 1 == end);
    block->closes = *more || is_usual(model, block->closes);
    const int usually_final = !*more && model->plain->end == model->plain->size;
    block->is_final = *more ? 0 : code_rare(model, 1, usually_final, block->is_final);
    if (block->is_final && block->closes)
        block->end_padding = code_rare(model, 7, 0, block->end_padding);
    return self->guesser.effort > model->most_effort ? IFLOW_CORRUPT : IFLOW_OK;
}

static iflow_status start(recipe *self, const deflate_plain *plain, entropy_coder coder, writer who,
                          int all_predicted) {
    block_model *model = memset(&self->blocks, 0, sizeof self->blocks);
    model->coder = coder, model->plain = plain, model->position = plain->start;
    model->most_effort = (int64_t)EFFORT_FOR_A_BYTE * plain->end + EFFORT_BESIDES;
    if (!code_writer(model, &who)) return IFLOW_CORRUPT;
    deflate_matcher_start(&self->guesser, who, plain);
    free(self->tokens), self->tokens = NULL;
    if (is_usual(model, all_predicted)) return IFLOW_OK;
    return (self->tokens = calloc(1, sizeof *self->tokens)) ? IFLOW_OK : IFLOW_NO_MEMORY;
}

static recipe *recipe_new(void) {
    recipe *self = malloc(sizeof *self); /* the matcher clears only what its writer uses */
    if (self) self->tokens = NULL;
    return self;
}

static iflow_status recipe_free(recipe *self, iflow_status status) {
    if (self) free(self->tokens);
    free(self);
    return status;
}

iflow_status deflate_write_recipe(deflate_span *span, const deflate_plain *plain, writer who,
                                  iflow_buffer *blocks, iflow_buffer *tokens) {
    recipe *self = recipe_new();
    blocks->size = 0;
    iflow_status status =
        self ? start(self, plain, entropy_encoder(blocks), who, !tokens) : IFLOW_NO_MEMORY;
    if (!status && tokens) tokens->size = 0, self->tokens->coder = entropy_encoder(tokens);
    for (int i = 0, more = 1; !status && more && i < span->block_count; i++) {
        deflate_block block = span->blocks[i];
        status = code_block(self, &span->blocks[i], span->blocks + span->block_count, !i, &more);
        span->blocks[i] = block; /* a writer that turns out wrong must leave it as it was */
    }
    if (!status) entropy_finish(&self->blocks.coder);
    if (!status && tokens) entropy_finish(&self->tokens->coder);
    return recipe_free(self,
                       blocks->failed || (tokens && tokens->failed) ? IFLOW_NO_MEMORY : status);
}

iflow_status deflate_replay(const deflate_plain *plain, const uint8_t *blocks, size_t blocks_size,
                            const uint8_t *tokens, size_t tokens_size, int phase, iflow_buffer *out,
                            uint64_t *bits) {
    const size_t bytes = (size_t)(plain->end - plain->start);
    recipe *self = recipe_new();
    token *list = malloc(((size_t)lesser((int32_t)bytes, MAX_TOKENS) + 1) * sizeof *list);
    iflow_status status =
        self && list ? start(self, plain, entropy_decoder(blocks, blocks_size), (writer){0}, 0)
                     : IFLOW_NO_MEMORY;
    if (!status && self->tokens) self->tokens->coder = entropy_decoder(tokens, tokens_size);
    bit_writer writer = {out, 0, phase};
    for (int count = 0, more = 1; !status && more; count++) {
        deflate_block block = {.tokens = list};
        const uint8_t *at = plain->bytes + self->blocks.position;
        if (!(status = code_block(self, &block, NULL, !count, &more)))
            deflate_emit_block(&writer, &block, at);
        if (count == MAX_BLOCKS || out->size > OUTPUT_FOR_A_BYTE * bytes + OUTPUT_BESIDES)
            status = IFLOW_CORRUPT;
    }
    *bits = 8 * (uint64_t)out->size + (uint64_t)writer.count - (uint64_t)phase;
    if (writer.count) buffer_append(out, (uint8_t)writer.pending);
    free(list);
    return recipe_free(self, out->failed ? IFLOW_NO_MEMORY : status);
}
