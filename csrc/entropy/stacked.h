/* Frozen: a stream of the range coder that lies on the stack, under its size. */
#ifndef IFLOW_ENTROPY_STACKED_H
#define IFLOW_ENTROPY_STACKED_H

#include "base/buffer.h"
#include "ubcs.h"

/* Pushes what entropy_pop_stream pops. */
iflow_status entropy_push_stream(const iflow_buffer *stream, ubcs *stack);

/* Fills an empty buffer, which must be released either way. */
iflow_status entropy_pop_stream(ubcs *stack, iflow_buffer *stream);

#endif
