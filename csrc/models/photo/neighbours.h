/* Frozen: the pixels that the photo model looks at, by number. X is the pixel being coded.
 *
 *      dx  -3  -2  -1   0   1   2   3
 *   dy -3   .  19  15  12  14  17   .
 *      -2  18  10   8   5   7   9  16
 *      -1  13   6   2   1   3   .   .
 *       0  11   4   0   X
 *
 * (2, -1) is missing on purpose. All of these have dx + 2 dy < 0, so the pixels that share one
 * value of x + 2 y need nothing of each other and can be coded at once. */
#ifndef IFLOW_PHOTO_NEIGHBOURS_H
#define IFLOW_PHOTO_NEIGHBOURS_H

#include "models/photo/photo.h"

enum {
    NEIGHBOURS = 20,
    REACH = 3,             /* the farthest that one lies in any direction */
    CROSS_NEIGHBOURS = 10, /* how many of them the linear predictor reads in each other channel */
    TERMS = NEIGHBOURS + 2 * CROSS_NEIGHBOURS +
        2,                           /* the last two are this pixel's earlier channels */
    MAX_COEFFICIENT = (1 << 10) - 1, /* Q8 */
    MAX_DIFFERENCE = (1 << 13) - 1,  /* so that a term is below 2^23, and all TERMS below 2^29 */
    MAX_RESIDUAL = INT16_MAX         /* Q4; training keeps residuals and taps in 16 bits */
};

enum { WEST, NORTH, NORTH_WEST, NORTH_EAST, WEST_WEST, NORTH_NORTH };
static const int8_t NEIGHBOUR_DX[NEIGHBOURS] = {-1, 0,  -1, 1,  -2, 0,  -2, 1, -1, 2,
                                                -2, -3, 0,  -3, 1,  -1, 3,  2, -3, -2};
static const int8_t NEIGHBOUR_DY[NEIGHBOURS] = {0,  -1, -1, -1, 0,  -2, -1, -2, -2, -2,
                                                -2, 0,  -3, -1, -3, -3, -2, -3, -2, -3};

#endif
