/* Frozen: a binary range coder, for what is not pixels; see docs/format/entropy.md. Unlike UBCS it
 * is first in, first out, so an adaptive model needs no notes, and a short message ends within a
 * byte.
 *
 * One routine serves both directions: it takes the encoder's answer, which a decoder ignores, and
 * returns the true one. A decoder reads zeros past the end and so never fails; whatever uses it
 * must bound its own loops. */
#ifndef IFLOW_ENTROPY_RANGE_H
#define IFLOW_ENTROPY_RANGE_H

#include "base/buffer.h"
#include "base/fixmath.h"
#include "base/status.h"

enum {
    ENTROPY_CHANCE_BITS = 16,
    ENTROPY_CERTAIN = 1 << ENTROPY_CHANCE_BITS,
    ENTROPY_EVEN = ENTROPY_CERTAIN / 2,
    ENTROPY_TOP_BYTE_SHIFT = 24
};

typedef struct {
    uint32_t low, high;        /* the interval, both ends included */
    uint32_t code;             /* the decoder's next four bytes */
    const uint8_t *next, *end; /* and those after them */
    iflow_buffer *out;         /* NULL in a decoder */
} entropy_coder;

/* A coder that appends to `out`. */
INLINE entropy_coder entropy_encoder(iflow_buffer *out) {
    return (entropy_coder){.high = UINT32_MAX, .out = out};
}

/* Every byte past the stream's end reads as 0. */
INLINE uint32_t entropy_next_byte(entropy_coder *self) {
    if (self->next == self->end) return 0;
    return *self->next++;
}

/* A decoder starts with the stream's first four bytes, highest first. An empty stream's `bytes`
 * may be NULL. */
INLINE entropy_coder entropy_decoder(const uint8_t *bytes, size_t size) {
    entropy_coder self = {.high = UINT32_MAX, .next = bytes, .end = size ? bytes + size : bytes};
    for (size_t i = 0; i < sizeof self.code; i++)
        self.code = self.code << 8 | entropy_next_byte(&self);
    return self;
}

/* `decide`: splits the interval by the chance of a 1, and keeps the answer's part. A byte leaves
 * once both ends agree in it. A 1 takes the low part, so a run of them writes only zeros. */
INLINE int entropy_bit(entropy_coder *self, int32_t chance, int bit) {
    ASSERT(chance >= 1 && chance < ENTROPY_CERTAIN);
    const uint64_t width = self->high - self->low;
    const uint32_t split = self->low + (uint32_t)(width * (uint32_t)chance >> ENTROPY_CHANCE_BITS);
    if (!self->out) bit = self->code <= split;
    self->high = bit ? split : self->high;
    self->low = bit ? self->low : split + 1;
    while ((self->low ^ self->high) >> ENTROPY_TOP_BYTE_SHIFT == 0) {
        if (self->out)
            buffer_append(self->out, (uint8_t)(self->low >> ENTROPY_TOP_BYTE_SHIFT));
        else
            self->code = self->code << 8 | entropy_next_byte(self);
        self->low <<= 8;
        self->high = self->high << 8 | UINT8_MAX;
    }
    return bit;
}

/* `plain`: the low `count` bits of a value at even chances, highest first. */
INLINE uint32_t entropy_plain_bits(entropy_coder *self, int count, uint32_t value) {
    ASSERT(count >= 0 && count <= 32);
    uint32_t coded = 0;
    for (int place = count - 1; place >= 0; place--)
        coded = coded << 1 | (uint32_t)entropy_bit(self, ENTROPY_EVEN, value >> place & 1);
    return coded;
}

/* Encoder only. The ends differ in their top byte, so one more byte names a number between them.
 * Zeros at the end are implied. */
INLINE void entropy_finish(entropy_coder *self) {
    iflow_buffer *out = self->out;
    if (self->low) buffer_append(out, (uint8_t)((self->low >> ENTROPY_TOP_BYTE_SHIFT) + 1));
    while (out->size && !out->bytes[out->size - 1])
        out->size--;
}

/* An encoder into `out`, or if that is NULL a decoder of `coded`. */
INLINE entropy_coder entropy_open(const uint8_t *coded, size_t size, iflow_buffer *out) {
    const int encoding = out != NULL;
    return encoding ? entropy_encoder(out) : entropy_decoder(coded, size);
}

/* Ends the stream in either direction. */
INLINE iflow_status entropy_close(entropy_coder *self) {
    if (!self->out) return IFLOW_OK;
    entropy_finish(self);
    return self->out->failed ? IFLOW_NO_MEMORY : IFLOW_OK;
}

#endif
