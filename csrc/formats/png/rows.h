/* Frozen: between a frame's samples and what its deflate stream holds: pass after pass, each row as
 * its filter's number and its filtered bytes. See "Rows" in docs/format/png.md.
 *
 * Rows are counted in that order. Any stretch of the stream can be made alone, so no second copy of
 * a large image is needed, and threads can share the work. */
#ifndef IFLOW_PNG_ROWS_H
#define IFLOW_PNG_ROWS_H

#include <stddef.h>
#include <stdint.h>

#include "base/status.h"

/* For Python */
typedef struct {
    void *samples; /* by row, column and channel; a byte each up to 8 bits */
    size_t height, width;
    int channels, depth, interlaced;
    int blue_first;    /* as Apple stores colour */
    size_t rows, size; /* of the stream, from png_measure */
    /* Only below 8 bits: for each row, the bits of its last byte that hold no sample. */
    uint8_t *padding;
} png_frame;

/* Fills in `rows` and `size`. */
void png_measure(png_frame *frame);

/* Where a row starts in the stream, and which row a byte of it lies in. Both go up to the stream's
 * end. */
size_t png_row_start(const png_frame *frame, size_t row);
size_t png_row_at(const png_frame *frame, size_t offset);

/* In these, rows go from `first` to before `end`, and an array has a byte for every row of the
 * frame. */

/* Fills those rows' samples, padding and filters. The rows before must have been read. A filter
 * that does not exist gives IFLOW_CORRUPT. */
iflow_status png_read_rows(const png_frame *frame, size_t first, size_t end, const uint8_t *stream,
                           uint8_t *filters);

/* For each row, the mask of png_cheapest. */
iflow_status png_cheapest_filters(const png_frame *frame, size_t first, size_t end, int measure,
                                  int allowed, uint8_t *cheapest);

/* Bytes `start` to `stop` of the stream. */
iflow_status png_write_stream(const png_frame *frame, const uint8_t *filters, size_t start,
                              size_t stop, uint8_t *out);
/* End for Python */

#endif
