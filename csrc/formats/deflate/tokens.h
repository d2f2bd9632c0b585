/* Frozen: a token, coded against its prediction. */
#ifndef IFLOW_DEFLATE_TOKENS_H
#define IFLOW_DEFLATE_TOKENS_H

#include "entropy/adaptive.h"
#include "formats/deflate/candidates.h"

/* The questions that are asked about a token. */
enum { AS_PREDICTED, IS_LITERAL, IS_CANDIDATE, IS_FULL, TOKEN_QUESTIONS };

enum {
    TOKEN_MIXERS = 16,  /* for each question */
    TOKEN_CONTEXTS = 6, /* likewise */
    TOKEN_CONTEXT_SIZE = 1 << 12,
    DISTANCE_SYMBOL_BITS = 5,
    MAX_SHORTFALL_BITS = 8 /* a match falls short of its candidate by at most 255 */
};

/* Starts as zeros but for its coder, and lasts for a span. */
typedef struct {
    entropy_coder coder;
    uint32_t misses;   /* a bit for each token, the newest lowest: 1 if it was not as predicted */
    int32_t streak;    /* tokens since the last miss */
    int last_distance; /* of the last match */
    entropy_counter settled, long_form;
    entropy_counter distance_tree[1 << DISTANCE_SYMBOL_BITS];
    entropy_counter shorter[MAX_SHORTFALL_BITS + 1][1 << MAX_SHORTFALL_BITS];
    entropy_mixer mixers[TOKEN_QUESTIONS][TOKEN_MIXERS];
    entropy_counter counters[TOKEN_QUESTIONS][TOKEN_CONTEXTS][TOKEN_CONTEXT_SIZE];
    candidate_chains chains;
    /* What kind of token made each byte, which hints whether its writer listed it. */
    uint8_t origins[WINDOW];
} token_model;

/* `decode_token`, in either direction: `truth` is the encoder's token. A damaged stream may give a
 * match that is too short or too long, which the caller must refuse. */
token deflate_code_token(token_model *self, matcher *guesser, int32_t position, token predicted,
                         token truth);

#endif
