/* Frozen: "A slab" of docs/format/numbers.md. Each function takes what an encoder has, which a
 * decoder ignores, and gives the truth. */
#include <stdlib.h>

#include "numbers/bits.h"
#include "numbers/keys.h"

enum {
    MOST_SLOT_BITS = 16,
    LEAST_WIDTH_FOR_REPEATS = 32, /* in a narrower cell, too many points would repeat by chance */
    CANDIDATES = 3,               /* W, N, and the level's last point */
    HISTORIES = 4,                /* of a decision at W and at N */
    PREDICTORS = 2,
    NEIGHBOURS = 4,       /* W, N, NW and NE, whose misses say how good a predictor is */
    PREDICTION_PRICE = 3, /* the bits that a miss takes, beyond the mean length of those */
    MISS_TREES = 3,
    PROPORTION_BITS = 16
};

/* What is known of a point's nudge. */
typedef enum { UNSEEN, WAS_ZERO, WAS_OTHER, RECOLLECTIONS } recollection;

typedef struct {
    uint64_t point, nudge;
    recollection known;
} nudge_slot;

/* What a sample leaves for those after it, besides its tract and its point. */
typedef struct {
    uint8_t misses[PREDICTORS]; /* bit lengths */
    uint8_t is_repeat, is_surprise;
} trace;

typedef struct {
    const numbers_ruler *ruler;
    const numbers_slab *slab;
    entropy_coder coder;
    numbers_bits bits;
    size_t x, y, at;
    size_t slot_mask;
    uint64_t *last_points; /* by level */
    nudge_slot *nudges;    /* by point */
    trace *traces;
    entropy_counter is_tract[NUMBERS_MOST_TRACTS][HISTORIES];
    entropy_counter is_candidate[CANDIDATES][HISTORIES];
    entropy_counter miss_lengths[MISS_TREES][WIDE_TREE];
    entropy_counter is_exact[RECOLLECTIONS][HISTORIES], is_as_before, nudge_lengths[WIDE_TREE];
} slab_model;

/* The points of one level in one tract. */
typedef struct {
    uint64_t first, width;
} cell;

