/* Encoder's choice: whether a picture has JPEG's blocks, where they lie, and how its chroma was
 * sampled.
 *
 * On the right grid many coefficients are zero but for rounding; one pixel off, few are. A picture
 * that never was a JPEG is told by a handful of places, at each of which all 64 grids are tried. */
#include <stdlib.h>

#include "survey/jpeg/search.h"

enum {
    FIRST_PLACES = 10,
    MOST_PLACES = 48,
    MOST_TRIES = 400,
    PATCH = 16,
    WINDOW = 48,
    MOST_WINDOWS = 10
};

typedef struct {
    const survey_kernel_set *kernels;
    const uint8_t *pixels;
    int variant, width, height, channels, tries;
} picture;

/* Too large for a small thread's stack. */
typedef struct {
    int16_t windows[MOST_WINDOWS][3 * WINDOW * WINDOW];
    int16_t full[WINDOW * WINDOW], values[(WINDOW + 16) * (WINDOW + 16)];
} workspace;

/* The next of a scattered series of corners for a square, each on the 16-pixel grid moved by (left,
 * top). */
static const uint8_t *next_square(picture *self, int side, int left, int top) {
    const uint32_t n = (uint32_t)++self->tries,
                   columns = (uint32_t)((self->width - side - left) / 16 + 1),
                   rows = (uint32_t)((self->height - side - top) / 16 + 1);
    const size_t x = (n * 0xC13FA9A9u >> 16) * (uint64_t)columns >> 16,
                 y = (n * 0x91E10DA5u >> 16) * (uint64_t)rows >> 16;
    return self->pixels + ((16 * y + (size_t)top) * (size_t)self->width + 16 * x + (size_t)left) *
                              (size_t)self->channels;
}

/* Reads a patch's luma in Q4. Returns whether it is worth a look: little is clipped, and little is
 * flat. */
static int read_patch(const picture *self, const uint8_t *corner, int16_t *out) {
    int dull = 0;
    for (int y = 0; y < PATCH; y++) {
        const uint8_t *pixel = corner + (size_t)y * (size_t)self->width * (size_t)self->channels;
        for (int x = 0, last = -1; x < PATCH; x++, pixel += self->channels) {
            int32_t ycc[3] = {pixel[0], 128, 128};
            if (self->channels > 2)
                jpeg_components(pixel[0], pixel[1], pixel[2], ycc),
                    dull += 8 * (is_clipped(pixel[1]) | is_clipped(pixel[2]));
            dull += 8 * is_clipped(pixel[0]) + (ycc[0] == last), last = ycc[0];
            out[y * PATCH + x] = (int16_t)(16 * ycc[0]);
        }
        if (dull > PATCH * (y + 2) * 3 / 4) return 0;
    }
    return 1;
}

/* About the bits of a Q4 value, with none for what rounding explains. */
INLINE int32_t sparse_cost(int32_t value) {
    return log2_q8(lesser(greater(magnitude(value) - 6, 0), 1 << 20) + 4) - 512;
}

/* How far the coefficients are from being zero, each counted up to 1.5. */
static int32_t fullness(const picture *self, const int16_t *patch, int left, int top) {
    int32_t samples[64], coefficients[64], sum = 0;
    for (int y = 0; y < 8; y++)
        for (int x = 0; x < 8; x++)
            samples[8 * y + x] = patch[(top + y) * PATCH + left + x] - 2048;
    self->kernels->forward(samples, 8, 8, coefficients);
    for (int k = 0; k < 64; k++)
        sum += clamp(magnitude(coefficients[k]), 6, 24);
    return sum;
}

/* Returns where the least of the 64 sums is, if it stands out from the others by `margin` of their
 * mean distance, or -1. */
static int standing_out(const int32_t sums[64], int margin) {
    int best = 0;
    int32_t mean = 0, spread = 1;
    for (int i = 0; i < 64; i++)
        best = sums[i] < sums[best] ? i : best;
    /* Those that share a row or a column with it are half right. */
    for (int i = 0; i < 64; i++)
        mean += i % 8 != best % 8 && i / 8 != best / 8 ? sums[i] : 0;
    mean /= 49;
    for (int i = 0; i < 64; i++)
        spread += i % 8 != best % 8 && i / 8 != best / 8 ? magnitude(sums[i] - mean) : 0;
    return (mean - sums[best]) * 49 > margin * spread ? best : -1;
}

