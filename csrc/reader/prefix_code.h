/* Bits and canonical Huffman codes, as bzip2 and deflate both have them. They hold only metadata
 * here, so they are read plainly, a bit at a time. */
#ifndef IFLOW_READER_PREFIX_CODE_H
#define IFLOW_READER_PREFIX_CODE_H

#include "reader/wire.h"

enum { READER_LONGEST_CODE = 20, READER_MOST_SYMBOLS = 288, READER_NO_SYMBOL = -1 };

/* Past the end it gives zeros, and reader_bits_ran_out tells. */
typedef struct {
    reader_span span;
    uint64_t position;
    bool is_highest_first; /* both within a byte and within a number */
} reader_bits;

/* Shorter codes come first, and those of one length are in the order of their symbols. */
typedef struct {
    uint16_t counts[READER_LONGEST_CODE + 1]; /* by length */
    uint16_t symbols[READER_MOST_SYMBOLS];    /* in the order of their codes */
} reader_prefix_code;

static inline bool reader_bits_ran_out(const reader_bits *bits) {
    return bits->position > 8 * (uint64_t)bits->span.size;
}

/* A number of up to 32 bits. */
uint32_t reader_take_bits(reader_bits *bits, int count);

void reader_skip_to_byte(reader_bits *bits);

/* From each symbol's length, which is 0 for one that has no code. */
void reader_prefix_code_init(reader_prefix_code *code, const uint8_t *lengths, int count);

/* READER_NO_SYMBOL if the bits are no code, or run out. */
int reader_take_symbol(reader_bits *bits, const reader_prefix_code *code);

#endif
