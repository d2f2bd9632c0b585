/* GIF's LZW. A frame's codes are predicted from its indices, and a recipe holds only where the
 * writer departed from the prediction. docs/format/gif.md defines the replay, which is frozen. */
#ifndef IFLOW_GIF_H
#define IFLOW_GIF_H

#include "base/buffer.h"
#include "base/status.h"

/* For Python */
/* A frame's indices, in the order in which its codes give them. */
typedef struct {
    uint8_t *indices;
    size_t count;
    int root_bits; /* the file's "minimum code size", 1 to 11 */
} gif_frame;

/* Fills the indices from the codes. It stops at the end code, at a code that is invalid or at the
 * end of the data, and leaves the remaining indices as they were. */
iflow_status gif_decode(const uint8_t *codes, size_t size, const gif_frame *frame);

/* One stream of departures serves all the frames of a file, so that a writer's habits are learnt
 * once. It is written to `out` if that is given, and otherwise read from `coded`. Returns NULL if
 * memory ran out. */
typedef struct gif_departures gif_departures;
gif_departures *gif_open_departures(const uint8_t *coded, size_t size, iflow_buffer *out);
void gif_finish_departures(gif_departures *self);
void gif_free_departures(gif_departures *self);

/* Notes how the codes depart from what the indices predict, which gif_decode must have filled.
 * `*used` is how many bytes of the codes gif_replay gives back. */
iflow_status gif_describe(gif_departures *self, const gif_frame *frame, const uint8_t *codes,
                          size_t size, size_t *used);

/* Writes a frame's codes. Without departures they are those of a plain writer, which clears its
 * table at the start and whenever it is full. */
iflow_status gif_replay(gif_departures *self, const gif_frame *frame, iflow_buffer *codes);
/* End for Python */

#endif
