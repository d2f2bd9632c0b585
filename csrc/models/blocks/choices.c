/* Encoder's choice: whether a segment lists its repeats, and which.
 *
 * The network codes light blocks for less than a list does, and loses context at each repeat. So a
 * list is only made where much repeats, and only kept if the segment is smaller with it. */
#include <stdlib.h>

#include "entropy/stacked.h"
#include "models/blocks/dispatch.h"

enum {
    LEAST_REPEATED_SHARE = 4, /* a plane is listed if one part in so many of its weight repeats */
    LEAST_SAVING_SHARE = 10,  /* and a list is tried if it should save one part in so many */
    BITS_FOR_EACH_WEIGHT = 5, /* roughly, for judging a single block */
    DISTANCE_ALLOWANCE = 6    /* bits; light blocks that share origins make later ones cheaper */
};

/* A block's weight is how many of its symbols are not 0. */
typedef struct {
    int64_t all, repeated;
} weights_seen;

/* What is known of a plane's blocks, each array by their numbers. */
typedef struct {
    int32_t *contents; /* the first block that is like it */
    int32_t *weights;
    int32_t *latest;  /* for a first block, the last one like it that has been listed */
    int32_t *by_hash; /* first blocks, plus 1 */
    int hash_bits;
} likeness;

/* Whether two blocks could be a repeat and its origin. */
static int are_alike(const blocks_plane *plane, int32_t first, int32_t second) {
    const int16_t *ac = plane->coefficients + 1;
    return dc_stride(plane, first) == dc_stride(plane, second) &&
           !memcmp(ac + (ptrdiff_t)first * BLOCK_AREA, ac + (ptrdiff_t)second * BLOCK_AREA,
                   (BLOCK_AREA - 1) * sizeof *ac);
}

/* Finds a block's content and its weight. A slot of the table keeps only its newest content. */
static void recognise(likeness *self, const blocks_plane *plane, int32_t block) {
    const int16_t *coefficients = plane->coefficients + (ptrdiff_t)block * BLOCK_AREA;
    const int32_t stride = dc_stride(plane, block);
    int16_t weight = (int16_t)((stride != 0) - (coefficients[0] != 0));
    for (int f = 0; f < BLOCK_AREA; f++)
        weight = (int16_t)(weight + (coefficients[f] != 0));
    uint64_t hash = (uint32_t)stride;
    for (int f = 0; f < BLOCK_AREA; f += 4) {
        uint64_t four;
        memcpy(&four, coefficients + f, sizeof four);
        hash = (hash << 7 | hash >> 57) + (f ? four : four >> 16 << 16);
    }
    hash = (hash ^ hash >> 29) * UINT64_C(0x9E3779B97F4A7C15);
    int32_t *slot = &self->by_hash[hash >> (64 - self->hash_bits)];
    if (!*slot || !are_alike(plane, *slot - 1, block)) *slot = block + 1;
    self->contents[block] = *slot - 1;
    self->weights[block] = weight;
}

/* How far back a block like this one is, if that takes fewer bits than the block; or else 0. */
static int32_t worthy_distance(const likeness *self, const origin_list *list, int32_t block) {
    if (self->contents[block] == block) return 0;
    const int32_t earlier = self->latest[self->contents[block]];
    const int32_t worth = BITS_FOR_EACH_WEIGHT * self->weights[block] + DISTANCE_ALLOWANCE;
    const int is_worthy = bit_length(block - earlier) <= worth &&
                          comes_sooner(list->origins[earlier], block, list->columns);
    return is_worthy ? block - earlier : 0;
}

/* Codes a plane's origins, and adds up the weight of the repeats. */
static iflow_status list_origins(likeness *self, const blocks_plane *plane, entropy_coder *coder,
                                 int32_t **origins, weights_seen *seen) {
    const int32_t count = plane->rows * plane->columns;
    *origins = malloc((size_t)count * sizeof **origins);
    origin_list *list = blocks_new_origin_list(coder, plane, *origins);
    iflow_status status = list && *origins ? IFLOW_OK : IFLOW_NO_MEMORY;
    for (int32_t block = 0; block < count && !status; block++) {
        const origin_wish wish = {self->contents, worthy_distance(self, list, block)};
        status = blocks_code_origin(list, block, &wish);
        self->latest[self->contents[block]] = block;
        if ((*origins)[block] != block) seen->repeated += self->weights[block];
    }
    free(list);
    return status;
}

