/* Frozen: solving the regression, by Gaussian elimination on the upper triangle of its sums. */
#include "models/sensor/regression.h"

#include "base/fixmath.h"

enum {
    LEAST_INTERVAL = 32,     /* pixels between two solvings */
    SEEN_FOR_EACH_TERM = 96, /* so the more a solving costs, the rarer it is */
    FADING = 2,              /* a mature regression loses 2^-2 of its sums at each */
    RIDGE = 512,             /* keeps coefficients small while there is little to go by */
    SUM_SHIFT = 6,           /* brings the sums to about 31 bits */
    FACTOR_BITS = 24
};

typedef int32_t equations[SENSOR_TERMS][SENSOR_TERMS + 1];

/* x within [-reach, reach]. */
static int32_t limit_wide(int64_t x, int32_t reach) {
    if (x < -reach) return -reach;
    return x > reach ? reach : (int32_t)x;
}

int sensor_fit_is_due(const regression *self) {
    return self->pending >= greater(self->seen / 2, LEAST_INTERVAL);
}

/* Takes each row off those below it. Rounding could leave a pivot below the ridge. */
static void eliminate(equations rows, int terms) {
    for (int k = 0; k < terms; k++) {
        int32_t *pivot_row = rows[k];
        pivot_row[k] = greater(pivot_row[k], RIDGE);
        for (int i = k + 1; i < terms; i++) {
            const int64_t quotient = pivot_row[i] * ((int64_t)1 << FACTOR_BITS) / pivot_row[k];
            const int64_t factor = limit_wide(quotient, INT32_MAX);
            for (int j = i; j <= terms; j++) {
                const int64_t share = factor * pivot_row[j] >> FACTOR_BITS;
                rows[i][j] = limit_wide(rows[i][j] - share, INT32_MAX);
            }
        }
    }
}

/* From the last coefficient to the first, so that each makes up for the rounding of those found. */
static void substitute(equations rows, int terms, int32_t *coefficients) {
    for (int i = terms - 1; i >= 0; i--) {
        int64_t rest = rows[i][terms] * ((int64_t)1 << COEFFICIENT_BITS);
        for (int j = i + 1; j < terms; j++)
            rest -= (int64_t)rows[i][j] * coefficients[j];
        coefficients[i] = limit_wide(rest / rows[i][i], MAX_SENSOR_COEFFICIENT);
    }
}

void sensor_fit_solve(regression *self) {
    const int terms = self->terms;
    const int is_mature = self->seen == SEEN_FOR_EACH_TERM * terms;
    equations rows;
    for (int i = 0; i < terms; i++)
        for (int j = i; j <= terms; j++) {
            int64_t *sum = &self->sums[i][j];
            rows[i][j] = limit_wide((*sum >> SUM_SHIFT) + (i == j ? RIDGE : 0), INT32_MAX);
            if (is_mature) *sum -= *sum >> FADING;
        }
    eliminate(rows, terms);
    substitute(rows, terms, self->coefficients);
    self->seen = lesser(self->seen + self->pending, SEEN_FOR_EACH_TERM * terms);
    self->pending = 0;
}

void sensor_fit_restart(regression *self, int terms) {
    memset(self->sums, 0, sizeof self->sums);
    self->terms = terms;
    self->seen = 0;
    self->pending = 0;
}
