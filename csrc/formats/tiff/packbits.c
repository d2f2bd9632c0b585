/* Frozen: PackBits; see "Coding 1" in docs/format/rasters.md. A control byte n below 128 is
 * followed by n + 1 literal bytes, and one above 128 by a byte to repeat 257 - n times. */
#include <string.h>

#include "base/assertion.h"
#include "formats/tiff/tiff.h"

enum {
    LONGEST = 128, /* run, or stretch of literals */
    NOTHING = 128, /* the control that stands for no bytes */
    RUN_BASE = 257 /* a run's control is this less its length */
};

/* `run`: how many of the `left` bytes equal the first, up to `most`. It is never less than 1. */
static size_t run_at(const uint8_t *plain, size_t left, size_t most) {
    size_t length = 1;
    while (length < left && length < most && plain[length] == plain[0])
        length++;
    return length;
}

/* As libtiff mostly writes: a run of two stays inside literals, unless the row ends with it or
 * another run follows. */
static int ends_literals(const uint8_t *plain, size_t left) {
    const size_t run = run_at(plain, left, 3);
    if (run != 2) return run == 3;
    return left == 2 || run_at(plain + 2, left - 2, 2) == 2;
}

/* `expected`: the control for the bytes from `at` on, within their row. */
static uint8_t expected_control(const tiff_strip *strip, size_t at) {
    ASSERT(at < strip->size);
    const uint8_t *plain = strip->plain + at;
    size_t left = strip->row_size - at % strip->row_size;
    /* Encoder only: a strip that is read may end inside a row. */
    if (left > strip->size - at) left = strip->size - at;
    const size_t run = run_at(plain, left, LONGEST);
    if (run > 1) return (uint8_t)(RUN_BASE - run);
    size_t length = 1;
    while (length < left && length < LONGEST && !ends_literals(plain + length, left - length))
        length++;
    return (uint8_t)(length - 1);
}

/* How many plain bytes a control stands for. */
static size_t plain_bytes(uint8_t control) {
    if (control == NOTHING) return 0;
    return (size_t)(control < NOTHING ? control + 1 : RUN_BASE - control);
}

/* And how many bytes follow it. */
static size_t coded_bytes(uint8_t control) {
    return control > NOTHING ? 1 : plain_bytes(control);
}

/* Encoder only: decodes up to the first control that is cut short or does not fit. Controls for
 * nothing at the end do not count as used. */
static void unpack(const uint8_t *coded, size_t size, tiff_strip *strip) {
    size_t made = 0;
    size_t at = 0;
    while (at < size && made < strip->size) {
        const uint8_t control = coded[at];
        const size_t length = plain_bytes(control);
        if (coded_bytes(control) >= size - at || length > strip->size - made) break;
        if (control < NOTHING) memcpy(strip->plain + made, coded + at + 1, length);
        if (control > NOTHING) memset(strip->plain + made, coded[at + 1], length);
        made += length;
        at += 1 + coded_bytes(control);
        if (length) strip->used = at;
    }
    strip->size = made;
}

/* Encoder only. */
iflow_status tiff_read_packbits(const uint8_t *coded, size_t size, tiff_strip *strip,
                                iflow_buffer *notes) {
    unpack(coded, size, strip);
    size_t made = 0;
    for (size_t at = 0; at < strip->used; at += 1 + coded_bytes(coded[at])) {
        buffer_append(notes, coded[at] ^ expected_control(strip, made));
        made += plain_bytes(coded[at]);
    }
    while (notes->size && notes->bytes[notes->size - 1] == 0)
        notes->size--;
    return notes->failed ? IFLOW_NO_MEMORY : IFLOW_OK;
}

/* An expected control always makes headway, so this ends soon after the notes do. */
iflow_status tiff_write_packbits(const uint8_t *notes, size_t size, const tiff_strip *strip,
                                 iflow_buffer *coded) {
    size_t at = 0;
    for (size_t number = 0; at < strip->size; number++) {
        const uint8_t note = number < size ? notes[number] : 0;
        const uint8_t control = expected_control(strip, at) ^ note;
        if (plain_bytes(control) > strip->size - at) return IFLOW_CORRUPT;
        buffer_append(coded, control);
        const size_t following = coded_bytes(control);
        for (size_t i = 0; i < following; i++)
            buffer_append(coded, strip->plain[at + i]);
        at += plain_bytes(control);
    }
    return coded->failed ? IFLOW_NO_MEMORY : IFLOW_OK;
}
