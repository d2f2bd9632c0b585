/* Frozen: "A span" in the format's page. A block's end comes before its tokens, and its table after
 * them, since the table is predicted from them. */
#include "formats/deflate/blocks.h"

enum {
    WORK_FOR_A_BYTE = 192, /* what the searches may take for each position, and besides */
    WORK_BESIDES = 1 << 22,
    FEW_TOKENS = 200, /* up to about so many, a table of its own does not pay */
    USUAL_FIRST_LEAN = 26000,
    USUAL_FIRST_COUNT = 8
};

/* The widths of plain fields. */
enum {
    FAMILY_BITS = 2,
    STRATEGY_BITS = 2,
    EFFORT_BITS = 4,
    MEMORY_BITS = 4,
    WINDOW_FIELD_BITS = 3,
    PADDING_BITS = 7
};

/* `plain`. */
static int code_plain(block_model *self, int bits, int value) {
    return (int)entropy_plain_bits(&self->coder, bits, (uint32_t)value);
}

/* `is_usual`, for what hardly ever happens: a yes costs a sixth of a bit at first, and less each
 * time. */
static int is_usual(block_model *self, int yes) {
    return entropy_counted(&self->coder, &self->usual, yes);
}

/* `rare`: the expected value, or else another in plain bits. */
static int code_rare(block_model *self, int bits, int expected, int value) {
    if (is_usual(self, value == expected)) return expected;
    return code_plain(self, bits, value);
}

/* The writer's five fields. Two of them have room for values that are refused. */
static iflow_status code_writer(block_model *self, writer *who) {
    who->family = code_rare(self, FAMILY_BITS, ZLIB, who->family);
    who->strategy = code_plain(self, STRATEGY_BITS, who->strategy);
    who->effort = code_plain(self, EFFORT_BITS, who->effort);
    if (code_plain(self, 1, who->memory == MAX_MEMORY))
        who->memory = MAX_MEMORY;
    else
        who->memory = code_rare(self, MEMORY_BITS, USUAL_MEMORY, who->memory);
    who->window_bits =
        MIN_WINDOW_BITS + code_rare(self, WINDOW_FIELD_BITS, MAX_WINDOW_BITS - MIN_WINDOW_BITS,
                                    who->window_bits - MIN_WINDOW_BITS);
    if (who->effort < 1 || who->effort > MAX_EFFORT) return IFLOW_CORRUPT;
    if (who->memory < 1 || who->memory > MAX_MEMORY) return IFLOW_CORRUPT;
    return IFLOW_OK;
}

iflow_status deflate_start_span(span_model *self, const deflate_plain *plain, entropy_coder coder,
                                writer who, int *all_predicted) {
    ASSERT(0 <= plain->start && plain->start <= plain->end && plain->end <= plain->size);
    block_model *model = &self->blocks;
    memset(model, 0, sizeof *model);
    model->coder = coder;
    model->plain = plain;
    model->position = plain->start;
    model->most_work = (int64_t)WORK_FOR_A_BYTE * plain->end + WORK_BESIDES;
    model->usual = (entropy_counter){USUAL_FIRST_LEAN, USUAL_FIRST_COUNT};
    const iflow_status status = code_writer(model, &who);
    if (status != IFLOW_OK) return status;
    model->full = block_tokens(who);
    *all_predicted = is_usual(model, *all_predicted);
    /* Encoder only: a matcher that is never asked needs no chains. */
    if (self->presumes) who.strategy = LITERALS_ONLY;
    deflate_matcher_start(&self->guesser, who, plain);
    return IFLOW_OK;
}

/* Encoder only: lets the matcher run over a stored block, as the decoder's will, and says whether
 * its last token both fills the block and ends with it. */
static int stored_when_full(span_model *self, const deflate_block *block) {
    const int32_t start = self->blocks.position;
    const int32_t end = start + block->bytes;
    const int32_t last = deflate_run_freely(&self->guesser, start, end, self->blocks.full - 1);
    return last < end && deflate_run_freely(&self->guesser, last, end, 1) == end;
}

/* Encoder only: the first ending that fits the block. */
static int choose_ending(span_model *self, const deflate_block *block) {
    const block_model *model = &self->blocks;
    const int is_stored = block->type == STORED;
    const int is_full =
        is_stored ? stored_when_full(self, block) : block->token_count == model->full;
    const int at_end = model->position + block->bytes == model->plain->end;
    if (block->bytes == 0 && !at_end) return EMPTY;
    if (is_full) return WHEN_FULL;
    if (at_end) return AT_SPAN_END;
    if (!is_stored && block->token_count == model->last_tokens) return SAME_TOKENS;
    return block->bytes == model->last_bytes ? SAME_BYTES : BY_NUMBER;
}

