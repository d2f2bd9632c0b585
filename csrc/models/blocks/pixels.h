/* Frozen: a picture that was once a JPEG, with its coefficients coded by the blocks model. */
#ifndef IFLOW_BLOCKS_PIXELS_H
#define IFLOW_BLOCKS_PIXELS_H

#include "models/blocks/blocks.h"
#include "models/jpeg/frame.h"

/* Codes a rendered frame, and how the image differs from it, for blocks_decode_pixels. The stack
 * must be empty, and lend. */
iflow_status blocks_encode_frame(const blocks_weights *weights, jpeg_frame *frame,
                                 const raster *image, ubcs *stack);

#endif
