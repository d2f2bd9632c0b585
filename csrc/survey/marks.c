/* Encoder's choice: signs that a process has marked a picture, from a sample of its pixels.
 *
 * A tone curve or a colour conversion leaves some values or colours common and those next to them
 * rare. So each sampled value is counted, and compared with the counts one above and one below:
 * log2 of its share of the three, over a third, is about the bits that knowing those counts would
 * save. Pixels like their neighbours are left out, since a narrow range of colours also has such
 * peaks and the network sees those already. */
#include <stdlib.h>

#include "base/fixmath.h"
#include "survey/survey.h"

enum { SAMPLES = 1 << 14, KEYS = 7, WHOLE_COLOUR = 6, TABLE_BITS = 15, NO_KEY = -1 };

typedef struct {
    int32_t keys[KEYS][SAMPLES];
    int32_t stored[1 << TABLE_BITS]; /* a key plus one */
    uint16_t counts[1 << TABLE_BITS];
} tally;

static uint16_t *count_of(tally *self, int bits, int32_t key, int adding) {
    uint32_t at = (uint32_t)key * 0x9E3779B1u >> (32 - bits);
    while (self->stored[at] && self->stored[at] != key + 2)
        at = (at + 1) & ((1u << bits) - 1);
    if (adding) self->stored[at] = key + 2;
    return &self->counts[at];
}

/* Returns the bits of the table. */
static int count_keys(tally *self, const int32_t *keys, int count) {
    const int bits = lesser(bit_length(count) + 1, TABLE_BITS);
    memset(self->stored, 0, sizeof *self->stored << bits),
        memset(self->counts, 0, sizeof *self->counts << bits);
    for (int n = 0; n < count; n++)
        if (keys[n] != NO_KEY) ++*count_of(self, bits, keys[n], 1);
    return bits;
}

static int are_few(tally *self, const int32_t *keys, int count) {
    int32_t distinct = 0, total = 0;
    for (int at = 1 << count_keys(self, keys, count); at--;)
        distinct += self->counts[at] > 0, total += self->counts[at];
    return total > 16 * distinct && 8 * total > count;
}

/* The sum over the sample, in Q9 bits. */
static int32_t saving(tally *self, const int32_t *keys, int count) {
    const int bits = count_keys(self, keys, count);
    int32_t sum = 0;
    for (int n = 0; n < count; n++) {
        if (keys[n] == NO_KEY) continue;
        /* In fifths, each with a prior of three; the pixel itself does not count. */
        const int32_t own = 5 * *count_of(self, bits, keys[n], 0) - 2;
        const int32_t beside =
            5 * (*count_of(self, bits, keys[n] - 1, 0) + *count_of(self, bits, keys[n] + 1, 0)) + 6;
        sum += log2_q9(3 * own) - log2_q9(own + beside);
    }
    return sum;
}

static void note_keys(tally *self, int n, const uint8_t *at, const uint8_t *west,
                      const uint8_t *north, int colours) {
    const int is_fresh = memcmp(at, west, (size_t)colours) && memcmp(at, north, (size_t)colours);
    for (int k = 0; k < KEYS; k++)
        self->keys[k][n] = k < colours && is_fresh ? at[k] : NO_KEY;
    if (colours < 3) return;
    if (is_fresh) self->keys[WHOLE_COLOUR][n] = at[0] << 16 | at[1] << 8 | at[2];
    const int32_t red = at[0] - at[1], blue = at[2] - at[1];
    if ((red == west[0] - west[1] && blue == west[2] - west[1]) ||
        (red == north[0] - north[1] && blue == north[2] - north[1]))
        return;
    self->keys[3][n] = at[1] << 10 | at[0];
    self->keys[4][n] = self->keys[3][n] << 10 | at[2];
    self->keys[5][n] = (red + 256) << 10 | (blue + 256);
}

iflow_status survey_marks(const uint8_t *pixels, int width, int height, int channels,
                          int counts_colours, mark_survey *found) {
    const int colours = channels > 2 ? 3 : 1;
    const ptrdiff_t row = (ptrdiff_t)width * channels;
    const int64_t columns = width - 2, inner = columns > 0 ? columns * (height - 1) : 0;
    const int count = (int)(inner / 2 > SAMPLES ? SAMPLES : inner / 2);
    *found = (mark_survey){0};
    if (!count) return IFLOW_OK;
    tally *self = counts_colours ? malloc(sizeof *self) : NULL;
    if (counts_colours && !self) return IFLOW_NO_MEMORY;
    int32_t ramps = 0, by_one = 1, by_two = 1, by_north = 1;
    for (int n = 0; n < count; n++) {
        /* One pixel from each stretch, at a scrambled place, so that no grid in the image aliases.
         */
        const int64_t place = n * inner / count +
                              (int64_t)((uint32_t)n * 2654435761u >> 16) * (inner / count) / 65536;
        const uint8_t *at = pixels + (place / columns + 1) * row + (place % columns + 2) * channels;
        const uint8_t *west = at - channels, *north = at - row;
        int bends = 0, moves = 0;
        for (int c = 0; c < colours; c++) {
            const int rise = at[c] - north[c];
            bends |= (rise - west[c] + west[c - row]) |
                     (rise - west[c - channels] + west[c - channels - row]);
            moves |= rise | (at[c] - west[c]);
        }
        ramps += moves && !bends;
        by_one += lesser(magnitude(*at - *west), 63),
            by_two += lesser(magnitude(*at - west[-channels]), 63);
        by_north += lesser(magnitude(*at - *north), 63);
        if (self) note_keys(self, n, at, west, north, colours);
    }
    found->ramps = 100 * ramps / count,
    found->is_patterned = by_two < by_one || by_north > 4 * by_one;
    if (!self) return IFLOW_OK;
    int32_t singly = 0, together = 0;
    for (int k = 0; k < colours; k++)
        singly += saving(self, self->keys[k], count);
    for (int k = 3; k < WHOLE_COLOUR && colours > 1; k++)
        together = greater(together, saving(self, self->keys[k], count));
    found->colour_bits = (singly + together) / count;
    found->has_few_colours = colours > 1 && are_few(self, self->keys[WHOLE_COLOUR], count);
    free(self);
    return IFLOW_OK;
}
