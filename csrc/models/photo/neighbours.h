/* Frozen: the pixels that the photo model looks at, by number, and the terms of its linear
 * predictor. X is the pixel being coded.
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

/* The channels, in the order in which they are coded. Their values are G, R - G and B - G. */
enum { PHOTO_G, PHOTO_R, PHOTO_B, PHOTO_CHANNELS };

enum { WEST, NORTH, NORTH_WEST, NORTH_EAST, WEST_WEST, NORTH_NORTH, NAMED_NEIGHBOURS };
enum {
    NEIGHBOURS = 20,
    REACH = 3 /* the farthest that one lies in any direction */
};
static const int8_t NEIGHBOUR_DX[NEIGHBOURS] = {-1, 0,  -1, 1,  -2, 0,  -2, 1, -1, 2,
                                                -2, -3, 0,  -3, 1,  -1, 3,  2, -3, -2};
static const int8_t NEIGHBOUR_DY[NEIGHBOURS] = {0,  -1, -1, -1, 0,  -2, -1, -2, -2, -2,
                                                -2, 0,  -3, -1, -3, -3, -2, -3, -2, -3};

/* A row of the predictor weighs all the neighbours in its own channel, the first CROSS_NEIGHBOURS
 * in the next channel and in the one after that, and the pixel's own G and R - G. */
enum {
    CROSS_NEIGHBOURS = 10,
    TERMS_OF_NEXT = NEIGHBOURS,
    TERMS_OF_LAST = TERMS_OF_NEXT + CROSS_NEIGHBOURS,
    TERMS_OF_OWN = TERMS_OF_LAST + CROSS_NEIGHBOURS,
    TERMS = TERMS_OF_OWN + 2
};

enum {
    MAX_COEFFICIENT = (1 << 10) - 1, /* Q8 */
    MAX_DIFFERENCE = (1 << 13) - 1,  /* so that a term is below 2^23, and all TERMS below 2^29 */
    MAX_RESIDUAL = INT16_MAX         /* Q4; training keeps residuals and taps in 16 bits */
};

#endif
