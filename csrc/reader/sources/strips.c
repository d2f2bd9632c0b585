#include "reader/sources/strips.h"

#include "reader/sources/directories.h"
#include "reader/sources/source.h"

enum {
    FRAME,
    X,
    Y,
    WIDTH,
    HEIGHT,
    STRIDE,
    ROWS,
    BITS,
    FLAGS,
    FIRST_SLOT,
    GAP = FIRST_SLOT + READER_SLOTS,
    SLACK,
    COLUMNS
};
enum { PLAIN, PACKBITS, LZW, DEFLATE, NUMBERS, DIGITS };
enum { IS_PREDICTED = 8, CODING_SHIFT = 4, FIRST_CONSTANT_SLOT = 5 };
enum { MOST_STRIPS = 1 << 20, MOST_NUMBER_BITS = 40 };

/* Far beyond any file, and low enough that all strips' lengths can be added. */
#define LONGEST_STRIP ((int64_t)1 << 42)

/* The palette lies among the other bytes: its first red, green and blue, a step, and a count. */
static void read_front(reader_document *document, reader_cursor *cursor, reader_strips *strips) {
    strips->white = (int)reader_take_varint(cursor, 2 * UINT16_MAX + 1) / 2;
    int64_t starts[3];
    for (int channel = 0; channel < 3; channel++)
        starts[channel] = reader_take_varint(cursor, READER_ANY_NUMBER);
    const int64_t step = reader_max(reader_take_varint(cursor, READER_ANY_NUMBER), 1);
    const int64_t count =
        reader_min(reader_take_varint(cursor, READER_ANY_NUMBER), READER_PALETTE_SIZE);
    strips->other = reader_take_prefixed(cursor);
    reader_clear_palette(&document->palette);
    for (int channel = 0; channel < 3; channel++) {
        reader_span left = reader_span_after(strips->other, (uint64_t)starts[channel]);
        for (int i = 0; i < count && left.size; i++) {
            document->palette.colours[i][channel] = left.bytes[0];
            left = reader_span_after(left, (uint64_t)step);
        }
    }
}

/* Each clear code and each code takes 9 bits, and one more at each size that the table passes. */
static int64_t lzw_length(reader_span notes) {
    static const int64_t WIDER_AFTER[] = {254, 766, 1790};
    int64_t bits = 0;
    int64_t codes_before = 0;
    for (size_t at = 0; at + 4 <= notes.size; at += 4) {
        const int64_t codes = reader_little_endian(notes.bytes + at, 4);
        bits += 9 * (1 + codes);
        for (int i = 0; i < 3; i++)
            bits += (codes_before >= WIDER_AFTER[i]) + reader_max(codes - WIDER_AFTER[i], 0);
        codes_before = codes;
    }
    return bits / 8;
}

/* The strips' numbers are stored column by column, as differences. A cursor for each column gives
 * them strip by strip. */
typedef struct {
    reader_cursor cursors[COLUMNS];
    int64_t numbers[COLUMNS];
} table;

/* Moves one column on to the next strip. */
static void advance(table *self, int column) {
    reader_cursor *cursor = &self->cursors[column];
    const int64_t folded = reader_take_varint(cursor, (int64_t)1 << MOST_NUMBER_BITS);
    self->numbers[column] += folded % 2 ? -(folded / 2) - 1 : folded / 2;
    if (self->numbers[column] < 0) reader_damaged(cursor->context, "its strips are invalid");
}

/* Starts a cursor at each column, and leaves `cursor` after the table and the strips' slack. */
static table find_columns(reader_cursor *cursor, size_t count) {
    table self = {0};
    int64_t slack = 0;
    for (int column = 0; column < COLUMNS; column++) {
        const reader_cursor start = self.cursors[column] = *cursor;
        for (size_t i = 0; i < count && reader_is_well(cursor->context); i++) {
            advance(&self, column);
            if (column == SLACK) slack = reader_min(slack + self.numbers[column], LONGEST_STRIP);
        }
        *cursor = self.cursors[column];
        self.cursors[column] = start;
        self.numbers[column] = 0;
    }
    reader_take(cursor, slack);
    return self;
}

/* What the envelope alone tells of a strip's length in the original. */
static int64_t coded_length(const int64_t *numbers, reader_cursor *notes) {
    const int64_t coding = numbers[FLAGS] >> CODING_SHIFT;
    if (coding > DIGITS) reader_damaged(notes->context, "its strips are invalid");
    if (coding == PLAIN) return numbers[STRIDE] * numbers[ROWS];
    const reader_span own_notes = reader_take_prefixed(notes);
    return coding == LZW ? reader_min(lzw_length(own_notes), LONGEST_STRIP) : READER_UNKNOWN_LENGTH;
}

