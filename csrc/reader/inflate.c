/* RFC 1950 and RFC 1951. The stream is read twice: once for its size, and once for its bytes. */
#include "reader/inflate.h"

#include <string.h>

#include "reader/prefix_code.h"

enum { STORED_BLOCK, FIXED_BLOCK, DYNAMIC_BLOCK };
enum { REPEAT_LAST = 16, FEW_ZEROS, MANY_ZEROS, LENGTH_ALPHABET };
enum {
    END_OF_BLOCK = 256,
    LONGEST_MATCH_SYMBOL = 285,
    LONGEST_MATCH = 258,
    SHORTEST_MATCH = 3,
    LITERAL_ALPHABET = 288,
    DISTANCE_ALPHABET = 32,
    DISTANCE_SYMBOLS = 30,
    ADLER_MODULUS = 65521
};

typedef struct {
    reader_bits bits;
    uint8_t *out; /* or NULL, to count only */
    size_t written, most;
    reader_prefix_code literals, distances;
} inflater;

/* Adds a byte, if there is room. */
static bool put(inflater *self, uint32_t byte) {
    if (self->written == self->most) return false;
    if (self->out) self->out[self->written] = (uint8_t)byte;
    self->written++;
    return true;
}

/* A length, its complement, and that many bytes. */
static bool read_stored(inflater *self) {
    reader_skip_to_byte(&self->bits);
    const uint32_t length = reader_take_bits(&self->bits, 16);
    if ((reader_take_bits(&self->bits, 16) ^ length) != UINT16_MAX) return false;
    for (uint32_t i = 0; i < length; i++) {
        if (!put(self, reader_take_bits(&self->bits, 8))) return false;
    }
    return true;
}

/* The codes of RFC 1951, 3.2.6. */
static void use_fixed_codes(inflater *self) {
    uint8_t lengths[LITERAL_ALPHABET];
    for (int symbol = 0; symbol < LITERAL_ALPHABET; symbol++)
        lengths[symbol] = symbol < 144 ? 8 : symbol < 256 ? 9 : symbol < 280 ? 7 : 8;
    reader_prefix_code_init(&self->literals, lengths, LITERAL_ALPHABET);
    memset(lengths, 5, DISTANCE_ALPHABET);
    reader_prefix_code_init(&self->distances, lengths, DISTANCE_ALPHABET);
}

/* The code in which a dynamic block gives its code lengths. */
static void read_length_code(inflater *self, reader_prefix_code *code) {
    static const uint8_t ORDER[LENGTH_ALPHABET] = {16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                                   11, 4,  12, 3, 13, 2, 14, 1, 15};
    uint8_t lengths[LENGTH_ALPHABET] = {0};
    const uint32_t count = 4 + reader_take_bits(&self->bits, 4);
    for (uint32_t i = 0; i < count; i++)
        lengths[ORDER[i]] = (uint8_t)reader_take_bits(&self->bits, 3);
    reader_prefix_code_init(code, lengths, LENGTH_ALPHABET);
}

/* The codes of RFC 1951, 3.2.7. */
static bool read_dynamic_codes(inflater *self) {
    const int literals = END_OF_BLOCK + 1 + (int)reader_take_bits(&self->bits, 5);
    const int distances = 1 + (int)reader_take_bits(&self->bits, 5);
    reader_prefix_code code;
    read_length_code(self, &code);
    uint8_t lengths[LITERAL_ALPHABET + DISTANCE_ALPHABET];
    for (int count = 0; count < literals + distances;) {
        const int symbol = reader_take_symbol(&self->bits, &code);
        if (symbol == READER_NO_SYMBOL || (symbol == REPEAT_LAST && !count)) return false;
        const int length = symbol < REPEAT_LAST    ? symbol
                           : symbol == REPEAT_LAST ? lengths[count - 1]
                                                   : 0;
        int copies = 1;
        if (symbol == REPEAT_LAST) copies = 3 + (int)reader_take_bits(&self->bits, 2);
        if (symbol == FEW_ZEROS) copies = 3 + (int)reader_take_bits(&self->bits, 3);
        if (symbol == MANY_ZEROS) copies = 11 + (int)reader_take_bits(&self->bits, 7);
        if (copies > literals + distances - count) return false;
        memset(lengths + count, length, (size_t)copies);
        count += copies;
    }
    reader_prefix_code_init(&self->literals, lengths, literals);
    reader_prefix_code_init(&self->distances, lengths + literals, distances);
    return true;
}

