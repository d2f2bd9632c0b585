/* Frozen. A byte is eight decisions. Each is mixed from what followed the same context before: the
 * last bytes, for text, and the bytes a row above, for tables. Two matches look further back. */
#include "entropy/byte_model.h"

#include <stdlib.h>

#include "entropy/adaptive.h"

enum {
    HASHED = 7,
    COUNTED = 3,
    MATCHES = 2,
    INPUTS = HASHED + COUNTED + MATCHES,

    BUCKET_BYTES = 16, /* a check, and a history for each of the 15 nodes of half a byte */
    PAIR_BYTES = 2 * BUCKET_BYTES,
    HALF_BITS = 4,
    HISTORIES = 256,
    FULL_HISTORY = 128, /* a one, and then the last seven decisions */
    LEAST_TABLE_BITS = 12,
    MOST_TABLE_BITS = 20,

    COLUMNS = 256,
    LONG_MEMORY = 1023,
    SHORT_MEMORY = 255,
    SLOWNESS = 9,
    SLIGHT_ERROR = 16, /* in Q16; the mixer learns nothing from less */

    LONGEST_STREAK = 63,
    STRONG_STREAK = 16,
    MISS_PATTERNS = 16, /* which of a match's last four bytes were wrong */
    TRUST_CLASSES = 3,  /* it says nothing, it is weak, it is strong */
    ORDERS = 4,         /* the first hashed contexts, which are of the last bytes alone */

    LEAF = 1 << 8,
    LOGIT_STEP_BITS = 4
};

/* How many bytes must agree for each match to start. */
static const int MATCH_BYTES[MATCHES] = {3, 12};

typedef struct {
    uint32_t place; /* of the byte that it expects, or 0 if there is no match */
    int streak;     /* how many bytes have agreed */
    int misses;     /* a bit for each of its last bytes */
    uint32_t *latest;
    entropy_counter agreement[LONGEST_STREAK + 1][MISS_PATTERNS][2];
} match;

struct entropy_byte_model {
    uint64_t recent; /* the last eight bytes, the newest lowest */
    uint32_t older;  /* and the four before them */
    int table_bits;
    void *allocation;
    uint8_t *pairs;
    match matches[MATCHES];
    entropy_mixer mixers[TRUST_CLASSES][TRUST_CLASSES][ORDERS + 1];
    entropy_counter outcomes[HASHED][2][HISTORIES];
    entropy_counter counted[COUNTED][COLUMNS][LEAF];
    int16_t logits[ENTROPY_CERTAIN >> LOGIT_STEP_BITS];
    uint16_t rates[LONG_MEMORY + 1]; /* by a counter's count: 1 / (count + 1.5) in Q16 */
    uint32_t tables[];
};

static int table_bits_for(size_t count) {
    return clamp(entropy_length_of((uint32_t)count) + 1, LEAST_TABLE_BITS, MOST_TABLE_BITS);
}

size_t entropy_byte_model_size(size_t count) {
    const size_t tables = (MATCHES * sizeof(uint32_t) + PAIR_BYTES) << table_bits_for(count);
    return sizeof(entropy_byte_model) + tables + PAIR_BYTES;
}

entropy_byte_model *entropy_new_byte_model(size_t count) {
    void *allocation;
    entropy_byte_model *self = buffer_random_table(entropy_byte_model_size(count), &allocation);
    if (!self) return NULL; /* IFLOW_NO_MEMORY */
    self->allocation = allocation;
    self->table_bits = table_bits_for(count);
    for (size_t i = 0; i < MATCHES; i++)
        self->matches[i].latest = self->tables + (i << self->table_bits);
    /* Aligned, so that no pair lies in two cache lines. */
    uint8_t *after = (uint8_t *)(self->tables + ((size_t)MATCHES << self->table_bits));
    self->pairs = after + (0 - (uintptr_t)after) % PAIR_BYTES;
    for (int step = 0; step < ENTROPY_CERTAIN >> LOGIT_STEP_BITS; step++)
        self->logits[step] = (int16_t)entropy_logit((2 * step + 1) << (LOGIT_STEP_BITS - 1));
    for (int count = 0; count <= LONG_MEMORY; count++)
        self->rates[count] = (uint16_t)(2 * ENTROPY_CERTAIN / (2 * count + 3));
    return self;
}

void entropy_free_byte_model(entropy_byte_model *self) {
    if (self) free(self->allocation);
}

/* `nudge`: as entropy_learn, but with no division and no branch. */
INLINE void nudge(const entropy_byte_model *self, entropy_counter *counter, int bit, int memory) {
    const int32_t flip = bit - 1; /* all ones for a 0, which mirrors the lean */
    const int32_t lean = counter->lean ^ flip;
    const uint32_t gap = (uint32_t)(INT16_MAX - lean);
    const uint32_t step = (gap * self->rates[counter->count] + UINT16_MAX) >> ENTROPY_CHANCE_BITS;
    counter->lean = (int16_t)((lean + (int32_t)step) ^ flip);
    counter->count = (uint16_t)(counter->count + (counter->count < memory));
}

