/* Frozen: the state that a span's recipe is coded with.
 *
 * There are two coded streams. One has the writer, and each block's end, type and table. The other
 * has a decision for every token, and is left out if they all were as predicted. One routine serves
 * both directions: it takes the encoder's answer and returns the true one. */
#ifndef IFLOW_DEFLATE_BLOCKS_H
#define IFLOW_DEFLATE_BLOCKS_H

#include "formats/deflate/tables.h"
#include "formats/deflate/tokens.h"

/* How a block's end is told, in the order in which they are asked. */
enum { WHEN_FULL, AT_SPAN_END, EMPTY, SAME_TOKENS, SAME_BYTES, BY_NUMBER, ENDINGS };

/* The blocks stream's coder, and what it remembers. */
typedef struct {
    entropy_coder coder;
    const deflate_plain *plain;
    int32_t position;
    int32_t full;      /* how many tokens fill a block */
    int64_t most_work; /* that the searches may take */
    int block_count;   /* so far */
    int is_finished;   /* whether the last of them was the span's last */
    int last_ending, last_type;
    int32_t last_tokens, last_bytes;
    entropy_counter usual, forgets;
    entropy_counter stored[ENDINGS];
    entropy_counter endings[2][ENDINGS][ENDINGS];
    entropy_counter counts[ENTROPY_NUMBER_TREE];
    entropy_counter fixed[2][BLOCK_TYPES];
    table_model tables;
} block_model;

typedef struct {
    block_model blocks;
    matcher guesser;
    token_model *tokens;      /* NULL where all are as predicted */
    const deflate_span *span; /* what an encoder codes; NULL in a decoder */
    int presumes;             /* that every token is as predicted, and runs no matcher to see */
} span_model;

/* "The writer": codes it, and starts the matcher. `*all_predicted` is coded too, and it is then the
 * caller's to supply `tokens`. */
iflow_status deflate_start_span(span_model *self, const deflate_plain *plain, entropy_coder coder,
                                writer who, int *all_predicted);

/* "Blocks": codes the next one. A decoder's block must be zeros, with room for its tokens. */
iflow_status deflate_code_block(span_model *self, deflate_block *block);

/* recipe.c: the span's recipe if `who` wrote it. With `tokens` NULL it gives IFLOW_CORRUPT at the
 * first token that is not as predicted. It also does if the searches take more than a recipe
 * may. */
iflow_status deflate_write_recipe(const deflate_span *span, const deflate_plain *plain, writer who,
                                  iflow_buffer *blocks, iflow_buffer *tokens);

/* recipe.c: the recipe that the span has if `who` predicts all its tokens, which is not checked.
 * The span must have no stored bytes. */
iflow_status deflate_presume_recipe(const deflate_span *span, const deflate_plain *plain,
                                    writer who, iflow_buffer *blocks);

#endif
