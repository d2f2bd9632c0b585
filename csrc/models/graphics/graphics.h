/* Frozen: the graphics model, yes-or-no decisions on colours that earlier pixels suggest, and the
 * flow for the pixels that nothing suggests. docs/format/graphics.md defines it, and
 * tests/support/graphics_reference.py restates it. */
#ifndef IFLOW_GRAPHICS_H
#define IFLOW_GRAPHICS_H

#include "models/network/network.h"
#include "base/raster.h"
#include "ubcs.h"

/* For Python */
/* What the decisions have learnt. A model file holds the values to start from. */
typedef struct {
    int32_t mixer[8][14][4];    /* Q16, by kind, input and confidence */
    uint16_t direct[8][6][512]; /* Q16 chance of a yes, by kind, input and context */
} graphics_prior;

typedef struct {
    raster image;           /* 1 to 4 channels, with a top of at most 255 */
    const uint16_t *before; /* the same area of the frame before, or NULL */
    const uint8_t *palette; /* RGBA for each level of a single channel, or NULL */
} graphics_segment;

typedef struct graphics graphics;

/* The segment's arrays must outlive the model. `spec` may be NULL for a model that codes nothing.
 */
graphics *graphics_new(int variant, const network_spec *spec, const graphics_prior *prior,
                       const graphics_segment *segment);
void graphics_free(graphics *self);

/* Each takes the next `rows` rows. The model carries on from call to call; the stack need not. */
iflow_status graphics_encode(graphics *self, int rows, ubcs *stack);
iflow_status graphics_decode(graphics *self, int rows, ubcs *stack);

/* For training, each over the whole segment. The first writes the network's inputs at the first
 * `*count` escapes and sets `*count`; the second gives the state that the decisions reach. */
iflow_status graphics_trace(graphics *self, pixel_trace *traces, size_t *count);
iflow_status graphics_learn(graphics *self, graphics_prior *learnt);
/* End for Python */

#endif
