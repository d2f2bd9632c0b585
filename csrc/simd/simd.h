/* The instruction sets. Each family's kernels are written once, as a template, and compiled for each set by that
 * set's file in this folder. Every variant gives the same bits, and scalar.c defines them. */
#ifndef IFLOW_SIMD_H
#define IFLOW_SIMD_H

#include "network/network.h"

#if defined(__x86_64__) || defined(_M_X64)
#define SIMD_X86 1
#elif defined(__aarch64__) || defined(_M_ARM64)
#define SIMD_ARM 1
#endif

/* Slowest first within an architecture; native/library.py names them in this order. */
enum { SIMD_SCALAR, SIMD_NEON, SIMD_AVX2, SIMD_AVX512 };

/* For Python */
int simd_supported(int variant);
/* End for Python */

/* A template defines its table of functions as SIMD_NAME(table), which gives one for each instruction set.
 * SIMD_DECLARE declares them all, and SIMD_CHOOSE points to that of a supported variant. */
#define SIMD_DECLARE(type, table) extern const type table##_scalar, table##_neon, table##_avx2, table##_avx512
#if defined(SIMD_X86)
#define SIMD_CHOOSE(table, variant)                                                                                    \
    ((variant) == SIMD_AVX512 ? &table##_avx512 : (variant) == SIMD_AVX2 ? &table##_avx2 : &table##_scalar)
#elif defined(SIMD_ARM)
#define SIMD_CHOOSE(table, variant) ((variant) == SIMD_NEON ? &table##_neon : &table##_scalar)
#else
#define SIMD_CHOOSE(table, variant) ((void)(variant), &table##_scalar)
#endif

/* MSVC allows any intrinsic anywhere; the other compilers must be told for each function. */
#if defined(_MSC_VER) && !defined(__clang__)
#define SIMD_TARGET(features)
#else
#define SIMD_TARGET(features) __attribute__((target(features)))
#endif

/* For every m and n: out[m][n] = the sum over p and j < 2 of a[m * a_row + p * a_pair + j] b[p][2 n + j].
 * `rows` is a multiple of 4 and `columns` of 32; the strides count elements. */
typedef struct {
    const int16_t *a, *b;
    int32_t *out;
    int rows, columns, pairs, a_row, a_pair, b_stride, out_stride;
} pair_product;

/* The products that code outside the templates calls; products.h describes them. */
typedef struct {
    void (*multiply_pairs)(const pair_product *);
    void (*dense_single)(const layer *, const uint8_t *, int32_t *);
} simd_product_set;

SIMD_DECLARE(simd_product_set, simd_products);

#endif
