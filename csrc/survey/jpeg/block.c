/* Encoder's choice: a block's coefficients.
 *
 * Mostly its transform, rounded to the steps, is the answer. It is not where samples are clipped or
 * hidden, and not always where a step is as fine as the rounding noise. So each sample is given
 * bounds, and a block that breaks them is searched: first its unknown samples are taken from its
 * own rendering, again and again, and then single coefficients are moved while that helps. */
#include <stdlib.h>

#include "survey/jpeg/search.h"

enum {
    MOST_PROJECTIONS = 10,
    MOST_MOVES = 24,
    TRIED_MOVES = 6,
    Q8 = 256,
    UNBOUNDED = 1 << 20,
    NARROW_BOUNDS = 4 * Q8, /* closer than this, they are those of a known sample */
    RECIPROCAL_BITS = 20,
    INDEX_BITS = 6,      /* of a coefficient's number */
    LEAST_PULL = Q8 / 4, /* in steps, that is worth trying */
    NO_MOVE = -1
};

typedef struct {
    /* The same for every block of a plane. */
    const jpeg_frame *frame;
    const survey_kernel_set *kernels;
    jpeg_plane *plane;
    int count;                                   /* samples in a block */
    int32_t waves[JPEG_BLOCK][JPEG_MAX_SAMPLES]; /* what 1 in each coefficient adds, in Q14 */
    int32_t reciprocals[JPEG_BLOCK];             /* of the steps */

    /* The block at hand, less the centre. */
    uint8_t kinds[JPEG_MAX_SAMPLES];
    int32_t wanted[JPEG_MAX_SAMPLES];
    int32_t low[JPEG_MAX_SAMPLES], high[JPEG_MAX_SAMPLES]; /* Q8 */
    int32_t rendered[JPEG_MAX_SAMPLES];                    /* Q8 */
} block_solver;

/* The coefficients nearest to the wanted samples. */
static void quantise(const block_solver *self, int16_t *coefficients) {
    enum { SHIFT = RECIPROCAL_BITS + 4 };
    int32_t transform[JPEG_BLOCK];
    self->kernels->forward(self->wanted, self->plane->columns, self->plane->rows, transform);
    for (int k = 0; k < JPEG_BLOCK; k++) {
        const int64_t scaled = (int64_t)magnitude(transform[k]) * self->reciprocals[k];
        const int32_t nearest = (int32_t)((scaled + (1 << (SHIFT - 1))) >> SHIFT);
        const int32_t size = lesser(nearest, JPEG_MAX_COEFFICIENT);
        coefficients[k] = (int16_t)(transform[k] < 0 ? -size : size);
    }
}

/* Renders the coefficients. Returns how far that breaks the bounds, which is 0 if they are right.
 */
static int32_t render(block_solver *self, const int16_t *coefficients) {
    jpeg_block_samples(self->frame, self->plane, coefficients, self->rendered);
    return self->kernels->violation(self->rendered, self->rendered, 0, self->low, self->high,
                                    self->count);
}

/* Takes the unknown samples from the rendering, pushed three quarters further the way that they
 * have been going. */
static void want_as_rendered(block_solver *self) {
    for (int i = 0; i < self->count; i++) {
        const int32_t rendered = self->rendered[i] >> 4;
        const int32_t further = rendered + (rendered - self->wanted[i]) * 3 / 4;
        const int32_t bounded = clamp(further, self->low[i] >> 4, self->high[i] >> 4);
        if (self->kinds[i] != KNOWN) self->wanted[i] = limit(bounded, MOST_FORWARD);
    }
}

/* Goes back and forth between samples and coefficients, and keeps the best that come up. They start
 * rendered, with the violation `least`, and end so. Returns their violation. */
static int32_t project(block_solver *self, int16_t *coefficients, int32_t least) {
    int16_t tried[JPEG_BLOCK];
    int16_t last[JPEG_BLOCK];
    for (int round = 0; round < MOST_PROJECTIONS && least > 0; round++) {
        want_as_rendered(self);
        quantise(self, tried);
        if (round > 0 && memcmp(last, tried, sizeof last) == 0) break;
        const int32_t violation = render(self, tried);
        if (violation < least) {
            least = violation;
            memcpy(coefficients, tried, sizeof tried);
        }
        memcpy(last, tried, sizeof last);
    }
    return render(self, coefficients);
}

/* How hard the samples pull at each coefficient. A sample pulls toward its bounds, and a known one
 * also, a third as hard, toward their middle. */
static void find_pulls(const block_solver *self, int32_t pulls[JPEG_BLOCK]) {
    int32_t errors[JPEG_MAX_SAMPLES];
    for (int i = 0; i < self->count; i++) {
        const int32_t sample = self->rendered[i];
        const int32_t low = self->low[i];
        const int32_t high = self->high[i];
        const int32_t inside = clamp(sample, low, high);
        const int32_t middle = high - low < NARROW_BOUNDS ? (high + low) / 2 : inside;
        errors[i] = limit((middle - sample + 3 * (inside - sample)) >> 4, MOST_FORWARD);
    }
    self->kernels->forward(errors, self->plane->columns, self->plane->rows, pulls);
}

/* Tries moving the coefficients that are pulled hardest, each by one. Returns the one that lowers
 * the violation most, or NO_MOVE. */
