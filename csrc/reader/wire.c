#include "reader/wire.h"

#include <string.h>

enum { VARINT_BITS = 7, VARINT_CONTINUES = 0x80, VARINT_MOST_BYTES = 9, CRC_BYTES = 4 };

bool reader_starts_with(reader_span span, const void *start, size_t size) {
    return span.size >= size && !memcmp(span.bytes, start, size);
}

bool reader_find_text(reader_span span, const char *text, reader_span *rest) {
    const size_t length = strlen(text);
    while (span.size && !reader_starts_with(span, text, length))
        span = reader_span_after(span, 1);
    *rest = reader_span_after(span, length);
    return span.size > 0;
}

reader_varint_state reader_parse_varint(reader_span *left, int64_t most, int64_t *number) {
    *number = 0;
    for (int i = 0; i < VARINT_MOST_BYTES; i++) {
        if (!left->size) return READER_VARINT_CUT;
        const int byte = left->bytes[0];
        *left = reader_span_after(*left, 1);
        *number |= (int64_t)(byte & (VARINT_CONTINUES - 1)) << VARINT_BITS * i;
        if (*number > most) break;
        if (byte < VARINT_CONTINUES) return READER_VARINT_SOUND;
    }
    return READER_VARINT_TOO_LARGE;
}

/* Fails because a field passes the end. */
static void run_out(reader_cursor *cursor) {
    if (reader_is_well(cursor->context)) cursor->ran_out = true;
    READER_FAIL(cursor->context, IFLOW_ERROR_DAMAGED, "is truncated");
}

reader_span reader_take(reader_cursor *cursor, int64_t count) {
    if ((uint64_t)count > cursor->left.size) run_out(cursor);
    if (!reader_is_well(cursor->context)) return (reader_span){NULL, 0};
    const reader_span taken = {cursor->left.bytes, (size_t)count};
    cursor->left = reader_span_after(cursor->left, (uint64_t)count);
    return taken;
}

int reader_take_byte(reader_cursor *cursor) {
    const reader_span taken = reader_take(cursor, 1);
    return taken.size ? taken.bytes[0] : 0;
}

int64_t reader_take_varint(reader_cursor *cursor, int64_t most) {
    int64_t number = 0;
    const reader_varint_state state = reader_parse_varint(&cursor->left, most, &number);
    if (state == READER_VARINT_CUT) run_out(cursor);
    if (state == READER_VARINT_TOO_LARGE)
        reader_damaged(cursor->context, "a number is out of range");
    return reader_is_well(cursor->context) ? number : 0;
}

reader_span reader_take_prefixed(reader_cursor *cursor) {
    return reader_take(cursor, reader_take_varint(cursor, READER_ANY_NUMBER));
}

uint32_t reader_take_crc(reader_cursor *cursor) {
    const reader_span taken = reader_take(cursor, CRC_BYTES);
    return taken.size ? reader_little_endian(taken.bytes, CRC_BYTES) : 0;
}
