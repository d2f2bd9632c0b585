/* Encoder's choice: from a component at full size back to its plane.
 *
 * Smooth enlarging has twice as many outputs as inputs, so least squares undoes it and averages its
 * rounding down. Its transpose is the filter (1 3 3 1) / 4 and its normal matrix (6 20 6) / 16,
 * whose inverse is (-1/3)^|k|: one recursive pass each way. */
#include "survey/jpeg/search.h"

enum {
    THIRD = 21845,     /* Q16 */
    RUN_UP = 8,        /* values after which (1/3)^k no longer counts */
    SHORTEST_LINE = 4, /* that has room to find a slope at each end */
    MOST_REDUCED = 8191
};

INLINE int32_t third_of(int32_t value) {
    return (int32_t)((int64_t)value * THIRD >> 16);
}

/* The value just outside `next`, by half the slope from `after_next`. */
INLINE int32_t continued(int32_t next, int32_t after_next) {
    return (3 * next - after_next) / 2;
}

/* Makes whole pairs of a line that has `length` values from wide[offset] on, and repeats its ends
 * once more. Under smoothing, an outermost value may lean on a sample beyond the picture, which a
 * line through the next two does not. */
INLINE void complete_pairs(int32_t *wide, int offset, int length, int pairs, int is_smooth) {
    int32_t *first = wide + offset;
    int32_t *last = first + length - 1;
    int32_t *end = wide + 2 * pairs - 1; /* `last`, or the place after it */
    if (is_smooth && length >= SHORTEST_LINE) {
        wide[0] = continued(wide[1], wide[2]);
        *end = continued(end[-1], end[-2]);
    } else {
        wide[0] = *first;
        *end = *last;
    }
    wide[-1] = wide[0];
    end[1] = *end;
}

/* Undoes smooth enlarging: `pairs` values, `step` apart, from twice as many in `wide`, which are
 * used up. At each end the line is mirrored. */
INLINE void unsmooth(int32_t *wide, int pairs, int32_t *filtered, int16_t *values, ptrdiff_t step) {
    for (int i = 0; i < pairs; i++) /* Q6 from here on */
        filtered[i] = wide[2 * i - 1] + 3 * (wide[2 * i] + wide[2 * i + 1]) + wide[2 * i + 2];
    int32_t carried = 0;
    for (int i = RUN_UP - 1; i >= 0; i--)
        carried = filtered[lesser(i, pairs - 1)] - third_of(carried);
    int32_t *forward = wide;
    for (int i = 0; i < pairs; i++) {
        carried = filtered[i] - third_of(carried);
        forward[i] = carried;
    }
    for (int i = pairs - 1; i >= 0; i--) {
        const int32_t beyond = third_of(carried);
        values[i * step] = (int16_t)limit((forward[i] - beyond + 2) >> 2, MOST_REDUCED);
        carried = filtered[i] - beyond;
    }
}

/* Halves a line of `length` values that lie `step` apart, in place. The first has place `offset` in
 * its pair. */
INLINE void halve(int16_t *values, int length, ptrdiff_t step, int offset, int is_smooth,
                  int32_t *work) {
    const int pairs = (offset + length + 1) / 2;
    int32_t *wide = work + 1; /* with a margin of one */
    for (int i = 0; i < length; i++)
        wide[offset + i] = values[i * step];
    complete_pairs(wide, offset, length, pairs, is_smooth);
    if (is_smooth) {
        unsmooth(wide, pairs, wide + 2 * pairs + 1, values, step);
        return;
    }
    for (int i = 0; i < pairs; i++)
        values[i * step] = (int16_t)((wide[2 * i] + wide[2 * i + 1] + 1) >> 1);
}

/* Fills a plane's target from the `width` by `height` samples that the picture shows. What is
 * hidden repeats the edge, as encoders pad. */
static void pad(const jpeg_plane *plane, const int16_t *shown, int width, int height, int stride,
                int16_t *values) {
    const int left = plane->left / plane->across;
    const int top = plane->top / plane->down;
    for (int y = 0; y < plane->height; y++) {
        const int16_t *from = shown + clamp(y - top, 0, height - 1) * stride;
        int16_t *to = values + y * plane->width;
        for (int x = 0; x < left; x++)
            to[x] = from[0];
        memcpy(to + left, from, (size_t)width * sizeof *to);
        for (int x = left + width; x < plane->width; x++)
            to[x] = from[width - 1];
    }
}

void jpeg_reduce(const jpeg_frame *frame, const jpeg_plane *plane, int16_t *full, int is_change,
                 int16_t *values, int32_t *work) {
    const int is_smooth = frame->grid.enlarging == JPEG_SMOOTH;
    const int stride = frame->width;
    int width = frame->width;
    int height = frame->height;
    if (plane->across == 2) {
        for (int y = 0; y < height; y++)
            halve(full + y * stride, width, 1, plane->left % 2, is_smooth, work);
        width = (plane->left % 2 + width + 1) / 2;
    }
    if (plane->down == 2) {
        for (int x = 0; x < width; x++)
            halve(full + x, height, stride, plane->top % 2, is_smooth, work);
        height = (plane->top % 2 + height + 1) / 2;
    }
    pad(plane, full, width, height, stride, values);
    if (!is_change) return;
    const int area = plane->width * plane->height;
    for (int i = 0; i < area; i++)
        values[i] = (int16_t)(values[i] + Q4 * plane->samples[i]);
}
