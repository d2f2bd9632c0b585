/* From a frame's segments to its samples. The record's layout must be prepared. */
#ifndef IFLOW_READER_SEGMENTS_H
#define IFLOW_READER_SEGMENTS_H

#include "reader/record.h"

/* Refuses segments that could not be their frame's, and models that the library cannot run. */
bool reader_check_segments(reader_context *context, const reader_record *record);

/* Whether a segment that `area` of the frame may depend on looks at the frames before. */
bool reader_sees_before(const reader_record *record, int frame, reader_rect area);

/* What a frame's segments may look at. */
typedef struct {
    /* The whole picture with all earlier frames pasted on it, if reader_sees_before says so. */
    const reader_window *before;
    const reader_palette *palette; /* if the samples are indices; otherwise NULL */
} reader_surroundings;

/* Fills a window on a frame, measured from the frame's corner. */
bool reader_decode_segments(reader_context *context, const reader_record *record, int frame,
                            reader_surroundings around, const reader_window *out);

#endif
