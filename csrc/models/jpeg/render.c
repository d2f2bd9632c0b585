/* Frozen: from coefficients to samples, bit for bit as libjpeg and libjpeg-turbo decode. */
#include <stdlib.h>

#include "models/jpeg/frame.h"

int jpeg_frame_init(jpeg_frame *self, int variant, int width, int height, int channels,
                    jpeg_grid grid) {
    *self = (jpeg_frame){.kernels = SIMD_CHOOSE(jpeg_kernels, variant),
                         .variant = variant,
                         .width = width,
                         .height = height,
                         .channels = channels,
                         .grid = grid};
    int is_whole = !!(self->scratch = malloc(((size_t)width + 32) * sizeof *self->scratch));
    for (int c = 0; c < channels; c++) {
        jpeg_plane *plane = &self->planes[c];
        const int unit_width = c ? 8 * grid.across : 8, unit_height = c ? 8 * grid.down : 8;
        const int is_wide = grid.enlarging == JPEG_WIDE_TRANSFORM;
        plane->columns = is_wide ? unit_width : 8, plane->rows = is_wide ? unit_height : 8;
        plane->across = unit_width / plane->columns, plane->down = unit_height / plane->rows;
        plane->left = grid.left % unit_width, plane->top = grid.top % unit_height;
        jpeg_blocks *blocks = &plane->blocks;
        blocks->columns = (plane->left + width - 1) / unit_width + 1,
        blocks->rows = (plane->top + height - 1) / unit_height + 1;
        plane->width = blocks->columns * plane->columns, plane->height = blocks->rows * plane->rows;
        is_whole &= !!(blocks->coefficients = calloc((size_t)(blocks->columns * blocks->rows),
                                                     sizeof *blocks->coefficients));
        is_whole &= !!(plane->samples = calloc((size_t)plane->width, (size_t)plane->height));
    }
    return is_whole;
}

void jpeg_frame_free(jpeg_frame *self) {
    for (int c = 0; c < 3; c++)
        free(self->planes[c].blocks.coefficients), free(self->planes[c].samples);
    free(self->scratch);
}

void jpeg_block_samples(const jpeg_frame *self, const jpeg_plane *plane,
                        const int16_t *coefficients, int32_t *samples) {
    int32_t scaled[64];
    for (int k = 0; k < 64; k++)
        scaled[k] = limit(coefficients[k] * plane->blocks.steps[k], JPEG_MAX_FACTOR);
    self->kernels->inverse(scaled, plane->columns, plane->rows, samples);
}

void jpeg_render_block(const jpeg_frame *self, jpeg_plane *plane, int column, int row) {
    int32_t samples[256];
    uint8_t rounded[256];
    jpeg_block_samples(self, plane,
                       plane->blocks.coefficients[row * plane->blocks.columns + column], samples);
    for (int i = 0; i < plane->columns * plane->rows; i++)
        rounded[i] = (uint8_t)clamp(((samples[i] + 128) >> 8) + 128, 0, 255);
    uint8_t *to = plane->samples + row * plane->rows * plane->width + column * plane->columns;
    for (int y = 0; y < plane->rows; y++)
        for (int x = 0; x < plane->columns; x += 8)
            memcpy(to + y * plane->width + x, rounded + y * plane->columns + x, 8);
}

/* Smooth enlarging takes three parts of the nearest sample and one of the next, which ends with the
 * picture. Its rounding alternates, so that it has no bias. */
void jpeg_enlarge_row(const jpeg_frame *self, const jpeg_plane *plane, int y,
                      uint8_t *restrict out) {
    const int width = self->width, left = plane->left, row = (y + plane->top) / plane->down,
              is_lower = (y + plane->top) & 1;
    const int is_smooth = self->grid.enlarging == JPEG_SMOOTH,
              last_row = (self->height - 1 + plane->top) / plane->down;
    const uint8_t *near = plane->samples + row * plane->width, *far = near;
    if (is_smooth && plane->down == 2)
        far = plane->samples + clamp(row + 2 * is_lower - 1, 0, last_row) * plane->width;
    if (plane->across == 1) {
        for (int x = 0; x < width; x++)
            out[x] = (uint8_t)((3 * near[left + x] + far[left + x] + 1 + is_lower) >> 2);
        return;
    }
    const int last = (width - 1 + left) / 2, even = plane->down == 2 ? 8 : 4,
              odd = plane->down == 2 ? 7 : 8;
    int16_t *restrict sums = self->scratch + 1;
    for (int i = 0; i <= last; i++)
        sums[i] = (int16_t)(3 * near[i] + far[i]);
    sums[-1] = sums[0], sums[last + 1] = sums[last];
    for (int x = 0; x < width; x++) {
        const int i = (x + left) >> 1, is_odd = (x + left) & 1;
        out[x] =
            (uint8_t)(is_smooth
                          ? (3 * sums[i] + sums[i + 2 * is_odd - 1] + (is_odd ? odd : even)) >> 4
                          : sums[i] >> 2);
    }
}

/* The example tables of the JPEG standard, annex K. */
static const uint8_t LUMA_STEPS[64] = {
    16, 11, 10, 16, 24,  40,  51,  61,  12, 12, 14, 19, 26,  58,  60,  55,
    14, 13, 16, 24, 40,  57,  69,  56,  14, 17, 22, 29, 51,  87,  80,  62,
    18, 22, 37, 56, 68,  109, 103, 77,  24, 35, 55, 64, 81,  104, 113, 92,
    49, 64, 78, 87, 103, 121, 120, 101, 72, 92, 95, 98, 112, 100, 103, 99};
static const uint8_t CHROMA_CORNER[4][4] = {
    {17, 18, 24, 47}, {18, 21, 26, 66}, {24, 26, 56, 99}, {47, 66, 99, 99}};

void jpeg_usual_steps(int quality, int is_chroma, uint8_t steps[64]) {
    const int percent = quality < 50 ? 5000 / quality : 200 - 2 * quality;
    for (int k = 0; k < 64; k++) {
        const int usual = !is_chroma            ? LUMA_STEPS[k]
                          : k < 32 && k % 8 < 4 ? CHROMA_CORNER[k / 8][k % 8]
                                                : 99;
        steps[k] = (uint8_t)clamp((usual * percent + 50) / 100, 1, 255);
    }
}
