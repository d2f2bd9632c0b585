/* Frozen: a stream of plain bits, the lowest of each byte first. As with the range coder, one
 * routine serves both directions, and a decoder reads zeros past the end. */
#ifndef IFLOW_NUMBERS_BITS_H
#define IFLOW_NUMBERS_BITS_H

#include "numbers/wide.h"

typedef struct {
    uint64_t waiting; /* bits that are not yet written, or not yet taken */
    int count;        /* of those; below 8 between calls */
    const uint8_t *bytes;
    size_t size, next;
    iflow_buffer *out; /* NULL in a decoder */
} numbers_bits;

/* Up to 32 bits. */
INLINE uint64_t numbers_code_few_bits(numbers_bits *self, int count, uint64_t value) {
    const uint64_t mask = ((uint64_t)1 << count) - 1;
    if (self->out) {
        self->waiting |= (value & mask) << self->count;
        for (self->count += count; self->count >= 8; self->count -= 8) {
            buffer_append(self->out, (uint8_t)self->waiting);
            self->waiting >>= 8;
        }
        return value & mask;
    }
    for (; self->count < count; self->count += 8) {
        if (self->next < self->size)
            self->waiting |= (uint64_t)self->bytes[self->next++] << self->count;
    }
    value = self->waiting & mask;
    self->waiting >>= count;
    self->count -= count;
    return value;
}

/* `raw`: the low `count` bits of a value, the lowest first. */
INLINE uint64_t numbers_code_bits(numbers_bits *self, int count, uint64_t value) {
    ASSERT(count >= 0 && count <= WIDE_BITS);
    const uint64_t low = numbers_code_few_bits(self, lesser(count, WIDE_HALF_BITS), value);
    if (count <= WIDE_HALF_BITS) return low;
    const uint64_t high =
        numbers_code_few_bits(self, count - WIDE_HALF_BITS, value >> WIDE_HALF_BITS);
    return high << WIDE_HALF_BITS | low;
}

/* Ends the stream in either direction. */
INLINE iflow_status numbers_close_bits(numbers_bits *self) {
    if (!self->out) return IFLOW_OK;
    if (self->waiting) buffer_append(self->out, (uint8_t)self->waiting);
    return self->out->failed ? IFLOW_NO_MEMORY : IFLOW_OK;
}

#endif
