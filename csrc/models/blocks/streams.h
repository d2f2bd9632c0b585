/* Frozen: a stream of the range coder that lies on the stack, under its size. */
#ifndef IFLOW_BLOCKS_STREAMS_H
#define IFLOW_BLOCKS_STREAMS_H

#include "base/buffer.h"
#include "ubcs.h"

/* Pushes what blocks_pop_stream pops. */
iflow_status blocks_push_stream(const iflow_buffer *stream, ubcs *stack);

/* Fills an empty buffer, which must be released either way. */
iflow_status blocks_pop_stream(ubcs *stack, iflow_buffer *stream);

#endif
