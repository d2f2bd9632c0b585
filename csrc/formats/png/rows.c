#include "formats/png/rows.h"

#include <stdlib.h>

#include "base/fixmath.h"
#include "formats/png/filter.h"

/* A pass has the pixels from a corner on, at steps that are powers of two. */
typedef struct {
    uint8_t top, left, down_bits, across_bits;
} lattice;

static const lattice EVERY_PIXEL = {0, 0, 0, 0};
static const lattice ADAM7[7] = {{0, 0, 3, 3}, {0, 4, 3, 3}, {4, 0, 3, 2}, {0, 2, 2, 2},
                                 {2, 0, 2, 1}, {0, 1, 1, 1}, {1, 0, 1, 0}};

typedef struct {
    lattice grid;
    size_t first_row, start; /* in the stream */
    size_t rows, columns, length;
} pass;

static size_t row_length(const png_frame *frame, size_t columns) {
    return (columns * (size_t)(frame->channels * frame->depth) + 7) / 8;
}

static size_t places(size_t extent, size_t first, int step_bits) {
    return extent > first ? ((extent - first - 1) >> step_bits) + 1 : 0;
}

/* The first pass that holds that row or that byte. Past the end it is an empty one. */
static pass pass_holding(const png_frame *frame, size_t row, size_t offset) {
    pass found = {0};
    for (int number = 0; number < (frame->interlaced ? 7 : 1); number++) {
        const lattice grid = found.grid = frame->interlaced ? ADAM7[number] : EVERY_PIXEL;
        found.columns = places(frame->width, grid.left, grid.across_bits);
        found.rows = found.columns ? places(frame->height, grid.top, grid.down_bits) : 0;
        found.length = row_length(frame, found.columns);
        const size_t end = found.start + found.rows * (found.length + 1);
        if (row < found.first_row + found.rows || offset < end) break;
        found = (pass){.first_row = found.first_row + found.rows, .start = end};
    }
    return found;
}

void png_measure(png_frame *frame) {
    const pass beyond = pass_holding(frame, SIZE_MAX, SIZE_MAX);
    frame->rows = beyond.first_row, frame->size = beyond.start;
}

size_t png_row_start(const png_frame *frame, size_t row) {
    const pass own = pass_holding(frame, row, SIZE_MAX);
    return own.start + (row - own.first_row) * (own.length + 1);
}

size_t png_row_at(const png_frame *frame, size_t offset) {
    const pass own = pass_holding(frame, SIZE_MAX, offset);
    return own.first_row + (offset - own.start) / (own.length + 1);
}

static size_t sample_bytes(const png_frame *frame) {
    return frame->depth > 8 ? 2 : 1;
}

/* The first sample of a row. */
static uint8_t *samples_of(const png_frame *frame, const pass *own, size_t row) {
    const size_t y = own->grid.top + ((row - own->first_row) << own->grid.down_bits);
    return (uint8_t *)frame->samples +
           (y * frame->width + own->grid.left) * (size_t)frame->channels * sample_bytes(frame);
}

static int is_swapped(const png_frame *frame) {
    return frame->blue_first && frame->channels > 2;
}

/* Whether the plain rows are the samples themselves, as they mostly are. */
static int lies_as_stored(const png_frame *frame, const pass *own) {
    return frame->depth == 8 && !own->grid.across_bits && !is_swapped(frame);
}

static uint8_t padding_mask(const png_frame *frame, const pass *own) {
    return (uint8_t)((1u << (8 * own->length -
                             own->columns * (size_t)(frame->channels * frame->depth))) -
                     1);
}

/* Samples of whole bytes to a plain row or back. A 16-bit sample is stored with its high byte
 * first. */
INLINE void move_bytes(const png_frame *frame, const pass *own, size_t row, uint8_t *plain,
                       int packing) {
    uint8_t *samples = samples_of(frame, own, row);
    const size_t size = sample_bytes(frame), pixel = (size_t)frame->channels * size,
                 columns = own->columns;
    const size_t across = pixel << own->grid.across_bits;
    for (size_t stored = 0; stored < pixel; stored++) {
        const size_t channel = stored / size, byte = size - 1 - stored % size;
        uint8_t *sample =
            samples + (is_swapped(frame) && channel < 3 ? 2 - channel : channel) * size + byte;
        for (size_t x = 0; x < columns; x++)
            if (packing)
                plain[x * pixel + stored] = sample[x * across];
            else
                sample[x * across] = plain[x * pixel + stored];
    }
}

/* The same for samples of 1, 2 or 4 bits, which fill each byte from the top. */
static void pack_bits(const png_frame *frame, const pass *own, size_t row, uint8_t *plain) {
    const uint8_t *samples = samples_of(frame, own, row);
    const size_t depth = (size_t)frame->depth, across = (size_t)1 << own->grid.across_bits,
                 columns = own->columns;
    for (size_t x = 0, i = 0; x < columns; i++) {
        unsigned byte = 0;
        for (size_t shift = 8; shift && x < columns; x++)
            byte |= (unsigned)samples[x * across] << (shift -= depth);
        plain[i] = (uint8_t)byte;
    }
    plain[own->length - 1] |= frame->padding[row] & padding_mask(frame, own);
}

