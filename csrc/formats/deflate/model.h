/* Frozen: the state that a span's recipe is coded with, shared by its parts. Each coding function
 * takes the encoder's answer and returns the answer in either direction. */
#ifndef IFLOW_DEFLATE_MODEL_H
#define IFLOW_DEFLATE_MODEL_H

#include "formats/deflate/matcher.h"
#include "entropy/adaptive.h"

typedef struct {
    entropy_counter as_zlib[3], same_count[3], same_length[16][3], length[16][16],
        same_step[PRECODES], step[4];
    entropy_counter precode[8][8];
} table_model;

enum {
    TOKEN_CONTEXTS = 6,
    TOKEN_QUESTIONS = 4,
    TOKEN_CONTEXT_SIZE = 1 << 12,
    LISTED_HASH_BITS = 15
};

typedef struct {
    entropy_coder coder;
    uint32_t misses; /* the last 32 tokens, 1 for each that was not as predicted */
    int32_t streak;  /* tokens since the last miss */
    token last;      /* the last match */
    int32_t listed;  /* positions below this are in the chains of all positions */
    entropy_counter settled, long_form, shorter[9][256], distance[32];
    entropy_mixer mixers[TOKEN_QUESTIONS][16];
    entropy_counter counters[TOKEN_QUESTIONS][TOKEN_CONTEXTS][TOKEN_CONTEXT_SIZE];
    int32_t heads[1 << LISTED_HASH_BITS];
    uint16_t links[WINDOW];
    uint8_t origins[WINDOW]; /* what kind of token made each byte, which hints whether its writer
                                remembers it */
} token_model;

/* tables.c: a dynamic block's table, given how often its tokens use each symbol. Returns 0 for a
 * damaged one. */
int deflate_code_table(table_model *self, entropy_coder *coder, const int32_t counts[ALL_CODES],
                       code_table *table);

/* tokens.c: the token at `position`. A damaged one is returned as it is, for the caller to check.
 */
token deflate_code_token(token_model *self, matcher *guesser, int32_t position, token predicted,
                         token truth);

/* recipe.c: the span's recipe if `who` wrote it. With `tokens` NULL it fails at the first token
 * that is not as predicted. It also fails if the searching would take more than a recipe may. */
iflow_status deflate_write_recipe(deflate_span *span, const deflate_plain *plain, writer who,
                                  iflow_buffer *blocks, iflow_buffer *tokens);

#endif
