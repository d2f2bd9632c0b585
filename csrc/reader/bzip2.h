/* A bzip2 decoder, for long packed fields. */
#ifndef IFLOW_READER_BZIP2_H
#define IFLOW_READER_BZIP2_H

#include "reader/wire.h"

/* `stream` must be one bzip2 stream of exactly `size` bytes, and nothing more. */
bool reader_bunzip2(reader_context *context, reader_span stream, uint8_t *out, size_t size);

#endif
