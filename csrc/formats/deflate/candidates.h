/* Frozen: the places that a token may match when it is not the predicted one. */
#ifndef IFLOW_DEFLATE_CANDIDATES_H
#define IFLOW_DEFLATE_CANDIDATES_H

#include "formats/deflate/matcher.h"

enum { MAX_STAIRS = 10, MAX_OTHERS = 12, MAX_CANDIDATES = MAX_STAIRS + MAX_OTHERS };

/* Chains of all positions, whether or not the writer would have listed them. Starts as zeros. */
typedef struct {
    int32_t listed; /* positions below this are in them */
    chains by_key;
} candidate_chains;

/* A stair is a match that is longer than all nearer ones. The stairs come first and then the
 * others, each longest first. */
typedef struct {
    match matches[MAX_CANDIDATES];
    int count, stairs;
} candidate_list;

/* The stairs at a position, which must be past those of earlier calls, and the count of all the
 * candidates. The search counts as the matcher's work. */
void deflate_find_stairs(candidate_chains *self, matcher *guesser, int32_t position,
                         candidate_list *found);

/* Adds the others. Most tokens are a stair or a literal, and never need them. */
void deflate_find_others(const candidate_chains *self, const matcher *guesser, int32_t position,
                         candidate_list *found);

#endif
