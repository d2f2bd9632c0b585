/* Each family's file does what its Python model does around the kernels. This is what they share.
 */
#ifndef IFLOW_READER_FAMILIES_H
#define IFLOW_READER_FAMILIES_H

#include "models/network/network.h"
#include "reader/geometry.h"
#include "reader/model.h"
#include "ubcs.h"

extern const reader_family reader_photo_family, reader_corrected_family, reader_lean_family,
    reader_graphics_family, reader_fast_family, reader_jpeg_family, reader_blocks_family,
    reader_sensor_family;

/* The model must have it. */
const reader_array *reader_array_named(const reader_weights *weights, const char *name);

network_spec reader_network_of(const reader_weights *weights);

/* Makes a stack of the payload, has `pop` decode from it, and checks that it then is as an encoder
 * began it. */
typedef iflow_status reader_popper(const void *subject, ubcs *stack);
iflow_status reader_pop_payload(reader_span payload, reader_popper *pop, const void *subject);

/* One symbol below `range`. If the stack runs out it is 0, and reader_pop_payload will tell. */
int reader_pop_one(ubcs *stack, int range);

/* photo.c: one channel or three, with any top. */
bool reader_accepts_grey_or_colour(int channels, int top);

/* jpeg.c: grey or RGB at 8 bits, as a picture that was once a JPEG is. */
bool reader_accepts_plain_bytes(int channels, int top);

static inline uint64_t reader_tile_pixels(const reader_tile *tile) {
    return (uint64_t)tile->image.width * (uint64_t)tile->image.height;
}

#endif
