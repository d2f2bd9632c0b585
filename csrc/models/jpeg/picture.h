/* Frozen: the picture of a JPEG file, from its coefficients, bit for bit as libjpeg-turbo decodes
 * it. docs/format/jpeg-files.md defines it under "The picture". */
#ifndef IFLOW_JPEG_PICTURE_H
#define IFLOW_JPEG_PICTURE_H

#include <stdint.h>

#include "base/status.h"

/* For Python */
typedef struct {
    const uint8_t *samples; /* rows of 8 * columns, from the top of the picture's `first_mcu_row` */
    int columns;            /* of blocks */
    int across, down;       /* the sampling factors: 1 to 4 */
} jpeg_component;

typedef struct {
    int width, height;
    int count;  /* of components: 1 or 2 give grey, and 3 or 4 give RGB */
    int is_ycc; /* the first three are Y, Cb and Cr */
    int first_mcu_row;
    jpeg_component components[4];
} jpeg_picture;

/* From coefficients, [rows][columns][64], to 8 * rows rows of 8 * columns samples. */
void jpeg_transform_blocks(int variant, const int16_t *coefficients, const uint16_t *steps,
                           int columns, int rows, uint8_t *samples);

/* Gives `rows` whole rows of pixels from row `top`, with 1 or 3 bytes for each pixel. The
 * components must hold the samples of those rows, and of the picture's row above and below them. */
iflow_status jpeg_paint_rows(const jpeg_picture *picture, int top, int rows, uint8_t *pixels);
/* End for Python */

#endif
