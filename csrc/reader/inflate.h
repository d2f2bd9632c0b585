/* A zlib decoder, for a PNG's colour profile. */
#ifndef IFLOW_READER_INFLATE_H
#define IFLOW_READER_INFLATE_H

#include "reader/packed.h"

/* Leaves the blob empty if the stream is invalid or holds more than `most` bytes. It fails only
 * for want of memory. */
bool reader_inflate(reader_context *context, reader_span stream, size_t most, reader_blob *blob);

#endif
