/* The packed field type. A field is first only found, so that nothing is decompressed before the
 * file's checksum has vouched for it. */
#ifndef IFLOW_READER_PACKED_H
#define IFLOW_READER_PACKED_H

#include "reader/wire.h"

typedef enum {
    READER_PLAIN,
    READER_BZIP2,
    READER_METADATA_MODEL,
    READER_GENERAL_CODER
} reader_packing;

typedef struct {
    reader_packing packing;
    int64_t size; /* of the content */
    reader_span stream;
    reader_span known; /* the metadata model's dictionary */
} reader_packed;

/* Bytes, and the allocation that holds them unless they lie in the file. */
typedef struct {
    reader_span span;
    void *allocation;
} reader_blob;

/* `version` is the format's. The dictionary is the usual one. */
reader_packed reader_take_packed(reader_cursor *cursor, int version);

/* Fails if the content has more than `most` bytes. The blob must be freed even then. */
bool reader_unpack(reader_context *context, reader_packed packed, int64_t most, reader_blob *blob);

void reader_blob_free(reader_context *context, reader_blob *blob);

#endif
