/* Frozen: the fast model. It has no network: a small linear predictor is fitted to each segment,
 * and the size of the errors nearby picks one of a few fixed distributions. docs/format/fast.md
 * defines every number, and the comments in this folder name its sections in quotes. */
#ifndef IFLOW_FAST_H
#define IFLOW_FAST_H

#include "base/raster.h"
#include "ubcs.h"

/* For Python */
/* Fills an image of 1 to 4 channels. */
iflow_status fast_decode(int variant, const raster *image, ubcs *stack);
/* End for Python */

#endif