/* Slots of 0 stand for nothing. */
static void keep_first_slots(const int64_t *numbers, reader_strips *strips) {
    int count = 0;
    for (int column = FIRST_SLOT; column < FIRST_SLOT + READER_SLOTS; column++) {
        if (numbers[column]) strips->first_slots[count++] = (int)numbers[column];
    }
}

/* How many samples each of a strip's pixels has; 0 if one is neither a channel nor a constant. */
static int count_slots(const int64_t *numbers, int channels) {
    int count = 0;
    for (int column = FIRST_SLOT; column < FIRST_SLOT + READER_SLOTS; column++) {
        const int64_t slot = numbers[column];
        if (slot > channels &&
            (slot < FIRST_CONSTANT_SLOT || slot > FIRST_CONSTANT_SLOT + READER_BYTE_MAX))
            return 0;
        count += slot > 0;
    }
    return count;
}

/* Whether a strip's numbers agree with each other and with the picture's, and its plain bytes are
 * at most `room`. */
static bool strip_fits(const reader_record *record, const int64_t *numbers, int64_t room) {
    const int slots = count_slots(numbers, record->header.channels);
    const int64_t bits = numbers[BITS];
    if (!slots || numbers[FRAME] >= record->frame_count) return false;
    if (bits != record->header.depth && bits != reader_max(record->header.depth, 8)) return false;
    const reader_rect frame = reader_frame_rect(record, (int)numbers[FRAME]);
    if (!numbers[WIDTH] || numbers[X] + numbers[WIDTH] > frame.width) return false;
    if (!numbers[HEIGHT] || numbers[Y] + numbers[HEIGHT] > frame.height) return false;
    if (numbers[HEIGHT] > numbers[ROWS] || numbers[STRIDE] > room / numbers[ROWS]) return false;
    const int64_t in_row = 8 * numbers[STRIDE] / bits;
    if (8 * numbers[STRIDE] % bits || numbers[WIDTH] * slots > in_row) return false;
    return !(numbers[FLAGS] & IS_PREDICTED) || (bits >= 8 && in_row % slots == 0);
}

/* The strips, from the table and their notes. Their plain bytes may be somewhat more than the
 * samples'. */
static bool list_strips(const reader_record *record, int64_t samples, table *columns,
                        reader_cursor *notes, reader_strips *strips) {
    enum { MOST_BYTES_FOR_EACH = 4, MOST_SLACK = 1 << 24 };
    int64_t room =
        MOST_BYTES_FOR_EACH * samples * reader_sample_bytes(&record->header) + MOST_SLACK;
    reader_cursor other = reader_cursor_at(notes->context, strips->other);
    const int64_t *numbers = columns->numbers;
    for (size_t i = 0; i < strips->count; i++) {
        for (int column = 0; column < COLUMNS; column++)
            advance(columns, column);
        if (!strip_fits(record, numbers, room))
            return reader_damaged(notes->context, "its strips do not fit its picture");
        room -= numbers[STRIDE] * numbers[ROWS];
        strips->strips[i].run = reader_take(&other, numbers[GAP]);
        strips->strips[i].length = coded_length(numbers, notes);
        strips->strips[i].frame = (int)numbers[FRAME];
        if (!i) keep_first_slots(numbers, strips);
    }
    strips->strips[strips->count].run = other.left;
    return reader_is_well(notes->context);
}

/* From the count of strips to the end. */
static bool read_strips(const reader_record *record, reader_cursor *cursor, reader_strips *strips) {
    reader_context *context = cursor->context;
    const int64_t samples =
        (record->pixels < READER_HIGHEST_MAX_PIXELS ? (int64_t)record->pixels
                                                    : READER_HIGHEST_MAX_PIXELS) *
        record->header.channels;
    const int64_t count = reader_take_varint(cursor, MOST_STRIPS);
    if (count > samples) return reader_damaged(context, "it has more strips than samples");
    if (!count) return reader_damaged(context, "its strips are invalid");
    strips->count = (size_t)count;
    table columns = find_columns(cursor, strips->count);
    if (!reader_is_well(context)) return false;
    strips->strips = reader_allocate(context, (strips->count + 1) * sizeof *strips->strips);
    return strips->strips && list_strips(record, samples, &columns, cursor, strips);
}