INLINE uint32_t scatter(uint64_t key) {
    return (uint32_t)(key * 0x9E3779B97F4A7C15u >> 32);
}

/* The byte `back` places before text[at], or 0 before the start. */
INLINE uint32_t byte_before(const uint8_t *text, uint32_t at, uint64_t back) {
    return back <= at ? text[at - back] : 0;
}

typedef struct {
    uint32_t hashes[HASHED];
    entropy_counter *trees[COUNTED];
    int expected[MATCHES]; /* LEAF plus the byte, or 0 */
} contexts;

/* "Contexts". */
INLINE contexts contexts_at(entropy_byte_model *self, const uint8_t *text, uint32_t at,
                            uint32_t row) {
    contexts found;
    for (int i = 0; i < MATCHES; i++)
        found.expected[i] = self->matches[i].place ? LEAF + text[self->matches[i].place] : 0;
    const uint64_t recent = self->recent;
    const uint32_t last = recent & UINT8_MAX;
    const uint32_t column = at % row;
    const uint32_t above = byte_before(text, at, row);
    const uint32_t trend = (2 * above - byte_before(text, at, 2 * (uint64_t)row)) & UINT8_MAX;
    const uint32_t rise = (last - byte_before(text, at, row + 1)) & UINT8_MAX;
    const int misses = self->matches[1].misses;
    const int outlook = misses % 2 ? misses : found.expected[1];
    const uint64_t keys[HASHED] = {recent & 0xFFFF,
                                   recent & 0xFFFFFF,
                                   recent & 0xFFFFFFFF,
                                   recent & 0xFFFFFFFFFFFF,
                                   (uint64_t)column << 16 | above << 8 | rise,
                                   (uint64_t)column << 8 | trend,
                                   (uint64_t)outlook << 8 | last};
    for (int i = 0; i < HASHED; i++)
        found.hashes[i] = scatter(8 * keys[i] + (uint64_t)i + 1);
    found.trees[0] = self->counted[0][last];
    found.trees[1] = self->counted[1][above];
    found.trees[2] = self->counted[2][column % COLUMNS];
    return found;
}

/* `bucket`: the one of a pair that has this check. If neither has, the one that has been used less
 * is emptied for it. A longer history is a higher number. */
INLINE uint8_t *claim_bucket(uint8_t *first, uint8_t check) {
    uint8_t *second = first + BUCKET_BYTES;
    if (first[0] == check) return first;
    if (second[0] == check) return second;
    uint8_t *lesser_used = second[1] < first[1] ? second : first;
    memset(lesser_used, 0, BUCKET_BYTES);
    lesser_used[0] = check;
    return lesser_used;
}

/* The buckets for the half byte that starts at `node`. All pairs are found before any is read, so
 * that the cache fetches them together. */
INLINE void find_buckets(entropy_byte_model *self, const contexts *found, int node,
                         uint8_t *buckets[HASHED]) {
    uint8_t checks[HASHED];
    for (int i = 0; i < HASHED; i++) {
        const uint32_t hash = scatter((uint64_t)found->hashes[i] << 8 | (uint64_t)node);
        buckets[i] = self->pairs + PAIR_BYTES * (size_t)(hash >> (32 - self->table_bits));
        checks[i] = (uint8_t)hash;
        PREFETCH(buckets[i]);
    }
    for (int i = 0; i < HASHED; i++)
        buckets[i] = claim_bucket(buckets[i], checks[i]);
}

/* `remember`: a history holds a one, and then up to seven decisions, the newest lowest. */
INLINE uint8_t remember(uint8_t history, int bit) {
    const int longer = 2 * greater(history, 1) + bit;
    return (uint8_t)(longer < HISTORIES ? longer : FULL_HISTORY + longer % FULL_HISTORY);
}

