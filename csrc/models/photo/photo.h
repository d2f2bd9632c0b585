/* Frozen: the photo model, the autoregressive flow (Alg. 3) over one segment. docs/format/photo.md
 * defines every number. */
#ifndef IFLOW_PHOTO_H
#define IFLOW_PHOTO_H

#include "models/network/network.h"
#include "base/raster.h"
#include "ubcs.h"

/* For Python */
typedef struct {
    raster image;             /* 1 or 3 channels */
    int fitted;               /* whether the predictor was fitted to this segment */
    int32_t predictor[3][42]; /* Q8, for G, R - G and B - G; neighbours.h has the terms */
} photo_segment;

/* Push and pop the coarse levels of a segment, which are field 3 of its payload. */
iflow_status photo_encode(int variant, const network_spec *spec, const photo_segment *segment,
                          ubcs *stack);
iflow_status photo_decode(int variant, const network_spec *spec, const photo_segment *segment,
                          ubcs *stack);

/* Writes the network's inputs for about one pixel in `every`, at most `*count` of them, and sets
 * `*count`. */
iflow_status photo_trace(int variant, const photo_segment *segment, int every, pixel_trace *traces,
                         size_t *count);
/* End for Python */

#endif
