#include "survey/solve.h"

static int64_t bounded(int64_t x, int64_t reach) {
    return x < -reach ? -reach : x > reach ? reach : x;
}

/* Gaussian elimination. Entries are scaled below 2^30, so the product of two fits int64. Each
 * coefficient is rounded before the next is solved for, which lets the later ones make up for the
 * rounding. */
void survey_solve(int64_t *gram, int stride, int terms, int32_t reach, int32_t *coefficients) {
    int64_t largest = 1;
    for (int i = 0; i <= terms; i++)
        largest = gram[i * stride + i] > largest ? gram[i * stride + i] : largest;
    int shift = 0;
    while (largest >> shift >= 1 << 30)
        shift++;
    for (int i = 0; i < terms; i++) {
        for (int j = i; j <= terms; j++)
            gram[i * stride + j] >>= shift;
        gram[i * stride + i] += (largest >> shift >> 16) + 64; /* the ridge */
    }
    for (int k = 0; k < terms; k++) {
        if (gram[k * stride + k] < 1) gram[k * stride + k] = 1;
        for (int i = k + 1; i < terms; i++)
            for (int j = i; j <= terms; j++)
                gram[i * stride + j] =
                    bounded(gram[i * stride + j] -
                                gram[k * stride + i] * gram[k * stride + j] / gram[k * stride + k],
                            INT32_MAX);
    }
    for (int i = terms; i--;) {
        int64_t rest = gram[i * stride + terms] * 256; /* to Q8 */
        for (int j = i + 1; j < terms; j++)
            rest -= gram[i * stride + j] * coefficients[j];
        coefficients[i] = (int32_t)bounded((2 * rest / gram[i * stride + i] + 1) >> 1, reach);
    }
}
