#include "reader/prefix_code.h"

#include <string.h>

#include "base/assertion.h"

/* The next bit of the stream. */
static inline uint32_t take_bit(reader_bits *bits) {
    const uint64_t position = bits->position++;
    if (position / 8 >= bits->span.size) return 0;
    const int place = (int)(bits->is_highest_first ? 7 - position % 8 : position % 8);
    return bits->span.bytes[position / 8] >> place & 1;
}

uint32_t reader_take_bits(reader_bits *bits, int count) {
    uint32_t number = 0;
    for (int i = 0; i < count; i++)
        number |= take_bit(bits) << (bits->is_highest_first ? count - 1 - i : i);
    return number;
}

void reader_skip_to_byte(reader_bits *bits) {
    bits->position = (bits->position + 7) / 8 * 8;
}

void reader_prefix_code_init(reader_prefix_code *code, const uint8_t *lengths, int count) {
    ASSERT(count <= READER_MOST_SYMBOLS);
    memset(code->counts, 0, sizeof code->counts);
    int placed = 0;
    for (int length = 1; length <= READER_LONGEST_CODE; length++) {
        for (int symbol = 0; symbol < count; symbol++) {
            if (lengths[symbol] != length) continue;
            code->symbols[placed++] = (uint16_t)symbol;
            code->counts[length]++;
        }
    }
}

int reader_take_symbol(reader_bits *bits, const reader_prefix_code *code) {
    uint32_t rank = 0; /* of the bits so far, among those that no shorter code starts */
    const uint16_t *symbols = code->symbols;
    for (int length = 1; length <= READER_LONGEST_CODE; length++) {
        rank = 2 * rank + take_bit(bits);
        if (rank < code->counts[length])
            return reader_bits_ran_out(bits) ? READER_NO_SYMBOL : symbols[rank];
        rank -= code->counts[length];
        symbols += code->counts[length];
    }
    return READER_NO_SYMBOL;
}
