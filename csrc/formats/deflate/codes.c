/* Frozen: the Huffman codes that RFC 1951 defines. */
#include "formats/deflate/stream.h"

void deflate_fixed_lengths(uint8_t lengths[ALL_CODES]) {
    static const struct {
        int end, length;
    } RANGES[] = {{144, 8}, {END_OF_BLOCK, 9}, {280, 7}, {LITERAL_CODES, 8}, {ALL_CODES, 5}};
    int start = 0;
    for (size_t i = 0; i < sizeof RANGES / sizeof *RANGES; i++) {
        memset(lengths + start, RANGES[i].length, (size_t)(RANGES[i].end - start));
        start = RANGES[i].end;
    }
}

/* The low `count` bits of x in reverse, for a count up to 16: it swaps ever larger neighbours. */
INLINE uint32_t reversed(uint32_t x, int count) {
    x = (x & 0x5555) << 1 | (x >> 1 & 0x5555);
    x = (x & 0x3333) << 2 | (x >> 2 & 0x3333);
    x = (x & 0x0F0F) << 4 | (x >> 4 & 0x0F0F);
    x = (x & 0x00FF) << 8 | x >> 8;
    return x >> (16 - count);
}

/* Each length's first code is twice what the shorter ones came to, and its symbols count up from
 * there. Lengths that make no valid code still give numbers that fit them. */
void deflate_assign_codes(const uint8_t *lengths, int count, uint16_t *codes) {
    uint32_t of_length[MAX_CODE_BITS + 1] = {0};
    for (int symbol = 0; symbol < count; symbol++)
        of_length[lengths[symbol]]++;
    uint32_t next[MAX_CODE_BITS + 1] = {0};
    for (int bits = 1; bits < MAX_CODE_BITS; bits++)
        next[bits + 1] = 2 * (next[bits] + of_length[bits]);
    for (int symbol = 0; symbol < count; symbol++) {
        const int bits = lengths[symbol];
        codes[symbol] = (uint16_t)reversed(next[bits], bits);
        next[bits]++;
    }
}
