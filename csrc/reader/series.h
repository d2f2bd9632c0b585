/* A run of pages of one size and kind: "A series" in docs/format/series.md. */
#ifndef IFLOW_READER_SERIES_H
#define IFLOW_READER_SERIES_H

#include "reader/header.h"
#include "reader/packed.h"

typedef struct {
    reader_span fields; /* all of it as written, which each of its parts repeats */
    int64_t first_page, pages, width, height;
    int bands;
    int axes;
    reader_span shape; /* a varint for each axis */
    bool is_transposed, is_boolean, is_sparse;
    uint64_t fill;

    /* How its pages are shown. */
    int white; /* of plain samples */
    int orientation;
    int kept_count; /* or 0 for all channels */
    int kept[READER_MAX_CHANNELS];
    bool is_inverted, is_premultiplied, is_unshowable;
    int palette_channels, palette_sample_bytes; /* or 0 */
    reader_packed palette;
} reader_series;

/* Checks it against the kind of samples in its part's header. */
bool reader_take_series(reader_cursor *cursor, const reader_header *header, reader_series *series);

/* The length of an axis of its true array. */
int64_t reader_series_axis(const reader_series *series, int axis);

#endif