/* Codes whether a plane is listed, and then its origins. */
static iflow_status consider_plane(const blocks_plane *plane, entropy_coder *coder,
                                   int32_t **origins, weights_seen *seen) {
    const int32_t count = plane->rows * plane->columns;
    likeness self = {.hash_bits = bit_length(count) + 1};
    self.contents = calloc(3 * (size_t)count + ((size_t)1 << self.hash_bits), sizeof(int32_t));
    if (!self.contents) return IFLOW_NO_MEMORY;
    self.weights = self.contents + count;
    self.latest = self.weights + count;
    self.by_hash = self.latest + count;
    weights_seen here = {0, 0};
    for (int32_t block = 0; block < count; block++) {
        recognise(&self, plane, block);
        here.all += self.weights[block];
        if (self.contents[block] != block) here.repeated += self.weights[block];
    }
    seen->all += here.all;
    const int is_listed = LEAST_REPEATED_SHARE * here.repeated > here.all;
    entropy_plain_bits(coder, 1, (uint32_t)is_listed);
    const iflow_status status =
        is_listed ? list_origins(&self, plane, coder, origins, seen) : IFLOW_OK;
    free(self.contents);
    return status;
}

/* Pushes what blocks_pop_repeats pops. `list` is NULL if there is none. */
static iflow_status push_list(const iflow_buffer *list, ubcs *stack) {
    if (list && entropy_push_stream(list, stack)) return IFLOW_NO_MEMORY;
    if (ubcs_reserve(stack, 1)) return IFLOW_NO_MEMORY;
    ubcs_push(stack, list != NULL, 2);
    return IFLOW_OK;
}

/* Codes the segment again with its list, and leaves the shorter of the two on `stack`. */
static iflow_status try_list(const blocks_kernel_set *kernels, const blocks_weights *weights,
                             const blocks_segment *segment, const blocks_repeats *repeats,
                             const iflow_buffer *list, ubcs *stack) {
    ubcs *other = ubcs_new();
    if (!other) return IFLOW_NO_MEMORY;
    other->lending = 1;
    blocks_segment unmetered = *segment;
    unmetered.meter = NULL;
    iflow_status status = kernels->encode(weights, &unmetered, repeats, other);
    if (!status) status = push_list(list, other);
    if (!status && other->size < stack->size) {
        const ubcs longer = *stack;
        *stack = *other;
        *other = longer;
    }
    ubcs_free(other);
    return status;
}

iflow_status blocks_encode(int variant, const blocks_weights *weights,
                           const blocks_segment *segment, ubcs *stack) {
    ASSERT(stack->lending && stack->size == 0);
    const blocks_kernel_set *kernels = SIMD_CHOOSE(blocks_kernels, variant);
    blocks_repeats repeats = {{NULL}};
    iflow_status status = kernels->encode(weights, segment, &repeats, stack);
    if (!status) status = push_list(NULL, stack);

    iflow_buffer list = {0};
    entropy_coder coder = entropy_encoder(&list);
    weights_seen seen = {0, 0};
    for (int plane = 0; plane < segment->count && !status; plane++)
        status = consider_plane(&segment->planes[plane], &coder, &repeats.origins[plane], &seen);
    if (!status) status = entropy_close(&coder);

    const int64_t bytes = (int64_t)(stack->size * sizeof *stack->words);
    const int64_t saving = bytes * seen.repeated / (seen.all + 1) - (int64_t)list.size;
    if (!status && LEAST_SAVING_SHARE * saving > bytes)
        status = try_list(kernels, weights, segment, &repeats, &list, stack);
    buffer_release(&list);
    blocks_release_repeats(&repeats);
    return status;
}
