/* The block transforms, a template for each instruction set. The inverse is frozen.
 *
 * libjpeg's accurate integer transform rounds only after each of its two passes, columns first. Between roundings it is
 * linear, so a plain product with the right matrix gives the same bits, and suits vectors better. */
#include "jpeg/frame.h"

INLINE const int32_t *wave_of(int frequency, int length) {
    return length == 8 ? JPEG_WAVES_8[frequency] : JPEG_WAVES_16[frequency];
}

INLINE TARGET void inverse_block(const int32_t *restrict coefficients, int columns, int rows,
                                 int32_t *restrict samples) {
    int32_t halfway[16][8];
    for (int y = 0; y < rows; y++)
        for (int u = 0; u < 8; u++) {
            int32_t sum = 1 << 10;
            UNROLLED for (int v = 0; v < 8; v++) sum += wave_of(v, rows)[y] * coefficients[8 * v + u];
            halfway[y][u] = limit(sum >> 11, JPEG_MAX_FACTOR);
        }
    for (int y = 0; y < rows; y++)
        for (int x = 0; x < columns; x++) {
            int32_t sum = 0;
            UNROLLED for (int u = 0; u < 8; u++) sum += halfway[y][u] * wave_of(u, columns)[x];
            samples[y * columns + x] = sum >> 10;
        }
}

KERNEL void jpeg_inverse(const int32_t *coefficients, int columns, int rows, int32_t *samples) {
    if (columns == 8) inverse_block(coefficients, 8, rows, samples);
    else inverse_block(coefficients, 16, rows, samples);
}

/* One pass down the columns, which leaves its result transposed. */
INLINE TARGET void forward_pass(const int32_t *restrict in, int columns, int rows, int shift, int32_t *restrict out) {
    int32_t sums[8][16];
    for (int v = 0; v < 8; v++)
        for (int x = 0; x < columns; x++) {
            int32_t sum = 1 << (shift - 1);
            UNROLLED for (int y = 0; y < rows; y++) sum += wave_of(v, rows)[y] * in[y * columns + x];
            sums[v][x] = sum >> shift;
        }
    for (int x = 0; x < columns; x++) UNROLLED for (int v = 0; v < 8; v++) out[8 * x + v] = sums[v][x];
}

/* Samples must lie within 2^12. */
KERNEL void jpeg_forward(const int32_t *samples, int columns, int rows, int32_t *coefficients) {
    int32_t halfway[16 * 8];
    if (rows == 8 && columns == 8) forward_pass(samples, 8, 8, 15, halfway);
    else if (rows == 8) forward_pass(samples, 16, 8, 15, halfway);
    else forward_pass(samples, columns, 16, 16, halfway);
    if (columns == 8) forward_pass(halfway, 8, 8, 14, coefficients);
    else forward_pass(halfway, 8, 16, 15, coefficients);
}

KERNEL int32_t jpeg_violation(const int32_t *restrict samples, const int32_t *restrict wave, int32_t times,
                              const int32_t *restrict low, const int32_t *restrict high, int count) {
    int32_t sum = 0;
    for (int i = 0; i < count; i++) {
        const int32_t moved = samples[i] + (wave[i] * times >> 6),
                      beyond = clamp(greater(low[i] - moved, moved - high[i]), 0, 1 << 13);
        sum += beyond + (beyond * beyond >> 6);
    }
    return sum;
}

const jpeg_kernel_set SIMD_NAME(jpeg_kernels) = {jpeg_inverse, jpeg_forward, jpeg_violation};
