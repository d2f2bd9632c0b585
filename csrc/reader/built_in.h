/* What the library takes from the Python package's sources. tools/embed_weights.py defines it all
 * when the library is built. */
#ifndef IFLOW_READER_BUILT_IN_H
#define IFLOW_READER_BUILT_IN_H

#include <stddef.h>
#include <stdint.h>

enum { READER_MODEL_ID_BYTES = 4 };

/* An array of a model file, in its own type. An entry KEY of the file's config is the array
 * "config.KEY": int32_t for numbers, and a string for text. */
typedef struct {
    const char *name;
    const void *values;
    size_t count;
} reader_array;

typedef struct {
    const char *name, *family;
    uint8_t id[READER_MODEL_ID_BYTES];
    const reader_array *arrays; /* up to one without a name; a deep flow's are left out */
} reader_weights;

/* Files number these from 1. */
extern const reader_weights reader_shipped[];
extern const int reader_shipped_count;

/* The metadata model's dictionaries. */
extern const uint8_t reader_common_metadata[], reader_jpeg_metadata[];
extern const size_t reader_common_metadata_size, reader_jpeg_metadata_size;

extern const char reader_release_name[];

#endif
