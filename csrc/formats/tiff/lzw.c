/* Frozen: LZW as TIFF 6.0 has it. Every known writer takes the longest match, and differs only in
 * when it clears. */
#include <string.h>

#include "formats/tiff/tiff.h"

enum { CLEAR = 256, END = 257, FIRST_ENTRY = 258, ENTRIES = 4096, HASH_BITS = 13 };

/* Of the code that comes after `count` others since a clear. TIFF widens one code early. */
static int width_after(size_t count) {
    return 9 + (count > 253) + (count > 765) + (count > 1789);
}

static void note_count(iflow_buffer *notes, size_t count) {
    for (int shift = 0; shift < 32; shift += 8)
        buffer_append(notes, (uint8_t)(count >> shift));
}

iflow_status tiff_read_lzw(const uint8_t *coded, size_t size, tiff_strip *strip,
                           iflow_buffer *notes) {
    size_t starts[ENTRIES]; /* where each code's string was put; an entry runs one byte into the
                               next */
    size_t made = 0, count = 0, at = 0;
    uint32_t held = 0;
    for (int bits = 0, has_cleared = 0; made < strip->size;) {
        const int width = width_after(count);
        for (; bits < width && at < size; bits += 8)
            held = held << 8 | coded[at++];
        if (bits < width) break;
        const size_t code = held >> (bits -= width) & ((1u << width) - 1);
        if (code == END) break;
        if (code == CLEAR) {
            if (has_cleared) note_count(notes, count);
            has_cleared = 1, count = 0;
            continue;
        }
        if (!has_cleared || code >= FIRST_ENTRY + count) return IFLOW_CORRUPT;
        if (count < ENTRIES) starts[count] = made;
        if (code < CLEAR) {
            strip->plain[made++] = (uint8_t)code;
        } else {
            const size_t from = starts[code - FIRST_ENTRY], last = starts[code - FIRST_ENTRY + 1];
            if (last - from >= strip->size - made) return IFLOW_CORRUPT;
            for (size_t i = from; i <= last; i++)
                strip->plain[made++] = strip->plain[i];
        }
        count++, strip->used = at - (bits > 0);
    }
    if (count) note_count(notes, count);
    strip->size = made;
    return notes->failed ? IFLOW_NO_MEMORY : IFLOW_OK;
}

typedef struct {
    iflow_buffer *out;
    uint32_t held;
    int bits;
} bit_writer;

static void put(bit_writer *self, uint32_t code, size_t count) {
    self->held = self->held << width_after(count) | code;
    for (self->bits += width_after(count); self->bits >= 8;)
        buffer_append(self->out, (uint8_t)(self->held >> (self->bits -= 8)));
}

/* A slot has 20 bits of key, a code and a byte, above its own 12. Under half are ever taken. */
static uint32_t *find_slot(uint32_t *table, uint32_t key) {
    uint32_t at = key * 0x9E3779B1u >> (32 - HASH_BITS);
    while (table[at] && table[at] >> 12 != key)
        at = (at + 1) & ((1 << HASH_BITS) - 1);
    return table + at;
}

iflow_status tiff_write_lzw(const uint8_t *notes, size_t size, const tiff_strip *strip,
                            iflow_buffer *coded) {
    uint32_t table[1 << HASH_BITS];
    bit_writer writer = {coded, 0, 0};
    size_t at = 0, count = 0;
    for (; size >= 4 && at < strip->size; notes += 4, size -= 4) {
        const uint32_t wanted =
            notes[0] | notes[1] << 8 | notes[2] << 16 | (uint32_t)notes[3] << 24;
        put(&writer, CLEAR, count);
        if (wanted) memset(table, 0, sizeof table);
        for (count = 0; count < wanted && at < strip->size; count++) {
            uint32_t code = strip->plain[at++];
            for (; at < strip->size; at++) {
                const uint32_t key = code << 8 | strip->plain[at];
                uint32_t *slot = find_slot(table, key);
                if (!*slot) {
                    if (FIRST_ENTRY + count < ENTRIES)
                        *slot = key << 12 | (uint32_t)(FIRST_ENTRY + count);
                    break;
                }
                code = *slot & (ENTRIES - 1);
            }
            put(&writer, code, count);
        }
    }
    return coded->failed ? IFLOW_NO_MEMORY : IFLOW_OK;
}
