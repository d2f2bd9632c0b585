/* Encoder's choice: a plane's quantisation table.
 *
 * In a block with nothing clipped, rounding leaves each coefficient within about 0.3 of a multiple
 * of its step. Every step is priced by the bits that the coefficients would take under it: their
 * multiples, and what is left over. A usual table is preferred to the cheapest steps, since a
 * frequency that is seldom used says little. */
#include <stdlib.h>

#include "survey/jpeg/search.h"

enum {
    KEPT = 96,
    MOST_BLOCKS = 6000,
    MOST_USED = 40,
    NOISE = 12
}; /* a Q4 size below NOISE is zero under any step */
enum { OUTLIER_BITS = 14 << 8, STEP_BITS = 7 << 8 };

typedef struct {
    int32_t sizes[64][KEPT], seen[64], blocks;
    int32_t costs[64][256]; /* Q8 bits */
} evidence;

static int is_telling(const jpeg_plane *plane, const jpeg_target *target, int column, int row) {
    const int start = row * plane->rows * plane->width + column * plane->columns;
    int unknown = 0;
    for (int y = 0; y < plane->rows; y++)
        for (int x = 0; x < plane->columns; x++)
            unknown |= target->kinds[start + y * plane->width + x];
    return !unknown && !target->doubtful[row * plane->blocks.columns + column];
}

/* Returns how many blocks were passed over for having more than `most_used` frequencies. */
static int gather(evidence *self, const jpeg_frame *frame, const jpeg_plane *plane,
                  const jpeg_target *target, int most_used) {
    int passed = 0;
    const int total = plane->blocks.columns * plane->blocks.rows;
    /* A prime stride, so that the few that are kept come from all over. */
    for (int n = 0, at = 0, stride = total % 7919 ? 7919 : 7907;
         n < total && self->blocks < MOST_BLOCKS; n++, at = (at + stride) % total) {
        int32_t samples[256], coefficients[64], busy = 0, used = 0;
        if (!is_telling(plane, target, at % plane->blocks.columns, at / plane->blocks.columns))
            continue;
        jpeg_target_block(plane, target->values, at % plane->blocks.columns,
                          at / plane->blocks.columns, samples);
        jpeg_search_kernels(frame)->forward(samples, plane->columns, plane->rows, coefficients);
        for (int k = 1; k < 64; k++)
            busy += magnitude(coefficients[k]) > 24, used += magnitude(coefficients[k]) >= NOISE;
        passed += used > most_used;
        if (busy < 2 || used > most_used)
            continue; /* a flat block's samples all round alike, which is no longer noise */
        self->blocks++;
        for (int k = 0; k < 64; k++)
            if (magnitude(coefficients[k]) >= NOISE && self->seen[k]++ < KEPT)
                self->sizes[k][self->seen[k] - 1] = magnitude(coefficients[k]);
    }
    return passed;
}

/* `sharpness` is the Q8 bits for a Q4 distance squared. */
static void price(evidence *self, int k, int32_t sharpness) {
    const int kept = lesser(self->seen[k], KEPT),
              blocks = self->seen[k] > KEPT ? self->blocks * KEPT / self->seen[k] : self->blocks;
    int32_t largest = 0;
    for (int n = 0; n < kept; n++)
        largest = greater(largest, self->sizes[k][n]);
    for (int step = 1; step < 256; step++) {
        if (8 * (step - 1) > largest && step > 1) { /* all round to zero from here on */
            self->costs[k][step] = self->costs[k][step - 1];
            continue;
        }
        const int32_t reciprocal = (65536 + step / 2) / step;
        int32_t cost = 0, used = 0;
        for (int n = 0; n < kept; n++) {
            const int32_t size = lesser(self->sizes[k][n], 32767),
                          multiple = (size * (reciprocal >> 1) + (1 << 18)) >> 19;
            const int32_t left = lesser(magnitude(size - 16 * step * multiple), 255);
            cost += lesser(left * left * sharpness >> 4, OUTLIER_BITS) +
                    (multiple ? 256 + 5 * log2_q8(multiple) / 4 : 0);
            used += multiple > 0;
        }
        /* And which of them are not zero. */
        self->costs[k][step] =
            cost +
            (used ? used * (log2_q9(blocks + 1) - log2_q9(used)) / 2 +
                        (blocks + 1 - used) * (log2_q9(blocks + 1) - log2_q9(blocks + 1 - used)) / 2
                  : 0);
    }
}

static int64_t cost_of(const evidence *self, const uint8_t steps[64]) {
    int64_t cost = 0;
    for (int k = 0; k < 64; k++)
        cost += self->costs[k][steps[k]];
    return cost;
}

int jpeg_find_steps(const jpeg_frame *frame, jpeg_plane *plane, const jpeg_target *target,
                    const uint8_t *like) {
    evidence *self = calloc(1, sizeof *self);
    if (!self) return 0;
    const int is_chroma = plane != frame->planes;
    uint8_t *steps = plane->blocks.steps, usual[64];
    /* What was drawn on top uses every frequency, and would speak for fine steps. So do they, but
     * in most blocks. */
    const int passed = gather(self, frame, plane, target, MOST_USED);
    if (2 * passed > self->blocks)
        memset(self, 0, sizeof *self), gather(self, frame, plane, target, 64);
    for (int k = 0; k < 64; k++) {
        price(self, k, plane->across * plane->down > 1 ? 48 : 80);
        /* Where the evidence leaves it open, a step is like those before it. */
        const int expected =
            like ? like[k] : greater(k >= 8 ? steps[k - 8] : 1, k % 8 ? steps[k - 1] : 1);
        int best = expected;
        for (int step = 255; step; step--)
            if (self->costs[k][step] + STEP_BITS <
                self->costs[k][best] + STEP_BITS * (best != expected))
                best = step;
        steps[k] = (uint8_t)best;
    }
    /* A free table has to be sent, and fits the noise a little too. */
    int64_t least = cost_of(self, steps);
    least += least / 12 + 64 * 3 * 256;
    if (like && cost_of(self, like) <= least)
        least = cost_of(self, like) - 1, memcpy(steps, like, 64);
    for (int i = 0; i < 100; i++) {
        jpeg_usual_steps((i + 84) % 100 + 1, is_chroma,
                         usual); /* from 85, which thus serves where nothing tells */
        if (cost_of(self, usual) < least) least = cost_of(self, usual), memcpy(steps, usual, 64);
    }
    /* A usual table for luma nearly always comes with its fellow, and faint chroma's rounding looks
     * like fine steps. */
    for (int quality = 1; is_chroma && quality <= 100; quality++) {
        jpeg_usual_steps(quality, 0, usual);
        if (memcmp(usual, frame->planes[0].blocks.steps, 64)) continue;
        jpeg_usual_steps(quality, 1, usual);
        if (cost_of(self, usual) < 3 * least / 2) memcpy(steps, usual, 64);
    }
    free(self);
    return 1;
}
