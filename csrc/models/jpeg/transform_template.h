/* The block transforms, a template for each instruction set. The inverse is frozen.
 *
 * libjpeg's accurate integer transform rounds only after each of its two passes, columns first.
 * Between roundings it is linear, so a plain product with the right matrix gives the same bits, and
 * suits vectors better. */
#include "models/jpeg/frame.h"

INLINE TARGET void inverse_block(const int32_t *restrict coefficients, int columns, int rows,
                                 int32_t *restrict samples) {
    int32_t halfway[16][8];
    for (int y = 0; y < rows; y++)
        for (int u = 0; u < 8; u++) {
            int32_t sum = 1 << 10;
            UNROLLED for (int v = 0; v < 8; v++) sum +=
                wave_of(v, rows)[y] * coefficients[8 * v + u];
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
    if (columns == 8)
        inverse_block(coefficients, 8, rows, samples);
    else
        inverse_block(coefficients, 16, rows, samples);
}

const jpeg_kernel_set SIMD_NAME(jpeg_kernels) = {jpeg_inverse};
