/* Frozen: PackBits. A control byte n below 128 is followed by n + 1 bytes, and one above by a byte
 * to repeat 257 - n times. */
#include <string.h>

#include "formats/tiff/tiff.h"

enum { LONGEST = 128, NOTHING = 128 };

static size_t run_at(const uint8_t *plain, size_t left, size_t most) {
    size_t length = 1;
    while (length < left && length < most && plain[length] == plain[0])
        length++;
    return length;
}

/* As libtiff mostly writes: a run of two stays inside literals, unless the row ends or another run
 * follows. */
static uint8_t expected_control(const tiff_strip *strip, size_t at) {
    const uint8_t *plain = strip->plain + at;
    const size_t in_row = strip->row_size - at % strip->row_size,
                 left = in_row < strip->size - at ? in_row : strip->size - at;
    size_t length = run_at(plain, left, LONGEST);
    if (length > 1) return (uint8_t)(257 - length);
    for (; length < left && length < LONGEST; length++) {
        const size_t rest = left - length, run = run_at(plain + length, rest, 3);
        if (run == 3 || (run == 2 && (rest == 2 || run_at(plain + length + 2, rest - 2, 2) == 2)))
            break;
    }
    return (uint8_t)(length - 1);
}

static size_t plain_bytes(uint8_t control) {
    return control < NOTHING ? control + 1u : control > NOTHING ? 257u - control : 0;
}
static size_t coded_bytes(uint8_t control) {
    return control < NOTHING ? control + 1u : control > NOTHING;
}

iflow_status tiff_read_packbits(const uint8_t *coded, size_t size, tiff_strip *strip,
                                iflow_buffer *notes) {
    size_t made = 0, at = 0;
    for (; at < size && made < strip->size; at += 1 + coded_bytes(coded[at])) {
        const size_t length = plain_bytes(coded[at]);
        if (coded_bytes(coded[at]) >= size - at || length > strip->size - made) break;
        if (coded[at] < NOTHING)
            memcpy(strip->plain + made, coded + at + 1, length);
        else if (length)
            memset(strip->plain + made, coded[at + 1], length);
        made += length;
        if (length) strip->used = at + 1 + coded_bytes(coded[at]);
    }
    strip->size = made;
    for (at = made = 0; at < strip->used;
         made += plain_bytes(coded[at]), at += 1 + coded_bytes(coded[at]))
        buffer_append(notes, coded[at] ^ expected_control(strip, made));
    while (notes->size && !notes->bytes[notes->size - 1])
        notes->size--;
    return notes->failed ? IFLOW_NO_MEMORY : IFLOW_OK;
}

iflow_status tiff_write_packbits(const uint8_t *notes, size_t size, const tiff_strip *strip,
                                 iflow_buffer *coded) {
    for (size_t at = 0, n = 0; at < strip->size; n++) {
        const uint8_t control = expected_control(strip, at) ^ (n < size ? notes[n] : 0);
        if (plain_bytes(control) > strip->size - at) return IFLOW_CORRUPT;
        buffer_append(coded, control);
        for (size_t i = 0; i < coded_bytes(control); i++)
            buffer_append(coded, strip->plain[at + i]);
        at += plain_bytes(control);
    }
    return coded->failed ? IFLOW_NO_MEMORY : IFLOW_OK;
}