/* The first tract that holds the level. `guess` is tried first. */
static int tract_of(const numbers_ruler *ruler, uint32_t level, int guess) {
    const numbers_tract *tracts = ruler->tracts;
    if (level - tracts[guess].first_level < tracts[guess].levels) return guess;
    int low = 0;
    int high = ruler->tract_count - 1;
    while (low < high) {
        const int middle = (low + high) / 2;
        if (tracts[middle].first_level + (uint32_t)greater((int)tracts[middle].levels, 1) > level)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

/* The ruler's highest level, which stands in for any above it. */
static uint32_t top_of(const numbers_ruler *ruler) {
    const numbers_tract *last = &ruler->tracts[ruler->tract_count - 1];
    return last->first_level + (last->levels ? last->levels - 1 : 0);
}

/* Where tracts share a level, each but the last is asked in turn. */
INLINE int code_tract(slab_model *self, uint32_t level, int asked) {
    const numbers_ruler *ruler = self->ruler;
    const uint8_t *chosen = self->slab->tracts + self->at;
    while (asked + 1 < ruler->tract_count && ruler->tracts[asked + 1].first_level == level) {
        const int at_west = self->x && chosen[-1] == asked;
        const int at_north = self->y && *(chosen - self->slab->width) == asked;
        entropy_counter *counter = &self->is_tract[asked][at_west + 2 * at_north];
        if (entropy_counted(&self->coder, counter, *chosen == asked)) break;
        asked++;
    }
    return asked;
}

/* The point so far to the left and above, or 0 outside the slab. */
INLINE uint64_t point_near(const slab_model *self, size_t left, size_t up) {
    if (left > self->x || up > self->y) return 0;
    return self->slab->points[self->at - up * self->slab->width - left];
}

/* Exact where the points lie on a plane, and where they lie on a bent surface. */
INLINE void predict(const slab_model *self, uint64_t predictions[PREDICTORS]) {
    const uint64_t sides = point_near(self, 1, 0) + point_near(self, 0, 1);
    const uint64_t corner = point_near(self, 1, 1);
    const uint64_t far_sides = point_near(self, 2, 0) + point_near(self, 0, 2);
    const uint64_t knights = point_near(self, 2, 1) + point_near(self, 1, 2);
    predictions[0] = sides - corner;
    predictions[1] = 2 * (sides + knights) - 4 * corner - far_sides - point_near(self, 2, 2);
}

/* W, N, NW and NE. One that is outside the slab is stood in for by another. */
INLINE void find_neighbours(const slab_model *self, trace near[NEIGHBOURS]) {
    const trace *here = self->traces + self->at;
    const trace *above = self->y ? here - self->slab->width : NULL;
    const trace unknown = {.misses = {WIDE_BITS, WIDE_BITS}};
    near[0] = self->x ? here[-1] : above ? *above : unknown;
    near[1] = above ? *above : near[0];
    near[2] = above && self->x ? above[-1] : near[1];
    near[3] = above && self->x + 1 < self->slab->width ? above[1] : near[1];
}

/* `sized`: a bit length, and the raw bits under the leading one. */
INLINE uint64_t code_sized(slab_model *self, entropy_counter *tree, int expected, uint64_t value) {
    const int length = wide_code_length(&self->coder, tree, expected, wide_length(value));
    if (!length) return 0;
    return (uint64_t)1 << (length - 1) | numbers_code_bits(&self->bits, length - 1, value);
}

/* `uniform`: the range is cut into powers of two, and each is asked for in turn, largest first. */
INLINE uint64_t code_uniform(slab_model *self, uint64_t range, uint64_t value) {
    for (uint64_t start = 0;;) {
        const int bits = wide_length(range) - 1;
        const uint64_t piece = (uint64_t)1 << bits;
        int is_inside = 1;
        if (piece != range) {
            const int cut = greater(bits - PROPORTION_BITS, 0);
            const uint64_t share = (piece >> cut << ENTROPY_CHANCE_BITS) / (range >> cut);
            const int32_t chance = lesser((int32_t)share, ENTROPY_CERTAIN - 1);
            is_inside = entropy_bit(&self->coder, chance, value - start < piece);
        }
        if (is_inside) return start + numbers_code_bits(&self->bits, bits, value - start);
        start += piece;
        range -= piece;
    }
}

/* Asks for the earlier points that lie in the cell. Returns whether `*point` is one of them. */
INLINE int code_repeat(slab_model *self, cell within, int history, uint64_t last, uint64_t *point) {
    const uint64_t candidates[CANDIDATES] = {point_near(self, 1, 0), point_near(self, 0, 1), last};
    for (int i = 0; i < CANDIDATES; i++) {
        const uint64_t candidate = candidates[i];
        const int was_asked =
            (i > 0 && candidate == candidates[0]) || (i > 1 && candidate == candidates[1]);
        if (candidate - within.first >= within.width || was_asked) continue;
        if (entropy_counted(&self->coder, &self->is_candidate[i][history], *point == candidate)) {
            *point = candidate;
            return 1;
        }
    }
    return 0;
}

/* A point's offset in its cell: by its distance from a prediction if those have been good, and
 * otherwise as uniform. */
INLINE uint64_t code_offset(slab_model *self, cell within, const trace near[NEIGHBOURS],
                            const uint64_t predictions[PREDICTORS], uint64_t offset) {
    int misses[PREDICTORS] = {0};
    for (int i = 0; i < NEIGHBOURS; i++) {
        misses[0] += near[i].misses[0];
        misses[1] += near[i].misses[1];
    }
    const int best = misses[1] < misses[0];
    const int is_known = misses[best] == 0;
    if (!is_known && misses[best] > NEIGHBOURS * (wide_length(within.width - 1) - PREDICTION_PRICE))
        return code_uniform(self, within.width, offset);
    uint64_t guess = predictions[best] - within.first;
    if (guess >= within.width) guess = wide_is_negative(guess) ? 0 : within.width - 1;
    const int expected = misses[best] / NEIGHBOURS;
    entropy_counter *tree = self->miss_lengths[!is_known + (expected > 1)];
    offset = guess + wide_unfold(code_sized(self, tree, expected, wide_fold(offset - guess)));
    return offset < within.width ? offset : within.width - 1;
}

/* The sample's point. It leaves in the sample's trace how that was found. */
INLINE uint64_t code_point(slab_model *self, uint32_t level, cell within,
                           const trace near[NEIGHBOURS]) {
    trace *own = &self->traces[self->at];
    if (within.width == 1) {
        *own = (trace){.misses = {WIDE_BITS, WIDE_BITS}};
        return within.first;
    }
    uint64_t point = self->slab->points[self->at];
    uint64_t *last = &self->last_points[level & self->slot_mask];
    uint64_t predictions[PREDICTORS];
    predict(self, predictions);
    const int history = near[0].is_repeat + 2 * near[1].is_repeat;
    own->is_repeat = within.width >= LEAST_WIDTH_FOR_REPEATS &&
                     code_repeat(self, within, history, *last, &point);
    if (!own->is_repeat)
        point = within.first + code_offset(self, within, near, predictions, point - within.first);
    for (int i = 0; i < PREDICTORS; i++)
        own->misses[i] = (uint8_t)wide_length(wide_fold(point - predictions[i]));
    *last = point;
    return point;
}

/* What is added to the point's key: nothing, what was added the last time, or a new number. */
INLINE uint64_t code_nudge(slab_model *self, uint64_t point, const trace near[NEIGHBOURS],
                           uint64_t nudge) {
    nudge_slot *slot = &self->nudges[point & self->slot_mask];
    const recollection known = slot->point == point ? slot->known : UNSEEN;
    const int history = near[0].is_surprise + 2 * near[1].is_surprise;
    if (entropy_counted(&self->coder, &self->is_exact[known][history], nudge == 0)) {
        nudge = 0;
    } else if (known == WAS_OTHER &&
               entropy_counted(&self->coder, &self->is_as_before, nudge == slot->nudge)) {
        nudge = slot->nudge;
    } else {
        nudge = wide_unfold(code_sized(self, self->nudge_lengths, 0, wide_fold(nudge) - 1) + 1);
        self->traces[self->at].is_surprise = 1;
    }
    *slot = (nudge_slot){point, nudge, nudge ? WAS_OTHER : WAS_ZERO};
    return nudge;
}

/* Each sample in reading order: its tract, its point and its nudge. */
static void code_samples(slab_model *self, int has_nudges) {
    const numbers_ruler *ruler = self->ruler;
    const numbers_slab *slab = self->slab;
    const numbers_type type = ruler->type;
    const uint32_t top = top_of(ruler);
    const int is_encoding = self->coder.out != NULL;
    int holder = 0;
    for (self->y = 0; self->y < slab->height; self->y++) {
        for (self->x = 0; self->x < slab->width; self->x++, self->at++) {
            const size_t at = self->at;
            const uint32_t level = slab->levels[at] < top ? slab->levels[at] : top;
            trace near[NEIGHBOURS];
            find_neighbours(self, near);
            holder = tract_of(ruler, level, holder);
            slab->tracts[at] = (uint8_t)code_tract(self, level, holder);
            const numbers_tract *tract = &ruler->tracts[slab->tracts[at]];
            const cell within = {tract->first_point + (level - tract->first_level) * tract->width,
                                 tract->width};
            const uint64_t point = code_point(self, level, within, near);
            slab->points[at] = point;
            if (is_encoding && !has_nudges) continue;
            uint64_t key = numbers_key_at(ruler, tract, point - tract->first_point);
            if (has_nudges) {
                const uint64_t sample = is_encoding ? numbers_load(type, slab->samples, at) : 0;
                key += code_nudge(self, point, near, numbers_key_of(type, sample) - key);
            }
            if (!is_encoding) numbers_store(type, slab->samples, at, numbers_sample_of(type, key));
        }
    }
}

/* Whether each level has one point. */
static int is_settled(const numbers_ruler *ruler) {
    for (int i = 0; i < ruler->tract_count; i++) {
        if (ruler->tracts[i].width > 1 || !ruler->tracts[i].levels) return 0;
    }
    return 1;
}

/* What code_samples comes to where it would take no decision, only sooner. */
static void look_up_samples(const numbers_ruler *ruler, const numbers_slab *slab) {
    const uint32_t top = top_of(ruler);
    int holder = 0;
    for (size_t at = 0; at < slab->width * slab->height; at++) {
        const uint32_t level = slab->levels[at] < top ? slab->levels[at] : top;
        holder = tract_of(ruler, level, holder);
        const numbers_tract *tract = &ruler->tracts[holder];
        const uint64_t key = numbers_key_at(ruler, tract, level - tract->first_level);
        numbers_store(ruler->type, slab->samples, at, numbers_sample_of(ruler->type, key));
    }
}

/* Small slabs have few slots, which are then quick to clear. */
static size_t slots_for(uint64_t samples) {
    return (size_t)1 << lesser(wide_length(samples) + 1, MOST_SLOT_BITS);
}

uint64_t numbers_working_bytes(uint64_t samples) {
    return slots_for(samples) * (sizeof(uint64_t) + sizeof(nudge_slot)) + samples * sizeof(trace);
}

/* A slab, in either direction. */
static iflow_status code_slab(slab_model *self) {
    const numbers_slab *slab = self->slab;
    const int has_nudges = !entropy_bit(&self->coder, ENTROPY_EVEN, !slab->has_nudges);
    if (!has_nudges && is_settled(self->ruler)) {
        if (!self->coder.out) look_up_samples(self->ruler, slab);
        return entropy_close(&self->coder);
    }
    const size_t samples = slab->width * slab->height;
    const size_t slots = slots_for(samples);
    self->slot_mask = slots - 1;
    self->last_points = calloc(slots, sizeof *self->last_points);
    self->nudges = calloc(has_nudges ? slots : 1, sizeof *self->nudges);
    self->traces = calloc(samples, sizeof *self->traces);
    const int has_room = self->last_points && self->nudges && self->traces;
    if (has_room) code_samples(self, has_nudges);
    free(self->last_points);
    free(self->nudges);
    free(self->traces);
    if (!has_room || numbers_close_bits(&self->bits) != IFLOW_OK) return IFLOW_NO_MEMORY;
    return entropy_close(&self->coder);
}

iflow_status numbers_encode_slab(const numbers_ruler *ruler, const numbers_slab *slab,
                                 iflow_buffer *decisions, iflow_buffer *bits) {
    slab_model self = {
        .ruler = ruler, .slab = slab, .coder = entropy_encoder(decisions), .bits = {.out = bits}};
    return code_slab(&self);
}

iflow_status numbers_decode_slab(const numbers_ruler *ruler, const numbers_slab *slab,
                                 const uint8_t *decisions, size_t decisions_size,
                                 const uint8_t *bits, size_t bits_size) {
    slab_model self = {.ruler = ruler,
                       .slab = slab,
                       .coder = entropy_decoder(decisions, decisions_size),
                       .bits = {.bytes = bits, .size = bits_size}};
    return code_slab(&self);
}
