/* A bzip2 block undoes four steps, in this order: Huffman codes, of which the table may change
 * every 50 symbols; move-to-front with runs of zeros; the Burrows-Wheeler sort; and runs of equal
 * bytes. "Randomised" blocks are refused: no bzip2 since 0.9.5 writes them, and so no iflow. */
#include "reader/bzip2.h"

#include <string.h>

#include "reader/prefix_code.h"

#define BLOCK_MAGIC 0x314159265359u
#define END_MAGIC 0x177245385090u
#define CRC_POLYNOMIAL 0x04C11DB7u

enum {
    BLOCK_SIZE_UNIT = 100000,
    LEAST_TABLES = 2,
    MOST_TABLES = 6,
    SELECTOR_COUNT_BITS = 15,
    SYMBOLS_FOR_EACH_SELECTOR = 50,
    RUN_DIGITS = 2,        /* the first two symbols: 1 and 2, of a number in bijective base 2 */
    BYTES_BEFORE_COUNT = 4 /* that many equal bytes are followed by how many more there are */
};

typedef struct {
    reader_bits bits;
    uint8_t *out;
    size_t size, written;
    uint32_t crc_table[256];

    /* Of the current block. */
    uint8_t recent[256]; /* the bytes in use, the latest first */
    int used_bytes, table_count, selector_count;
    uint8_t selectors[1 << SELECTOR_COUNT_BITS];
    reader_prefix_code tables[MOST_TABLES];
    uint32_t *entries; /* a sorted byte in the low 8 bits, and above them where the next one is */
    uint32_t count, capacity;
} decoder;

/* Returns the value at `index`, which becomes the first. */
static uint8_t move_to_front(uint8_t *list, int index) {
    const uint8_t value = list[index];
    memmove(list + 1, list, (size_t)index);
    list[0] = value;
    return value;
}

/* Which bytes occur: a bit for each 16, and for those that are set a bit for each byte. */
static bool read_used_bytes(decoder *self) {
    const uint32_t ranges = reader_take_bits(&self->bits, 16);
    self->used_bytes = 0;
    for (int byte = 0; byte < 256; byte++) {
        if (ranges >> (15 - byte / 16) & 1 && reader_take_bits(&self->bits, 1))
            self->recent[self->used_bytes++] = (uint8_t)byte;
    }
    return self->used_bytes > 0;
}

/* Which table codes each 50 symbols, as places in a move-to-front list, in unary. */
static bool read_selectors(decoder *self) {
    self->table_count = (int)reader_take_bits(&self->bits, 3);
    self->selector_count = (int)reader_take_bits(&self->bits, SELECTOR_COUNT_BITS);
    if (self->table_count < LEAST_TABLES || self->table_count > MOST_TABLES) return false;
    uint8_t recent[MOST_TABLES] = {0, 1, 2, 3, 4, 5};
    for (int i = 0; i < self->selector_count; i++) {
        int place = 0;
        while (reader_take_bits(&self->bits, 1)) {
            if (++place == self->table_count) return false;
        }
        self->selectors[i] = move_to_front(recent, place);
    }
    return true;
}

/* Each code length is the one before, moved in steps of one. */
static bool read_table(decoder *self, reader_prefix_code *table) {
    const int symbols = self->used_bytes + RUN_DIGITS;
    uint8_t lengths[READER_MOST_SYMBOLS];
    int length = (int)reader_take_bits(&self->bits, 5);
    for (int symbol = 0; symbol < symbols; symbol++) {
        for (;;) {
            if (length < 1 || length > READER_LONGEST_CODE) return false;
            if (!reader_take_bits(&self->bits, 1)) break;
            length += reader_take_bits(&self->bits, 1) ? -1 : 1;
        }
        lengths[symbol] = (uint8_t)length;
    }
    reader_prefix_code_init(table, lengths, symbols);
    return true;
}

/* Adds copies of the latest byte to the block. */
static bool repeat_latest(decoder *self, uint32_t copies) {
    if (copies > self->capacity - self->count) return false;
    for (uint32_t i = 0; i < copies; i++)
        self->entries[self->count++] = self->recent[0];
    return true;
}

/* Fills the entries with the block's bytes, in sorted order. */
static bool read_sorted_bytes(decoder *self) {
    const int end_of_block = self->used_bytes + RUN_DIGITS - 1;
    uint32_t digit_weight = 1;
    self->count = 0;
    for (int i = 0; i / SYMBOLS_FOR_EACH_SELECTOR < self->selector_count; i++) {
        const int table = self->selectors[i / SYMBOLS_FOR_EACH_SELECTOR];
        const int symbol = reader_take_symbol(&self->bits, &self->tables[table]);
        if (symbol == READER_NO_SYMBOL) return false;
        if (symbol == end_of_block) return true;
        uint32_t copies = 1;
        if (symbol < RUN_DIGITS) {
            copies = digit_weight << symbol;
            digit_weight *= 2; /* the capacity ends a run long before this could overflow */
        } else {
            move_to_front(self->recent, symbol - RUN_DIGITS + 1);
            digit_weight = 1;
        }
        if (!repeat_latest(self, copies)) return false;
    }
    return false;
}