static void unpack_bits(const png_frame *frame, const pass *own, size_t row, const uint8_t *plain) {
    uint8_t *samples = samples_of(frame, own, row);
    const size_t depth = (size_t)frame->depth, across = (size_t)1 << own->grid.across_bits,
                 columns = own->columns;
    for (size_t x = 0, bit = 0; x < columns; x++, bit += depth)
        samples[x * across] =
            (uint8_t)(plain[bit / 8] >> (8 - depth - bit % 8) & ((1u << depth) - 1));
    frame->padding[row] = plain[own->length - 1] & padding_mask(frame, own);
}

/* Goes down the rows, with the plain bytes of each and of the one above it. */
typedef struct {
    const png_frame *frame;
    pass own;
    size_t step;
    uint8_t *plain, *above;
    uint8_t *zeros, *packed[2], *spare; /* each as long as the longest row */
} walk;

/* Makes `plain` the row's place, without filling it. */
static void walk_to(walk *self, size_t row) {
    if (row >= self->own.first_row + self->own.rows)
        self->own = pass_holding(self->frame, row, SIZE_MAX);
    self->above = row > self->own.first_row ? self->plain : self->zeros;
    self->plain = lies_as_stored(self->frame, &self->own) ? samples_of(self->frame, &self->own, row)
                                                          : self->packed[row % 2];
}

static void walk_and_pack(walk *self, size_t row) {
    walk_to(self, row);
    if (self->frame->depth < 8)
        pack_bits(self->frame, &self->own, row, self->plain);
    else if (!lies_as_stored(self->frame, &self->own))
        move_bytes(self->frame, &self->own, row, self->plain, 1);
}

/* Ready to go to row `first`. Returns 0 if there is no memory; otherwise `zeros` is the caller's to
 * free. */
static int walk_start(walk *self, const png_frame *frame, size_t first) {
    const size_t longest = row_length(frame, frame->width) + 1;
    uint8_t *room = calloc(4, longest);
    if (!room) return 0;
    *self = (walk){frame,
                   .step = row_length(frame, 1),
                   .zeros = room,
                   {room + longest, room + 2 * longest},
                   room + 3 * longest};
    if (first) walk_and_pack(self, first - 1);
    return 1;
}

iflow_status png_read_rows(const png_frame *frame, size_t first, size_t end, const uint8_t *stream,
                           uint8_t *filters) {
    walk at;
    if (!walk_start(&at, frame, first)) return IFLOW_NO_MEMORY;
    size_t row = first;
    for (; row < end && *stream < PNG_FILTERS; row++, stream += at.own.length + 1) {
        walk_to(&at, row);
        png_unfilter(filters[row] = *stream, stream + 1, at.above, at.plain, at.own.length,
                     at.step);
        if (frame->depth < 8)
            unpack_bits(frame, &at.own, row, at.plain);
        else if (!lies_as_stored(frame, &at.own))
            move_bytes(frame, &at.own, row, at.plain, 0);
    }
    free(at.zeros);
    return row < end ? IFLOW_CORRUPT : IFLOW_OK;
}

iflow_status png_cheapest_filters(const png_frame *frame, size_t first, size_t end, int measure,
                                  int allowed, uint8_t *cheapest) {
    walk at;
    if (!walk_start(&at, frame, first)) return IFLOW_NO_MEMORY;
    int likely = PNG_FILTERS - 1;
    for (size_t row = first; row < end; row++) {
        walk_and_pack(&at, row);
        cheapest[row] =
            png_cheapest(measure, allowed, &likely, at.plain, at.above, at.own.length, at.step);
    }
    free(at.zeros);
    return IFLOW_OK;
}

iflow_status png_write_stream(const png_frame *frame, const uint8_t *filters, size_t start,
                              size_t stop, uint8_t *out) {
    size_t row = png_row_at(frame, start), skipped = start - png_row_start(frame, row);
    walk at;
    if (!walk_start(&at, frame, row)) return IFLOW_NO_MEMORY;
    for (size_t left = stop - start, taken; left; row++, skipped = 0, out += taken, left -= taken) {
        walk_and_pack(&at, row);
        const size_t whole = at.own.length + 1;
        taken = whole - skipped < left ? whole - skipped : left;
        uint8_t *filtered =
            taken == whole ? out : at.spare; /* only part of the first and last may be wanted */
        png_filter(*filtered = filters[row], at.plain, at.above, filtered + 1, at.own.length,
                   at.step);
        if (taken < whole) memcpy(out, filtered + skipped, taken);
    }
    free(at.zeros);
    return IFLOW_OK;
}