/* `decide_bit`. `twig` is the node within the half byte. */
INLINE int code_bit(entropy_byte_model *self, entropy_coder *coder, const contexts *found,
                    uint8_t *const buckets[HASHED], int node, int twig, int shift, int bit) {
    entropy_counter *counters[INPUTS];
    int trusts[MATCHES];
    UNROLLED for (int i = 0; i < MATCHES; i++) {
        match *one = &self->matches[i];
        const int agrees = found->expected[i] >> (shift + 1) == node;
        const int expected_bit = found->expected[i] >> shift & 1;
        trusts[i] = agrees ? 1 + (one->streak >= STRONG_STREAK) : 0;
        counters[HASHED + COUNTED + i] =
            agrees ? &one->agreement[one->streak][one->misses][expected_bit]
                   : &one->agreement[0][0][0];
    }
    int seen = 0;
    UNROLLED for (int i = 0; i < HASHED; i++) {
        const int is_confirmed = i > 0 && i < ORDERS && buckets[i - 1][twig] == buckets[i][twig];
        counters[i] = &self->outcomes[i][is_confirmed][buckets[i][twig]];
        seen += i < ORDERS && buckets[i][twig];
    }
    UNROLLED for (int i = 0; i < COUNTED; i++) {
        counters[HASHED + i] = &found->trees[i][node];
    }

    int32_t inputs[INPUTS];
    UNROLLED for (int i = 0; i < INPUTS; i++) {
        inputs[i] = self->logits[(counters[i]->lean + ENTROPY_EVEN) >> LOGIT_STEP_BITS];
    }
    entropy_mixer *mixer = &self->mixers[trusts[0]][trusts[1]][seen];
    const int32_t chance = entropy_weigh(mixer, inputs, INPUTS);
    bit = entropy_bit(coder, chance, bit);

    const int32_t error = bit * ENTROPY_CERTAIN - chance;
    if (magnitude(error) >= SLIGHT_ERROR) entropy_train(mixer, inputs, INPUTS, SLOWNESS, error);
    UNROLLED for (int i = 0; i < INPUTS; i++) {
        const int is_counted = i >= HASHED && i < HASHED + COUNTED;
        nudge(self, counters[i], bit, is_counted ? SHORT_MEMORY : LONG_MEMORY);
    }
    UNROLLED for (int i = 0; i < HASHED; i++) {
        buckets[i][twig] = remember(buckets[i][twig], bit);
    }
    return bit;
}

uint8_t entropy_model_byte(entropy_byte_model *self, entropy_coder *coder, const uint8_t *text,
                           uint32_t at, uint32_t row, int byte) {
    const contexts found = contexts_at(self, text, at, row);
    int node = 1;
    for (int top = 8; top > 0; top -= HALF_BITS) {
        uint8_t *buckets[HASHED];
        find_buckets(self, &found, node, buckets);
        int twig = 1;
        for (int shift = top - 1; shift >= top - HALF_BITS; shift--) {
            const int bit =
                code_bit(self, coder, &found, buckets, node, twig, shift, byte >> shift & 1);
            node = 2 * node + bit;
            twig = 2 * twig + bit;
        }
    }
    return (uint8_t)(node - LEAF);
}

/* How many of the bytes before two places agree, up to the longest streak. */
INLINE int agreement_before(const uint8_t *text, uint32_t earlier, uint32_t later) {
    int length = 0;
    while (length < LONGEST_STREAK && (uint32_t)length < earlier &&
           text[earlier - 1 - (uint32_t)length] == text[later - 1 - (uint32_t)length])
        length++;
    return length;
}

INLINE void take_in(entropy_byte_model *self, uint8_t byte) {
    self->older = self->older << 8 | (uint32_t)(self->recent >> 56);
    self->recent = self->recent << 8 | byte;
}

/* `follow`: a match outlives its misses, as rows of a table differ here and there. It gives way to
 * the latest place with the same bytes before it, if more of those agree. */
void entropy_follow_byte(entropy_byte_model *self, const uint8_t *text, uint32_t at) {
    take_in(self, text[at]);
    const uint64_t keys[MATCHES] = {self->recent & 0xFFFFFF, self->recent + scatter(self->older)};
    for (int i = 0; i < MATCHES; i++) {
        match *one = &self->matches[i];
        if (one->place) {
            const int is_miss = text[one->place] != text[at];
            one->streak = is_miss ? 0 : lesser(one->streak + 1, LONGEST_STREAK);
            one->misses = (2 * one->misses + is_miss) % MISS_PATTERNS;
            one->place++;
        }
        uint32_t *latest = &one->latest[scatter(keys[i]) >> (32 - self->table_bits)];
        const int is_open = one->streak < LONGEST_STREAK;
        const int length = is_open ? agreement_before(text, *latest, at + 1) : 0;
        if (length >= MATCH_BYTES[i] && length > one->streak) {
            one->place = *latest;
            one->streak = length;
            one->misses = 0;
        }
        *latest = at + 1;
    }
}

void entropy_follow_copy(entropy_byte_model *self, const uint8_t *text, uint32_t next,
                         uint32_t distance) {
    ASSERT(distance >= 1 && distance < next);
    for (uint32_t back = sizeof self->recent + sizeof self->older; back > 0; back--)
        take_in(self, (uint8_t)byte_before(text, next, back));
    for (int i = 0; i < MATCHES; i++) {
        self->matches[i].place = next - distance;
        self->matches[i].streak = 0;
        self->matches[i].misses = 0;
    }
}
