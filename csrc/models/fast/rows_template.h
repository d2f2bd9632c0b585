/* Frozen: the fast model's prediction, row by row.
 *
 *        .   .  NN  NNE   .
 *      NWW  NW   N   NE  NEE
 *       WW   W   X
 *
 * All that comes from the rows above is summed beforehand, in vectors. That leaves the decoder's
 * chain from one sample to the next with W, WW and this pixel's last two errors. Channels are G, R
 * - G, B - G and A. */

enum { FAST_MARGIN = 2 };

typedef struct {
    int32_t *values[3], *sizes[2]; /* this row first; a size is that of an error */
    int32_t *above, *activity;     /* the rows above, summed */
    int32_t coefficients[FAST_TERMS];
} fast_plane;

typedef struct {
    const raster *image;
    fast_plane planes[4];
    int32_t *errors[4 + 2]; /* of this row, in the encoder; the first two are zeros */
    uint8_t shapes[4][FAST_CLASSES];
    int32_t *memory;
} fast_rows;

KERNEL int fast_rows_init(fast_rows *self, const raster *image) {
    const size_t stride = (size_t)image->width + 2 * FAST_MARGIN;
    int32_t *next = self->memory = calloc(stride * (4 * 7 + 6), sizeof *next);
    if (!next) return 0;
    self->image = image, next += FAST_MARGIN;
    for (int c = 0; c < 4; c++) {
        fast_plane *plane = &self->planes[c];
        int32_t **rows[7] = {&plane->values[0], &plane->values[1], &plane->values[2],
                             &plane->sizes[0],  &plane->sizes[1],  &plane->above,
                             &plane->activity};
        for (int i = 0; i < 7; i++)
            *rows[i] = next + stride * (size_t)(7 * c + i);
    }
    for (int i = 0; i < 6; i++)
        self->errors[i] = next + stride * (size_t)(4 * 7 + i);
    return 1;
}

INLINE TARGET void sum_above(int32_t *restrict above, int32_t *restrict activity,
                             const int32_t *restrict up, const int32_t *restrict second,
                             const int32_t *restrict sizes, const int32_t *restrict older,
                             const int32_t *restrict weights, int width) {
    int32_t north = 256;
    for (int i = 0; i < FAST_SPATIAL; i++)
        north -= weights[i];
    /* Values are below 2^16 and the weights' sizes add up to under 2^14, so a whole prediction
     * fits. */
    for (int x = 0; x < width; x++) {
        above[x] = 128 + north * up[x] + weights[2] * up[x - 1] + weights[3] * up[x + 1] +
                   weights[4] * second[x] + weights[5] * second[x + 1] + weights[6] * up[x + 2] +
                   weights[7] * up[x - 2];
        activity[x] = 2 * (sizes[x] + sizes[x + 1]) + sizes[x - 1] + sizes[x - 2] + sizes[x + 2] +
                      older[x] + older[x + 1];
    }
}

/* Moves on a row. Beyond its ends a row repeats them, and the new row starts out as the one above
 * did. */
KERNEL void fast_begin_row(fast_plane *self, int width) {
    int32_t *up = self->values[0], *second = self->values[1], *row = self->values[2],
            *sizes = self->sizes[0];
    self->values[0] = row, self->values[1] = up, self->values[2] = second;
    self->sizes[0] = self->sizes[1], self->sizes[1] = sizes;
    up[width] = up[width + 1] = up[width - 1];
    row[-1] = row[-2] = up[0];
    sum_above(self->above, self->activity, up, second, sizes, self->sizes[0], self->coefficients,
              width);
}

/* In Q8, plus one half. `last` and `before` are the errors of this pixel's last two channels. */
INLINE int32_t fast_sum(const int32_t *weights, int32_t above, int32_t west, int32_t west_west,
                        int32_t last, int32_t before) {
    return above + weights[0] * west + weights[1] * west_west + weights[FAST_SPATIAL] * last +
           weights[FAST_SPATIAL + 1] * before;
}

/* Twice a class, two to the octave, plus whether the prediction is a quarter or more off its level.
 */
INLINE int32_t fast_context(int32_t sum, int32_t activity, int32_t west, int32_t west_west,
                            int32_t last) {
    return (log2_q8(activity + 3 * west + west_west + 3 * magnitude(last) + 1) >> 7) * 2 +
           ((sum - 64) >> 7 & 1);
}

/* A mask: the prediction was rounded up, so that the likelier sign of the error is minus. */
INLINE int32_t fast_mirror(int32_t sum) {
    return (sum >> 7 & 1) - 1;
}
