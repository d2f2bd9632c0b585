/* Encoder's choice. Long repeats become copies. What lies between them is looked at in blocks: one
 * that is noise stays plain, and any other is modelled in the rows that suit it best. */
#include "survey/stretches.h"

#include <stdlib.h>
#include <string.h>

#include "entropy/adaptive.h"
#include "survey/hashing.h"

enum {
    SHORTEST_COPY = 1024, /* the model's matches are cheaper than a shorter one */
    KEY_BYTES = 32,
    KEY_SPACING = 256, /* between the places that a copy is found by */
    BLOCK_BYTES = 1 << 15,
    LEAST_TABLE_BITS = 10,
    MOST_TABLE_BITS = 20,

    BYTE_VALUES = 256,
    WORD_BYTES = 4,
    FEW_REPEATS = 512,     /* noise has under one repeated word in so many bytes */
    NEARLY_EVEN = 64,      /* and two of its bytes are equal at most 1/64 more often than chance */
    LEAST_NOISE = 1 << 12, /* a shorter block cannot be told so finely */
    LONGEST_ROW = 1 << 12,
    SHORT_ROWS = 32, /* these are all tried; a longer one must be voted for */
    ROW_SAMPLE = 1 << 12,
    USUAL_ROW = 4,
    CLEAR_GAIN = 32 /* another row must save one bit in so many */
};

typedef struct {
    const uint8_t *text;
    iflow_buffer *out;
    entropy_stretch last; /* not yet appended */
    uint32_t row;
    int table_bits;
    uint32_t votes[LONGEST_ROW + 1];
    uint32_t *keys;   /* by hash: one more than a place where such KEY_BYTES stood */
    uint32_t words[]; /* the same for WORD_BYTES */
} planner;

static void flush(planner *self) {
    if (!self->last.length || !buffer_reserve(self->out, sizeof self->last)) return;
    memcpy(self->out->bytes + self->out->size, &self->last, sizeof self->last);
    self->out->size += sizeof self->last;
}

static void add(planner *self, entropy_way way, uint32_t length, uint32_t distance) {
    if (self->last.way != (uint32_t)way || self->last.distance != distance) {
        flush(self);
        self->last = (entropy_stretch){way, 0, distance};
    }
    self->last.length += length;
}

