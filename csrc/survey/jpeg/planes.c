/* Encoder's choice: from a component at full size back to its plane.
 *
 * Smooth enlarging has twice as many outputs as inputs, so least squares undoes it and averages its
 * rounding down. Its transpose is the filter (1 3 3 1) / 4 and its normal matrix (6 20 6) / 16,
 * whose inverse is (-1/3)^|k|: one recursive pass each way. */
#include "survey/jpeg/search.h"

enum { THIRD = 21845 }; /* Q16 */

/* Reduces `lines` lines side by side, each of `length` values that lie `step` apart, in place. The
 * first has place `offset` in its pair. Returns the new length. */
INLINE int halve(int16_t *values, int length, ptrdiff_t step, int lines, ptrdiff_t gap, int offset,
                 int is_smooth, int32_t *work) {
    const int count = (length - 1 + offset) / 2 + 1;
    for (int line = 0; line < lines; line++, values += gap) {
        int32_t *wide = work + 2, *reduced = work + 2 * count + 4;
        for (int i = 0; i < length; i++)
            wide[offset + i] = values[i * step];
        int32_t *first = wide + offset, *last = first + length - 1;
        /* An outermost value may lean on a sample beyond the picture, which a line through the next
         * two does not. */
        if (is_smooth && length > 3 && !offset) *first = (3 * first[1] - first[2]) / 2;
        if (is_smooth && length > 3 && last == wide + 2 * count - 1)
            *last = (3 * last[-1] - last[-2]) / 2;
        if (is_smooth && length > 3 && offset)
            first[-1] = (3 * first[0] - first[1]) / 2;
        else if (offset)
            first[-1] = *first;
        if (last < wide + 2 * count - 1)
            last[1] = is_smooth && length > 3 ? (3 * last[0] - last[-1]) / 2 : *last;
        wide[-1] = wide[0], wide[2 * count] = wide[2 * count - 1];
        if (!is_smooth) {
            for (int i = 0; i < count; i++)
                values[i * step] = (int16_t)((wide[2 * i] + wide[2 * i + 1] + 1) >> 1);
            continue;
        }
        /* In Q6. At each end the line is mirrored. */
        for (int i = 0; i < count; i++)
            reduced[i] = wide[2 * i - 1] + 3 * (wide[2 * i] + wide[2 * i + 1]) + wide[2 * i + 2];
        int32_t carried = 0;
        for (int i = 8; i--;)
            carried = reduced[lesser(i, count - 1)] - (int32_t)((int64_t)carried * THIRD >> 16);
        for (int i = 0; i < count; i++)
            wide[i] = carried = reduced[i] - (int32_t)((int64_t)carried * THIRD >> 16);
        for (int i = count; i--;) {
            const int32_t beyond = (int32_t)((int64_t)carried * THIRD >> 16);
            values[i * step] = (int16_t)limit((wide[i] - beyond + 2) >> 2, 8191);
            carried = reduced[i] - beyond;
        }
    }
    return count;
}

void jpeg_reduce(const jpeg_frame *frame, const jpeg_plane *plane, int16_t *full, int is_change,
                 int16_t *values, int32_t *work) {
    const int is_smooth = frame->grid.enlarging == JPEG_SMOOTH, stride = frame->width;
    int width = frame->width, height = frame->height;
    if (plane->across == 2)
        width = halve(full, width, 1, height, stride, plane->left % 2, is_smooth, work);
    if (plane->down == 2)
        height = halve(full, height, stride, width, 1, plane->top % 2, is_smooth, work);
    /* What is hidden repeats the edge, as encoders pad. */
    const int left = plane->left / plane->across, top = plane->top / plane->down;
    for (int y = 0; y < plane->height; y++) {
        const int16_t *from = full + clamp(y - top, 0, height - 1) * stride;
        int16_t *to = values + y * plane->width;
        for (int x = 0; x < left; x++)
            to[x] = from[0];
        memcpy(to + left, from, (size_t)width * sizeof *to);
        for (int x = left + width; x < plane->width; x++)
            to[x] = from[width - 1];
        for (int x = 0; is_change && x < plane->width; x++)
            to[x] = (int16_t)(to[x] + 16 * plane->samples[y * plane->width + x]);
    }
}
