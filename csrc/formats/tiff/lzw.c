/* Frozen: LZW as TIFF 6.0 has it, and in the old style that came before; see "Coding 2" and
 * "Coding 6" in docs/format/rasters.md. Every known writer takes the longest match, and differs
 * only in when it clears. So the notes count the codes after each clear code. */
#include <stdlib.h>
#include <string.h>

#include "base/assertion.h"
#include "formats/tiff/tiff.h"

enum {
    CLEAR = 256,
    END = 257,
    FIRST_ENTRY = 258, /* the nth code since a clear, from 0, makes the entry FIRST_ENTRY + n */
    LEAST_WIDTH = 9,
    MOST_WIDTH = 12,
    ENTRIES = 1 << MOST_WIDTH,
    NOTE_BYTES = 4,
    SLOT_BITS = MOST_WIDTH + 1, /* so under half of the slots are ever taken */
    SLOTS = 1 << SLOT_BITS
};

/* The width of the code that comes after `count` others since a clear. It grows once the next entry
 * would need more bits, which is one code earlier than it has to. The old style waits. */
static int width_after(size_t count, int is_old) {
    const size_t next = FIRST_ENTRY + count - (size_t)is_old;
    return LEAST_WIDTH + (next >= 1 << 9) + (next >= 1 << 10) + (next >= 1 << 11);
}

/* Codes lie in the bytes highest bit first, or in the old style lowest first. */
typedef struct {
    int is_old;
    const uint8_t *bytes;
    size_t size, at;
    uint32_t held; /* its low `bits` are not yet taken */
    int bits;
} code_reader;

/* Encoder only: the next code, or END if the bytes run out first. */
static size_t take_code(code_reader *self, int width) {
    while (self->bits < width) {
        if (self->at == self->size) return END;
        const uint32_t byte = self->bytes[self->at++];
        self->held = self->is_old ? self->held | byte << self->bits : self->held << 8 | byte;
        self->bits += 8;
    }
    self->bits -= width;
    const uint32_t code = self->is_old ? self->held : self->held >> self->bits;
    if (self->is_old) self->held >>= width;
    return code & ((1u << width) - 1);
}

/* Encoder only: notes how many codes followed a clear code. */
static void note_count(iflow_buffer *notes, size_t count) {
    for (int i = 0; i < NOTE_BYTES; i++)
        buffer_append(notes, (uint8_t)(count >> 8 * i));
}

/* Encoder only. No table of strings is needed: `starts` has where each code's string was put, and
 * an entry is that string and the first byte of the next. */
static iflow_status read_codes(code_reader reader, size_t starts[ENTRIES], tiff_strip *strip,
                               iflow_buffer *notes) {
    uint8_t *plain = strip->plain;
    const size_t room = strip->size;
    size_t made = 0;
    size_t count = 0;
    int has_cleared = 0;
    while (made < room) {
        const size_t code = take_code(&reader, width_after(count, reader.is_old));
        if (code == END) break;
        if (code == CLEAR) {
            if (has_cleared) note_count(notes, count);
            has_cleared = 1;
            count = 0;
            continue;
        }
        if (!has_cleared || code >= FIRST_ENTRY + count) return IFLOW_CORRUPT;
        if (count < ENTRIES) starts[count] = made;
        if (code < CLEAR) {
            plain[made++] = (uint8_t)code;
        } else {
            const size_t first = starts[code - FIRST_ENTRY];
            const size_t last = starts[code - FIRST_ENTRY + 1];
            if (last - first >= room - made) return IFLOW_CORRUPT;
            /* Byte by byte, since the last may be the first that is written here. */
            for (size_t i = first; i <= last; i++)
                plain[made++] = plain[i];
        }
        count++;
        strip->used = reader.at - (reader.bits > 0);
    }
    if (count) note_count(notes, count);
    strip->size = made;
    return notes->failed ? IFLOW_NO_MEMORY : IFLOW_OK;
}

/* Encoder only. */
static iflow_status read_strip(code_reader reader, tiff_strip *strip, iflow_buffer *notes) {
    size_t *starts = malloc(ENTRIES * sizeof *starts);
    if (!starts) return IFLOW_NO_MEMORY;
    const iflow_status status = read_codes(reader, starts, strip, notes);
    free(starts);
    return status;
}

