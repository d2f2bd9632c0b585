/* Encoder's choice: finding a JPEG again in its pixels. It is all in integers, so that every
 * machine finds the same.
 *
 *   grid.c       where the blocks lie
 *   sampling.c   how chroma was sampled and enlarged
 *   planes.c     undoes that enlarging
 *   steps.c      the quantisation tables
 *   block.c      one block's coefficients
 *   solve.c      runs those in turn, and again on what is still wrong */
#ifndef IFLOW_JPEG_SEARCH_H
#define IFLOW_JPEG_SEARCH_H

#include "models/jpeg/frame.h"
#include "survey/dispatch.h"
#include "survey/encoders.h"

/* Samples and coefficients are Q4 here, unless it says otherwise. */
enum {
    Q4 = 16,
    CENTRE_Q4 = JPEG_CENTRE * Q4,
    MOST_FORWARD = 4095 /* the largest sample that the forward transform takes */
};

INLINE const survey_kernel_set *jpeg_search_kernels(const jpeg_frame *frame) {
    return SIMD_CHOOSE(survey_kernels, frame->variant);
}

/* How much a sample of a target is known. A hidden one has both bits: it may be more or less. */
enum { KNOWN, AT_LEAST, AT_MOST, HIDDEN };

/* What a plane's samples should come to, laid out as the plane is. */
typedef struct {
    int16_t *values;
    uint8_t *kinds;
    /* For each block: some pixel of it is clipped, so its samples are only estimates. */
    uint8_t *doubtful;
} jpeg_target;

/* Whether a level is 0 or JPEG_TOP, and so may stand for one beyond. */
INLINE int is_clipped(int32_t level) {
    return (uint32_t)(level - 1) >= JPEG_TOP - 1;
}

/* Whether any of a colour's channels is. */
INLINE int is_any_clipped(int32_t red, int32_t green, int32_t blue) {
    return is_clipped(red) | is_clipped(green) | is_clipped(blue);
}

/* Y, Cb and Cr. The weights of Y add up to one and each tint is rounded on its own, so where
 * libjpeg made the colour and nothing was clipped, these are exactly what it had. */
INLINE void jpeg_components(int32_t red, int32_t green, int32_t blue, int32_t ycc[3]) {
    /* JFIF's 0.299, 0.587 and 0.114, and 1 / 1.772 and 1 / 1.402, in Q16. */
    enum { Y_BY_RED = 19595, Y_BY_GREEN = 38470, Y_BY_BLUE = 7471 };
    enum { CB_BY_BLUE = 36984, CR_BY_RED = 46745 };
    const int32_t half = 1 << 15;
    const int32_t luma = (Y_BY_RED * red + Y_BY_GREEN * green + Y_BY_BLUE * blue + half) >> 16;
    ycc[JPEG_Y] = luma;
    ycc[JPEG_CB] = JPEG_CENTRE + ((CB_BY_BLUE * (blue - luma) + half) >> 16);
    ycc[JPEG_CR] = JPEG_CENTRE + ((CR_BY_RED * (red - luma) + half) >> 16);
}

/* Where a block's first sample lies in its plane. */
INLINE int jpeg_block_corner(const jpeg_plane *plane, int column, int row) {
    return row * plane->rows * plane->width + column * plane->columns;
}

/* A block of a target, less the centre, within the forward transform's range. */
INLINE void jpeg_target_block(const jpeg_plane *plane, const int16_t *values, int column, int row,
                              int32_t *samples) {
    const int16_t *corner = values + jpeg_block_corner(plane, column, row);
    for (int y = 0; y < plane->rows; y++)
        for (int x = 0; x < plane->columns; x++)
            samples[y * plane->columns + x] =
                limit(corner[y * plane->width + x] - CENTRE_Q4, MOST_FORWARD);
}

/* A picture of 8-bit samples that may have been a JPEG. */
typedef struct {
    const survey_kernel_set *kernels;
    const uint8_t *pixels;
    int variant;
    int width, height, channels;
} jpeg_suspect;

/* grid.c: the corner of the n-th of a scattered series of squares, from n = 1. Each lies on the
 * 16-pixel grid moved by (left, top), and the picture must have room for one. */
const uint8_t *jpeg_scattered_square(const jpeg_suspect *picture, int n, int side, int left,
                                     int top);

/* sampling.c: completes the grid of a colour picture. It comes with luma's offsets, which stay as
 * they are modulo 8. */
iflow_status jpeg_find_sampling(const jpeg_suspect *picture, jpeg_grid *grid);

/* planes.c: fills a plane's target from its component at full size, `full`, which is used up. With
 * `is_change`, that is how far the rendered picture is off, and the target is the plane's samples
 * moved accordingly. `work` has room for JPEG_REDUCE_WORK of the picture's longer side. */
#define JPEG_REDUCE_WORK(side) (2 * (side) + 32)
void jpeg_reduce(const jpeg_frame *frame, const jpeg_plane *plane, int16_t *full, int is_change,
                 int16_t *values, int32_t *work);

/* steps.c: finds a plane's steps. `like` is a table to prefer, or NULL. */
iflow_status jpeg_find_steps(const jpeg_frame *frame, jpeg_plane *plane, const jpeg_target *target,
                             const uint8_t *like);

/* block.c: finds and renders the blocks of a plane that have a 1 in `unsettled`. */
iflow_status jpeg_solve_blocks(const jpeg_frame *frame, jpeg_plane *plane,
                               const jpeg_target *target, const uint8_t *unsettled);

#endif
