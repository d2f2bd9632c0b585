/* The kernels are compiled once for each instruction set, from the templates in kernels/. Every variant
 * gives the same bits; kernels/scalar.c defines them. */
#ifndef IFLOW_VARIANTS_H
#define IFLOW_VARIANTS_H

#include "photo.h"

#if defined(__x86_64__) || defined(_M_X64)
#define IFLOW_X86 1
#elif defined(__aarch64__) || defined(_M_ARM64)
#define IFLOW_ARM 1
#endif

enum { VARIANT_SCALAR, VARIANT_NEON, VARIANT_AVX2, VARIANT_AVX512 };

/* For every m and n: out[m][n] = the sum over p and j < 2 of a[m * a_row + p * a_pair + j] b[p][2 n + j].
 * `rows` is a multiple of 4 and `columns` of 32; the strides count elements. */
typedef struct {
    const int16_t *a, *b;
    int32_t *out;
    int rows, columns, pairs, a_row, a_pair, b_stride, out_stride;
} pair_product;

typedef struct {
    iflow_status (*photo_encode)(const network_spec *, const photo_segment *, ubcs *);
    iflow_status (*photo_decode)(const network_spec *, const photo_segment *, ubcs *);
    iflow_status (*photo_trace)(const photo_segment *, int, pixel_trace *, size_t *);
    void (*multiply_pairs)(const pair_product *);
    void (*dense_single)(const layer *, const uint8_t *, int32_t *);
} kernel_set;

extern const kernel_set scalar_kernels, neon_kernels, avx2_kernels, avx512_kernels;

int variant_supported(int variant);

/* The variant's kernels; it must be supported. */
const kernel_set *kernels_of(int variant);

#endif
