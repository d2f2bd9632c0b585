/* Frozen: bits in memory, highest first, without the zero that a scan has after each byte 0xFF. */
#ifndef IFLOW_FORMATS_JPEG_BITS_H
#define IFLOW_FORMATS_JPEG_BITS_H

#include "base/fixmath.h"

enum { MAX_PUT_BITS = 32 };

/* At least 57 bits from `position` on, at the top. It loads 8 bytes. */
INLINE uint64_t peek_bits(const uint8_t *bytes, uint64_t position) {
    const uint8_t *at = bytes + (position >> 3);
    const uint64_t word = (uint64_t)at[0] << 56 | (uint64_t)at[1] << 48 | (uint64_t)at[2] << 40 |
                          (uint64_t)at[3] << 32 | (uint64_t)at[4] << 24 | (uint64_t)at[5] << 16 |
                          (uint64_t)at[6] << 8 | at[7];
    return word << (position & 7);
}

/* The top `count` bits, for a count from 0 to 32. */
INLINE uint32_t top_bits(uint64_t word, int count) {
    return (uint32_t)(word >> 1 >> (63 - count));
}

/* A place to write at, with room that the caller has made sure of. */
typedef struct {
    uint8_t *next;   /* the byte that is not whole yet */
    uint64_t recent; /* the bits written, newest lowest */
    int loose;       /* how many of them lie in that byte */
} bit_sink;

/* `bits` is below 2^count. It stores 8 bytes, which are zeros after the last bit. */
INLINE void put_bits(bit_sink *sink, uint32_t bits, int count) {
    ASSERT(count <= MAX_PUT_BITS && (uint64_t)bits >> count == 0);
    sink->recent = sink->recent << count | bits;
    sink->loose += count;
    const uint64_t word = sink->recent << 1 << (63 - sink->loose);
    UNROLLED for (int i = 0; i < 8; i++) sink->next[i] = (uint8_t)(word >> (56 - 8 * i));
    sink->next += sink->loose >> 3;
    sink->loose &= 7;
}

/* Up to 63 bits that wait for their turn. */
typedef struct {
    uint64_t bits;
    int count;
} held_bits;

/* Writes them all. */
INLINE void put_held_bits(bit_sink *sink, held_bits held) {
    if (held.count > MAX_PUT_BITS)
        put_bits(sink, (uint32_t)(held.bits >> MAX_PUT_BITS), held.count - MAX_PUT_BITS);
    put_bits(sink, (uint32_t)held.bits, lesser(held.count, MAX_PUT_BITS));
}

/* How many bits a sink has taken since it stood at `start`. */
INLINE uint64_t bits_since(const bit_sink *sink, const uint8_t *start) {
    return 8 * (uint64_t)(sink->next - start) + (uint64_t)sink->loose;
}

#endif
