/* Frozen: a frame's samples as rows of bytes, and walking down those rows. */
#include <stdlib.h>

#include "base/fixmath.h"
#include "formats/png/filter.h"
#include "formats/png/passes.h"

enum { COLOURS = 3 };

/* Goes down the rows, with the bytes of each and of the one above it. */
typedef struct {
    const png_frame *frame;
    png_pass pass;
    size_t number;  /* of the row */
    uint8_t *bytes; /* its own: among the samples if they lie as stored, or else in `copies` */
    png_surroundings around;
    /* Four rows of room, in one allocation that starts at `zeros`. */
    uint8_t *zeros, *copies[2], *spare;
} row_walk;

/* How many bytes a sample takes in memory. */
static size_t sample_bytes(const png_frame *frame) {
    return frame->depth > 8 ? 2 : 1;
}

/* The row's first sample. */
static uint8_t *samples_of(const row_walk *self) {
    const png_frame *frame = self->frame;
    const png_lattice grid = self->pass.grid;
    const size_t y = grid.top + ((self->number - self->pass.first_row) << grid.down_bits);
    const size_t pixel = y * frame->width + grid.left;
    return (uint8_t *)frame->samples + pixel * (size_t)frame->channels * sample_bytes(frame);
}

/* Whether red and blue change places. */
static int is_swapped(const png_frame *frame) {
    return frame->blue_first && frame->channels >= COLOURS;
}

/* Whether the row's bytes are the samples themselves, as they mostly are. */
static int lies_as_stored(const row_walk *self) {
    return self->frame->depth == 8 && self->pass.grid.across_bits == 0 && !is_swapped(self->frame);
}

/* The bits of the row's last byte that hold no sample. */
static uint8_t padding_mask(const row_walk *self) {
    const size_t used_bits = self->pass.columns * (size_t)self->frame->depth;
    return (uint8_t)((1u << (8 * self->pass.length - used_bits)) - 1);
}

/* Samples of whole bytes to the row, or back from it if `encoding`. A 16-bit sample is stored with
 * its high byte first, and lies in memory with its low byte first. */
INLINE void move_bytes(const row_walk *self, int encoding) {
    const png_frame *frame = self->frame;
    const size_t size = sample_bytes(frame);
    const size_t pixel = (size_t)frame->channels * size;
    const size_t across = pixel << self->pass.grid.across_bits;
    const size_t columns = self->pass.columns;
    uint8_t *samples = samples_of(self);
    for (size_t place = 0; place < pixel; place++) {
        size_t channel = place / size;
        if (is_swapped(frame) && channel < COLOURS) channel = COLOURS - 1 - channel;
        uint8_t *in_memory = samples + channel * size + (size - 1 - place % size);
        uint8_t *stored = self->bytes + place;
        for (size_t x = 0; x < columns; x++) {
            if (encoding)
                in_memory[x * across] = stored[x * pixel];
            else
                stored[x * pixel] = in_memory[x * across];
        }
    }
}

/* Samples of 1, 2 or 4 bits to the row. They fill each byte from the top, and the padding fills
 * what is left of the last. */
static void share_bytes(const row_walk *self) {
    ASSERT(self->frame->channels == 1);
    const uint8_t *samples = samples_of(self);
    const int depth = self->frame->depth;
    const size_t across = (size_t)1 << self->pass.grid.across_bits;
    const size_t columns = self->pass.columns;
    const size_t length = self->pass.length;
    uint8_t *bytes = self->bytes;
    size_t x = 0;
    for (size_t i = 0; i < length; i++) {
        unsigned byte = 0;
        for (int shift = 8 - depth; shift >= 0 && x < columns; shift -= depth) {
            byte |= (unsigned)samples[x * across] << shift;
            x++;
        }
        bytes[i] = (uint8_t)byte;
    }
    bytes[length - 1] |= self->frame->padding[self->number] & padding_mask(self);
}

/* Encoder only: undoes share_bytes. */
static void split_bytes(const row_walk *self) {
    uint8_t *samples = samples_of(self);
    const size_t depth = (size_t)self->frame->depth;
    const size_t across = (size_t)1 << self->pass.grid.across_bits;
    const size_t columns = self->pass.columns;
    const uint8_t *bytes = self->bytes;
    for (size_t x = 0; x < columns; x++) {
        const size_t bit = x * depth;
        samples[x * across] =
            (uint8_t)(bytes[bit / 8] >> (8 - depth - bit % 8) & ((1u << depth) - 1));
    }
    self->frame->padding[self->number] = bytes[self->pass.length - 1] & padding_mask(self);
}