bool reader_prepare_raster_palette(reader_document *document) {
    if (!reader_unpack_envelope(document)) return false;
    reader_cursor cursor = reader_cursor_at(document->context, document->envelope.span);
    read_front(document, &cursor, &(reader_strips){0});
    return reader_is_well(document->context);
}

bool reader_prepare_raster(reader_document *document,
                           bool (*list_pages)(reader_document *document, reader_strips *strips)) {
    if (!reader_unpack_envelope(document)) return false;
    reader_cursor cursor = reader_cursor_at(document->context, document->envelope.span);
    reader_strips strips = {0};
    read_front(document, &cursor, &strips);
    if (read_strips(&document->record, &cursor, &strips) && reader_prepare_levels(document)) {
        reader_place_runs(&strips);
        list_pages(document, &strips);
    }
    reader_release(document->context, strips.strips);
    return reader_is_well(document->context);
}

int64_t reader_strip_offset(const reader_strips *strips, size_t strip) {
    return strips->strips[strip].run_offset + (int64_t)strips->strips[strip].run.size;
}

void reader_place_runs(reader_strips *strips) {
    for (; strips->placed < strips->count; strips->placed++) {
        reader_strip *strip = &strips->strips[strips->placed];
        if (strip->length == READER_UNKNOWN_LENGTH) return;
        strip[1].run_offset = reader_strip_offset(strips, strips->placed) + strip->length;
    }
}

size_t reader_run_before(const reader_strips *strips, uint64_t offset) {
    size_t low = 0;
    size_t high = strips->placed;
    while (low < high) {
        const size_t middle = (low + high + 1) / 2;
        if ((uint64_t)strips->strips[middle].run_offset <= offset)
            low = middle;
        else
            high = middle - 1;
    }
    return low;
}

reader_span reader_rest_of_run(const reader_strip *strip, uint64_t offset) {
    if (offset < (uint64_t)strip->run_offset) return (reader_span){NULL, 0};
    return reader_span_after(strip->run, offset - (uint64_t)strip->run_offset);
}

/* Passes over zeros, white space and comments. */
static reader_span after_padding(reader_span bytes) {
    bool is_in_comment = false;
    for (; bytes.size; bytes = reader_span_after(bytes, 1)) {
        const uint8_t byte = bytes.bytes[0];
        is_in_comment = byte == '#' || (is_in_comment && byte != '\n' && byte != '\r');
        if (!is_in_comment && byte && !reader_is_space(byte)) break;
    }
    return bytes;
}

/* Its first byte may have been changed in transit, or its signature cut off. */
static bool starts_png(reader_span start) {
    return reader_starts_with(reader_span_after(start, 1), "PNG", 3) ||
           (start.size && start.size <= 3 && reader_starts_with(start, "\x89PN", start.size));
}

static bool is_pnm_kind(uint8_t byte) {
    return byte >= '1' && byte <= '7';
}

/* An editor may have given it a byte-order mark, of UTF-8 or of UTF-16. */
static bool starts_pnm(reader_span start) {
    if (start.size >= 6 && reader_starts_with(start, "\xff\xfeP\0", 4))
        return is_pnm_kind(start.bytes[4]) && !start.bytes[5];
    if (start.size >= 6 && reader_starts_with(start, "\xfe\xff\0P\0", 5))
        return is_pnm_kind(start.bytes[5]);
    if (reader_starts_with(start, "\xef\xbb\xbf", 3)) start = reader_span_after(start, 3);
    return start.size >= 3 && start.bytes[0] == 'P' && is_pnm_kind(start.bytes[1]) &&
           (reader_is_space(start.bytes[2]) || start.bytes[2] == '#');
}

bool reader_holds_further_files(reader_span bytes) {
    enum { BMP_HEADER_SIZE_AT = 14, LEAST_BMP_HEADER = 12, LARGEST_BMP_HEADER = 124 };
    const reader_span start = after_padding(bytes);
    const uint8_t *first = start.bytes;
    if (start.size >= BMP_HEADER_SIZE_AT + 2 && reader_starts_with(start, "BM", 2)) {
        const uint32_t size = reader_little_endian(first + BMP_HEADER_SIZE_AT, 2);
        return size >= LEAST_BMP_HEADER && size <= LARGEST_BMP_HEADER;
    }
    return starts_png(start) || starts_pnm(start) || reader_is_tiff(start);
}
