/* Frozen: the graphics model's "Pixels". */
#ifndef IFLOW_GRAPHICS_COLOURS_H
#define IFLOW_GRAPHICS_COLOURS_H

#include "base/fixmath.h"

/* A pixel is a level of the palette, or else a colour:
 *
 *  31      24 23      16 15       8 7        0
 * +----------+----------+----------+----------+
 * |    A     |    B     |    R     |    G     |
 * +----------+----------+----------+----------+ */
typedef uint32_t pixel;
enum { RED_SHIFT = 8, BLUE_SHIFT = 16, ALPHA_SHIFT = 24, MAX_TOP = 255 };

/* A colour's parts: A, G, R - G and B - G. */
enum { ALPHA, GREEN, RED, BLUE, PARTS };

/* A pixel's levels as a colour. Grey has R = B = G, and A is 0 where there is no alpha. */
INLINE pixel colour_of_levels(const uint16_t *levels, int channels) {
    const pixel alpha = channels % 2 == 0 ? (pixel)levels[channels - 1] << ALPHA_SHIFT : 0;
    if (channels < 3) return alpha | levels[0] * (1u | 1u << RED_SHIFT | 1u << BLUE_SHIFT);
    return alpha | (pixel)levels[0] << RED_SHIFT | levels[1] | (pixel)levels[2] << BLUE_SHIFT;
}

/* The reverse. It serves a level of the palette too, which lies where G does. */
INLINE void levels_of_colour(pixel colour, int channels, uint16_t *levels) {
    if (channels < 3) {
        levels[0] = (uint8_t)colour;
    } else {
        levels[0] = (uint8_t)(colour >> RED_SHIFT);
        levels[1] = (uint8_t)colour;
        levels[2] = (uint8_t)(colour >> BLUE_SHIFT);
    }
    if (channels % 2 == 0) levels[channels - 1] = (uint8_t)(colour >> ALPHA_SHIFT);
}

/* A colour's parts. */
INLINE void split_colour(pixel colour, int parts[PARTS]) {
    parts[ALPHA] = (uint8_t)(colour >> ALPHA_SHIFT);
    parts[GREEN] = (uint8_t)colour;
    parts[RED] = (uint8_t)(colour >> RED_SHIFT) - parts[GREEN];
    parts[BLUE] = (uint8_t)(colour >> BLUE_SHIFT) - parts[GREEN];
}

/* The reverse. */
INLINE pixel join_colour(const int parts[PARTS]) {
    const pixel red = (pixel)(parts[RED] + parts[GREEN]);
    const pixel blue = (pixel)(parts[BLUE] + parts[GREEN]);
    return (pixel)parts[GREEN] | red << RED_SHIFT | blue << BLUE_SHIFT |
           (pixel)parts[ALPHA] << ALPHA_SHIFT;
}

#endif
