/* Template: JPEG's forward transform, and the measure that the search for clipped blocks lowers.
 * Both are the Encoder's choice. Needs an instruction set's header from simd/. */
#include "models/jpeg/frame.h"

/* The two passes over 8 samples each gain JPEG_WAVE_BITS, and 3 bits together. A pass over 16 gains
 * one more. */
enum { JPEG_COLUMN_SHIFT = JPEG_WAVE_BITS + 2, JPEG_ROW_SHIFT = JPEG_WAVE_BITS + 1 };

/* One pass down the columns, which leaves its result transposed. */
INLINE TARGET void jpeg_forward_pass(const int32_t *restrict in, int columns, int rows, int shift,
                                     int32_t *restrict out) {
    int32_t sums[JPEG_SIDE][JPEG_WIDE_SIDE];
    for (int v = 0; v < JPEG_SIDE; v++) {
        for (int x = 0; x < columns; x++) {
            int32_t sum = 1 << (shift - 1);
            UNROLLED for (int y = 0; y < rows; y++) {
                sum += wave_of(v, rows)[y] * in[y * columns + x];
            }
            sums[v][x] = sum >> shift;
        }
    }
    for (int x = 0; x < columns; x++) {
        UNROLLED for (int v = 0; v < JPEG_SIDE; v++) {
            out[JPEG_SIDE * x + v] = sums[v][x];
        }
    }
}

/* Samples must lie within 2^12. A wave's 16 sizes add up to at most 2^17, so the first pass's sums
 * are within 2^29 and its results within 2^13, and the second's sums within 2^30. */
KERNEL void jpeg_forward(const int32_t *samples, int columns, int rows, int32_t *coefficients) {
    int32_t halfway[JPEG_WIDE_SIDE * JPEG_SIDE];
    if (rows == JPEG_SIDE && columns == JPEG_SIDE)
        jpeg_forward_pass(samples, JPEG_SIDE, JPEG_SIDE, JPEG_COLUMN_SHIFT, halfway);
    else if (rows == JPEG_SIDE)
        jpeg_forward_pass(samples, JPEG_WIDE_SIDE, JPEG_SIDE, JPEG_COLUMN_SHIFT, halfway);
    else
        jpeg_forward_pass(samples, columns, JPEG_WIDE_SIDE, JPEG_COLUMN_SHIFT + 1, halfway);
    if (columns == JPEG_SIDE)
        jpeg_forward_pass(halfway, JPEG_SIDE, JPEG_SIDE, JPEG_ROW_SHIFT, coefficients);
    else
        jpeg_forward_pass(halfway, JPEG_SIDE, JPEG_WIDE_SIDE, JPEG_ROW_SHIFT + 1, coefficients);
}

/* `wave` is Q14, and the rest Q8. Each sample's distance from its bounds counts itself and a part
 * of its square, up to 2^13, so that 256 of them stay below 2^29. */
KERNEL int32_t jpeg_violation(const int32_t *restrict samples, const int32_t *restrict wave,
                              int32_t times, const int32_t *restrict low,
                              const int32_t *restrict high, int count) {
    int32_t sum = 0;
    for (int i = 0; i < count; i++) {
        const int32_t moved = samples[i] + (wave[i] * times >> 6);
        const int32_t beyond = clamp(greater(low[i] - moved, moved - high[i]), 0, 1 << 13);
        sum += beyond + (beyond * beyond >> 6);
    }
    return sum;
}
