/* Template: the fast model's prediction, row by row, which is Frozen. Needs an instruction set's
 * header from simd/, and dispatch.h.
 *
 *        .   .  NN  NNE   .
 *      NWW  NW   N   NE  NEE
 *       WW   W   X
 *
 * All that comes from the rows above is summed beforehand, in vectors. That leaves the decoder's
 * chain from one sample to the next with W, WW and this pixel's last two errors. */

enum { FAST_MARGIN = 2, FAST_PLANE_ROWS = 7 };

/* One channel. Each row has a margin at both ends. */
typedef struct {
    int32_t *values[3]; /* this row, and the two above */
    int32_t *sizes[2];  /* of the errors: this row, and the one above */
    int32_t *above;     /* the part of each `sum` that the rows above give */
    int32_t *activity;  /* and of each `activity` */
    int32_t coefficients[FAST_TERMS];
} fast_plane;

typedef struct {
    const raster *image;
    fast_plane planes[FAST_CHANNELS];
    int32_t *memory; /* for the caller to free */
} fast_rows;

/* Gives each channel its rows, as zeros. */
KERNEL iflow_status fast_rows_init(fast_rows *self, const raster *image) {
    ASSERT(image->channels >= 1 && image->channels <= FAST_CHANNELS);
    const size_t stride = (size_t)image->width + 2 * FAST_MARGIN;
    self->image = image;
    self->memory = calloc(stride * (size_t)image->channels * FAST_PLANE_ROWS, sizeof(int32_t));
    if (!self->memory) return IFLOW_NO_MEMORY;
    for (int c = 0; c < image->channels; c++) {
        fast_plane *plane = &self->planes[c];
        int32_t **rows[FAST_PLANE_ROWS] = {&plane->values[0], &plane->values[1], &plane->values[2],
                                           &plane->sizes[0],  &plane->sizes[1],  &plane->above,
                                           &plane->activity};
        for (int i = 0; i < FAST_PLANE_ROWS; i++)
            *rows[i] = self->memory + stride * (size_t)(FAST_PLANE_ROWS * c + i) + FAST_MARGIN;
    }
    return IFLOW_OK;
}

/* "A level": the terms of `sum` and of `activity` from the row above, `up`, and the one above that.
 *
 * N's weight is within 256 + 8 * 511 and ten others within 511, together under 2^14. Values and
 * errors are within 2^16, so a whole sum fits. */
INLINE TARGET void fast_sum_above(int32_t *restrict above, int32_t *restrict activity,
                                  const int32_t *restrict up, const int32_t *restrict second,
                                  const int32_t *restrict up_sizes,
                                  const int32_t *restrict second_sizes,
                                  const int32_t *restrict weights, int width) {
    int32_t north_weight = FAST_ONE;
    for (int i = 0; i < FAST_SPATIAL; i++)
        north_weight -= weights[i];
    for (int x = 0; x < width; x++) {
        above[x] = FAST_ONE / 2 + north_weight * up[x] + weights[FAST_NW] * up[x - 1] +
                   weights[FAST_NE] * up[x + 1] + weights[FAST_NN] * second[x] +
                   weights[FAST_NNE] * second[x + 1] + weights[FAST_NEE] * up[x + 2] +
                   weights[FAST_NWW] * up[x - 2];
        activity[x] = 2 * (up_sizes[x] + up_sizes[x + 1]) + up_sizes[x - 1] + up_sizes[x - 2] +
                      up_sizes[x + 2] + second_sizes[x] + second_sizes[x + 1];
    }
}

/* Moves on a row, and fills the margins as "A level" has them. The new row takes the place of the
 * oldest, once that has been summed. */
KERNEL void fast_begin_row(fast_plane *self, int width) {
    int32_t *up = self->values[0];
    int32_t *second = self->values[1];
    int32_t *row = self->values[2];
    int32_t *up_sizes = self->sizes[0];
    int32_t *second_sizes = self->sizes[1];
    for (int i = 0; i < FAST_MARGIN; i++) {
        up[width + i] = up[width - 1];
        row[-1 - i] = up[0];
    }
    fast_sum_above(self->above, self->activity, up, second, up_sizes, second_sizes,
                   self->coefficients, width);
    self->values[0] = row;
    self->values[1] = up;
    self->values[2] = second;
    self->sizes[0] = second_sizes;
    self->sizes[1] = up_sizes;
}

/* "A level": `sum`, the prediction in Q8 plus one half. `last` and `before` are e1 and e2. */
INLINE int32_t fast_sum(const int32_t *weights, int32_t above, int32_t west, int32_t west_west,
                        int32_t last, int32_t before) {
    return above + weights[FAST_W] * west + weights[FAST_WW] * west_west +
           weights[FAST_LAST_ERROR] * last + weights[FAST_ERROR_BEFORE] * before;
}

/* "A level": `predicted`. */
INLINE int32_t fast_predicted(int32_t sum, int32_t green, int top) {
    return clamp((sum >> FAST_FRACTION_BITS) + green, 0, top);
}

/* "A level": twice `class`, plus `off`. `above` is the activity of the rows above, and the next two
 * are sizes. The weights add up to 16, so the activity is below 2^20. */
INLINE int32_t fast_context(int32_t sum, int32_t above, int32_t west, int32_t west_west,
                            int32_t last) {
    const int32_t activity = above + 3 * west + west_west + 3 * magnitude(last);
    const int32_t is_off = (sum - FAST_ONE / 4) >> (FAST_FRACTION_BITS - 1) & 1;
    return 2 * (log2_q8(activity + 1) >> 7) + is_off;
}

/* "A level": an error, negated if the prediction was rounded up, so that the likelier sign comes
 * first. Doing it again undoes it. */
INLINE int32_t fast_mirrored(int32_t error, int32_t sum) {
    const int32_t was_rounded_up = (sum >> (FAST_FRACTION_BITS - 1) & 1) - 1; /* a mask */
    return (error ^ was_rounded_up) - was_rounded_up;
}
