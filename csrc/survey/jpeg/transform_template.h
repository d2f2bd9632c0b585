/* Encoder's choice: the forward transform, and the measure that the search for clipped blocks
 * lowers. */
#include "models/jpeg/frame.h"

/* One pass down the columns, which leaves its result transposed. */
INLINE TARGET void forward_pass(const int32_t *restrict in, int columns, int rows, int shift,
                                int32_t *restrict out) {
    int32_t sums[8][16];
    for (int v = 0; v < 8; v++)
        for (int x = 0; x < columns; x++) {
            int32_t sum = 1 << (shift - 1);
            UNROLLED for (int y = 0; y < rows; y++) sum +=
                wave_of(v, rows)[y] * in[y * columns + x];
            sums[v][x] = sum >> shift;
        }
    for (int x = 0; x < columns; x++)
        UNROLLED for (int v = 0; v < 8; v++) out[8 * x + v] = sums[v][x];
}

/* Samples must lie within 2^12. */
KERNEL void jpeg_forward(const int32_t *samples, int columns, int rows, int32_t *coefficients) {
    int32_t halfway[16 * 8];
    if (rows == 8 && columns == 8)
        forward_pass(samples, 8, 8, 15, halfway);
    else if (rows == 8)
        forward_pass(samples, 16, 8, 15, halfway);
    else
        forward_pass(samples, columns, 16, 16, halfway);
    if (columns == 8)
        forward_pass(halfway, 8, 8, 14, coefficients);
    else
        forward_pass(halfway, 8, 16, 15, coefficients);
}

KERNEL int32_t jpeg_violation(const int32_t *restrict samples, const int32_t *restrict wave,
                              int32_t times, const int32_t *restrict low,
                              const int32_t *restrict high, int count) {
    int32_t sum = 0;
    for (int i = 0; i < count; i++) {
        const int32_t moved = samples[i] + (wave[i] * times >> 6),
                      beyond = clamp(greater(low[i] - moved, moved - high[i]), 0, 1 << 13);
        sum += beyond + (beyond * beyond >> 6);
    }
    return sum;
}
