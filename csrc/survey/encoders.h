/* Encoder's choice: the searches that a model's encoder needs, and its decoder does not. */
#ifndef IFLOW_SURVEY_ENCODERS_H
#define IFLOW_SURVEY_ENCODERS_H

#include "models/blocks/blocks.h"
#include "models/jpeg/jpeg.h"
#include "models/photo/photo.h"

/* For Python */
/* Replaces the segment's predictor by the weighted least-squares one. */
iflow_status survey_fit_photo(int variant, photo_segment *segment);

/* 1 to 4 channels. With `guessing`, whole pixels are first guessed from what followed the same
 * neighbours before. */
iflow_status survey_encode_fast(int variant, const raster *image, int guessing, ubcs *stack);

/* For 8-bit samples in 1 to 4 channels. Returns 1 and fills in `grid` if blocks were found, 0 if
 * none were, and -1 if memory ran out. */
int survey_find_jpeg_grid(int variant, const uint8_t *pixels, int width, int height, int channels,
                          jpeg_grid *grid);

/* Finds the JPEG in an image of one channel or three, and codes the image with it. Coding moves
 * `state` on. */
iflow_status survey_encode_jpeg(int variant, const raster *image, void *state, iflow_buffer *out);

/* The same, with the blocks model for the coefficients. The stack must be empty, and lend. */
iflow_status survey_encode_blocks(int variant, const blocks_weights *weights, const raster *image,
                                  ubcs *stack);
/* End for Python */

#endif
