/* A remainder is a polynomial over GF(2), with the coefficient of x^0 in its highest bit. */
#include "reader/crc32.h"

#define POLYNOMIAL 0xEDB88320u
#define X_TO_THE_0 0x80000000u

/* A remainder multiplied by x. */
static uint32_t times_x(uint32_t remainder) {
    return remainder >> 1 ^ (remainder & 1 ? POLYNOMIAL : 0);
}

void reader_crc_init(reader_crc_table *table) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t remainder = byte;
        for (int bit = 0; bit < 8; bit++)
            remainder = times_x(remainder);
        table->remainders[0][byte] = remainder;
    }
    for (int slice = 1; slice < READER_CRC_SLICES; slice++) {
        for (int byte = 0; byte < 256; byte++) {
            const uint32_t shorter = table->remainders[slice - 1][byte];
            table->remainders[slice][byte] = shorter >> 8 ^ table->remainders[0][shorter & 255];
        }
    }
}

uint32_t reader_crc(const reader_crc_table *table, uint32_t crc, const uint8_t *bytes,
                    size_t size) {
    const uint32_t (*of)[256] = table->remainders;
    uint32_t remainder = ~crc;
    while (size >= READER_CRC_SLICES) {
        remainder = of[7][bytes[0] ^ (remainder & 255)] ^ of[6][bytes[1] ^ (remainder >> 8 & 255)] ^
                    of[5][bytes[2] ^ (remainder >> 16 & 255)] ^ of[4][bytes[3] ^ remainder >> 24] ^
                    of[3][bytes[4]] ^ of[2][bytes[5]] ^ of[1][bytes[6]] ^ of[0][bytes[7]];
        bytes += READER_CRC_SLICES;
        size -= READER_CRC_SLICES;
    }
    for (size_t i = 0; i < size; i++)
        remainder = remainder >> 8 ^ of[0][(remainder ^ bytes[i]) & 255];
    return ~remainder;
}

/* The product of two remainders. */
static uint32_t times(uint32_t a, uint32_t b) {
    uint32_t product = 0;
    for (uint32_t term = X_TO_THE_0; term; term >>= 1) {
        if (a & term) product ^= b;
        b = times_x(b);
    }
    return product;
}

/* Each byte that follows multiplies the first run's share by x^8; the inversions cancel. */
uint32_t reader_crc_join(uint32_t first, uint32_t second, uint64_t second_size) {
    uint32_t power = X_TO_THE_0 >> 8;
    for (uint64_t left = second_size; left; left >>= 1) {
        if (left & 1) first = times(first, power);
        power = times(power, power);
    }
    return first ^ second;
}
