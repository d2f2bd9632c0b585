/* The field types of docs/format/README.md. After a failure a cursor gives only zeros and empty
 * spans, so a run of fields needs one check, at its end. */
#ifndef IFLOW_READER_WIRE_H
#define IFLOW_READER_WIRE_H

#include "reader/context.h"

#define READER_ANY_NUMBER ((int64_t)1 << 62)

/* Bytes that belong to someone else. */
typedef struct {
    const uint8_t *bytes;
    size_t size;
} reader_span;

typedef struct {
    reader_context *context;
    reader_span left;
    bool ran_out; /* the failure is that a field passes the end */
} reader_cursor;

static inline reader_cursor reader_cursor_at(reader_context *context, reader_span span) {
    return (reader_cursor){context, span, false};
}

/* What follows the first `count` bytes; empty if there are not that many. */
static inline reader_span reader_span_after(reader_span span, uint64_t count) {
    if (count >= span.size) return (reader_span){NULL, 0};
    return (reader_span){span.bytes + count, span.size - (size_t)count};
}

/* An unsigned number of up to 8 bytes. */
static inline uint64_t reader_number(const uint8_t *bytes, int count, bool is_big_endian) {
    uint64_t number = 0;
    for (int i = 0; i < count; i++)
        number = number << 8 | bytes[is_big_endian ? i : count - 1 - i];
    return number;
}

static inline uint32_t reader_big_endian(const uint8_t *bytes, int count) {
    return (uint32_t)reader_number(bytes, count, true);
}

static inline uint32_t reader_little_endian(const uint8_t *bytes, int count) {
    return (uint32_t)reader_number(bytes, count, false);
}

static inline bool reader_is_space(uint8_t byte) {
    return byte == ' ' || (byte >= '\t' && byte <= '\r');
}

bool reader_starts_with(reader_span span, const void *start, size_t size);

/* What follows the first place where the text stands. Returns whether there is one. */
bool reader_find_text(reader_span span, const char *text, reader_span *rest);

typedef enum {
    READER_VARINT_SOUND,
    READER_VARINT_CUT,
    READER_VARINT_TOO_LARGE
} reader_varint_state;

/* Takes a varint off the front of `left`, for a job, which has no context to fail in. */
reader_varint_state reader_parse_varint(reader_span *left, int64_t most, int64_t *number);

reader_span reader_take(reader_cursor *cursor, int64_t count);
int reader_take_byte(reader_cursor *cursor);
int64_t reader_take_varint(reader_cursor *cursor, int64_t most);
reader_span reader_take_prefixed(reader_cursor *cursor);
uint32_t reader_take_crc(reader_cursor *cursor);

#endif
