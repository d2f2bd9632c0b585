/* Frozen: a JPEG file's picture, with the transform, the smoothing and the colours of the model. */
#include "models/jpeg/picture.h"

#include <stdlib.h>

#include "models/jpeg/frame.h"

enum { MAX_COMPONENTS = 4, KEY = 3 };

void jpeg_transform_blocks(int variant, const int16_t *coefficients, const uint16_t *steps,
                           int columns, int rows, uint8_t *samples) {
    const jpeg_kernel_set *kernels = SIMD_CHOOSE(jpeg_kernels, variant);
    const size_t width = (size_t)columns * JPEG_SIDE;
    for (int row = 0; row < rows; row++)
        for (int column = 0; column < columns; column++, coefficients += JPEG_BLOCK) {
            int32_t scaled[JPEG_BLOCK];
            int32_t fine[JPEG_BLOCK];
            uint8_t rounded[JPEG_BLOCK];
            for (int k = 0; k < JPEG_BLOCK; k++) /* 2^15 times a step below 2^16 fits */
                scaled[k] = limit(coefficients[k] * (int32_t)steps[k], JPEG_MAX_FACTOR);
            kernels->inverse(scaled, JPEG_SIDE, JPEG_SIDE, fine);
            for (int i = 0; i < JPEG_BLOCK; i++)
                rounded[i] = jpeg_rounded_sample(fine[i]);
            uint8_t *corner = samples + ((size_t)row * width + (size_t)column) * JPEG_SIDE;
            for (int y = 0; y < JPEG_SIDE; y++)
                memcpy(corner + (size_t)y * width, rounded + y * JPEG_SIDE, JPEG_SIDE);
        }
}

typedef struct {
    const jpeg_picture *picture;
    int most_across, most_down;
    int16_t *scratch;
} painter;

/* Row `row` of a component's samples. */
static const uint8_t *samples_at(const painter *self, const jpeg_component *component, int row) {
    const int first = self->picture->first_mcu_row * component->down * JPEG_SIDE;
    ASSERT(row >= first);
    return component->samples + (size_t)(row - first) * (size_t)component->columns * JPEG_SIDE;
}

/* Smooths by the model's routine. That is shown only the rows that it needs, as a picture of their
 * own, since its sizes are those of a segment. */
static void smooth_row(const painter *self, const jpeg_component *component, int y, uint8_t *out) {
    const int down = self->most_down / component->down;
    const int first = down == 2 ? greater(y - 1, 0) / 2 : y;
    const jpeg_frame frame = {.width = self->picture->width,
                              .height = self->picture->height - first * down,
                              .grid = {.enlarging = JPEG_SMOOTH},
                              .scratch = self->scratch};
    const jpeg_plane plane = {.width = component->columns * JPEG_SIDE,
                              .across = self->most_across / component->across,
                              .down = down,
                              .samples = (uint8_t *)samples_at(self, component, first)};
    jpeg_enlarge_row(&frame, &plane, y - first * down, out);
}

/* Row y of a component at full size, in `out` unless it has that size already. libjpeg smooths only
 * what it doubles, and not even that if a row that it doubles has at most two samples. */
static const uint8_t *full_row(const painter *self, const jpeg_component *component, int y,
                               uint8_t *out) {
    enum { WIDEST_UNSMOOTHED = 4 };
    const int width = self->picture->width;
    const int is_whole_across = self->most_across == component->across;
    const int is_whole_down = self->most_down == component->down;
    const int smooths_across =
        self->most_across == 2 * component->across && width > WIDEST_UNSMOOTHED;
    const int smooths_down = self->most_down == 2 * component->down;
    if ((smooths_across && (smooths_down || is_whole_down)) || (smooths_down && is_whole_across)) {
        smooth_row(self, component, y, out);
        return out;
    }
    const uint8_t *row = samples_at(self, component, y * component->down / self->most_down);
    if (is_whole_across) return row;
    for (int x = 0; x < width; x++)
        out[x] = row[x * component->across / self->most_across];
    return out;
}

/* Interleaves the first three components, as red, green and blue. */
static void join_colours(const uint8_t *const *rows, int width, int is_ycc, uint8_t *restrict out) {
    const uint8_t *restrict first = rows[0];
    const uint8_t *restrict second = rows[1];
    const uint8_t *restrict third = rows[2];
    if (!is_ycc) {
        for (int x = 0; x < width; x++) {
            out[3 * x + JPEG_RED] = first[x];
            out[3 * x + JPEG_GREEN] = second[x];
            out[3 * x + JPEG_BLUE] = third[x];
        }
        return;
    }
    for (int x = 0; x < width; x++) {
        int32_t tints[3];
        jpeg_tints(second[x], third[x], 0, tints);
        for (int c = 0; c < 3; c++)
            out[3 * x + c] = (uint8_t)clamp(first[x] + tints[c], 0, JPEG_TOP);
    }
}

/* Adobe's files, which nearly all of four components are, hold what each ink leaves of the light.
 * In YCCK the first three are turned over once more. */
static void darken(const uint8_t *key, int width, int is_ycc, uint8_t *out) {
    for (int x = 0; x < width; x++)
        for (int c = 0; c < 3; c++) {
            const int light = is_ycc ? JPEG_TOP - out[3 * x + c] : out[3 * x + c];
            out[3 * x + c] = (uint8_t)((light * key[x] + JPEG_TOP / 2) / JPEG_TOP);
        }
}

iflow_status jpeg_paint_rows(const jpeg_picture *picture, int top, int rows, uint8_t *pixels) {
    const size_t width = (size_t)picture->width;
    const size_t scratch_count = width + 2 * JPEG_WIDE_SIDE;
    painter self = {.picture = picture, .most_across = 1, .most_down = 1};
    self.scratch = malloc(scratch_count * sizeof(int16_t) + MAX_COMPONENTS * width);
    if (!self.scratch) return IFLOW_NO_MEMORY;
    uint8_t *enlarged = (uint8_t *)(self.scratch + scratch_count);
    for (int c = 0; c < picture->count; c++) {
        self.most_across = greater(self.most_across, picture->components[c].across);
        self.most_down = greater(self.most_down, picture->components[c].down);
    }
    const int is_grey = picture->count < 3;
    for (int y = top; y < top + rows; y++, pixels += is_grey ? width : 3 * width) {
        const uint8_t *full[MAX_COMPONENTS] = {0};
        for (int c = 0; c < (is_grey ? 1 : picture->count); c++)
            full[c] = full_row(&self, &picture->components[c], y, enlarged + (size_t)c * width);
        if (is_grey)
            memcpy(pixels, full[0], width);
        else
            join_colours(full, picture->width, picture->is_ycc, pixels);
        if (full[KEY]) darken(full[KEY], picture->width, picture->is_ycc, pixels);
    }
    free(self.scratch);
    return IFLOW_OK;
}
