/* CRC-32 as in PNG. */
#ifndef IFLOW_READER_CRC32_H
#define IFLOW_READER_CRC32_H

#include <stddef.h>
#include <stdint.h>

enum { READER_CRC_SLICES = 8 };

/* Entry [k][b] is the remainder of the byte b followed by k zero bytes. Each reader makes its own,
 * since a shared one would need a lock to be filled. */
typedef struct {
    uint32_t remainders[READER_CRC_SLICES][256];
} reader_crc_table;

void reader_crc_init(reader_crc_table *table);

/* The CRC of the bytes that gave `crc`, followed by these. That of no bytes is 0. */
uint32_t reader_crc(const reader_crc_table *table, uint32_t crc, const uint8_t *bytes, size_t size);

/* The CRC of two runs of bytes, one after the other, from that of each. */
uint32_t reader_crc_join(uint32_t first, uint32_t second, uint64_t second_size);

#endif