/* Returns 8 y + x of a block's corner, or -1. */
static int find_blocks(picture *self) {
    int32_t sums[64] = {0};
    int16_t patch[PATCH * PATCH];
    int places = 0;
    while (places < MOST_PLACES && self->tries < MOST_TRIES) {
        if (!read_patch(self, next_square(self, PATCH, 0, 0), patch)) continue;
        for (int i = 0; i < 64; i++)
            sums[i] += fullness(self, patch, i % 8, i / 8);
        if (++places == FIRST_PLACES && standing_out(sums, 4) < 0) return -1;
        if (places >= FIRST_PLACES && standing_out(sums, 14) >= 0) break;
    }
    return places ? standing_out(sums, 8) : -1;
}

/* The bits of a window's chroma under a grid: of its middle's coefficients, and of what enlarging
 * them does not explain. */
static int32_t chroma_cost(const picture *self, workspace *room, const int16_t *component,
                           jpeg_grid grid) {
    jpeg_frame frame;
    int16_t *full = room->full, *values = room->values;
    int32_t work[4 * WINDOW], samples[256], coefficients[64], cost = 0;
    if (!jpeg_frame_init(&frame, self->variant, WINDOW, WINDOW, 2, grid))
        return jpeg_frame_free(&frame), 0;
    jpeg_plane *plane = &frame.planes[1];
    memcpy(full, component, sizeof room->full);
    jpeg_reduce(&frame, plane, full, 0, values, work);
    const int unit_width = 8 * grid.across, unit_height = 8 * grid.down;
    const int first_x = plane->left ? 8 : 16,
              first_y = plane->top ? 8 : 16; /* a square of 16 that holds whole blocks */
    for (int i = 0; i < plane->width * plane->height; i++)
        plane->samples[i] = (uint8_t)clamp((values[i] + 8) >> 4, 0, 255);
    memset(plane->blocks.steps, 1, 64);
    for (int y = first_y; y < first_y + 16; y += unit_height)
        for (int x = first_x; x < first_x + 16; x += unit_width) {
            const int column = (x + plane->left) / unit_width, row = (y + plane->top) / unit_height;
            jpeg_target_block(plane, values, column, row, samples);
            self->kernels->forward(samples, plane->columns, plane->rows, coefficients);
            for (int k = 1; k < 64; k++)
                cost += sparse_cost(coefficients[k]);
            for (int k = 0; k < 64; k++)
                plane->blocks.coefficients[row * plane->blocks.columns + column][k] =
                    (int16_t)((coefficients[k] + 8) >> 4);
            if (grid.enlarging == JPEG_WIDE_TRANSFORM)
                jpeg_render_block(&frame, plane, column, row);
            cost += 4 << 8; /* DC */
        }
    for (int y = first_y; y < first_y + 16; y++) {
        uint8_t row[WINDOW];
        jpeg_enlarge_row(&frame, plane, y, row);
        for (int x = first_x; x < first_x + 16; x++)
            cost += sparse_cost(16 * row[x] - component[y * WINDOW + x]);
    }
    jpeg_frame_free(&frame);
    return cost;
}

/* Green's constant shows in only a few colours: the version is the one under which more of them
 * occur. */
static int is_by_version_9(const picture *self) {
    const size_t count = (size_t)self->width * (size_t)self->height;
    int votes = 0;
    for (size_t at = 0; at < count; at += count / 30000 + 1) {
        const uint8_t *pixel = self->pixels + at * (size_t)self->channels;
        int32_t ycc[3], older[3], newer[3];
        jpeg_components(pixel[0], pixel[1], pixel[2], ycc);
        if (is_clipped(pixel[0]) | is_clipped(pixel[1]) | is_clipped(pixel[2])) continue;
        jpeg_tints(ycc[1], ycc[2], 0, older), jpeg_tints(ycc[1], ycc[2], 1, newer);
        votes += (ycc[0] + newer[1] == pixel[1]) - (ycc[0] + older[1] == pixel[1]);
    }
    return votes > 0;
}

/* How much a window can tell of the sampling: where chroma is smooth every way fits, and where it
 * is clipped none does.
 */
