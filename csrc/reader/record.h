/* The fields of "A record" in docs/format/README.md, with nothing unpacked or decoded. */
#ifndef IFLOW_READER_RECORD_H
#define IFLOW_READER_RECORD_H

#include "reader/layout.h"
#include "reader/model.h"
#include "reader/numbers.h"
#include "reader/place.h"
#include "reader/recast.h"

enum { READER_MAX_FRAMES = 1 << 16, READER_MAX_MODELS = 8 };

typedef struct {
    reader_rect rect; /* from its frame's corner */
    reader_span payload;
    const reader_model *model;  /* NULL in a copy */
    const reader_model *helper; /* only a deep flow uses one */
    reader_groups groups;
    bool sees_before;     /* the frame before */
    bool is_patch;        /* it sees what earlier segments painted in its place */
    reader_offset offset; /* of a copy */
} reader_segment;

typedef struct {
    reader_rect rect; /* on the coded picture */
    size_t first_segment, segment_count;
} reader_frame;

typedef struct reader_source reader_source;

typedef struct {
    reader_span bytes; /* from its magic to its file crc */
    int version;
    const reader_source *source;
    bool has_envelope, has_frames, is_exact;
    reader_header header;
    reader_span name;
    bool is_part;
    reader_place place;
    reader_numbers numbers;
    reader_recast recast;   /* of the level picture, if it has numbers */
    reader_packed envelope; /* or the stored file */
    reader_layout layout;
    reader_frame *frames;
    int frame_count;
    uint64_t pixels; /* of all its frames as they come back, up to 2^63 */
    reader_segment *segments;
    size_t segment_count, segment_capacity;
    reader_model models[READER_MAX_MODELS];
    int model_count;
    uint32_t content_crc;
    void *details; /* one allocation of the source's own, or NULL */
} reader_record;

/* Reads the record with which `bytes` start, and checks its file crc. It starts as zeros, points
 * into itself, and must be freed even after a failure. */
bool reader_read_record(reader_context *context, reader_span bytes, reader_record *record);

/* Reads no further than a part's place. Returns whether it is a part, and sound so far. It notes no
 * failure, and leaves nothing to free. */
bool reader_read_front_of_part(reader_context *context, reader_span bytes, reader_record *front);

void reader_record_free(reader_context *context, reader_record *record);

/* Whether the bytes start as a record does, however few they are. */
bool reader_may_be_record(reader_span bytes);

/* The usual body, from the envelope to the last frame. */
bool reader_take_coded_body(reader_cursor *cursor, reader_record *record);

/* For other bodies. The first gives the record frames without segments; the second adds to one. */
bool reader_make_frames(reader_context *context, reader_record *record, int count);
bool reader_add_segment(reader_context *context, reader_record *record, reader_frame *frame,
                        reader_segment segment);

/* A frame's place on the picture that comes back, which differs from the coded one if recast. */
reader_rect reader_frame_rect(const reader_record *record, int frame);

static inline const reader_segment *reader_segment_of(const reader_record *record, int frame,
                                                      size_t index) {
    return &record->segments[record->frames[frame].first_segment + index];
}

#endif
