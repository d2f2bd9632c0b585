/* Encoder's choice: a plane's quantisation table.
 *
 * In a block with nothing clipped, rounding leaves each coefficient within about 0.3 of a multiple
 * of its step. Every step is priced by the bits that the coefficients would take under it: their
 * multiples, and what is left over. A usual table is preferred to the cheapest steps, since a
 * frequency that is seldom used says little. */
#include <stdlib.h>

#include "survey/jpeg/search.h"

enum {
    KEPT = 96, /* sizes, for each frequency */
    MOST_BLOCKS = 6000,
    MOST_USED = 40, /* frequencies, in a block that nothing was drawn on */
    NOISE = 12,     /* a size below this is zero under any step */
    BUSY = 24,      /* and one above this is no rounding */
    FEWEST_BUSY = 2,
    LIKELIEST_QUALITY = 85
};

/* Two primes. At most one divides a plane's count of blocks, so the other visits them all. */
enum { STRIDE = 7919, OTHER_STRIDE = 7907 };

/* Costs are Q8 bits. */
enum {
    BIT = 1 << 8,
    OUTLIER_COST = 14 * BIT, /* the most for what is left over */
    STEP_COST = 7 * BIT,     /* of a step that is not as expected */
    FREE_TABLE_COST = JPEG_BLOCK * 3 * BIT,
    OVERFITTING = 12, /* a free table fits the noise by about one part in this many */
    /* The cost of a squared distance. Undoing an enlarging leaves more noise. */
    SHARPNESS = 80,
    HALVED_SHARPNESS = 48
};

typedef struct {
    int32_t sizes[JPEG_BLOCK][KEPT]; /* the first that are above the noise */
    int32_t seen[JPEG_BLOCK];        /* how many were */
    int32_t blocks;
    int32_t costs[JPEG_BLOCK][JPEG_MAX_STEP + 1];
} evidence;

/* Whether all of a block's samples are known. */
static int is_telling(const jpeg_plane *plane, const jpeg_target *target, int column, int row) {
    const uint8_t *kinds = target->kinds + jpeg_block_corner(plane, column, row);
    int unknown = 0;
    for (int y = 0; y < plane->rows; y++)
        for (int x = 0; x < plane->columns; x++)
            unknown |= kinds[y * plane->width + x];
    return !unknown && !target->doubtful[row * plane->blocks.columns + column];
}

/* Adds a block's coefficients to the evidence. */
static void keep(evidence *self, const int32_t coefficients[JPEG_BLOCK]) {
    self->blocks++;
    for (int k = 0; k < JPEG_BLOCK; k++) {
        const int32_t size = magnitude(coefficients[k]);
        if (size < NOISE) continue;
        if (self->seen[k] < KEPT) self->sizes[k][self->seen[k]] = size;
        self->seen[k]++;
    }
}

/* Gathers evidence from all over the plane. Returns how many blocks were passed over for having
 * more than `most_used` frequencies. */
static int gather(evidence *self, const jpeg_frame *frame, const jpeg_plane *plane,
                  const jpeg_target *target, int most_used) {
    const int total = plane->blocks.columns * plane->blocks.rows;
    const int64_t stride = total % STRIDE != 0 ? STRIDE : OTHER_STRIDE;
    int passed = 0;
    for (int n = 0; n < total && self->blocks < MOST_BLOCKS; n++) {
        const int at = (int)(n * stride % total);
        const int column = at % plane->blocks.columns;
        const int row = at / plane->blocks.columns;
        if (!is_telling(plane, target, column, row)) continue;
        int32_t samples[JPEG_MAX_SAMPLES];
        int32_t coefficients[JPEG_BLOCK];
        jpeg_target_block(plane, target->values, column, row, samples);
        jpeg_search_kernels(frame)->forward(samples, plane->columns, plane->rows, coefficients);
        int busy = 0;
        int used = 0;
        for (int k = 1; k < JPEG_BLOCK; k++) {
            busy += magnitude(coefficients[k]) > BUSY;
            used += magnitude(coefficients[k]) >= NOISE;
        }
        /* A flat block's samples all round alike, which is no longer noise. */
        if (used > most_used)
            passed++;
        else if (busy >= FEWEST_BUSY)
            keep(self, coefficients);
    }
    return passed;
}

/* The cost of saying which `used` of `blocks` are not zero. */
INLINE int32_t choice_cost(int32_t used, int32_t blocks) {
    if (used == 0) return 0;
    const int32_t all = blocks + 1;
    const int32_t unused = all - used;
    return used * (log2_q9(all) - log2_q9(used)) / 2 +
           unused * (log2_q9(all) - log2_q9(unused)) / 2;
}

/* The cost of `count` sizes under a step, when they come from `blocks` blocks. */
INLINE int32_t step_cost(const int32_t *sizes, int count, int blocks, int step, int32_t sharpness) {
    const int32_t reciprocal = ((1 << 16) + step / 2) / step >> 1; /* Q15 */
    int32_t cost = 0;
    int32_t used = 0;
    for (int n = 0; n < count; n++) {
        const int32_t size = lesser(sizes[n], INT16_MAX); /* so that the product fits */
        const int32_t multiple = (size * reciprocal + (1 << 18)) >> 19;
        const int32_t left_over = lesser(magnitude(size - Q4 * step * multiple), UINT8_MAX);
        cost += lesser(left_over * left_over * sharpness >> 4, OUTLIER_COST);
        cost += multiple > 0 ? BIT + 5 * log2_q8(multiple) / 4 : 0; /* its sign and its size */
        used += multiple > 0;
    }
    return cost + choice_cost(used, blocks);
}

