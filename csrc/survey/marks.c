/* Encoder's choice: the marks that a process has left in a picture, from a sample of its pixels.
 *
 * A tone curve or a colour conversion leaves some values or colours common and those next to them
 * rare. So each sampled value is counted, and compared with the counts one above and one below:
 * log2 of its share of the three, over a third, is about the bits that knowing those counts would
 * save. Pixels like their neighbours are left out, since a narrow range of colours also has such
 * peaks and the network sees those already. */
#include <stdlib.h>

#include "base/fixmath.h"
#include "survey/hashing.h"
#include "survey/survey.h"

enum {
    MOST_SAMPLES = 1 << 14,
    MOST_TABLE_BITS = 15, /* so that the table is at most half full */
    NO_KEY = -1,
    STORED_OFFSET = 2, /* a key's lower neighbour may be -1, and 0 is an empty slot */
    FIELD_BITS = 10,   /* of a key's fields, with room so that a neighbour carries into no other */
    STEEPEST = 63      /* a larger difference is an edge, and counts as no more */
};

/* What is counted of a pixel. Two keys are neighbours if they differ by 1 in their last field. */
enum {
    FIRST_VALUE, /* each of the three channels alone */
    GREEN_AND_RED = 3,
    GREEN_RED_AND_BLUE,
    CHROMA, /* red and blue, each less green */
    WHOLE_COLOUR,
    KINDS_OF_KEY
};

typedef struct {
    int32_t keys[KINDS_OF_KEY][MOST_SAMPLES];
    /* A hash table with the counts of one kind of key. */
    int table_bits;
    int32_t stored[1 << MOST_TABLE_BITS];
    uint16_t counts[1 << MOST_TABLE_BITS];
} tally;

/* The slot that has a key, or the empty one where it belongs, whose count is 0. */
INLINE uint32_t slot_of(const tally *self, int bits, int32_t key) {
    uint32_t at = (uint32_t)key * GOLDEN_32 >> (32 - bits);
    while (self->stored[at] && self->stored[at] != key + STORED_OFFSET)
        at = (at + 1) & ((1u << bits) - 1);
    return at;
}

/* How often a key was seen. */
INLINE int32_t count_of(const tally *self, int32_t key) {
    return self->counts[slot_of(self, self->table_bits, key)];
}

/* Fills the table afresh. */
static void count_keys(tally *self, const int32_t *keys, int count) {
    const int bits = lesser(bit_length(count) + 1, MOST_TABLE_BITS);
    self->table_bits = bits;
    memset(self->stored, 0, sizeof *self->stored << bits);
    memset(self->counts, 0, sizeof *self->counts << bits);
    for (int n = 0; n < count; n++) {
        if (keys[n] == NO_KEY) continue;
        const uint32_t slot = slot_of(self, bits, keys[n]);
        self->stored[slot] = keys[n] + STORED_OFFSET;
        self->counts[slot]++;
    }
}

/* Whether over an eighth of the sample has such a key, and each occurs over 16 times on average. */
static int are_few(tally *self, const int32_t *keys, int count) {
    count_keys(self, keys, count);
    int32_t distinct = 0;
    int32_t total = 0;
    for (int slot = 0; slot < 1 << self->table_bits; slot++) {
        distinct += self->counts[slot] > 0;
        total += self->counts[slot];
    }
    return total > 16 * distinct && 8 * total > count;
}

/* What knowing the counts would save over the sample, in Q9 bits. Counts are taken in fifths, each
 * with a prior of three, and the pixel itself does not count. */
static int32_t saving(tally *self, const int32_t *keys, int count) {
    enum { UNIT = 5, PRIOR = 3 };
    count_keys(self, keys, count);
    int32_t sum = 0;
    for (int n = 0; n < count; n++) {
        const int32_t key = keys[n];
        if (key == NO_KEY) continue;
        const int32_t own = UNIT * (count_of(self, key) - 1) + PRIOR;
        const int32_t beside =
            UNIT * (count_of(self, key - 1) + count_of(self, key + 1)) + 2 * PRIOR;
        sum += log2_q9(3 * own) - log2_q9(own + beside);
    }
    return sum;
}

/* A pixel's red and blue, each less its green, as a key. */
INLINE int32_t chroma_of(const uint8_t *pixel) {
    enum { BIAS = 256 };
    return (pixel[0] - pixel[1] + BIAS) << FIELD_BITS | (pixel[2] - pixel[1] + BIAS);
}

/* The nth pixel's keys. Its values count if it is unlike W and N, and the keys that join channels
 * if its chroma is unlike theirs. */