static int best_move(const block_solver *self, const int16_t *coefficients,
                     const int32_t pulls[JPEG_BLOCK], int32_t violation) {
    int32_t ranks[JPEG_BLOCK]; /* the pull in Q8 steps, above the coefficient's number */
    for (int k = 0; k < JPEG_BLOCK; k++) {
        const int32_t size = lesser(magnitude(pulls[k]), MOST_FORWARD);
        ranks[k] = (size * (self->reciprocals[k] >> 8) >> 8) << INDEX_BITS | k;
    }
    int chosen = NO_MOVE;
    for (int tries = 0; tries < TRIED_MOVES; tries++) {
        int32_t highest = 0;
        for (int k = 0; k < JPEG_BLOCK; k++)
            highest = greater(highest, ranks[k]);
        if (highest >> INDEX_BITS < LEAST_PULL) break;
        const int k = highest & ((1 << INDEX_BITS) - 1);
        const int sign = pulls[k] < 0 ? -1 : 1;
        const int32_t after = self->kernels->violation(self->rendered, self->waves[k],
                                                       sign * self->plane->blocks.steps[k],
                                                       self->low, self->high, self->count);
        if (after < violation && magnitude(coefficients[k] + sign) <= JPEG_MAX_COEFFICIENT) {
            violation = after;
            chosen = k;
        }
        ranks[k] = 0;
    }
    return chosen;
}

/* Moves single coefficients while that helps. They start rendered, with this violation. */
static void move_singly(block_solver *self, int16_t *coefficients, int32_t violation) {
    for (int moves = 0; moves < MOST_MOVES && violation > 0; moves++) {
        int32_t pulls[JPEG_BLOCK];
        find_pulls(self, pulls);
        const int k = best_move(self, coefficients, pulls, violation);
        if (k == NO_MOVE) return;
        coefficients[k] = (int16_t)(coefficients[k] + (pulls[k] < 0 ? -1 : 1));
        violation = render(self, coefficients);
    }
}

/* Takes up a block of the target. A known sample's bounds are what rounds to it. Returns whether
 * any sample is not known. */
static int read_block(block_solver *self, const jpeg_target *target, int column, int row) {
    const jpeg_plane *plane = self->plane;
    const uint8_t *kinds = target->kinds + jpeg_block_corner(plane, column, row);
    jpeg_target_block(plane, target->values, column, row, self->wanted);
    for (int y = 0; y < plane->rows; y++)
        memcpy(self->kinds + y * plane->columns, kinds + y * plane->width, (size_t)plane->columns);
    int unknown = 0;
    for (int i = 0; i < self->count; i++) {
        const int32_t wanted = self->wanted[i] * (Q8 / Q4);
        self->low[i] = self->kinds[i] & AT_MOST ? -UNBOUNDED : wanted - Q8 / 2;
        self->high[i] = self->kinds[i] & AT_LEAST ? UNBOUNDED : wanted + Q8 / 2 - 1;
        unknown |= self->kinds[i];
    }
    return unknown;
}

/* Finds a block's coefficients, and renders them into the plane. */
static void solve_block(block_solver *self, const jpeg_target *target, int column, int row) {
    int16_t *coefficients = jpeg_block_at(&self->plane->blocks, column, row);
    const int has_unknown = read_block(self, target, column, row);
    quantise(self, coefficients);
    int32_t violation = render(self, coefficients);
    if (violation > 0 && has_unknown) violation = project(self, coefficients, violation);
    move_singly(self, coefficients, violation);
    jpeg_render_block(self->frame, self->plane, column, row);
}

/* Fills in what is the same for every block of a plane. */
static void prepare(block_solver *self, const jpeg_frame *frame, jpeg_plane *plane) {
    /* Two waves' bits and the transform's 3, down to Q14. */
    enum { WAVE_SHIFT = 2 * JPEG_WAVE_BITS + 3 - 14 };
    const int columns = plane->columns;
    const int rows = plane->rows;
    self->frame = frame;
    self->kernels = jpeg_search_kernels(frame);
    self->plane = plane;
    self->count = columns * rows;
    for (int k = 0; k < JPEG_BLOCK; k++) {
        const int32_t *down = wave_of(k / JPEG_SIDE, rows);
        const int32_t *across = wave_of(k % JPEG_SIDE, columns);
        for (int y = 0; y < rows; y++)
            for (int x = 0; x < columns; x++)
                self->waves[k][y * columns + x] = down[y] * across[x] >> WAVE_SHIFT;
        self->reciprocals[k] = (1 << RECIPROCAL_BITS) / plane->blocks.steps[k];
    }
}

iflow_status jpeg_solve_blocks(const jpeg_frame *frame, jpeg_plane *plane,
                               const jpeg_target *target, const uint8_t *unsettled) {
    block_solver *self = malloc(sizeof *self);
    if (!self) return IFLOW_NO_MEMORY;
    prepare(self, frame, plane);
    for (int row = 0; row < plane->blocks.rows; row++)
        for (int column = 0; column < plane->blocks.columns; column++)
            if (unsettled[row * plane->blocks.columns + column])
                solve_block(self, target, column, row);
    free(self);
    return IFLOW_OK;
}