/* Works out the cost of every step for frequency k. */
static void price(evidence *self, int k, int32_t sharpness) {
    const int kept = lesser(self->seen[k], KEPT);
    const int blocks = self->seen[k] > KEPT ? self->blocks * KEPT / self->seen[k] : self->blocks;
    int32_t largest = 0;
    for (int n = 0; n < kept; n++)
        largest = greater(largest, self->sizes[k][n]);
    int32_t *costs = self->costs[k];
    for (int step = 1; step <= JPEG_MAX_STEP; step++) {
        /* Once all round to zero, a coarser step changes nothing. */
        if (Q4 / 2 * (step - 1) > largest)
            costs[step] = costs[step - 1];
        else
            costs[step] = step_cost(self->sizes[k], kept, blocks, step, sharpness);
    }
}

/* Each frequency's cheapest step. Where the evidence leaves it open, a step is as in `like`, or
 * failing that like those before it. */
static void choose_freely(const evidence *self, const uint8_t *like, uint8_t steps[JPEG_BLOCK]) {
    for (int k = 0; k < JPEG_BLOCK; k++) {
        const int above = k >= JPEG_SIDE ? steps[k - JPEG_SIDE] : 1;
        const int before = k % JPEG_SIDE > 0 ? steps[k - 1] : 1;
        int best = like ? like[k] : greater(above, before);
        int32_t least = self->costs[k][best];
        for (int step = JPEG_MAX_STEP; step >= 1; step--) {
            const int32_t cost = self->costs[k][step] + STEP_COST;
            if (cost < least) {
                least = cost;
                best = step;
            }
        }
        steps[k] = (uint8_t)best;
    }
}

/* The cost of the evidence under a table. */
static int64_t cost_of(const evidence *self, const uint8_t steps[JPEG_BLOCK]) {
    int64_t cost = 0;
    for (int k = 0; k < JPEG_BLOCK; k++)
        cost += self->costs[k][steps[k]];
    return cost;
}

/* Replaces a free table by `like` or by a usual one, if that is cheaper once the free one has paid
 * for being sent. Returns the cost. */
static int64_t prefer_known(const evidence *self, const uint8_t *like, int is_chroma,
                            uint8_t steps[JPEG_BLOCK]) {
    int64_t least = cost_of(self, steps);
    least += least / OVERFITTING + FREE_TABLE_COST;
    if (like && cost_of(self, like) <= least) {
        least = cost_of(self, like) - 1;
        memcpy(steps, like, JPEG_BLOCK);
    }
    /* The first to be tried serves where nothing tells. */
    for (int i = 0; i < JPEG_MAX_QUALITY; i++) {
        uint8_t usual[JPEG_BLOCK];
        jpeg_usual_steps((LIKELIEST_QUALITY - 1 + i) % JPEG_MAX_QUALITY + 1, is_chroma, usual);
        const int64_t cost = cost_of(self, usual);
        if (cost < least) {
            least = cost;
            memcpy(steps, usual, JPEG_BLOCK);
        }
    }
    return least;
}

/* A usual table for luma nearly always comes with its fellow, and faint chroma's rounding looks
 * like fine steps. So the fellow is taken even at half as much again as the `least` cost. */
static void prefer_fellow(const evidence *self, const uint8_t *luma_steps, int64_t least,
                          uint8_t steps[JPEG_BLOCK]) {
    for (int quality = 1; quality <= JPEG_MAX_QUALITY; quality++) {
        uint8_t usual[JPEG_BLOCK];
        jpeg_usual_steps(quality, 0, usual);
        if (memcmp(usual, luma_steps, JPEG_BLOCK) != 0) continue;
        jpeg_usual_steps(quality, 1, usual);
        if (cost_of(self, usual) < 3 * least / 2) memcpy(steps, usual, JPEG_BLOCK);
    }
}

iflow_status jpeg_find_steps(const jpeg_frame *frame, jpeg_plane *plane, const jpeg_target *target,
                             const uint8_t *like) {
    evidence *self = calloc(1, sizeof *self);
    if (!self) return IFLOW_NO_MEMORY;
    /* What was drawn on top uses every frequency, and would speak for fine steps. Steps that are
     * fine do too, but in most blocks. */
    const int passed = gather(self, frame, plane, target, MOST_USED);
    if (2 * passed > self->blocks) {
        memset(self, 0, sizeof *self);
        gather(self, frame, plane, target, JPEG_BLOCK);
    }
    for (int k = 0; k < JPEG_BLOCK; k++)
        price(self, k, plane->across * plane->down > 1 ? HALVED_SHARPNESS : SHARPNESS);

    const jpeg_plane *luma = &frame->planes[JPEG_Y];
    uint8_t *steps = plane->blocks.steps;
    choose_freely(self, like, steps);
    const int64_t least = prefer_known(self, like, plane != luma, steps);
    if (plane != luma) prefer_fellow(self, luma->blocks.steps, least, steps);
    free(self);
    return IFLOW_OK;
}
