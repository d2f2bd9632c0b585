/* The matrix products, for code outside the templates. */
#ifndef IFLOW_NETWORK_PRODUCTS_H
#define IFLOW_NETWORK_PRODUCTS_H

#include "models/network/network.h"
#include "simd/simd.h"

/* For every row m and column n, with p running over the pairs and j over 0 and 1:
 *
 *   out[m out_stride + n] = the sum of a[m a_row + p a_pair + j] b[p b_stride + 2 n + j]
 *
 * `rows` is a multiple of 4 and `columns` of 32. */
typedef struct {
    const int16_t *a, *b;
    int32_t *out;
    int rows, columns, pairs, a_row, a_pair, b_stride, out_stride;
} pair_product;

/* The products that code outside the templates calls; products_template.h describes them. */
typedef struct {
    void (*multiply_pairs)(const pair_product *);
    void (*dense_single)(const layer *, const uint8_t *, int32_t *);
} network_product_set;

SIMD_DECLARE(network_product_set, network_products);

#endif