static int32_t telling(const picture *self, const uint8_t *corner) {
    int32_t roughness = 0, clipped = 0;
    const ptrdiff_t step = self->channels, row = step * self->width;
    for (int y = 8; y < 32; y += 2)
        for (int x = 8 + y / 2 % 2; x < 32; x += 2) {
            const uint8_t *pixel = corner + y * row + x * step;
            clipped += is_clipped(pixel[0]) | is_clipped(pixel[1]) | is_clipped(pixel[2]);
            for (int c = 0; c < 3; c += 2) {
                const uint8_t *a = pixel + c, *b = pixel + 1;
                const int32_t twice = 2 * (*a - *b);
                roughness +=
                    magnitude(a[-2 * step] + a[2 * step] - b[-2 * step] - b[2 * step] - twice);
                roughness += magnitude(a[-2 * row] + a[2 * row] - b[-2 * row] - b[2 * row] - twice);
            }
        }
    return 16 * roughness / (1 + 2 * clipped * clipped);
}

/* Fills `corners` with the most telling of many windows. */
static void choose_windows(picture *self, int left, int top, int count, const uint8_t **corners) {
    int32_t merits[MOST_WINDOWS];
    for (int n = 0; n < count; n++)
        merits[n] = -1;
    for (self->tries = 0; self->tries < 24 * count;) {
        const uint8_t *corner = next_square(self, WINDOW, left, top);
        int32_t merit = telling(self, corner);
        int weakest = 0;
        for (int n = 0; n < count; n++) {
            if (merits[n] < merits[weakest]) weakest = n;
            if (merits[n] >= 0 && corners[n] == corner) merit = 0;
        }
        if (merit > merits[weakest]) merits[weakest] = merit, corners[weakest] = corner;
    }
}

/* Y, Cb and Cr, in Q4. */
static void read_window(const picture *self, const uint8_t *corner, int16_t *out) {
    for (int at = 0; at < WINDOW * WINDOW; at++) {
        const uint8_t *pixel =
            corner + ((size_t)(at / WINDOW) * (size_t)self->width + (size_t)(at % WINDOW)) *
                         (size_t)self->channels;
        int32_t ycc[3];
        jpeg_components(pixel[0], pixel[1], pixel[2], ycc);
        for (int c = 0; c < 3; c++)
            out[c * WINDOW * WINDOW + at] = (int16_t)(16 * ycc[c]);
    }
}

/* `grid` has luma's offsets, which stay as they are modulo 8. */
static void find_sampling(picture *self, workspace *room, jpeg_grid *grid) {
    const int left = -grid->left & 7, top = -grid->top & 7,
              count = clamp(self->width / 128 * (self->height / 128), 4, MOST_WINDOWS);
    const uint8_t *corners[MOST_WINDOWS] = {0};
    if (self->width < WINDOW + left || self->height < WINDOW + top) return;
    choose_windows(self, left, top, count, corners);
    for (int n = 0; n < count; n++)
        read_window(self, corners[n], room->windows[n]);
    jpeg_grid best = *grid;
    int32_t least = INT32_MAX;
    /* Along each axis chroma is whole, or halved with its blocks on the windows' corners, or halved
     * and 8 pixels off.
     */
    for (int way = 0; way < 27; way++) {
        const int across = way % 3, down = way / 3 % 3;
        jpeg_grid tried = {8 * (across == 2), 8 * (down == 2), 1 + (across > 0),
                           1 + (down > 0),    way / 9,         0};
        if (way >= 9 && !across && !down) continue;
        int32_t cost = 0;
        for (int n = 0; n < 2 * count && cost < least; n++)
            cost += chroma_cost(self, room, room->windows[n / 2] + (1 + n % 2) * WINDOW * WINDOW,
                                tried);
        /* The rarer ways must win clearly. */
        cost += cost / 32 * ((way >= 9) + (down && !across));
        if (cost < least) least = cost, best = tried;
    }
    best.left = (best.left - left) & (8 * best.across - 1),
    best.top = (best.top - top) & (8 * best.down - 1);
    *grid = best;
    grid->is_version_9 = is_by_version_9(self);
}

int survey_find_jpeg_grid(int variant, const uint8_t *pixels, int width, int height, int channels,
                          jpeg_grid *grid) {
    picture self = {
        SIMD_CHOOSE(survey_kernels, variant), pixels, variant, width, height, channels, 0};
    const int corner = width >= PATCH && height >= PATCH ? find_blocks(&self) : -1;
    if (corner < 0) return 0;
    *grid = (jpeg_grid){-(corner % 8) & 7, -(corner / 8) & 7, 1, 1, JPEG_SMOOTH, 0};
    if (channels <= 2) return 1;
    workspace *room = malloc(sizeof *room);
    if (!room) return 0;
    find_sampling(&self, room, grid);
    free(room);
    return 1;
}
