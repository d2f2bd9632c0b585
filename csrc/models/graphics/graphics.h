/* Frozen: the graphics model: yes-or-no decisions on colours that earlier pixels suggest, and an
 * escape for the pixels that nothing suggests. docs/format/graphics.md defines it, and the comments
 * in this folder name its sections in quotes.
 *
 *   segment.c    the model's memory, and the calls below
 *   rows.c       the walk over a row, and its flat pixels
 *   guesses.c    the others: suggestions, guesses and learning; scout.h fetches for them
 *   decide.c     the contexts of a question; kernels_template.h mixes their counters
 *   palette.c    the escape with a palette
 *   escape.c     the escape without one; features.c has what its network sees
 *   notes.c      how the encoder gets its decisions onto the stack
 *
 * Each coding function serves both directions: it takes the encoder's answer, and returns the true
 * one. */
#ifndef IFLOW_GRAPHICS_H
#define IFLOW_GRAPHICS_H

#include "base/raster.h"
#include "models/network/network.h"
#include "ubcs.h"

/* For Python */
/* What the decisions have learnt. A model file holds the values to start from. */
typedef struct {
    int32_t mixer[8][14][4];    /* Q16, by kind, input and confidence */
    uint16_t direct[8][6][512]; /* Q16 chance of a yes, by kind, input and context */
} graphics_prior;

typedef struct {
    raster image;           /* 1 to 4 channels, with a top from 1 to 255 */
    const uint16_t *before; /* the same area of the frame before, none above the top; or NULL */
    const uint8_t *palette; /* RGBA for each level of a single channel, or NULL */
} graphics_segment;

typedef struct graphics graphics;

/* Returns NULL if memory ran out. The segment's arrays must outlive the model. `spec` may be NULL
 * for a model that is only used for training. */
graphics *graphics_new(int variant, const network_spec *spec, const graphics_prior *prior,
                       const graphics_segment *segment);
void graphics_free(graphics *self);

/* Each takes the next `rows` rows. The model carries on from call to call; the stack need not. A
 * model is for only one of the four calls from here on. */
iflow_status graphics_encode(graphics *self, int rows, ubcs *stack);
iflow_status graphics_decode(graphics *self, int rows, ubcs *stack);

/* For training, each over the whole segment. The first writes the network's inputs at the first
 * `*count` escapes and sets `*count`; the second gives the state that the decisions reach. */
iflow_status graphics_trace(graphics *self, pixel_trace *traces, size_t *count);
iflow_status graphics_learn(graphics *self, graphics_prior *learnt);
/* End for Python */

#endif
