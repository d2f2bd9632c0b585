/* Frozen: from coefficients to samples, bit for bit as libjpeg and libjpeg-turbo decode. */
#include <stdlib.h>

#include "models/jpeg/frame.h"

/* "The grid": a component's layout, where a block covers `unit_width` by `unit_height` pixels. */
static void lay_out(const jpeg_frame *self, jpeg_plane *plane, int unit_width, int unit_height) {
    const int is_wide = self->grid.enlarging == JPEG_WIDE_TRANSFORM;
    plane->columns = is_wide ? unit_width : JPEG_SIDE;
    plane->rows = is_wide ? unit_height : JPEG_SIDE;
    plane->across = unit_width / plane->columns;
    plane->down = unit_height / plane->rows;
    plane->left = self->grid.left % unit_width;
    plane->top = self->grid.top % unit_height;
    plane->blocks.columns = (plane->left + self->width - 1) / unit_width + 1;
    plane->blocks.rows = (plane->top + self->height - 1) / unit_height + 1;
    plane->width = plane->blocks.columns * plane->columns;
    plane->height = plane->blocks.rows * plane->rows;
}

/* Takes the memory of a frame that has been laid out. */
static iflow_status allocate(jpeg_frame *self) {
    /* No row of a plane reaches more than a wide block past either end of the picture's. */
    self->scratch = malloc(((size_t)self->width + 2 * JPEG_WIDE_SIDE) * sizeof *self->scratch);
    if (!self->scratch) return IFLOW_NO_MEMORY;
    for (int c = 0; c < self->channels; c++) {
        jpeg_plane *plane = &self->planes[c];
        const size_t blocks = (size_t)plane->blocks.columns * (size_t)plane->blocks.rows;
        plane->blocks.coefficients = calloc(blocks, sizeof *plane->blocks.coefficients);
        plane->samples = calloc((size_t)plane->width, (size_t)plane->height);
        if (!plane->blocks.coefficients || !plane->samples) return IFLOW_NO_MEMORY;
    }
    return IFLOW_OK;
}

int jpeg_frame_init(jpeg_frame *self, int variant, int width, int height, int channels,
                    jpeg_grid grid) {
    ASSERT(channels >= 1 && channels <= JPEG_COMPONENTS);
    ASSERT(grid.left < JPEG_SIDE * grid.across && grid.top < JPEG_SIDE * grid.down);
    *self = (jpeg_frame){.kernels = SIMD_CHOOSE(jpeg_kernels, variant),
                         .variant = variant,
                         .width = width,
                         .height = height,
                         .channels = channels,
                         .grid = grid};
    lay_out(self, &self->planes[JPEG_Y], JPEG_SIDE, JPEG_SIDE);
    for (int c = JPEG_CB; c < channels; c++)
        lay_out(self, &self->planes[c], JPEG_SIDE * grid.across, JPEG_SIDE * grid.down);
    return allocate(self) == IFLOW_OK;
}

void jpeg_frame_free(jpeg_frame *self) {
    for (int c = 0; c < JPEG_COMPONENTS; c++) {
        free(self->planes[c].blocks.coefficients);
        free(self->planes[c].samples);
    }
    free(self->scratch);
}

/* "From blocks to a plane", up to the array `fine`. */
void jpeg_block_samples(const jpeg_frame *self, const jpeg_plane *plane,
                        const int16_t *coefficients, int32_t *samples) {
    int32_t scaled[JPEG_BLOCK];
    for (int k = 0; k < JPEG_BLOCK; k++)
        scaled[k] = limit(coefficients[k] * plane->blocks.steps[k], JPEG_MAX_FACTOR);
    self->kernels->inverse(scaled, plane->columns, plane->rows, samples);
}

/* "From blocks to a plane", for one block. */
void jpeg_render_block(const jpeg_frame *self, jpeg_plane *plane, int column, int row) {
    const int columns = plane->columns;
    const int rows = plane->rows;
    int32_t fine[JPEG_MAX_SAMPLES];
    jpeg_block_samples(self, plane, jpeg_block_at(&plane->blocks, column, row), fine);

    uint8_t rounded[JPEG_MAX_SAMPLES];
    for (int i = 0; i < columns * rows; i++)
        rounded[i] = jpeg_rounded_sample(fine[i]);

    /* Copies of a fixed size need no call. */
    uint8_t *corner = plane->samples + row * rows * plane->width + column * columns;
    for (int y = 0; y < rows; y++)
        for (int x = 0; x < columns; x += JPEG_SIDE)
            memcpy(corner + y * plane->width + x, rounded + y * columns + x, JPEG_SIDE);
}

/* "From a plane to full size", where a sample spans two columns. `near` and `far` are the plane's
 * rows that the page calls `row` and `other_row`. */
static void enlarge_columns(const jpeg_frame *self, const jpeg_plane *plane, const uint8_t *near,
                            const uint8_t *far, uint8_t *restrict out) {
    const int width = self->width;
    const int left = plane->left;
    const int last = (width - 1 + left) / 2;
    int16_t *restrict sums = self->scratch + 1; /* Q2, with a repeat at either end */
    for (int i = 0; i <= last; i++)
        sums[i] = (int16_t)(3 * near[i] + far[i]);
    sums[-1] = sums[0];
    sums[last + 1] = sums[last];

    if (self->grid.enlarging != JPEG_SMOOTH) {
        for (int x = 0; x < width; x++)
            out[x] = (uint8_t)(sums[(x + left) >> 1] >> 2);
        return;
    }
    /* libjpeg's rounding alternates, so that it has no bias. */
    const int even_rounding = plane->down == 2 ? 8 : 4;
    const int odd_rounding = plane->down == 2 ? 7 : 8;
    for (int x = 0; x < width; x++) {
        const int column = (x + left) >> 1;
        const int is_odd = (x + left) & 1;
        const int rounding = is_odd ? odd_rounding : even_rounding;
        out[x] = (uint8_t)((3 * sums[column] + sums[column + 2 * is_odd - 1] + rounding) >> 4);
    }
}

/* "From a plane to full size". Smoothing takes three parts of the nearest sample and one of the
 * next. Where there is none to do, the next is the nearest itself. */
void jpeg_enlarge_row(const jpeg_frame *self, const jpeg_plane *plane, int y,
                      uint8_t *restrict out) {
    ASSERT(y >= 0 && y < self->height);
    const int row = (y + plane->top) / plane->down;
    const int is_lower = (y + plane->top) & 1;
    int other_row = row;
    if (self->grid.enlarging == JPEG_SMOOTH && plane->down == 2)
        other_row = clamp(row + 2 * is_lower - 1, 0, (self->height - 1 + plane->top) / 2);
    const uint8_t *near = plane->samples + row * plane->width;
    const uint8_t *far = plane->samples + other_row * plane->width;
    if (plane->across == 2) {
        enlarge_columns(self, plane, near, far, out);
        return;
    }
    const int width = self->width;
    const int left = plane->left;
    for (int x = 0; x < width; x++)
        out[x] = (uint8_t)((3 * near[left + x] + far[left + x] + 1 + is_lower) >> 2);
}
