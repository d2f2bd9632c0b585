/* Encoder's choice: whether a picture has JPEG's blocks, and where they lie.
 *
 * On the right grid many coefficients are zero but for rounding; one pixel off, few are. A picture
 * that never was a JPEG is told by a handful of patches, at each of which all 64 grids are tried.
 */
#include "survey/jpeg/search.h"

enum {
    PATCH = 2 * JPEG_SIDE, /* holds a block of every grid */
    GRIDS = JPEG_BLOCK,    /* each is known by 8 y + x of a block's corner */
    NO_GRID = -1,
    FIRST_PATCHES = 10,
    MOST_PATCHES = 48,
    MOST_TRIES = 400,
    CLIPPED_DULLNESS = 8 /* of a clipped sample, where a repeated one has 1 */
};

/* How far the best grid must stand out: to go on after the first patches, to stop early, and to be
 * believed in the end. */
enum { PROMISING = 4, CERTAIN = 14, BELIEVED = 8 };

/* Coefficients count from rounding's size, 3/8, up to 1.5. */
enum { LEAST_COUNTED = 6, MOST_COUNTED = 24 };

/* The fractions 1 / p and 1 / p^2 in Q32, where p is the plastic number. Their multiples cover a
 * square evenly. */
#define SCATTER_X 0xC13FA9A9u
#define SCATTER_Y 0x91E10DA5u

const uint8_t *jpeg_scattered_square(const jpeg_suspect *picture, int n, int side, int left,
                                     int top) {
    ASSERT(left + side <= picture->width && top + side <= picture->height);
    const uint64_t columns = (uint64_t)((picture->width - side - left) / JPEG_WIDE_SIDE + 1);
    const uint64_t rows = (uint64_t)((picture->height - side - top) / JPEG_WIDE_SIDE + 1);
    const size_t column = (size_t)(((uint32_t)n * SCATTER_X >> 16) * columns >> 16);
    const size_t row = (size_t)(((uint32_t)n * SCATTER_Y >> 16) * rows >> 16);
    const size_t x = JPEG_WIDE_SIDE * column + (size_t)left;
    const size_t y = JPEG_WIDE_SIDE * row + (size_t)top;
    return picture->pixels + (y * (size_t)picture->width + x) * (size_t)picture->channels;
}

/* Reads a patch's luma. Returns whether it is worth a look: little is clipped, and little is flat.
 */
static int read_patch(const jpeg_suspect *picture, const uint8_t *corner, int16_t *patch) {
    const int channels = picture->channels;
    int dullness = 0;
    for (int y = 0; y < PATCH; y++) {
        const uint8_t *pixel = corner + (size_t)y * (size_t)picture->width * (size_t)channels;
        int32_t last = -1;
        for (int x = 0; x < PATCH; x++) {
            int32_t ycc[JPEG_COMPONENTS] = {pixel[0], JPEG_CENTRE, JPEG_CENTRE};
            if (channels > 2) {
                jpeg_components(pixel[0], pixel[1], pixel[2], ycc);
                dullness += CLIPPED_DULLNESS * (is_clipped(pixel[1]) | is_clipped(pixel[2]));
            }
            dullness += CLIPPED_DULLNESS * is_clipped(pixel[0]) + (ycc[JPEG_Y] == last);
            last = ycc[JPEG_Y];
            patch[y * PATCH + x] = (int16_t)(Q4 * ycc[JPEG_Y]);
            pixel += channels;
        }
        /* Three quarters of the rows so far, and of one more. */
        if (dullness > PATCH * (y + 2) * 3 / 4) return 0;
    }
    return 1;
}