/* Undoes the sort: gives each entry the place of the one that follows it in the text. */
static void link_entries(decoder *self) {
    uint32_t places[256] = {0};
    for (uint32_t i = 0; i < self->count; i++)
        places[self->entries[i]]++;
    uint32_t before = 0;
    for (int byte = 0; byte < 256; byte++) {
        const uint32_t count = places[byte];
        places[byte] = before;
        before += count;
    }
    for (uint32_t i = 0; i < self->count; i++)
        self->entries[places[self->entries[i] & 255]++] |= i << 8;
}

/* Follows the links from `origin`, and writes the text with its runs expanded. */
static bool write_text(decoder *self, uint32_t origin) {
    uint32_t place = self->entries[origin] >> 8;
    uint8_t last = 0;
    int equal = 0;
    for (uint32_t i = 0; i < self->count; i++) {
        const uint8_t byte = (uint8_t)self->entries[place];
        place = self->entries[place] >> 8;
        size_t copies = 1;
        if (equal == BYTES_BEFORE_COUNT) {
            copies = byte;
            equal = 0;
        } else {
            equal = byte == last ? equal + 1 : 1;
            last = byte;
        }
        if (copies > self->size - self->written) return false;
        memset(self->out + self->written, last, copies);
        self->written += copies;
    }
    return equal < BYTES_BEFORE_COUNT;
}

/* bzip2's CRC has PNG's polynomial, with the bits the other way round. */
static void init_crc_table(uint32_t *table) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t remainder = byte << 24;
        for (int bit = 0; bit < 8; bit++)
            remainder = remainder << 1 ^ (remainder >> 31 ? CRC_POLYNOMIAL : 0);
        table[byte] = remainder;
    }
}

/* Of what has been written from `start` on. */
static uint32_t crc_since(const decoder *self, size_t start) {
    uint32_t remainder = UINT32_MAX;
    for (size_t i = start; i < self->written; i++)
        remainder = remainder << 8 ^ self->crc_table[remainder >> 24 ^ self->out[i]];
    return ~remainder;
}

/* A block, from after its CRC. */
static bool read_block(decoder *self, uint32_t crc) {
    const bool is_randomised = reader_take_bits(&self->bits, 1);
    const uint32_t origin = reader_take_bits(&self->bits, 24);
    if (is_randomised || !read_used_bytes(self) || !read_selectors(self)) return false;
    for (int table = 0; table < self->table_count; table++) {
        if (!read_table(self, &self->tables[table])) return false;
    }
    if (!read_sorted_bytes(self) || origin >= self->count) return false;
    link_entries(self);
    const size_t start = self->written;
    return write_text(self, origin) && reader_checksums_match(crc_since(self, start), crc);
}

/* All blocks, and the end, which has a CRC of their CRCs. */
static bool read_blocks(decoder *self) {
    uint32_t combined = 0;
    for (;;) {
        uint64_t magic = (uint64_t)reader_take_bits(&self->bits, 24) << 24;
        magic |= reader_take_bits(&self->bits, 24);
        const uint32_t crc = reader_take_bits(&self->bits, 32);
        if (magic == END_MAGIC) return reader_checksums_match(combined, crc);
        if (magic != BLOCK_MAGIC || !read_block(self, crc)) return false;
        combined = (combined << 1 | combined >> 31) ^ crc;
    }
}

/* The most entries that a block may have; 0 if the signature is wrong. */
static uint32_t block_capacity(reader_span stream, size_t size) {
    if (stream.size < 4 || !reader_starts_with(stream, "BZh", 3)) return 0;
    if (stream.bytes[3] < '1' || stream.bytes[3] > '9') return 0;
    const uint32_t stated = (uint32_t)(stream.bytes[3] - '0') * BLOCK_SIZE_UNIT;
    const uint64_t useful = (uint64_t)size + size / BYTES_BEFORE_COUNT + 1;
    return useful < stated ? (uint32_t)useful : stated;
}

bool reader_bunzip2(reader_context *context, reader_span stream, uint8_t *out, size_t size) {
    const uint32_t capacity = block_capacity(stream, size);
    decoder *self = reader_allocate(context, sizeof *self + capacity * sizeof *self->entries);
    if (!self) return false;
    self->bits = (reader_bits){reader_span_after(stream, 4), 0, true};
    self->out = out;
    self->size = size;
    self->entries = (uint32_t *)(self + 1);
    self->capacity = capacity;
    init_crc_table(self->crc_table);
    bool is_sound = capacity && read_blocks(self) && self->written == size;
    reader_skip_to_byte(&self->bits);
    is_sound = is_sound && self->bits.position / 8 == self->bits.span.size;
    reader_release(context, self);
    return is_sound || reader_damaged(context, "its metadata does not decompress");
}