/* Whatever the machine's byte order. */
INLINE uint32_t word_at(const uint8_t *bytes) {
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

INLINE uint32_t slot_of(const planner *self, uint32_t key) {
    return key * GOLDEN_32 >> (32 - self->table_bits);
}

/* How many of a block's words stood earlier. Each votes for its distance as the length of a row. */
static uint32_t count_repeats(planner *self, uint32_t start, uint32_t end) {
    memset(self->votes, 0, sizeof self->votes);
    uint32_t repeats = 0;
    for (uint32_t at = start; at + WORD_BYTES <= end; at++) {
        const uint32_t word = word_at(self->text + at);
        uint32_t *latest = &self->words[slot_of(self, word)];
        if (*latest && word_at(self->text + *latest - 1) == word) {
            repeats++;
            if (at + 1 - *latest <= LONGEST_ROW) self->votes[at + 1 - *latest]++;
        }
        *latest = at + 1;
    }
    return repeats;
}

/* How often each difference occurs between a byte and that `row` before it; with no row, each byte.
 * Returns how many were counted. */
static int32_t tally(const uint8_t *text, uint32_t start, uint32_t end, uint32_t row,
                     int32_t counts[BYTE_VALUES]) {
    memset(counts, 0, BYTE_VALUES * sizeof *counts);
    start = start < row ? row : start;
    for (uint32_t at = start; at < end; at++)
        counts[(uint8_t)(text[at] - (row ? text[at - row] : 0))]++;
    return start < end ? (int32_t)(end - start) : 0;
}

/* In Q9: the bits that each of those differences takes. */
static int32_t bits_for_a_byte(const uint8_t *text, uint32_t start, uint32_t end, uint32_t row) {
    int32_t counts[BYTE_VALUES];
    const int32_t total = tally(text, start, end, row, counts);
    if (!total) return INT32_MAX;
    int64_t bits = 0;
    for (int value = 0; value < BYTE_VALUES; value++)
        if (counts[value])
            bits += (int64_t)counts[value] * (log2_q9(total) - log2_q9(counts[value]));
    return (int32_t)(bits / total);
}

/* Whether neither the bytes nor their differences within a word favour any values. */
static int is_even(const uint8_t *text, uint32_t start, uint32_t end) {
    for (uint32_t row = 0; row <= WORD_BYTES; row++) {
        int32_t counts[BYTE_VALUES];
        const int64_t total = tally(text, start, end, row, counts);
        int64_t equal_pairs = -total;
        for (int value = 0; value < BYTE_VALUES; value++)
            equal_pairs += (int64_t)counts[value] * counts[value];
        if (BYTE_VALUES * equal_pairs > total * total + total * total / NEARLY_EVEN) return 0;
    }
    return 1;
}

/* The row whose differences are cheapest. That of the block before stays unless it loses clearly.
 */
static uint32_t best_row(const planner *self, uint32_t start, uint32_t end) {
    const uint32_t from = end - start > ROW_SAMPLE ? end - ROW_SAMPLE : start;
    uint32_t voted = SHORT_ROWS + 1;
    for (uint32_t row = voted; row <= LONGEST_ROW; row++)
        if (self->votes[row] > self->votes[voted]) voted = row;
    uint32_t best = self->row;
    int32_t least = bits_for_a_byte(self->text, from, end, best);
    for (uint32_t tried = 1; tried <= SHORT_ROWS + 1; tried++) {
        const uint32_t row = tried <= SHORT_ROWS ? tried : voted;
        const int32_t bits = bits_for_a_byte(self->text, from, end, row);
        if (bits >= least - least / CLEAR_GAIN) continue;
        best = row;
        least = bits;
    }
    return best;
}

static void add_blocks(planner *self, uint32_t start, uint32_t end) {
    while (start < end) {
        const uint32_t length = end - start < 2 * BLOCK_BYTES ? end - start : BLOCK_BYTES;
        const uint32_t stop = start + length;
        const uint32_t repeats = count_repeats(self, start, stop);
        if (length >= LEAST_NOISE && repeats < length / FEW_REPEATS &&
            is_even(self->text, start, stop)) {
            add(self, ENTROPY_PLAIN, length, 0);
        } else {
            if (length >= ROW_SAMPLE || !start) self->row = best_row(self, start, stop);
            add(self, ENTROPY_MODELLED, length, self->row);
        }
        start = stop;
    }
}

static uint32_t key_at(const uint8_t *bytes) {
    uint32_t key = 0;
    for (int at = 0; at < KEY_BYTES; at += WORD_BYTES)
        key = (key + word_at(bytes + at)) * 0x2C1B3C6Du + (key >> 16);
    return key;
}

/* Only every KEY_SPACINGth place is remembered, but every place is looked up, so any long repeat is
 * met somewhere near its start. Just after a copy, its own distance is tried first. */
static void add_all(planner *self, uint32_t count) {
    const uint8_t *text = self->text;
    uint32_t done = 0;
    uint32_t last_distance = 0;
    for (uint32_t at = 0; at + KEY_BYTES <= count;) {
        uint32_t *known = &self->keys[slot_of(self, key_at(text + at))];
        const int goes_on = last_distance && at - done < KEY_SPACING &&
                            count - at >= SHORTEST_COPY &&
                            memcmp(text + at, text + at - last_distance, SHORTEST_COPY) == 0;
        const uint32_t distance = goes_on ? last_distance : *known ? at + 1 - *known : 0;
        if (at % KEY_SPACING == 0) *known = at + 1;
        uint32_t start = at;
        uint32_t end = at;
        while (distance && end < count && text[end] == text[end - distance])
            end++;
        while (end > at && start > done && start > distance &&
               text[start - 1] == text[start - 1 - distance])
            start--;
        if (end - start >= SHORTEST_COPY) {
            add_blocks(self, done, start);
            add(self, ENTROPY_COPIED, end - start, distance);
            self->row = distance; /* what differs between two copies often follows its column */
            last_distance = distance;
            done = at = end;
        } else {
            /* Within a repeat that is too short, only the places to remember are visited. */
            const uint32_t next_key = at - at % KEY_SPACING + KEY_SPACING;
            at = end < at + KEY_BYTES ? at + 1 : end < next_key ? end : next_key;
        }
    }
    add_blocks(self, done, count);
}

iflow_status survey_stretches(const uint8_t *text, size_t count, iflow_buffer *out) {
    const int bits = clamp(entropy_length_of((uint32_t)count), LEAST_TABLE_BITS, MOST_TABLE_BITS);
    planner *self = calloc(1, sizeof *self + (2 * sizeof(uint32_t) << bits));
    if (!self) return IFLOW_NO_MEMORY;
    self->text = text;
    self->out = out;
    self->row = USUAL_ROW;
    self->table_bits = bits;
    self->keys = self->words + ((size_t)1 << bits);
    add_all(self, (uint32_t)count);
    flush(self);
    free(self);
    return out->failed ? IFLOW_NO_MEMORY : IFLOW_OK;
}
