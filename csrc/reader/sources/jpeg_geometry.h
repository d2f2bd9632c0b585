/* All that a JPEG's coefficients need to be a picture: "Geometry" in docs/format/jpeg-files.md. */
#ifndef IFLOW_READER_JPEG_GEOMETRY_H
#define IFLOW_READER_JPEG_GEOMETRY_H

#include "reader/wire.h"

enum { READER_BLOCK_SIDE = 8, READER_BLOCK_SIZE = 64, READER_MAX_COMPONENTS = 4 };

typedef struct {
    int across, down; /* its blocks in an MCU */
    uint16_t steps[READER_BLOCK_SIZE];
} reader_component;

typedef struct {
    int width, height, orientation;
    bool is_ycc;
    int count;
    reader_component components[READER_MAX_COMPONENTS];

    /* What follows from those. */
    int mcu_height; /* in pixels */
    int mcu_columns, mcu_rows;
    int row_blocks; /* of all components, in a row of MCUs */
} reader_geometry;

/* Fails with "a JPEG's geometry is invalid", unless the cursor has already run out. */
bool reader_take_geometry(reader_cursor *cursor, int64_t width, int64_t height,
                          reader_geometry *geometry);

#endif
