/* Frozen: "The metadata model" of docs/format/entropy.md. A byte is eight decisions, each mixed
 * from counters that are found by hashing the bytes before, and one that follows a match: an
 * earlier place where the text went the same way. */
#include <stdlib.h>

#include "entropy/adaptive.h"
#include "entropy/entropy.h"

enum {
    MAX_TEXT = 1 << 22,
    HASHED = 7, /* counters; the match's comes after them */
    ORDERS = 4, /* hashes 1 to ORDERS are of just so many of the last bytes */
    MEMORY = 255,
    SLOWNESS = 6,

    SLOT_BITS_FOR_A_BYTE = 7, /* it takes 8 * HASHED counters, so the table stays half empty */
    LEAST_TABLE_BITS = 12,
    MOST_TABLE_BITS = 22,

    MATCH_BYTES = 4, /* that must agree for a match to start */
    LATEST_BITS = 12,
    FRESH_STREAK = 2,
    STRONG_STREAK = 8,
    LONGEST_STREAK = 15,
    TRUST_CLASSES = 3, /* no match, a weak one, a strong one */

    FIRST_DOUBT = 8192, /* in Q16: the chance that a match of streak 1 is wrong */
    FIRST_COUNT = 8,

    LEAF = 1 << 8 /* a byte's node once all its bits are known is this plus the byte */
};

typedef struct {
    uint64_t history; /* the last eight bytes, the newest lowest */
    uint32_t match;   /* the position of the byte that is expected next */
    int streak;       /* how well the match has held, or 0 if there is none */
    int table_bits;
    entropy_mixer mixers[TRUST_CLASSES][ORDERS + 1];
    entropy_counter agreement[LONGEST_STREAK + 1][2]; /* by trust and by the bit expected */
    uint32_t latest[1 << LATEST_BITS]; /* by hash: the position that last followed such bytes */
    entropy_counter table[];
} metadata_model;

/* "State": a model for `count` bytes, or NULL if memory ran out. */
static metadata_model *new_model(size_t count) {
    const int bits =
        clamp(bit_length((int32_t)count) + SLOT_BITS_FOR_A_BYTE, LEAST_TABLE_BITS, MOST_TABLE_BITS);
    metadata_model *self = calloc(1, sizeof *self + (sizeof(entropy_counter) << bits));
    if (!self) return NULL; /* IFLOW_NO_MEMORY */
    self->table_bits = bits;
    for (int trust = 0; trust <= LONGEST_STREAK; trust++) {
        const int lean = trust ? ENTROPY_EVEN - FIRST_DOUBT / trust : 0;
        self->agreement[trust][0] = (entropy_counter){(int16_t)-lean, FIRST_COUNT};
        self->agreement[trust][1] = (entropy_counter){(int16_t)lean, FIRST_COUNT};
    }
    return self;
}

/* Hashes the last 0, 1, 2, 3, 4 and 6 bytes; and, for palettes and tables of numbers, the upper
 * halves of the bytes 2 and 3 back. */
static void hash_contexts(uint64_t history, uint32_t hashes[HASHED]) {
    static const uint64_t MASKS[HASHED] = {0,          0xFF,           0xFFFF,  0xFFFFFF,
                                           0xFFFFFFFF, 0xFFFFFFFFFFFF, 0xF0F000};
    for (int i = 0; i < HASHED; i++) {
        const uint64_t key = 8 * (history & MASKS[i]) + (uint64_t)i + 1;
        hashes[i] = (uint32_t)(key * 0x9E3779B97F4A7C15u >> 32);
    }
}

/* The slot of a context's counter for one node of a byte. */
INLINE uint32_t slot_of(uint32_t hash, int node, int table_bits) {
    return (hash + (uint32_t)node * 0x2C1B3C6Du) * 0x297A2D39u >> (32 - table_bits);
}

/* `decode_byte`, in either direction. The match is trusted only while its byte agrees with the
 * bits so far. */
INLINE uint8_t code_byte(metadata_model *self, entropy_coder *coder, const uint8_t *text,
                         int byte) {
    uint32_t hashes[HASHED];
    hash_contexts(self->history, hashes);
    const int table_bits = self->table_bits;
    const int expected = self->streak ? LEAF + text[self->match] : 0;
    int node = 1;
    for (int shift = 7; shift >= 0; shift--) {
        entropy_counter *counters[HASHED + 1];
        for (int i = 0; i < HASHED; i++)
            counters[i] = &self->table[slot_of(hashes[i], node, table_bits)];
        const int trust = expected >> (shift + 1) == node ? self->streak : 0;
        const int expected_bit = trust ? expected >> shift & 1 : 0;
        counters[HASHED] = &self->agreement[trust][expected_bit];

        int seen = 0;
        for (int order = 1; order <= ORDERS; order++)
            seen += counters[order]->count > 0;
        entropy_mixer *mixer = &self->mixers[(trust > 0) + (trust >= STRONG_STREAK)][seen];
        node = 2 * node + entropy_mixed(coder, mixer, counters, HASHED + 1, MEMORY, SLOWNESS,
                                        byte >> shift & 1);
    }
    return (uint8_t)(node - LEAF);
}

/* `follow`: moves the match past the byte at `at`. If it is weak, the place where the last
 * MATCH_BYTES bytes stood before takes over. */
INLINE void follow(metadata_model *self, const uint8_t *text, uint32_t at) {
    self->history = self->history << 8 | text[at];
    if (self->streak) {
        ASSERT(self->match < at);
        const int was_right = text[self->match] == text[at];
        self->streak = was_right ? lesser(self->streak + 1, LONGEST_STREAK) : self->streak / 4;
        self->match++;
    }
    const uint32_t next = at + 1;
    uint32_t *latest = &self->latest[(uint32_t)self->history * 0x9E3779B1u >> (32 - LATEST_BITS)];
    if (self->streak < FRESH_STREAK && *latest &&
        memcmp(text + *latest - MATCH_BYTES, text + next - MATCH_BYTES, MATCH_BYTES) == 0) {
        self->match = *latest;
        self->streak = FRESH_STREAK;
    }
    if (next >= MATCH_BYTES) *latest = next;
}

iflow_status entropy_code_bytes(uint8_t *values, size_t known, size_t count, const uint8_t *coded,
                                size_t coded_size, iflow_buffer *out) {
    ASSERT(known <= count);
    /* Encoder only: the container refuses far shorter fields before they get here. */
    if (count >= MAX_TEXT) return IFLOW_BAD_RANGE;
    metadata_model *self = new_model(count - known);
    if (!self) return IFLOW_NO_MEMORY;
    entropy_coder coder = entropy_open(coded, coded_size, out);
    for (uint32_t at = 0; at < count; at++) {
        if (at >= known) values[at] = code_byte(self, &coder, values, values[at]);
        follow(self, values, at);
    }
    free(self);
    return entropy_close(&coder);
}
