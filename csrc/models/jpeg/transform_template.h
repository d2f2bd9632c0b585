/* Template: JPEG's inverse transform, which is Frozen. Needs an instruction set's header from
 * simd/.
 *
 * libjpeg's accurate integer transform rounds only after each of its two passes, columns first.
 * Between roundings it is linear, so a plain product with the right matrix gives the same bits, and
 * suits vectors better. */
#include "models/jpeg/frame.h"

/* Each pass multiplies by sqrt(8) too much, 3 bits in all. The first leaves Q2, and the second Q8.
 */
enum {
    JPEG_FIRST_SHIFT = JPEG_WAVE_BITS - 2,
    JPEG_SECOND_SHIFT = JPEG_WAVE_BITS + 2 + 3 - 8,
};

/* "From blocks to a plane": the arrays `half` and `fine`. No coefficient may exceed
 * JPEG_MAX_FACTOR. */
INLINE TARGET void jpeg_inverse_passes(const int32_t *restrict coefficients, int columns, int rows,
                                       int32_t *restrict samples) {
    int32_t halfway[JPEG_WIDE_SIDE][JPEG_SIDE];
    for (int y = 0; y < rows; y++) {
        for (int u = 0; u < JPEG_SIDE; u++) {
            int32_t sum = 1 << (JPEG_FIRST_SHIFT - 1);
            UNROLLED for (int v = 0; v < JPEG_SIDE; v++) {
                sum += wave_of(v, rows)[y] * coefficients[JPEG_SIDE * v + u];
            }
            halfway[y][u] = limit(sum >> JPEG_FIRST_SHIFT, JPEG_MAX_FACTOR);
        }
    }
    for (int y = 0; y < rows; y++) {
        for (int x = 0; x < columns; x++) {
            int32_t sum = 0;
            UNROLLED for (int u = 0; u < JPEG_SIDE; u++) {
                sum += halfway[y][u] * wave_of(u, columns)[x];
            }
            samples[y * columns + x] = sum >> JPEG_SECOND_SHIFT;
        }
    }
}

/* Each width gets its own copy, so that the vectors have a known length. */
KERNEL void jpeg_inverse(const int32_t *coefficients, int columns, int rows, int32_t *samples) {
    if (columns == JPEG_SIDE)
        jpeg_inverse_passes(coefficients, JPEG_SIDE, rows, samples);
    else
        jpeg_inverse_passes(coefficients, JPEG_WIDE_SIDE, rows, samples);
}

const jpeg_kernel_set SIMD_NAME(jpeg_kernels) = {jpeg_inverse};
