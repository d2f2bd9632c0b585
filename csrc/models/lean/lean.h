/* Frozen: the photo model's flow, corrected by what the image has shown so far, for levels of up to
 * 8 bits. docs/format/lean.md defines every number.
 *
 * It learns much what the corrected family's full tier does, in a fraction of the time. A level is
 * two digits of 16 values each. Every value gets a score, from the network, from histograms and
 * from candidates, and all of that runs across the lanes in 16 bits. */
#ifndef IFLOW_LEAN_H
#define IFLOW_LEAN_H

#include "models/photo/photo.h"

/* For Python */
enum { LEAN_MAX_TOP = 255, LEAN_MIXER_ROWS = 6, LEAN_ROW_PAIRS = 1920, LEAN_MAX_WEIGHT = 20000 };

typedef struct {
    photo_segment flow;
    /* The page's mixer: rows of pairs of weights. */
    const int16_t *mixer;
    int16_t *learnt; /* NULL, or for training where to leave the weights that it ends with */
} lean_segment;

/* Push and pop the pixels of a segment, which are field 2 of its payload. The segment is within
 * the container's limits: 2^22 pixels, and 2^15 on a side. */
iflow_status lean_encode(int variant, const network_spec *spec, const lean_segment *segment,
                         ubcs *stack);
iflow_status lean_decode(int variant, const network_spec *spec, const lean_segment *segment,
                         ubcs *stack);
/* End for Python */

#endif
