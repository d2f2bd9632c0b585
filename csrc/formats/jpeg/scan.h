/* The Huffman coding of a JPEG's scans. docs/format/jpeg-files.md defines the writing, which is
 * frozen.
 *
 * A reader decodes as libjpeg does, damage included. A writer codes as libjpeg does, except where
 * its notes say that the file departs from that. Each takes one scan, a band of MCU rows at a time,
 * so all the scans of a file go down the picture together and only a band need be in memory.
 *
 * A band is a plane for each component of the picture: int16 [rows][columns][64], in whole MCUs,
 * with a block's coefficients in reading order and DC absolute. */
#ifndef IFLOW_FORMATS_JPEG_SCAN_H
#define IFLOW_FORMATS_JPEG_SCAN_H

#include "base/buffer.h"
#include "base/status.h"

/* For Python */
/* As a DHT segment has it. */
typedef struct {
    uint8_t counts[16]; /* of the codes of each length, from 1 */
    uint8_t symbols[256];
} jpeg_huffman_table;

/* One component of a scan. */
typedef struct {
    int plane;                    /* 0 to 3 */
    int columns;                  /* of blocks in that plane */
    int across, down;             /* its blocks in a unit */
    jpeg_huffman_table tables[2]; /* for DC and for AC; one that the scan does not use is empty */
} jpeg_scan_member;

/* A unit is an MCU, or one block if the scan has one member. */
typedef struct {
    jpeg_scan_member members[4];
    int count;         /* of members */
    int columns, rows; /* of units */
    int rows_in_mcu;   /* rows of units in a row of MCUs */
    int interval;      /* units between restart markers, or 0 */
    int is_progressive;
    int first, last; /* of the coefficients, in zigzag order; if progressive, DC stands alone */
    int is_refining; /* it adds one bit to each */
    int shift;       /* the low bits that it leaves out: 0 to 13 */
} jpeg_scan;

/* How often each symbol occurred, by member and table. */
typedef struct {
    uint64_t counts[4][2][256];
} jpeg_symbol_tally;

typedef struct jpeg_reader jpeg_reader;
typedef struct jpeg_writer jpeg_writer;

typedef enum {
    JPEG_WRITING,  /* follows its notes */
    JPEG_COUNTING, /* the same, but needs no tables and gives only the tally */
    JPEG_NOTING    /* makes the notes, through `jpeg_note_band` */
} jpeg_writer_task;

/* `data` is what follows the scan's header, up to a marker that cannot stand in a scan. It must
 * outlive the reader. IFLOW_CORRUPT means a table with more codes than fit. */
iflow_status jpeg_reader_open(const jpeg_scan *scan, const uint8_t *data, size_t size,
                              jpeg_reader **reader);
void jpeg_reader_close(jpeg_reader *self);

/* Adds the scan's part of the next band. The planes hold what earlier scans gave, or zeros. */
iflow_status jpeg_read_band(jpeg_reader *self, int16_t *const *planes, int mcu_rows);

/* After the last band: how many bytes of the data a writer will give back. */
size_t jpeg_reader_used(const jpeg_reader *self);
const jpeg_symbol_tally *jpeg_reader_tally(const jpeg_reader *self);

/* `notes` must outlive the writer. */
iflow_status jpeg_writer_open(const jpeg_scan *scan, jpeg_writer_task task, const uint8_t *notes,
                              size_t size, jpeg_writer **writer);
void jpeg_writer_close(jpeg_writer *self);

/* Codes the next band. IFLOW_CORRUPT means a symbol without a code, notes that cannot be followed,
 * or more than `most` bytes since the scan began. */
iflow_status jpeg_write_band(jpeg_writer *self, int16_t *const *planes, int mcu_rows, size_t most);

/* Notes whatever writing `planes` needs, to give the bits that `reader` finds in the next band.
 * `partial` is what `jpeg_read_band` would be given, and `planes` is the band after all scans. */
iflow_status jpeg_note_band(jpeg_writer *self, jpeg_reader *reader, int16_t *const *planes,
                            int16_t *const *partial, int mcu_rows);

/* How many bytes it has made so far. */
size_t jpeg_writer_size(const jpeg_writer *self);

/* After the last band: the scan's bytes, or the notes of a writer that makes them. */
const iflow_buffer *jpeg_writer_output(const jpeg_writer *self);
const jpeg_symbol_tally *jpeg_writer_tally(const jpeg_writer *self);

/* The table that libjpeg makes for 256 counts. Of symbols that are equally rare it joins the
 * highest first. Another encoder, common on the web, joins the `lowest_first`. */
void jpeg_optimise_table(const uint64_t *counts, int lowest_first, jpeg_huffman_table *table);
/* End for Python */

#endif