/* Moves to a row, and makes `bytes` its place without filling that. Unless it is the walk's first,
 * it must be the next. */
static void move_to(row_walk *self, size_t number) {
    ASSERT(number < self->frame->rows);
    if (number >= self->pass.first_row + self->pass.rows)
        self->pass = png_pass_of_row(self->frame, number);
    self->number = number;
    self->around.above = number > self->pass.first_row ? self->bytes : self->zeros;
    self->around.length = self->pass.length;
    self->bytes = lies_as_stored(self) ? samples_of(self) : self->copies[number % 2];
}

/* Moves to a row, and fills its bytes from the samples. */
static void load_row(row_walk *self, size_t number) {
    move_to(self, number);
    if (self->frame->depth < 8)
        share_bytes(self);
    else if (!lies_as_stored(self))
        move_bytes(self, 0);
}

/* Encoder only: fills the samples from the row's bytes. */
static void store_row(const row_walk *self) {
    if (self->frame->depth < 8)
        split_bytes(self);
    else if (!lies_as_stored(self))
        move_bytes(self, 1);
}

/* Makes a walk ready to move to row `first`. Unless that fails, end_walk must follow. */
static iflow_status start_walk(row_walk *self, const png_frame *frame, size_t first) {
    const size_t longest = png_row_length(frame, frame->width) + 1;
    uint8_t *room = calloc(4, longest);
    if (!room) return IFLOW_NO_MEMORY;
    *self = (row_walk){
        .frame = frame,
        .around.step = png_row_length(frame, 1),
        .zeros = room,
        .copies = {room + longest, room + 2 * longest},
        .spare = room + 3 * longest,
    };
    if (first > 0) load_row(self, first - 1);
    return IFLOW_OK;
}

/* Frees its room. */
static void end_walk(row_walk *self) {
    free(self->zeros);
}

/* Encoder only. */
iflow_status png_read_rows(const png_frame *frame, size_t first, size_t end, const uint8_t *stream,
                           uint8_t *filters) {
    row_walk walk;
    if (start_walk(&walk, frame, first) == IFLOW_NO_MEMORY) return IFLOW_NO_MEMORY;
    size_t number = first;
    for (; number < end && *stream < PNG_FILTERS; number++) {
        move_to(&walk, number);
        filters[number] = *stream;
        png_unfilter(*stream, &walk.around, stream + 1, walk.bytes);
        store_row(&walk);
        stream += walk.pass.length + 1;
    }
    end_walk(&walk);
    return number == end ? IFLOW_OK : IFLOW_CORRUPT;
}

iflow_status png_cheapest_filters(const png_frame *frame, size_t first, size_t end, int measure,
                                  int allowed, uint8_t *cheapest) {
    row_walk walk;
    if (start_walk(&walk, frame, first) == IFLOW_NO_MEMORY) return IFLOW_NO_MEMORY;
    int likely = PNG_FILTERS - 1;
    for (size_t number = first; number < end; number++) {
        load_row(&walk, number);
        cheapest[number] = png_cheapest(measure, allowed, &likely, &walk.around, walk.bytes);
    }
    end_walk(&walk);
    return IFLOW_OK;
}

/* Writes the filtered row less its first `skipped` bytes, up to `room`. Returns how many it
 * wrote. */
static size_t write_row(const row_walk *self, uint8_t filter, size_t skipped, size_t room,
                        uint8_t *out) {
    const size_t whole = self->pass.length + 1;
    const size_t taken = whole - skipped < room ? whole - skipped : room;
    uint8_t *filtered = taken == whole ? out : self->spare;
    filtered[0] = filter;
    png_filter(filter, &self->around, self->bytes, filtered + 1);
    if (taken < whole) memcpy(out, filtered + skipped, taken);
    return taken;
}

iflow_status png_write_stream(const png_frame *frame, const uint8_t *filters, size_t start,
                              size_t stop, uint8_t *out) {
    ASSERT(start <= stop && stop <= frame->size);
    size_t number = png_row_at(frame, start);
    size_t skipped = start - png_row_start(frame, number);
    row_walk walk;
    if (start_walk(&walk, frame, number) == IFLOW_NO_MEMORY) return IFLOW_NO_MEMORY;
    for (size_t at = start; at < stop; number++) {
        load_row(&walk, number);
        at += write_row(&walk, filters[number], skipped, stop - at, out + (at - start));
        skipped = 0;
    }
    end_walk(&walk);
    return IFLOW_OK;
}
