/* Frozen: the list of origins; see "Repeats" in docs/format/blocks.md. */
#include "models/blocks/repeats.h"

#include <stdlib.h>

#include "entropy/stacked.h"

origin_list *blocks_new_origin_list(entropy_coder *coder, const blocks_plane *plane,
                                    int32_t *origins) {
    const size_t count = (size_t)plane->rows * (size_t)plane->columns;
    origin_list *self = calloc(1, sizeof *self + 2 * count * sizeof(int32_t));
    if (!self) return NULL;
    self->coder = coder;
    self->columns = plane->columns;
    self->origins = origins;
    self->right_of = (int32_t *)(self + 1);
    self->under = self->right_of + count;
    memset(self->right_of, NO_BLOCK, 2 * count * sizeof(int32_t));
    memset(self->by_pair, NO_BLOCK, sizeof self->by_pair);
    return self;
}

/* Asks of each new candidate whether it is the origin. Returns the one that is, or
 * ORIGIN_CANDIDATES. */
static int choose_candidate(origin_list *self, int32_t block, const int32_t *candidates,
                            int freshness, const origin_wish *wish) {
    for (int i = 0; i < ORIGIN_CANDIDATES; i++) {
        const int32_t candidate = candidates[i];
        int same = 0;
        for (int j = 0; j < ORIGIN_CANDIDATES; j++)
            same |= (candidates[j] == candidate) << j;
        const int was_asked = same & ((1 << i) - 1);
        if (candidate == NO_BLOCK || was_asked || !comes_sooner(candidate, block, self->columns))
            continue;
        const int encoding = wish != NULL;
        const int fits = encoding ? wish->contents[candidate] == wish->contents[block] : 0;
        if (entropy_counted(self->coder, &self->is_candidate[self->outcome][freshness][same], fits))
            return i;
    }
    return ORIGIN_CANDIDATES;
}

iflow_status blocks_code_origin(origin_list *self, int32_t block, const origin_wish *wish) {
    const int32_t left = block % self->columns ? self->origins[block - 1] : NO_BLOCK;
    const int32_t above = block >= self->columns ? self->origins[block - self->columns] : NO_BLOCK;
    const uint32_t pair = (uint32_t)(left + 1) * 0x9E3779B1u + (uint32_t)(above + 1) * 0x85EBCA6Bu;
    int32_t *by_pair = &self->by_pair[pair >> (32 - PAIR_HASH_BITS)];
    const int32_t candidates[ORIGIN_CANDIDATES] = {
        *by_pair, above, left, left == NO_BLOCK ? NO_BLOCK : self->right_of[left],
        above == NO_BLOCK ? NO_BLOCK : self->under[above]};
    const int freshness = (left == block - 1) + 2 * (above == block - self->columns);

    const int encoding = wish != NULL;
    const int32_t wished = encoding ? wish->distance : 0;
    int outcome = choose_candidate(self, block, candidates, freshness, wish);
    int32_t origin = block;
    if (outcome < ORIGIN_CANDIDATES) {
        origin = candidates[outcome];
    } else if (entropy_counted(self->coder, &self->is_far[self->outcome][freshness], wished > 0)) {
        const uint32_t skipped =
            entropy_number(self->coder, self->distances, (uint32_t)greater(wished - 1, 0));
        if (skipped >= (uint32_t)block) return IFLOW_CORRUPT;
        origin = self->origins[block - 1 - (int32_t)skipped];
        if (!comes_sooner(origin, block, self->columns)) return IFLOW_CORRUPT;
    } else {
        outcome = OUTCOME_FRESH;
    }
    self->outcome = outcome;
    self->origins[block] = origin;
    *by_pair = origin;
    if (left != NO_BLOCK) self->right_of[left] = origin;
    if (above != NO_BLOCK) self->under[above] = origin;
    return IFLOW_OK;
}

/* Decodes the origins of one plane. */
static iflow_status decode_origins(entropy_coder *coder, const blocks_plane *plane,
                                   int32_t **origins) {
    const int32_t count = plane->rows * plane->columns;
    *origins = malloc((size_t)count * sizeof **origins);
    origin_list *list = blocks_new_origin_list(coder, plane, *origins);
    iflow_status status = list && *origins ? IFLOW_OK : IFLOW_NO_MEMORY;
    for (int32_t block = 0; block < count && !status; block++)
        status = blocks_code_origin(list, block, NULL);
    free(list);
    return status;
}

iflow_status blocks_pop_repeats(const blocks_segment *segment, ubcs *stack,
                                blocks_repeats *repeats) {
    if (!ubcs_pop(stack, 2)) return IFLOW_OK;
    iflow_buffer bytes = {0};
    iflow_status status = entropy_pop_stream(stack, &bytes);
    entropy_coder coder = entropy_decoder(bytes.bytes, bytes.size);
    for (int plane = 0; plane < segment->count && !status; plane++)
        if (entropy_plain_bits(&coder, 1, 0))
            status = decode_origins(&coder, &segment->planes[plane], &repeats->origins[plane]);
    buffer_release(&bytes);
    return status;
}

void blocks_release_repeats(blocks_repeats *repeats) {
    for (int plane = 0; plane < MAX_PLANES; plane++)
        free(repeats->origins[plane]);
}
