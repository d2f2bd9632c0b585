/* A model as a record names it, and the families that the library can run. */
#ifndef IFLOW_READER_MODEL_H
#define IFLOW_READER_MODEL_H

#include "base/raster.h"
#include "models/blocks/blocks.h"
#include "reader/built_in.h"
#include "reader/wire.h"

/* One segment to decode. */
typedef struct {
    const reader_weights *weights;
    int variant;
    reader_span payload;
    raster image;           /* its samples start as zeros */
    const uint8_t *palette; /* RGBA for each level, or NULL */
    const uint16_t *before; /* the frame before, or what lies under a patch; or NULL */
} reader_tile;

/* One segment of a JPEG's coefficients, which start as zeros. */
typedef struct {
    const reader_weights *weights;
    int variant;
    reader_span payload;
    blocks_segment blocks;
} reader_band;

typedef struct {
    const char *name; /* as model files have it */
    bool (*accepts)(int channels, int top);
    /* At least what `decode` allocates, apart from a copy of the payload. The tile's pointers need
     * not be set. tests/library measures it. */
    uint64_t (*working_bytes)(const reader_tile *tile);
    /* Runs on any thread. */
    iflow_status (*decode)(const reader_tile *tile);

    /* The same two, in a family that codes a JPEG's coefficients too. */
    uint64_t (*band_working_bytes)(const reader_band *band);
    iflow_status (*decode_band)(const reader_band *band);
} reader_family;

enum { READER_MOST_NAME_BYTES = 255 };

typedef struct {
    const reader_weights *weights; /* NULL unless it is shipped */
    const reader_family *family;   /* NULL unless the library can run it */
    char name[READER_MOST_NAME_BYTES + 1];
    char id[2 * READER_MODEL_ID_BYTES + 1]; /* in hexadecimal */
    bool is_numbered;                       /* the record names it as a shipped one */
} reader_model;

void reader_take_model(reader_cursor *cursor, int version, reader_model *model);

/* Fails with a message that names a model that the library cannot run. */
bool reader_lacks_model(reader_context *context, const reader_model *model);

/* Fails with the message for what a family's `decode` returned, unless that is IFLOW_OK. */
bool reader_check_status(reader_context *context, iflow_status status);

#endif