iflow_status tiff_read_lzw(const uint8_t *coded, size_t size, tiff_strip *strip,
                           iflow_buffer *notes) {
    return read_strip((code_reader){.bytes = coded, .size = size}, strip, notes);
}

iflow_status tiff_read_old_lzw(const uint8_t *coded, size_t size, tiff_strip *strip,
                               iflow_buffer *notes) {
    return read_strip((code_reader){.is_old = 1, .bytes = coded, .size = size}, strip, notes);
}

typedef struct {
    int is_old;
    iflow_buffer *out;
    uint32_t held; /* its low `bits` are not yet written */
    int bits;
    size_t count; /* of the codes since the last clear code */
    /* The table, hashed. A slot is 0, or has a key of 20 bits above the entry's own 12. The key is
     * the code of the entry's string without its last byte, and then that byte. */
    uint32_t *slots;
} code_writer;

/* `put`: only whole bytes are written. */
static inline void put_code(code_writer *self, uint32_t code) {
    const int width = width_after(self->count, self->is_old);
    ASSERT(code >> width == 0);
    self->held = self->is_old ? self->held | code << self->bits : self->held << width | code;
    self->bits += width;
    while (self->bits >= 8) {
        self->bits -= 8;
        buffer_append(self->out, (uint8_t)(self->is_old ? self->held : self->held >> self->bits));
        if (self->is_old) self->held >>= 8;
    }
}

/* The slot that has a key, or the empty one where it belongs. */
static uint32_t *find_slot(uint32_t *slots, uint32_t key) {
    uint32_t at = key * 0x9E3779B1u >> (32 - SLOT_BITS);
    while (slots[at] && slots[at] >> MOST_WIDTH != key)
        at = (at + 1) % SLOTS;
    return slots + at;
}

/* Writes the longest string in the table that starts at `at`, and enters it with the byte that
 * follows, if there is room. Returns where it ends. */
static size_t put_longest(code_writer *self, const uint8_t *plain, size_t at, size_t size) {
    uint32_t code = plain[at];
    for (at++; at < size; at++) {
        const uint32_t key = code << 8 | plain[at];
        uint32_t *slot = find_slot(self->slots, key);
        if (*slot == 0) {
            const size_t entry = FIRST_ENTRY + self->count;
            if (entry < ENTRIES) *slot = key << MOST_WIDTH | (uint32_t)entry;
            break;
        }
        code = *slot % ENTRIES;
    }
    put_code(self, code);
    self->count++;
    return at;
}

/* A note as a number, its first byte lowest. */
static uint32_t noted_count(const uint8_t *note) {
    uint32_t count = 0;
    for (int i = 0; i < NOTE_BYTES; i++)
        count |= (uint32_t)note[i] << 8 * i;
    return count;
}

/* A clear code for each note, and then as many codes as it says. */
static iflow_status write_strip(code_writer writer, const uint8_t *notes, size_t size,
                                const tiff_strip *strip) {
    writer.slots = malloc(SLOTS * sizeof *writer.slots);
    if (!writer.slots) return IFLOW_NO_MEMORY;
    size_t at = 0;
    for (size_t note = 0; note < size / NOTE_BYTES && at < strip->size; note++) {
        const uint32_t wanted = noted_count(notes + NOTE_BYTES * note);
        put_code(&writer, CLEAR);
        writer.count = 0;
        if (wanted == 0) continue; /* so that a long run of clear codes takes no time */
        memset(writer.slots, 0, SLOTS * sizeof *writer.slots);
        while (writer.count < wanted && at < strip->size)
            at = put_longest(&writer, strip->plain, at, strip->size);
    }
    free(writer.slots);
    return writer.out->failed ? IFLOW_NO_MEMORY : IFLOW_OK;
}

iflow_status tiff_write_lzw(const uint8_t *notes, size_t size, const tiff_strip *strip,
                            iflow_buffer *coded) {
    return write_strip((code_writer){.out = coded}, notes, size, strip);
}

iflow_status tiff_write_old_lzw(const uint8_t *notes, size_t size, const tiff_strip *strip,
                                iflow_buffer *coded) {
    return write_strip((code_writer){.is_old = 1, .out = coded}, notes, size, strip);
}