/* How far the coefficients of the patch's block on a grid are from being zero. */
static int32_t fullness(const jpeg_suspect *picture, const int16_t *patch, int grid) {
    const int16_t *corner = patch + grid / JPEG_SIDE * PATCH + grid % JPEG_SIDE;
    int32_t samples[JPEG_BLOCK];
    for (int y = 0; y < JPEG_SIDE; y++)
        for (int x = 0; x < JPEG_SIDE; x++)
            samples[JPEG_SIDE * y + x] = corner[y * PATCH + x] - CENTRE_Q4;
    int32_t coefficients[JPEG_BLOCK];
    picture->kernels->forward(samples, JPEG_SIDE, JPEG_SIDE, coefficients);
    int32_t sum = 0;
    for (int k = 0; k < JPEG_BLOCK; k++)
        sum += clamp(magnitude(coefficients[k]), LEAST_COUNTED, MOST_COUNTED);
    return sum;
}

/* Whether two grids share neither their rows nor their columns. One that does is half right. */
INLINE int is_unrelated(int grid, int other) {
    return grid % JPEG_SIDE != other % JPEG_SIDE && grid / JPEG_SIDE != other / JPEG_SIDE;
}

/* The grid with the least sum, if that lies below the unrelated ones by `margin` times their mean
 * distance from their mean. Otherwise NO_GRID. */
static int standing_out(const int32_t sums[GRIDS], int margin) {
    enum { UNRELATED = (JPEG_SIDE - 1) * (JPEG_SIDE - 1) };
    int best = 0;
    for (int grid = 0; grid < GRIDS; grid++)
        best = sums[grid] < sums[best] ? grid : best;
    int32_t total = 0;
    for (int grid = 0; grid < GRIDS; grid++)
        total += is_unrelated(grid, best) ? sums[grid] : 0;
    const int32_t mean = total / UNRELATED;
    int32_t spread = 1;
    for (int grid = 0; grid < GRIDS; grid++)
        spread += is_unrelated(grid, best) ? magnitude(sums[grid] - mean) : 0;
    return (mean - sums[best]) * UNRELATED > margin * spread ? best : NO_GRID;
}

/* Luma's grid, or NO_GRID. */
static int find_blocks(const jpeg_suspect *picture) {
    if (picture->width < PATCH || picture->height < PATCH) return NO_GRID;
    int32_t sums[GRIDS] = {0};
    int patches = 0;
    for (int n = 1; n <= MOST_TRIES && patches < MOST_PATCHES; n++) {
        int16_t patch[PATCH * PATCH];
        const uint8_t *corner = jpeg_scattered_square(picture, n, PATCH, 0, 0);
        const int is_telling = read_patch(picture, corner, patch);
        if (!is_telling) continue;
        for (int grid = 0; grid < GRIDS; grid++)
            sums[grid] += fullness(picture, patch, grid);
        patches++;
        if (patches == FIRST_PATCHES && standing_out(sums, PROMISING) == NO_GRID) return NO_GRID;
        if (patches >= FIRST_PATCHES && standing_out(sums, CERTAIN) != NO_GRID) break;
    }
    return patches > 0 ? standing_out(sums, BELIEVED) : NO_GRID;
}

int survey_find_jpeg_grid(int variant, const uint8_t *pixels, int width, int height, int channels,
                          jpeg_grid *grid) {
    const jpeg_suspect picture = {.kernels = SIMD_CHOOSE(survey_kernels, variant),
                                  .pixels = pixels,
                                  .variant = variant,
                                  .width = width,
                                  .height = height,
                                  .channels = channels};
    const int corner = find_blocks(&picture);
    if (corner == NO_GRID) return 0;
    *grid = (jpeg_grid){.left = (JPEG_SIDE - corner % JPEG_SIDE) % JPEG_SIDE,
                        .top = (JPEG_SIDE - corner / JPEG_SIDE) % JPEG_SIDE,
                        .across = 1,
                        .down = 1,
                        .enlarging = JPEG_SMOOTH};
    const iflow_status status = channels > 2 ? jpeg_find_sampling(&picture, grid) : IFLOW_OK;
    return status == IFLOW_OK ? 1 : -1;
}
