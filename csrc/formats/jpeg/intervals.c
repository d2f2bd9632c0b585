/* Encoder's choice: finding a scan's restart intervals, as libjpeg does even if markers are missing
 * or wrong. */
#include <stdlib.h>

#include "formats/jpeg/reader.h"

/* Past the 0xFF at `at` and any that follow it. */
static size_t past_prefixes(const jpeg_reader *self, size_t at) {
    while (at < self->size && self->data[at] == MARKER_PREFIX)
        at++;
    return at;
}

/* The next 0xFF, or the end. */
static size_t find_prefix(const jpeg_reader *self, size_t at) {
    const uint8_t *found =
        at < self->size ? memchr(self->data + at, MARKER_PREFIX, self->size - at) : NULL;
    return found ? (size_t)(found - self->data) : self->size;
}

/* Adds bytes to a buffer, unless memory has run out. */
static void append(iflow_buffer *buffer, const void *bytes, size_t count) {
    if (!count || !buffer_reserve(buffer, count)) return;
    memcpy(buffer->bytes + buffer->size, bytes, count);
    buffer->size += count;
}

/* Takes the bytes from `used` up to a marker. One or more 0xFF and a zero stand for one 0xFF. */
static void load_interval(jpeg_reader *self) {
    size_t at = self->used;
    for (;;) {
        const size_t prefix = find_prefix(self, at), after = past_prefixes(self, prefix);
        const int is_stuffed = after < self->size && self->data[after] == 0;
        append(&self->interval, self->data + at, prefix - at + (size_t)is_stuffed);
        if (!is_stuffed) {
            self->searched = prefix;
            break;
        }
        const size_t place = self->interval.size - 1;
        for (size_t surplus = after - prefix - 1; surplus--;)
            append(&self->fills, &place, sizeof place);
        at = after + 1;
    }
    self->is_short = 0;
}

/* Readies the decoding of whatever has been loaded. If memory ran out, nothing is decoded. */
static void begin_interval(jpeg_reader *self) {
    if (buffer_reserve(&self->interval, MAX_BLOCK_BYTES))
        memset(self->interval.bytes + self->interval.size, 0, MAX_BLOCK_BYTES);
    self->is_short |= self->interval.failed;
    self->is_skipping = self->is_short;
    self->position = 0;
    self->run = 0;
    memset(self->last_dc, 0, sizeof self->last_dc);
}

void jpeg_end_interval(jpeg_reader *self) {
    size_t taken = (size_t)((self->position + 7) / 8);
    if (taken && taken == self->interval.size) {
        self->used = self->searched;
        return;
    }
    while (taken--)
        self->used = past_prefixes(self, self->used) + 1;
}

/* The place of the next restart marker's code, or the data's size. Other markers that can stand in
 * the data are reserved ones, which libjpeg passes over here. */
static size_t find_restart(jpeg_reader *self) {
    for (;;) {
        const size_t code = past_prefixes(self, find_prefix(self, self->searched));
        if (code == self->size) return self->searched = code;
        self->searched = code - 1;
        if (self->data[code] / RESTART_CYCLE == FIRST_RESTART / RESTART_CYCLE) return code;
        self->searched = code + 1;
    }
}

/* A marker that is one or two behind is passed over. One that is one or two ahead waits for its
 * turn, and leaves this interval empty. Any other is taken for the expected one. */
interval_gap jpeg_next_interval(jpeg_reader *self) {
    enum { NEAR = 2 };
    interval_gap gap = {self->data + self->used, 0, 0};
    self->interval.size = self->fills.size = 0;
    for (size_t code; (code = find_restart(self)) < self->size;) {
        const int ahead = (self->data[code] - self->restarts) % RESTART_CYCLE;
        if (ahead >= RESTART_CYCLE - NEAR) {
            self->searched = code + 1;
            continue;
        }
        if (ahead == 0 || ahead > NEAR) {
            gap.has_marker = ahead == 0;
            gap.size = (gap.has_marker ? code - 1 : code + 1) - self->used;
            self->used = code + 1;
            load_interval(self);
        }
        break;
    }
    self->restarts = (self->restarts + 1) % RESTART_CYCLE;
    begin_interval(self);
    return gap;
}

iflow_status jpeg_reader_open(const jpeg_scan *scan, const uint8_t *data, size_t size,
                              jpeg_reader **reader) {
    jpeg_reader *self = *reader = calloc(1, sizeof *self);
    if (!self) return IFLOW_NO_MEMORY;
    self->scan = *scan;
    if (scan->is_refining) list_masks(scan, &self->masks);
    self->data = data;
    self->size = size;
    for (int m = 0; m < scan->count; m++)
        for (int table = DC_TABLE; table <= AC_TABLE; table++)
            if (!jpeg_make_decoder(&scan->members[m].tables[table], &self->decoders[m][table]))
                return IFLOW_CORRUPT;
    load_interval(self);
    begin_interval(self);
    return self->interval.failed ? IFLOW_NO_MEMORY : IFLOW_OK;
}

void jpeg_reader_close(jpeg_reader *self) {
    if (!self) return;
    buffer_release(&self->interval);
    buffer_release(&self->fills);
    free(self);
}

size_t jpeg_reader_used(const jpeg_reader *self) {
    return self->used;
}

const jpeg_symbol_tally *jpeg_reader_tally(const jpeg_reader *self) {
    return &self->tally;
}
