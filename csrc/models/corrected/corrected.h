/* Frozen: the photo model's flow, with its CDF corrected by what the image has shown so far.
 * docs/format/corrected.md defines every number.
 *
 * A smooth mixture cannot see that a tone curve left gaps, that few colours occur, or that a piece
 * repeats. So a level is found by halving the range of values, and at each halving the network's
 * chance is only the start: counts, kept under several contexts, say how that very halving went
 * before, beside how the network expected it to go. */
#ifndef IFLOW_CORRECTED_H
#define IFLOW_CORRECTED_H

#include "models/photo/photo.h"

/* For Python */
enum { CORRECTED_WEIGHT_SETS = 160, CORRECTED_INPUTS = 48, CORRECTED_MAX_WEIGHT = 10000 };

typedef struct {
    photo_segment flow; /* its samples are whole, and its `top` is theirs >> shift */
    int top, shift;     /* the network sees and predicts only what is left after the shift */
    int is_full;        /* the full tier; otherwise only the colour contexts */
    int hole;           /* a level that means "no value", in a full segment of one channel; or -1 */
    /* The page's mixer: CORRECTED_WEIGHT_SETS rows of CORRECTED_INPUTS, which coding changes. */
    int16_t *weights;
} corrected_segment;

/* Push and pop the pixels of a segment, which are field 4 of its payload. The segment is within
 * the container's limits: 2^22 pixels, and 2^15 on a side. */
iflow_status corrected_encode(int variant, const network_spec *spec,
                              const corrected_segment *segment, ubcs *stack);
iflow_status corrected_decode(int variant, const network_spec *spec,
                              const corrected_segment *segment, ubcs *stack);

/* Encoder's choice: replaces holes by much the values that coding will, so that a predictor can be
 * fitted. */
void corrected_fill_holes(const raster *image, int hole);
/* End for Python */

#endif