static void note_keys(tally *self, int n, const uint8_t *at, const uint8_t *west,
                      const uint8_t *north, int colours) {
    for (int kind = 0; kind < KINDS_OF_KEY; kind++)
        self->keys[kind][n] = NO_KEY;
    if (memcmp(at, west, (size_t)colours) == 0 || memcmp(at, north, (size_t)colours) == 0) return;
    for (int c = 0; c < colours; c++)
        self->keys[FIRST_VALUE + c][n] = at[c];
    if (colours == 1) return;
    self->keys[WHOLE_COLOUR][n] = at[0] << 16 | at[1] << 8 | at[2];
    const int32_t chroma = chroma_of(at);
    if (chroma == chroma_of(west) || chroma == chroma_of(north)) return;
    const int32_t green_and_red = at[1] << FIELD_BITS | at[0];
    self->keys[GREEN_AND_RED][n] = green_and_red;
    self->keys[GREEN_RED_AND_BLUE][n] = green_and_red << FIELD_BITS | at[2];
    self->keys[CHROMA][n] = chroma;
}

/* The fields about colours: each channel's own saving, and the best of those that join them. */
static void judge_colours(tally *self, int colours, int count, mark_survey *found) {
    int32_t singly = 0;
    for (int c = 0; c < colours; c++)
        singly += saving(self, self->keys[FIRST_VALUE + c], count);
    int32_t together = 0;
    if (colours > 1) {
        for (int kind = GREEN_AND_RED; kind <= CHROMA; kind++)
            together = greater(together, saving(self, self->keys[kind], count));
        found->has_few_colours = are_few(self, self->keys[WHOLE_COLOUR], count);
    }
    found->colour_bits = (singly + together) / count;
}

/* Whether a pixel differs from W or N, and yet changes from N exactly as the two before it did. */
INLINE int is_on_ramp(const uint8_t *at, ptrdiff_t pixel, ptrdiff_t row, int colours) {
    int bends = 0;
    int moves = 0;
    for (const uint8_t *sample = at; sample < at + colours; sample++) {
        const int rise = sample[0] - sample[-row];
        const int rise_before = sample[-pixel] - sample[-pixel - row];
        const int rise_before_that = sample[-2 * pixel] - sample[-2 * pixel - row];
        bends |= (rise - rise_before) | (rise - rise_before_that);
        moves |= rise | (sample[0] - sample[-pixel]);
    }
    return moves && !bends;
}

/* How far a pixel's first channel is from that of the pixel so many bytes before. */
INLINE int32_t step_from(const uint8_t *at, ptrdiff_t back) {
    return lesser(magnitude(at[0] - at[-back]), STEEPEST);
}

/* The nth of `count` places among `all`: one from each stretch, at a scrambled offset, so that no
 * grid in the image aliases. */
INLINE int64_t sampled_place(int n, int count, int64_t all) {
    const int64_t fraction = (uint32_t)n * GOLDEN_32 >> 16; /* Q16 */
    return n * all / count + (fraction * (all / count) >> 16);
}

iflow_status survey_marks(const uint8_t *pixels, int width, int height, int channels,
                          int counts_colours, mark_survey *found) {
    *found = (mark_survey){0};
    const int colours = channels > 2 ? 3 : 1;
    const ptrdiff_t row = (ptrdiff_t)width * channels;
    /* A sampled pixel has a row above it and two pixels before it. At most half are taken. */
    const int64_t columns = greater(width - 2, 0);
    const int64_t inner = columns * (height - 1);
    const int count = inner / 2 > MOST_SAMPLES ? MOST_SAMPLES : (int)(inner / 2);
    if (count == 0) return IFLOW_OK;
    tally *keys = counts_colours ? malloc(sizeof *keys) : NULL;
    if (counts_colours && !keys) return IFLOW_NO_MEMORY;

    int32_t ramps = 0;
    int32_t from_west = 1;
    int32_t from_two_before = 1;
    int32_t from_north = 1;
    for (int n = 0; n < count; n++) {
        const int64_t place = sampled_place(n, count, inner);
        const uint8_t *at = pixels + (place / columns + 1) * row + (place % columns + 2) * channels;
        ramps += is_on_ramp(at, channels, row, colours);
        from_west += step_from(at, channels);
        from_two_before += step_from(at, 2 * channels);
        from_north += step_from(at, row);
        if (keys) note_keys(keys, n, at, at - channels, at - row, colours);
    }
    found->ramps = 100 * ramps / count;
    found->is_patterned = from_two_before < from_west || from_north > 4 * from_west;
    if (keys) judge_colours(keys, colours, count, found);
    free(keys);
    return IFLOW_OK;
}
