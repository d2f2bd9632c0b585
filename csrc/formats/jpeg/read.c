/* Encoder's choice: decoding blocks. Damaged data gives the coefficients that libjpeg makes of it,
 * so that the picture is the one that people see. Nothing is refused here: whatever the writer
 * would not make of those coefficients goes into its notes. */
#include "formats/jpeg/bits.h"
#include "formats/jpeg/reader.h"

/* A block's view of the interval. It is a local, so that it can stay in registers. */
typedef struct {
    const uint8_t *bytes;
    uint64_t position;
    uint64_t ahead; /* the next bits: at least 24, and 40 straight after a symbol */
    const huffman_decoder *decoder;
    uint64_t *counts;
} bit_source;

/* Symbols now come from that table. */
INLINE void use_table(bit_source *source, jpeg_reader *self, int member, int table) {
    source->decoder = &self->decoders[member][table];
    source->counts = self->tally.counts[member][table];
}

/* For codes beyond the quick table. Bits that start no code are symbol 0, and 17 of them go. */
OUT_OF_LINE huffman_match match_long_code(const huffman_decoder *decoder, uint64_t ahead) {
    for (int length = QUICK_CODE_LENGTH + 1; length <= MAX_CODE_LENGTH; length++) {
        const int32_t code = (int32_t)top_bits(ahead, length);
        if (code < decoder->ends[length])
            return (huffman_match){decoder->symbols[code + decoder->offsets[length]],
                                   (uint8_t)length};
    }
    return (huffman_match){0, MAX_CODE_LENGTH + 1};
}

/* Takes a code. It is looked up in bits that are at hand, so it need not wait for the next load. */
INLINE int take_symbol(bit_source *source) {
    const uint64_t ahead = peek_bits(source->bytes, source->position);
    huffman_match match = source->decoder->quick[source->ahead >> (64 - QUICK_CODE_LENGTH)];
    if (!match.length) match = match_long_code(source->decoder, ahead);
    source->position += match.length;
    source->ahead = ahead << match.length;
    source->counts[match.symbol]++;
    return match.symbol;
}

/* Takes the bits that follow a symbol. */
INLINE int32_t take_extra(bit_source *source, int count) {
    const int32_t bits = (int32_t)top_bits(source->ahead, count);
    source->position += (uint64_t)count;
    source->ahead <<= count;
    return bits;
}

/* Takes a value of that bit length. One that starts with a 0 is negative, and one too low. */
INLINE int32_t take_value(bit_source *source, int length) {
    const int32_t all_if_negative = (int32_t)(source->ahead >> 63) - 1;
    return take_extra(source, length) - (((1 << length) - 1) & all_if_negative);
}

/* Renews the bits at hand. */
INLINE void look_ahead(bit_source *source) {
    source->ahead = peek_bits(source->bytes, source->position);
}

/* Takes one bit, and leaves those at hand stale. */
INLINE int take_bit(bit_source *source) {
    const uint64_t position = source->position++;
    return source->bytes[position >> 3] >> (7 - (position & 7)) & 1;
}

/* A value with its low bits back, modulo 2^16. */
INLINE int16_t shifted(int32_t value, int shift) {
    return (int16_t)(uint16_t)((uint32_t)value << shift);
}

/* A count of zeros may lead past the block's end. */
INLINE int place_of(int k) {
    return ZIGZAG[lesser(k, BLOCK_SIZE - 1)];
}

/* A first scan has DC's difference from the member's last. A later one has a bit. */
INLINE void read_dc(jpeg_reader *self, bit_source *source, int member, int16_t *block) {
    if (self->scan.is_refining) {
        block[0] |= shifted(take_bit(source), self->scan.shift);
        return;
    }
    use_table(source, self, member, DC_TABLE);
    const int length = take_symbol(source) & 15;
    self->last_dc[member] = shifted(self->last_dc[member] + take_value(source, length), 0);
    block[0] = shifted(self->last_dc[member], self->scan.shift);
}

/* In a progressive scan, an end-of-block symbol stands for 2^n blocks and a number of n bits. */
INLINE int32_t take_run(bit_source *source, int bits) {
    return (1 << bits) + take_extra(source, bits);
}

