/* Frozen: the fast model. It has no network: a small linear predictor is fitted to each segment, and the size of the
 * errors nearby picks one of a few fixed distributions. docs/format-fast.md defines every number. */
#ifndef IFLOW_FAST_H
#define IFLOW_FAST_H

#include "raster.h"
#include "ubcs.h"

/* For Python */
/* 1 to 4 channels. With `guessing`, whole pixels are first guessed from what followed the same neighbours before. */
iflow_status fast_encode(int variant, const raster *image, int guessing, ubcs *stack);
iflow_status fast_decode(int variant, const raster *image, ubcs *stack);
/* End for Python */

#endif
