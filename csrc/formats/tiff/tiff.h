/* TIFF's own two compressions. Reading one notes the writer's choices, and writing with those gives
 * the same bytes. docs/format/rasters.md defines the writing, which is frozen. */
#ifndef IFLOW_TIFF_H
#define IFLOW_TIFF_H

#include "base/buffer.h"
#include "base/status.h"

/* For Python */
typedef struct {
    uint8_t *plain;
    size_t size;     /* for reading, the room; then how much of it was filled */
    size_t row_size; /* PackBits starts afresh in each row */
    size_t used;     /* how many of the bytes that were read will be written again */
} tiff_strip;

/* The notes are 4 bytes, lowest first, for each clear code: how many codes follow it. */
iflow_status tiff_read_lzw(const uint8_t *coded, size_t size, tiff_strip *strip,
                           iflow_buffer *notes);
iflow_status tiff_write_lzw(const uint8_t *notes, size_t size, const tiff_strip *strip,
                            iflow_buffer *coded);

/* The same for the LZW of libtiff before TIFF 6.0. */
iflow_status tiff_read_old_lzw(const uint8_t *coded, size_t size, tiff_strip *strip,
                               iflow_buffer *notes);
iflow_status tiff_write_old_lzw(const uint8_t *notes, size_t size, const tiff_strip *strip,
                                iflow_buffer *coded);

/* The notes are each control byte xor the expected one. Those that are missing at the end are 0. */
iflow_status tiff_read_packbits(const uint8_t *coded, size_t size, tiff_strip *strip,
                                iflow_buffer *notes);
iflow_status tiff_write_packbits(const uint8_t *notes, size_t size, const tiff_strip *strip,
                                 iflow_buffer *coded);
/* End for Python */

#endif
