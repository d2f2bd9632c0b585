/* Frozen: a picture that was once a JPEG, coded as that JPEG's coefficients and then whatever still
 * differs. So it is lossless whatever made the picture. docs/format/jpeg.md defines the format, and
 * the comments in this folder name its sections in quotes.
 *
 *   segment.c        the stream: the grid, then each component, then the differences
 *   steps.c          quantisation tables
 *   coefficients.c   what a block's coefficients are predicted from; values.h codes them
 *   render.c         coefficients to pixels, as libjpeg does it
 *   differences.c    which cells differ from their rendering; pixel.c codes their pixels
 *
 * Each coding function serves both directions: it takes the encoder's answer, and returns the true
 * one. The encoder's search for the JPEG is in survey/jpeg. */
#ifndef IFLOW_JPEG_H
#define IFLOW_JPEG_H

#include "base/buffer.h"
#include "base/raster.h"

/* For Python */
enum { JPEG_SMOOTH, JPEG_BOX, JPEG_WIDE_TRANSFORM }; /* how chroma is enlarged */

typedef struct {
    int left, top;    /* pixels cut off the first chroma block: below 8 times the next two */
    int across, down; /* 1 or 2: pixels for each chroma sample */
    int enlarging;
    int is_version_9; /* libjpeg 9 has one colour constant a unit smaller */
} jpeg_grid;

/* The bytes of what the coefficient coder has learnt: a jpeg_statistics for luma, and one for
 * chroma. A model file holds the values to start from. */
size_t jpeg_state_size(void);

/* One channel or three, with a top of 255. Any bytes decode. Coding moves `state` on. */
iflow_status jpeg_decode(int variant, const raster *image, void *state, const uint8_t *coded,
                         size_t size);
/* End for Python */

#endif
