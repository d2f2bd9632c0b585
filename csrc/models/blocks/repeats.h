/* Frozen: blocks that repeat earlier ones, which the network never sees.
 *
 * A gradient, a grid or a tiled background is a few blocks over and over, which no fixed network
 * can learn. So a segment may start with a list that gives each block an origin: the block that it
 * repeats, or itself. Blocks are numbered row by row. A repeat has its origin's AC coefficients,
 * and its DC takes the same stride from the block before. */
#ifndef IFLOW_BLOCKS_REPEATS_H
#define IFLOW_BLOCKS_REPEATS_H

#include "entropy/adaptive.h"
#include "models/blocks/blocks.h"
#include "models/blocks/symbols.h"

enum { MAX_PLANES = 4, NO_BLOCK = -1, ORIGIN_CANDIDATES = 5, PAIR_HASH_BITS = 14 };

/* How an origin was given, if not as one of the candidates. */
enum { OUTCOME_FAR = ORIGIN_CANDIDATES, OUTCOME_FRESH, OUTCOMES };

typedef struct {
    int32_t *origins[MAX_PLANES]; /* NULL for a plane without repeats */
} blocks_repeats;

/* The state of one plane's list. */
typedef struct {
    entropy_coder *coder;
    int columns;
    int32_t *origins;
    int32_t *right_of, *under; /* for each origin, that of the last block to follow it that way */
    int32_t by_pair[1 << PAIR_HASH_BITS]; /* and for the origins left and above together */
    int outcome;                          /* of the block before */
    entropy_counter is_candidate[OUTCOMES][4][1 << ORIGIN_CANDIDATES];
    entropy_counter is_far[OUTCOMES][4];
    entropy_counter distances[ENTROPY_NUMBER_TREE];
} origin_list;

/* What an encoder knows of a block. */
typedef struct {
    const int32_t *contents; /* equal for blocks that are alike */
    int32_t distance;        /* back to such a block, if that is worth giving; or 0 */
} origin_wish;

/* Returns NULL if memory ran out. The list is one allocation, for `free`. */
origin_list *blocks_new_origin_list(entropy_coder *coder, const blocks_plane *plane,
                                    int32_t *origins);

/* Codes the origin of the next block. A decoder gives no wish. */
iflow_status blocks_code_origin(origin_list *list, int32_t block, const origin_wish *wish);

/* Takes a segment's list from the stack, if it has one. `repeats` starts as zeros. */
iflow_status blocks_pop_repeats(const blocks_segment *segment, ubcs *stack,
                                blocks_repeats *repeats);

void blocks_release_repeats(blocks_repeats *repeats);

/* Whether the block `origin`, of a lower number, is on an earlier diagonal, and so is known in
 * time. */
INLINE int comes_sooner(int32_t origin, int32_t block, int columns) {
    return origin % columns + origin / columns < block % columns + block / columns;
}

/* The DC to the left of a block, or else above it, or else 0. */
INLINE int32_t dc_before(const blocks_plane *plane, int32_t block) {
    const ptrdiff_t before = block % plane->columns ? block - 1 : block - plane->columns;
    return block ? plane->coefficients[before * BLOCK_AREA] : 0;
}

/* How far a block's DC is from that. */
INLINE int32_t dc_stride(const blocks_plane *plane, int32_t block) {
    return plane->coefficients[(ptrdiff_t)block * BLOCK_AREA] - dc_before(plane, block);
}

#endif
