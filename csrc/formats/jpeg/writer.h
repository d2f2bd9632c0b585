/* Frozen: what a writer holds, and the steps in which the search for notes drives it.
 *
 * Notes are answers to questions, under the range coder. One routine asks them in both directions:
 * a writer that makes notes is handed the answers, and any other takes them from its notes. The
 * usual answer is always yes, and a run of those is no bytes at all. */
#ifndef IFLOW_FORMATS_JPEG_WRITER_H
#define IFLOW_FORMATS_JPEG_WRITER_H

#include "entropy/adaptive.h"
#include "formats/jpeg/spell.h"

enum { NUMBER_TREE = 32, BYTE_TREE = 256, PADDING_BITS = 7, ALL_ONES = (1 << PADDING_BITS) - 1 };

/* The counters of the questions, and the trees of the numbers that follow a no. */
typedef struct {
    entropy_counter is_spelled[2]; /* by whether the block before was a literal */
    entropy_counter is_empty_literal, literal_length[NUMBER_TREE];
    entropy_counter has_no_needless_run[2]; /* by whether that run would end the block */
    entropy_counter is_cut_as_usual[2];     /* by whether it is usual to cut here */
    entropy_counter is_run_exact, run_surplus[NUMBER_TREE];
    entropy_counter is_padded_with_ones, is_padded_with_zeros;
    entropy_counter has_no_fill, fill_distance[NUMBER_TREE];
    entropy_counter has_no_junk, junk_size[NUMBER_TREE], junk_bytes[BYTE_TREE];
    entropy_counter has_marker;
} note_counters;

/* The answers for one block. */
typedef struct {
    int is_literal; /* its bits are in the notes, and do not follow from its coefficients */
    const uint8_t *bytes;
    uint64_t start;      /* the literal's first bit in `bytes` */
    uint32_t length;     /* in bits */
    int32_t run_surplus; /* blocks that the run before a literal claims, beyond those that it has */
    int needless_runs;
    int cuts_run; /* it starts a run, although it could have joined one */
} block_answers;

/* The answers for the end of an interval. */
typedef struct {
    int32_t run_surplus;
    uint32_t padding; /* its low bits fill the last byte */
    const size_t *fills;
    size_t fill_count;
} interval_answers;

/* Bits that grow as they are written. The buffer's size is only brought up to date for growing. */
typedef struct {
    iflow_buffer buffer;
    bit_sink sink;
} bit_string;

struct jpeg_writer {
    jpeg_scan scan;
    jpeg_writer_task task;
    scan_progress progress;
    int16_t *const *planes;
    size_t most;
    iflow_status status; /* once it is not IFLOW_OK, nothing more is written */

    int has_notes;
    entropy_coder coder;
    note_counters counters;
    iflow_buffer notes; /* that are being made */
    int was_literal;
    uint32_t last_padding;

    iflow_buffer out;    /* the intervals that are over */
    bit_string interval; /* without stuffing */
    int restarts;        /* so far, modulo RESTART_CYCLE */
    int32_t last_dc[MAX_MEMBERS];
    int32_t run;            /* blocks that wait for their end-of-block symbol */
    bit_string corrections; /* the bits that will follow it */

    zigzag_masks masks;
    huffman_code codes[MAX_MEMBERS][2][SYMBOL_COUNT];
    jpeg_symbol_tally tally;
};

/* Writes one block of `self->planes`. */
void jpeg_write_block(jpeg_writer *self, int member, size_t offset, const block_answers *answers);

/* Ends the interval's bits, and stuffs them. */
void jpeg_write_interval_end(jpeg_writer *self, const interval_answers *answers);

/* Writes what stands between two intervals. */
void jpeg_write_gap(jpeg_writer *self, const uint8_t *junk, size_t size, int has_marker);

#endif
