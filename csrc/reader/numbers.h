/* The section and the field of docs/format/numbers.md, with nothing decoded. */
#ifndef IFLOW_READER_NUMBERS_H
#define IFLOW_READER_NUMBERS_H

#include "reader/header.h"
#include "reader/wire.h"

typedef enum { READER_BYTE_LEVELS, READER_WORD_LEVELS, READER_PACKED_SAMPLES } reader_form;

typedef struct {
    bool is_present, is_turned;
    reader_form form;
    reader_header levels; /* of the level picture */
    reader_span field;    /* the runs, or the packed field */
} reader_numbers;

typedef struct {
    int64_t top, rows, slab_rows;
    int tracts;
    size_t listed;
    reader_span ruler, slabs;
} reader_run;

typedef struct {
    reader_span decisions, bits;
} reader_slab;

bool reader_read_form(reader_context *context, reader_span section, const reader_header *header,
                      reader_numbers *numbers);

/* The field after the frame. */
bool reader_take_numbers(reader_cursor *cursor, reader_numbers *numbers);

/* Replaces `run`, which starts as zeros, by the next. Returns false after the last, or a failure.
 */
bool reader_take_run(reader_cursor *cursor, const reader_numbers *numbers, reader_run *run);

reader_slab reader_take_slab(reader_cursor *cursor);

/* The whole slabs of the level picture from which `area` of the picture follows. */
reader_rect reader_numbers_need(reader_context *context, const reader_numbers *numbers,
                                const reader_header *header, reader_rect area);

/* The least rectangle of the picture around what follows from that of the level picture. */
reader_rect reader_numbers_give(const reader_numbers *numbers, const reader_header *header,
                                reader_rect levels);

#endif
