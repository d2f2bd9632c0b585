/* Encoder's choice: what a reader holds, and the steps in which the search for notes follows it. */
#ifndef IFLOW_FORMATS_JPEG_READER_H
#define IFLOW_FORMATS_JPEG_READER_H

#include "formats/jpeg/huffman.h"
#include "formats/jpeg/walk.h"

/* What stands between one interval's bits and the next one's. */
typedef struct {
    const uint8_t *junk;
    size_t size;
    int has_marker; /* the expected restart marker follows the junk */
} interval_gap;

struct jpeg_reader {
    jpeg_scan scan;
    scan_progress progress;
    int16_t *const *planes;

    const uint8_t *data;
    size_t size;
    size_t used;     /* where the interval starts in the data, or once it is over, where it ended */
    size_t searched; /* no marker that is still to be dealt with starts before this */
    int restarts;    /* so far, modulo RESTART_CYCLE */

    iflow_buffer interval; /* its bytes without their stuffing, and MAX_BLOCK_BYTES zeros after */
    iflow_buffer fills;    /* of size_t: for each surplus 0xFF, the byte that it stands before */
    uint64_t position;     /* in bits; never past the interval's end between two blocks */
    int is_short;          /* a block wanted more bits than there were */
    int is_skipping;       /* and its unit is over, so the rest of the interval stays as it is */

    int32_t last_dc[MAX_MEMBERS];
    int32_t run; /* how many more blocks the last end-of-block symbol stands for */

    zigzag_masks masks;
    huffman_decoder decoders[MAX_MEMBERS][2];
    jpeg_symbol_tally tally;
};

/* Decodes one block into `self->planes`. */
void jpeg_read_block(jpeg_reader *self, int member, size_t offset);

/* Moves `used` past the bytes that the interval's blocks took bits from. */
void jpeg_end_interval(jpeg_reader *self);

/* After that, finds the next interval. */
interval_gap jpeg_next_interval(jpeg_reader *self);

#endif