/* The first bits of the AC coefficients, which in a sequential scan are all. */
INLINE void read_first_ac(jpeg_reader *self, bit_source *source, int16_t *block) {
    const int last = self->scan.last, shift = self->scan.shift;
    if (self->run) {
        self->run--;
        return;
    }
    for (int k = first_ac(&self->scan); k <= last; k++) {
        const int symbol = take_symbol(source), zeros = symbol >> 4, length = symbol & 15;
        k += zeros;
        if (length) {
            block[place_of(k)] = shifted(take_value(source, length), shift);
        } else if (symbol != ZERO_RUN) {
            if (self->scan.is_progressive) self->run = take_run(source, zeros) - 1;
            return;
        }
    }
}

/* Each coefficient of the mask takes a bit, and a 1 moves it away from zero. */
INLINE void correct(bit_source *source, int16_t *block, uint64_t mask, int shift) {
    for (; mask; mask &= mask - 1) {
        int16_t *coefficient = &block[ZIGZAG[lowest_one(mask)]];
        const int32_t step = take_bit(source) << shift & ~*coefficient;
        *coefficient = shifted(*coefficient + (*coefficient < 0 ? -step : step), 0);
    }
}

/* One more bit of the AC coefficients. Symbols count only those that are still zero, and the others
 * are corrected as they are passed. */
INLINE void read_refining_ac(jpeg_reader *self, bit_source *source, int16_t *block) {
    const int first = self->scan.first, last = self->scan.last, shift = self->scan.shift;
    const uint64_t known = mask_of_sizes(&self->masks, block, 1);
    uint64_t left = (UINT64_MAX >> (63 - last)) & (UINT64_MAX << first);
    while (left && !self->run) {
        const int symbol = take_symbol(source), is_new = (symbol & 15) != 0;
        if (!is_new && symbol != ZERO_RUN) {
            self->run = take_run(source, symbol >> 4);
            break;
        }
        const int32_t sign = take_value(source, is_new);
        uint64_t zeros = left & ~known;
        for (int passed = symbol >> 4; passed--;)
            zeros &= zeros - 1;
        const uint64_t reached = zeros ^ (zeros - 1); /* all, if the zeros ran out */
        correct(source, block, left & known & reached, shift);
        if (is_new) block[place_of(zeros ? lowest_one(zeros) : last + 1)] = shifted(sign, shift);
        left &= ~reached;
        look_ahead(source);
    }
    if (self->run) {
        correct(source, block, left & known, shift);
        self->run--;
    }
}

/* Whether the block is the last of its unit. */
static int ends_unit(const jpeg_scan *scan, int m, size_t offset) {
    const jpeg_scan_member *member = &scan->members[m];
    const size_t block = offset / BLOCK_SIZE, columns = (size_t)member->columns;
    return m == scan->count - 1 && (block % columns + 1) % (size_t)member->across == 0 &&
           (block / columns + 1) % (size_t)member->down == 0;
}

/* When the bits run out, zeros stand in for them until the unit ends. */
void jpeg_read_block(jpeg_reader *self, int member, size_t offset) {
    if (self->is_skipping) return;
    const jpeg_scan *scan = &self->scan;
    int16_t *block = self->planes[scan->members[member].plane] + offset;
    bit_source source = {self->interval.bytes, self->position, 0, NULL, NULL};
    look_ahead(&source);
    if (scan->first == 0) read_dc(self, &source, member, block);
    if (scan->last > 0) {
        use_table(&source, self, member, AC_TABLE);
        if (scan->is_refining)
            read_refining_ac(self, &source, block);
        else
            read_first_ac(self, &source, block);
    }
    const uint64_t end = 8 * (uint64_t)self->interval.size;
    self->is_short |= source.position > end;
    self->position = self->is_short ? end : source.position;
    self->is_skipping = self->is_short && ends_unit(scan, member, offset);
}

/* For `walk_band`. */
static void visit(void *self, int member, size_t offset) {
    jpeg_read_block(self, member, offset);
}

/* For `walk_band`. */
static void restart(void *self) {
    jpeg_end_interval(self);
    jpeg_next_interval(self);
}

iflow_status jpeg_read_band(jpeg_reader *self, int16_t *const *planes, int mcu_rows) {
    self->planes = planes;
    if (walk_band(&self->scan, &self->progress, mcu_rows, self, visit, restart))
        jpeg_end_interval(self);
    return self->interval.failed || self->fills.failed ? IFLOW_NO_MEMORY : IFLOW_OK;
}
