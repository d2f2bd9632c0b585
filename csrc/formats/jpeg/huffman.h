/* Frozen: a Huffman table in the forms that writing and reading want. */
#ifndef IFLOW_FORMATS_JPEG_HUFFMAN_H
#define IFLOW_FORMATS_JPEG_HUFFMAN_H

#include "formats/jpeg/scan.h"

enum { MAX_CODE_LENGTH = 16, SYMBOL_COUNT = 256, QUICK_CODE_LENGTH = 10 };

typedef struct {
    uint16_t bits;
    uint16_t length; /* 0 if the symbol has no code */
} huffman_code;

typedef struct {
    uint8_t symbol;
    uint8_t length; /* 0 if the code is longer than the bits that were looked up */
} huffman_match;

typedef struct {
    huffman_match quick[1 << QUICK_CODE_LENGTH];
    /* By length: the first number that is no code, and what makes a code its symbol's index. */
    int32_t ends[MAX_CODE_LENGTH + 1], offsets[MAX_CODE_LENGTH + 1];
    uint8_t symbols[SYMBOL_COUNT];
} huffman_decoder;

/* Each fills zeroed memory, and returns 0 for a table with more codes than fit. A symbol that is
 * listed twice is written with its first code. */
int jpeg_list_codes(const jpeg_huffman_table *table, huffman_code codes[SYMBOL_COUNT]);
int jpeg_make_decoder(const jpeg_huffman_table *table, huffman_decoder *decoder);

#endif