/* Asks for each ending in turn. The last needs no asking. */
static int code_ending(block_model *self, int is_stored, int ending) {
    entropy_counter *counters = self->endings[is_stored][self->last_ending];
    for (int asked = 0; asked < BY_NUMBER; asked++)
        if (entropy_counted(&self->coder, &counters[asked], ending == asked)) return asked;
    return BY_NUMBER;
}

/* `stored_length`, and then the padding. zlib stores a block whose tokens would not have paid, so
 * those unseen tokens tell the length of one that ended when full. */
static iflow_status code_stored(span_model *self, deflate_block *block, int ending) {
    block_model *model = &self->blocks;
    const int32_t start = model->position;
    const int32_t left = model->plain->end - start;
    int32_t bound = left;
    if (ending == EMPTY) bound = 0;
    if (ending == SAME_BYTES) bound = model->last_bytes;
    if (ending == BY_NUMBER) bound = code_plain(model, STORED_LENGTH_BITS, block->bytes);
    if (bound > left) return IFLOW_CORRUPT;
    if (!model->coder.out) {
        const int32_t reached =
            deflate_run_freely(&self->guesser, start, start + bound, model->full);
        block->bytes = ending == WHEN_FULL ? reached - start : bound;
    }
    if (block->bytes > lesser(left, MAX_STORED)) return IFLOW_CORRUPT;
    block->type = STORED;
    block->padding = code_rare(model, PADDING_BITS, 0, block->padding);
    return IFLOW_OK;
}

/* How many tokens a block with that ending may have. */
static uint32_t code_most_tokens(block_model *self, int ending, int32_t count) {
    if (ending == WHEN_FULL) return (uint32_t)self->full;
    if (ending == EMPTY) return 0;
    if (ending == SAME_TOKENS) return (uint32_t)self->last_tokens;
    if (ending == BY_NUMBER) return entropy_number(&self->coder, self->counts, (uint32_t)count);
    return MAX_TOKENS;
}

/* Codes tokens until there are `most` of them or they reach `stop`. Each stands for at least one
 * byte, so room for the lesser of MAX_TOKENS and the span's bytes is enough. */
static iflow_status code_each_token(span_model *self, deflate_block *block, int32_t most,
                                    int32_t stop) {
    if (self->presumes) return IFLOW_OK; /* Encoder only */
    matcher *guesser = &self->guesser;
    const int encoding = self->span != NULL;
    int32_t position = self->blocks.position;
    int32_t count = 0;
    for (; count < most && position < stop; count++) {
        token coded = deflate_predict(guesser, position);
        if (self->tokens) {
            const token truth = encoding ? block->tokens[count] : LITERAL;
            coded = deflate_code_token(self->tokens, guesser, position, coded, truth);
        }
        if (encoding && coded != block->tokens[count]) return IFLOW_CORRUPT; /* Encoder only */
        if (guesser->work > self->blocks.most_work) return IFLOW_CORRUPT;
        block->tokens[count] = coded;
        if (coded == LITERAL) {
            position++;
            continue;
        }
        if (length_of(coded) < MIN_MATCH || length_of(coded) > stop - position)
            return IFLOW_CORRUPT;
        deflate_accept(guesser, position, coded);
        position += length_of(coded);
    }
    block->token_count = count;
    block->bytes = position - self->blocks.position;
    return IFLOW_OK;
}

/* `block_tokens`. Blocks of one size come from flushes, which no match runs past. */
static iflow_status code_tokens(span_model *self, deflate_block *block, int ending) {
    block_model *model = &self->blocks;
    const uint32_t most = code_most_tokens(model, ending, block->token_count);
    int32_t stop = model->plain->end;
    if (ending == SAME_BYTES) {
        stop = model->position + model->last_bytes;
        self->guesser.ceiling = stop;
    }
    if (most > MAX_TOKENS || stop > model->plain->end) return IFLOW_CORRUPT;
    const iflow_status status = code_each_token(self, block, (int32_t)most, stop);
    self->guesser.ceiling = self->guesser.size;
    if (block->token_count > 0 && ending != WHEN_FULL) model->last_tokens = block->token_count;
    return status;
}

