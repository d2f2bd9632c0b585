/* Encoder's choice: finding a JPEG again in its pixels. */
#ifndef IFLOW_JPEG_SEARCH_H
#define IFLOW_JPEG_SEARCH_H

#include "models/jpeg/frame.h"
#include "survey/dispatch.h"
#include "survey/encoders.h"

INLINE const survey_kernel_set *jpeg_search_kernels(const jpeg_frame *frame) {
    return SIMD_CHOOSE(survey_kernels, frame->variant);
}

/* How much a sample of a target is known. */
enum { KNOWN, AT_LEAST, AT_MOST, HIDDEN };

/* What a plane's samples should come to, in Q4, laid out as the plane is. */
typedef struct {
    int16_t *values;
    uint8_t *kinds;
    uint8_t *doubtful; /* for each block: some pixel of it is clipped, so its samples are only
                          estimates */
} jpeg_target;

INLINE int is_clipped(int32_t level) {
    return (uint32_t)(level - 1) >= 254;
}

/* Y, Cb and Cr. The weights of Y add up to one and each tint is rounded on its own, so where
 * libjpeg made the colour and nothing was clipped, these are exactly what it had. */
INLINE void jpeg_components(int32_t red, int32_t green, int32_t blue, int32_t ycc[3]) {
    ycc[0] = (19595 * red + 38470 * green + 7471 * blue + 32768) >> 16;
    ycc[1] = 128 + ((36984 * (blue - ycc[0]) + 32768) >> 16);
    ycc[2] = 128 + ((46745 * (red - ycc[0]) + 32768) >> 16);
}

/* planes.c: fills a plane's target from its component at full size, `full`, which is used up. With
 * `is_change`, that is how far the rendered picture is off, and the target is the plane's samples
 * moved accordingly. `work` has room for twice the longer side, and 32. */
void jpeg_reduce(const jpeg_frame *frame, const jpeg_plane *plane, int16_t *full, int is_change,
                 int16_t *values, int32_t *work);

/* steps.c: finds a plane's steps. `like` is a table to prefer, or NULL. Returns 0 if memory ran
 * out. */
int jpeg_find_steps(const jpeg_frame *frame, jpeg_plane *plane, const jpeg_target *target,
                    const uint8_t *like);

/* solve.c: makes and renders the frame that comes closest to the image. The caller frees it, even
 * after a failure. */
iflow_status jpeg_search(int variant, const raster *image, jpeg_frame *frame);

/* A block of a target, less 128, within the forward transform's range. */
INLINE void jpeg_target_block(const jpeg_plane *plane, const int16_t *values, int column, int row,
                              int32_t *samples) {
    values += row * plane->rows * plane->width + column * plane->columns;
    for (int y = 0; y < plane->rows; y++)
        for (int x = 0; x < plane->columns; x++)
            samples[y * plane->columns + x] = limit(values[y * plane->width + x] - 2048, 4095);
}

#endif