/* Lengths and distances are like floating-point numbers, with `steps` symbols for each doubling. */
static uint32_t read_magnitude(inflater *self, int symbol, int steps) {
    if (symbol < steps) return (uint32_t)symbol;
    const int extra_bits = symbol / steps - 1;
    const uint32_t base = (uint32_t)(steps + symbol % steps) << extra_bits;
    return base + reader_take_bits(&self->bits, extra_bits);
}

/* The rest of a match, from after its first symbol. */
static bool read_match(inflater *self, int symbol) {
    if (symbol > LONGEST_MATCH_SYMBOL) return false;
    uint32_t length = LONGEST_MATCH;
    if (symbol < LONGEST_MATCH_SYMBOL)
        length = SHORTEST_MATCH + read_magnitude(self, symbol - END_OF_BLOCK - 1, 4);
    const int distance_symbol = reader_take_symbol(&self->bits, &self->distances);
    if (distance_symbol == READER_NO_SYMBOL || distance_symbol >= DISTANCE_SYMBOLS) return false;
    const uint32_t distance = 1 + read_magnitude(self, distance_symbol, 2);
    if (distance > self->written) return false;
    for (uint32_t i = 0; i < length; i++) {
        if (!put(self, self->out ? self->out[self->written - distance] : 0)) return false;
    }
    return true;
}

/* Literals and matches, up to the block's end. */
static bool read_tokens(inflater *self) {
    for (;;) {
        const int symbol = reader_take_symbol(&self->bits, &self->literals);
        if (symbol == READER_NO_SYMBOL) return false;
        if (symbol == END_OF_BLOCK) return true;
        if (!(symbol < END_OF_BLOCK ? put(self, (uint32_t)symbol) : read_match(self, symbol)))
            return false;
    }
}

/* A block, from after the bit that says whether it is the last. */
static bool read_block(inflater *self) {
    switch (reader_take_bits(&self->bits, 2)) {
    case STORED_BLOCK:
        return read_stored(self);
    case FIXED_BLOCK:
        use_fixed_codes(self);
        return read_tokens(self);
    case DYNAMIC_BLOCK:
        return read_dynamic_codes(self) && read_tokens(self);
    default:
        return false;
    }
}

/* zlib's checksum. */
static uint32_t adler32(const uint8_t *bytes, size_t size) {
    uint32_t sum = 1;
    uint32_t sum_of_sums = 0;
    for (size_t i = 0; i < size; i++) {
        sum = (sum + bytes[i]) % ADLER_MODULUS;
        sum_of_sums = (sum_of_sums + sum) % ADLER_MODULUS;
    }
    return sum_of_sums << 16 | sum;
}

/* The whole stream, from its start. */
static bool read_stream(inflater *self) {
    enum { DEFLATE_METHOD = 8, LARGEST_WINDOW = 7, HEADER_MODULUS = 31, HAS_DICTIONARY = 32 };
    self->bits.position = 0;
    self->written = 0;
    const uint32_t method = reader_take_bits(&self->bits, 8);
    const uint32_t flags = reader_take_bits(&self->bits, 8);
    if (method % 16 != DEFLATE_METHOD || method / 16 > LARGEST_WINDOW) return false;
    if ((method << 8 | flags) % HEADER_MODULUS || flags & HAS_DICTIONARY) return false;
    for (bool is_last = false; !is_last;) {
        is_last = reader_take_bits(&self->bits, 1);
        if (!read_block(self)) return false;
    }
    reader_skip_to_byte(&self->bits);
    const reader_span end = reader_span_after(self->bits.span, self->bits.position / 8);
    if (end.size < 4) return false;
    return !self->out || reader_checksums_match(adler32(self->out, self->written),
                                                reader_big_endian(end.bytes, 4));
}

bool reader_inflate(reader_context *context, reader_span stream, size_t most, reader_blob *blob) {
    inflater self = {.bits = {stream, 0, false}, .most = most};
    *blob = (reader_blob){{NULL, 0}, NULL};
    if (!read_stream(&self)) return true;
    self.out = blob->allocation = reader_allocate(context, self.written);
    if (!self.out) return false;
    if (read_stream(&self)) blob->span = (reader_span){self.out, self.written};
    return true;
}