/* How often the block uses each symbol. Its end counts even if that lies in a later span. */
static void count_symbols(const deflate_block *block, const uint8_t *plain,
                          int32_t counts[ALL_CODES]) {
    memset(counts, 0, ALL_CODES * sizeof *counts);
    counts[END_OF_BLOCK] = 1;
    for (int32_t i = 0; i < block->token_count; i++) {
        const token t = block->tokens[i];
        if (t == LITERAL) {
            counts[*plain]++;
            plain++;
        } else {
            counts[FIRST_LENGTH_CODE + length_symbol(t)]++;
            counts[LITERAL_CODES + distance_symbol(t)]++;
            plain += length_of(t);
        }
    }
}

/* A block that is not stored: its tokens, whether it has the fixed codes, and if not its table. */
static iflow_status code_compressed(span_model *self, deflate_block *block, int ending) {
    block_model *model = &self->blocks;
    const iflow_status status = code_tokens(self, block, ending);
    if (status != IFLOW_OK) return status;
    entropy_counter *is_fixed = &model->fixed[block->token_count > FEW_TOKENS][model->last_type];
    if (entropy_counted(&model->coder, is_fixed, block->type == FIXED)) {
        block->type = FIXED;
        deflate_fixed_lengths(block->table.lengths);
        return IFLOW_OK;
    }
    block->type = DYNAMIC;
    int32_t counts[ALL_CODES];
    count_symbols(block, model->plain->bytes + model->position, counts);
    return deflate_code_table(&model->tables, &model->coder, counts, &block->table);
}

/* Encoder only: whether no token from that block on reaches back before it. */
static int starts_afresh(const deflate_span *span, int first_block) {
    int32_t offset = 0;
    for (int number = first_block; number < span->block_count && offset < WINDOW; number++) {
        const deflate_block *block = &span->blocks[number];
        for (int32_t i = 0; i < block->token_count && offset < WINDOW; i++) {
            if (distance_of(block->tokens[i]) > offset) return 0;
            offset += bytes_of(block->tokens[i]);
        }
        if (block->type == STORED) offset += block->bytes;
    }
    return 1;
}

/* An empty stored block is a flush. After a full one the writer has forgotten all before it. */
static void code_flush(span_model *self) {
    block_model *model = &self->blocks;
    const int encoding = self->span != NULL;
    const int forgets = encoding ? starts_afresh(self->span, model->block_count) : 0;
    if (!entropy_counted(&model->coder, &model->forgets, forgets)) return;
    self->guesser.floor = model->position + 1;
    self->guesser.held_at = NOWHERE;
}

/* Whether the block is the span's last, since empty ones may follow its last byte. Only that one
 * can stay open or be final. */
static void code_last_words(span_model *self, deflate_block *block) {
    block_model *model = &self->blocks;
    const deflate_plain *plain = model->plain;
    if (model->position == plain->end) {
        const int encoding = self->span != NULL;
        const int is_last = encoding ? model->block_count == self->span->block_count : 0;
        model->is_finished = is_usual(model, is_last);
    }
    if (!model->is_finished) {
        block->closes = 1;
        block->is_final = 0;
        return;
    }
    block->closes = is_usual(model, block->closes);
    block->is_final = code_rare(model, 1, plain->end == plain->size, block->is_final);
    if (block->is_final && block->closes)
        block->end_padding = code_rare(model, PADDING_BITS, 0, block->end_padding);
}

iflow_status deflate_code_block(span_model *self, deflate_block *block) {
    block_model *model = &self->blocks;
    const int encoding = self->span != NULL;
    if (model->block_count == MAX_BLOCKS) return IFLOW_CORRUPT;
    block->opens = model->block_count == 0 ? is_usual(model, block->opens) : 1;
    model->block_count++;

    const int is_stored =
        entropy_counted(&model->coder, &model->stored[model->last_ending], block->type == STORED);
    const int ending = code_ending(model, is_stored, encoding ? choose_ending(self, block) : 0);
    const iflow_status status =
        is_stored ? code_stored(self, block, ending) : code_compressed(self, block, ending);
    if (status != IFLOW_OK) return status;

    model->position += block->bytes;
    model->last_ending = ending;
    model->last_type = block->type;
    if (block->bytes > 0)
        model->last_bytes = block->bytes;
    else if (is_stored)
        code_flush(self);
    code_last_words(self, block);
    return self->guesser.work > model->most_work ? IFLOW_CORRUPT : IFLOW_OK;
}
