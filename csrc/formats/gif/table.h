/* Frozen: the table of strings that a GIF decoder builds, and the codes' bits. */
#ifndef IFLOW_GIF_TABLE_H
#define IFLOW_GIF_TABLE_H

#include "base/fixmath.h"
#include "formats/gif/gif.h"

enum {
    GIF_MAX_BITS = 12,
    GIF_MAX_CODES = 1 << GIF_MAX_BITS,
    GIF_INDICES = 256, /* a root above this stands for no index, and is invalid */
    GIF_NO_CODE = -1
};

/* Every string has already occurred among the frame's indices, so it is kept as a place there. */
typedef struct {
    int clear;    /* the clear code; the end code is the next, and those below are roots */
    int next;     /* the entry that the next string adds, or GIF_MAX_CODES if the table is full */
    int bits;     /* of the next code */
    int previous; /* the last string's code, or GIF_NO_CODE after a clear */
    size_t done;  /* how many indices the strings so far stand for */
    size_t starts[GIF_MAX_CODES];
    uint16_t lengths[GIF_MAX_CODES];
} gif_table;

INLINE int gif_end_code(const gif_table *self) {
    return self->clear + 1;
}

/* What a clear code does. */
INLINE void gif_clear(gif_table *self, int root_bits) {
    self->clear = 1 << root_bits;
    self->next = self->clear + 2;
    self->bits = root_bits + 1;
    self->previous = GIF_NO_CODE;
}

INLINE int gif_length(const gif_table *self, int code) {
    return code < self->clear ? 1 : self->lengths[code];
}

/* Adds the entry for the last string and the index that follows it, as a writer does before it
 * chooses the next string. Returns the entry's code, or GIF_NO_CODE if none was added. */
INLINE int gif_add_entry(gif_table *self) {
    if (self->previous == GIF_NO_CODE || self->next == GIF_MAX_CODES) return GIF_NO_CODE;
    const int length = gif_length(self, self->previous);
    self->starts[self->next] = self->done - (size_t)length;
    self->lengths[self->next] = (uint16_t)(length + 1);
    return self->next++;
}

/* Whether the code stands for a string, once gif_add_entry has been called. */
INLINE int gif_is_string(const gif_table *self, int code) {
    if (code < self->clear) return code < GIF_INDICES;
    return code > gif_end_code(self) && code < self->next;
}

/* Takes a string. Codes widen once the entry that the next string will add needs another bit. */
INLINE void gif_take_string(gif_table *self, int code) {
    self->done += (size_t)gif_length(self, code);
    self->previous = code;
    if (self->next >= 1 << self->bits && self->bits < GIF_MAX_BITS) self->bits++;
}

/* Codes lie lowest bit first. */
typedef struct {
    const uint8_t *bytes;
    size_t size;
    uint64_t position; /* in bits */
} gif_reader;

/* Encoder only: the next `bits` bits without taking them, or GIF_NO_CODE if there are fewer. */
INLINE int gif_peek(const gif_reader *self, int bits) {
    if (self->position + (uint64_t)bits > (uint64_t)self->size * 8) return GIF_NO_CODE;
    const size_t first = (size_t)(self->position / 8);
    uint32_t window = 0;
    for (size_t i = 0; i < 3 && first + i < self->size; i++)
        window |= (uint32_t)self->bytes[first + i] << (8 * i);
    return (int)(window >> self->position % 8) & ((1 << bits) - 1);
}

#endif
