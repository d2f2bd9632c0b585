/* Frozen: "The regression" of docs/format/sensor.md: a linear predictor that the decoder fits, by
 * least squares, to the pixels that it has decoded. */
#ifndef IFLOW_SENSOR_REGRESSION_H
#define IFLOW_SENSOR_REGRESSION_H

#include <stdint.h>

/* The terms. Those of a guide start with its pixel at the same place. */
enum {
    TERM_NEIGHBOURS, /* W, and then neighbours 2 to 19: N's would be the negative of W's */
    TERM_NEAR_MEAN = 19,
    TERM_FAR_MEAN,
    TERM_COLUMN,
    TERM_ROW,
    TERM_FIRST_GUIDE,
    TERM_EAST = TERM_FIRST_GUIDE + 5, /* these four are the first guide's alone */
    TERM_SOUTH,
    TERM_WEST_WEST,
    TERM_NORTH_NORTH,
    TERM_SECOND_GUIDE,
    TERM_TRAIL = TERM_SECOND_GUIDE + 5,
    SENSOR_TERMS = TERM_TRAIL + 5
};

enum {
    MAX_TERM = (1 << 11) - 1,
    COEFFICIENT_BITS = 12,
    MAX_SENSOR_COEFFICIENT = (1 << 14) - 1 /* so that all the terms' products fit 31 bits */
};

typedef struct {
    /* Sums of products, for i <= j. The target comes after the `terms` that are in use. */
    int64_t sums[SENSOR_TERMS][SENSOR_TERMS + 1];
    int32_t coefficients[SENSOR_TERMS];
    int terms;
    int seen;    /* pixels before the last solving, up to a bound */
    int pending; /* and since */
} regression;

/* Whether enough pixels are pending for the next solving. */
int sensor_fit_is_due(const regression *self);

/* Finds the coefficients from the sums, which then fade. */
void sensor_fit_solve(regression *self);

/* Forgets the sums, and keeps the coefficients. */
void sensor_fit_restart(regression *self, int terms);

#endif
