/* Where a part belongs in its file: the section of docs/format/parts.md. */
#ifndef IFLOW_READER_PLACE_H
#define IFLOW_READER_PLACE_H

#include "reader/series.h"

/* What ties a part to the others of its file. */
typedef struct {
    int64_t file_bytes, start, size; /* of the original, and of the part's stretch of it */
    uint32_t before, after;
    uint64_t record_bytes;
} reader_link;

typedef struct {
    int64_t number, pages;
    bool is_last, has_box, hides_samples;
    reader_series series; /* this and the next two only with a box */
    int64_t plane;
    reader_rect rect;
    reader_link link; /* unless it is its file's only part */
} reader_place;

static inline bool reader_is_linked(const reader_place *place) {
    return place->number > 0 || !place->is_last;
}

/* `section` lies within the record that starts at `magic`. */
bool reader_read_place(reader_context *context, const uint8_t *magic, reader_span section,
                       const reader_header *header, reader_place *place);

/* Whether the later is the next part of the earlier's file. */
bool reader_place_follows(const reader_place *earlier, const reader_place *later);

#endif
