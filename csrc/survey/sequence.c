/* Encoder's choice. A repeat is found greedily, and priced by its distance. Any other byte is
 * priced by how often it, or its change from the sample before, occurs at its place in a sample. */
#include "survey/sequence.h"

#include <stdlib.h>

#include "numbers/wide.h"
#include "survey/hashing.h"

enum {
    KEY_BYTES = 8,
    MOST_SAMPLE_BYTES = 8,
    BYTE_VALUES = 256,
    MOST_TABLE_BITS = 18,
    REPEAT_BITS = 10, /* besides those of its distance */
    LOG_BITS = 9,
    MOST_LOG_BITS = 24 /* of what log2_q9 takes */
};

typedef struct {
    uint32_t plain[MOST_SAMPLE_BYTES][BYTE_VALUES], changes[MOST_SAMPLE_BYTES][BYTE_VALUES];
    int table_bits;
    uint32_t latest[]; /* by hash: where such KEY_BYTES last stood */
} tallies;

INLINE uint32_t *slot_of(tallies *self, const uint8_t *bytes) {
    return &self->latest[eight_bytes(bytes) * GOLDEN_64 >> (WIDE_BITS - self->table_bits)];
}

/* count * log2(count), in Q9. */
static uint64_t weighted_log(uint64_t count) {
    if (!count) return 0;
    const int cut = greater(wide_length(count) - MOST_LOG_BITS, 0);
    return count * (uint64_t)(log2_q9((int32_t)(count >> cut)) + (cut << LOG_BITS));
}

/* The bits that all the counted bytes take. Each value that occurs costs a byte to learn. */
static uint64_t entropy_of(const uint32_t counts[BYTE_VALUES]) {
    uint64_t total = 0;
    uint64_t known = 0;
    uint64_t learning = 0;
    for (int value = 0; value < BYTE_VALUES; value++) {
        total += counts[value];
        known += weighted_log(counts[value]);
        learning += counts[value] ? 8 : 0;
    }
    const uint64_t all = weighted_log(total);
    return learning + (all > known ? (all - known) >> LOG_BITS : 0);
}

iflow_status survey_sequence(const uint8_t *bytes, size_t count, size_t sample_bytes,
                             sequence_survey *found) {
    const int table_bits = clamp(wide_length(count), 1, MOST_TABLE_BITS);
    tallies *self = calloc(1, sizeof *self + (sizeof *self->latest << table_bits));
    if (!self) return IFLOW_NO_MEMORY;
    self->table_bits = table_bits;
    uint64_t bits = 8 * (sample_bytes + KEY_BYTES); /* the first sample and the last bytes */
    found->repeated = 0;
    for (size_t at = sample_bytes; at + KEY_BYTES <= count;) {
        const uint32_t *latest = slot_of(self, bytes + at);
        const size_t distance = at - *latest;
        size_t length = 0;
        if (eight_bytes(bytes + *latest) == eight_bytes(bytes + at)) {
            while (at + length < count && bytes[at + length] == bytes[at + length - distance])
                length++;
            length -= length % sample_bytes;
            bits += REPEAT_BITS + (uint64_t)wide_length(distance / sample_bytes);
            found->repeated += distance > sample_bytes ? length : 0;
        }
        /* A repeat need not be in step with the samples. */
        for (size_t start = at - sample_bytes + 1; start <= at; start++)
            *slot_of(self, bytes + start) = (uint32_t)start;
        for (size_t place = 0; !length && place < sample_bytes; place++) {
            self->plain[place][bytes[at + place]]++;
            self->changes[place][(uint8_t)(bytes[at + place] - bytes[at + place - sample_bytes])]++;
        }
        at += length ? length : sample_bytes;
    }
    for (size_t place = 0; place < sample_bytes; place++) {
        const uint64_t plain = entropy_of(self->plain[place]);
        const uint64_t changes = entropy_of(self->changes[place]);
        bits += plain < changes ? plain : changes;
    }
    free(self);
    found->size = bits / 8;
    return IFLOW_OK;
}
