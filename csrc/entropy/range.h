/* Frozen: a binary range coder, for what is not pixels. Unlike UBCS it is first in, first out, so
 * an adaptive model needs no notes, and a short message ends within a byte.
 *
 * One routine serves both directions: it takes the encoder's answer and returns the true one. A
 * decoder reads zeros past the end and so never fails; whatever uses it must bound its own loops.
 */
#ifndef IFLOW_ENTROPY_RANGE_H
#define IFLOW_ENTROPY_RANGE_H

#include "base/buffer.h"
#include "base/fixmath.h"

enum { ENTROPY_CERTAIN = 1 << 16 };

typedef struct {
    uint32_t low, high; /* the interval, both ends included; a byte leaves once they agree in it */
    uint32_t code;      /* the decoder's next four bytes */
    const uint8_t *next, *end;
    iflow_buffer *out; /* NULL in a decoder */
} entropy_coder;

INLINE entropy_coder entropy_encoder(iflow_buffer *out) {
    return (entropy_coder){0, UINT32_MAX, 0, NULL, NULL, out};
}

INLINE uint32_t entropy_next_byte(entropy_coder *self) {
    return self->next < self->end ? *self->next++ : 0;
}

INLINE entropy_coder entropy_decoder(const uint8_t *bytes, size_t size) {
    entropy_coder self = {0, UINT32_MAX, 0, bytes, size ? bytes + size : bytes, NULL};
    for (int i = 0; i < 4; i++)
        self.code = self.code << 8 | entropy_next_byte(&self);
    return self;
}

/* `chance` is that of a 1, in [1, ENTROPY_CERTAIN). A 1 takes the low part, so a run of them writes
 * only zeros. */
INLINE int entropy_bit(entropy_coder *self, int32_t chance, int bit) {
    uint32_t split =
        self->low + (uint32_t)((uint64_t)(self->high - self->low) * (uint32_t)chance >> 16);
    if (!self->out) bit = self->code <= split;
    self->high = bit ? split : self->high;
    self->low = bit ? self->low : split + 1;
    while ((self->low ^ self->high) >> 24 == 0) {
        if (self->out)
            buffer_append(self->out, (uint8_t)(self->low >> 24));
        else
            self->code = self->code << 8 | entropy_next_byte(self);
        self->low <<= 8;
        self->high = self->high << 8 | 255;
    }
    return bit;
}

/* `count` bits at even chances, highest first. */
INLINE uint32_t entropy_plain_bits(entropy_coder *self, int count, uint32_t value) {
    uint32_t coded = 0;
    while (count--)
        coded = coded << 1 | (uint32_t)entropy_bit(self, ENTROPY_CERTAIN / 2, value >> count & 1);
    return coded;
}

/* The ends differ in their top byte, so one more byte names a number between them. Zeros at the end
 * are implied. */
INLINE void entropy_finish(entropy_coder *self) {
    if (self->low) buffer_append(self->out, (uint8_t)((self->low >> 24) + 1));
    while (self->out->size && !self->out->bytes[self->out->size - 1])
        self->out->size--;
}

#endif
