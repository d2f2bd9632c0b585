/* A picture that was once a JPEG, coded as that JPEG's coefficients and then whatever still
 * differs. So it is lossless whatever made the picture. docs/format/jpeg.md defines the format.
 *
 *   frozen     render.c and transform.h decode as libjpeg does; coefficients.c and differences.c
 * are the two coders; segment.c puts them in one stream encoder    grid.c finds the blocks,
 * planes.c undoes colour and upsampling, steps.c finds the tables, and solve.c the coefficients.
 * All in integers, so that every machine finds the same. */
#ifndef IFLOW_JPEG_H
#define IFLOW_JPEG_H

#include "base/buffer.h"
#include "base/raster.h"

/* For Python */
enum { JPEG_SMOOTH, JPEG_BOX, JPEG_WIDE_TRANSFORM }; /* how chroma is enlarged */

typedef struct {
    int left, top; /* how many pixels of the first unit are cut off; below 8 times the next two */
    int across, down; /* 1 or 2: pixels for each chroma sample */
    int enlarging;
    int is_version_9; /* libjpeg 9 has one colour constant a unit smaller */
} jpeg_grid;

/* What the coefficient coder has learnt, as pairs of 16-bit numbers. A model file holds the values
 * to start from. */
size_t jpeg_state_size(void);

/* One channel or three, with a top of 255. Coding moves `state` on. */
iflow_status jpeg_decode(int variant, const raster *image, void *state, const uint8_t *coded,
                         size_t size);
/* End for Python */

#endif
