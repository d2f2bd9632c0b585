/* Encoder's choice: Gaussian elimination on the upper triangle of a symmetric matrix, whose last
 * column is the target's. */
#include "survey/solve.h"

enum {
    ENTRY_BITS = 30, /* entries start below 2^30 and stay within 2^31, so a product of two fits */
    RIDGE_SHIFT = 16,
    LEAST_RIDGE = 64,
    COEFFICIENT_BITS = 8
};

/* x within [-reach, reach]. */
static int64_t bounded(int64_t x, int64_t reach) {
    if (x < -reach) return -reach;
    return x > reach ? reach : x;
}

/* Scales the entries down to ENTRY_BITS; none is larger than the largest on the diagonal. It adds a
 * ridge to the diagonal, which keeps the coefficients of terms that are alike small. */
static void condition(int64_t *gram, int stride, int terms) {
    int64_t largest = 1;
    for (int i = 0; i <= terms; i++)
        if (gram[i * stride + i] > largest) largest = gram[i * stride + i];
    int shift = 0;
    while (largest >> shift >= 1 << ENTRY_BITS)
        shift++;
    const int64_t ridge = (largest >> shift >> RIDGE_SHIFT) + LEAST_RIDGE;
    for (int i = 0; i < terms; i++) {
        int64_t *row = gram + i * stride;
        for (int j = i; j <= terms; j++)
            row[j] >>= shift;
        row[i] += ridge;
    }
}

/* Takes each row off those below it. Rounding can leave a pivot that is not positive. */
static void eliminate(int64_t *gram, int stride, int terms) {
    for (int k = 0; k < terms; k++) {
        int64_t *pivot_row = gram + k * stride;
        if (pivot_row[k] < 1) pivot_row[k] = 1;
        for (int i = k + 1; i < terms; i++) {
            int64_t *row = gram + i * stride;
            for (int j = i; j <= terms; j++)
                row[j] = bounded(row[j] - pivot_row[i] * pivot_row[j] / pivot_row[k], INT32_MAX);
        }
    }
}

/* Each coefficient is rounded before the next is solved for, which lets the later ones make up for
 * the rounding. */
void survey_solve(int64_t *gram, int stride, int terms, int32_t reach, int32_t *coefficients) {
    condition(gram, stride, terms);
    eliminate(gram, stride, terms);
    for (int i = terms - 1; i >= 0; i--) {
        const int64_t *row = gram + i * stride;
        int64_t rest = row[terms] * (1 << COEFFICIENT_BITS);
        for (int j = i + 1; j < terms; j++)
            rest -= row[j] * coefficients[j];
        const int64_t halves = 2 * rest / row[i];
        coefficients[i] = (int32_t)bounded((halves + 1) >> 1, reach);
    }
}
