/* Frozen: "A ruler" of docs/format/numbers.md. Each function takes what an encoder has, which a
 * decoder ignores, and gives the truth. */
#include "numbers/keys.h"

enum {
    SPACING_BITS = 2,
    ZEROS_BITS = 6,
    EXPONENT_BITS = 12,
    LEAST_EXPONENT = -(1 << (EXPONENT_BITS - 1)),
    NEAR_SHARE = 8 /* Encoder's choice: a gap is near if within this share of the one before */
};

typedef enum { LEVELS, WIDTH, FIRST, STEP, FRACTION, PHASE, FIELDS } field_name;

typedef struct {
    entropy_counter lengths[WIDE_TREE], zeros[1 << ZEROS_BITS];
    int last_length;
} field_model;

typedef struct {
    entropy_coder coder;
    field_model fields[FIELDS];
    entropy_counter spacings[1 << SPACING_BITS], is_backward, has_fractions;
    entropy_counter is_near[2], changes[WIDE_TREE], gaps[WIDE_TREE];
    uint64_t end; /* the key that would follow the last tract not spaced by value */
} ruler_model;

/* `under`: a number of that many bits, of which all but the leading one are plain. */
static uint64_t code_under(entropy_coder *coder, int length, uint64_t value) {
    if (!length) return 0;
    uint64_t coded = 1;
    for (int place = length - 2; place >= 0; place--)
        coded = coded << 1 | entropy_plain_bits(coder, 1, value >> place & 1);
    return coded;
}

/* `field`: its length, how many zeros it ends with, and the bits between its outer ones. */
static uint64_t code_field(ruler_model *self, field_name name, uint64_t value) {
    field_model *field = &self->fields[name];
    entropy_coder *coder = &self->coder;
    const int length =
        wide_code_length(coder, field->lengths, field->last_length, wide_length(value));
    field->last_length = length;
    if (length <= 1) return (uint64_t)length;
    const int lowest_one = wide_length(value & (0 - value));
    const int stated = entropy_symbol(coder, field->zeros, ZEROS_BITS, length - lowest_one);
    const int span = lesser(stated, length - 1); /* from its highest one to its lowest */
    const int zeros = length - 1 - span;
    return (code_under(coder, span, value >> zeros >> 1) << 1 | 1) << zeros;
}

/* `first`: a distance either way from an origin. */
static uint64_t code_first(ruler_model *self, uint64_t origin, uint64_t first) {
    const int is_backward =
        entropy_counted(&self->coder, &self->is_backward, wide_is_negative(first - origin));
    if (is_backward) return origin - code_field(self, FIRST, origin - first);
    return origin + code_field(self, FIRST, first - origin);
}

/* Each key lies some steps after the one before. That gap is given by itself, or by how it differs
 * from the gap before. */
static void code_list(ruler_model *self, const numbers_tract *tract, uint64_t *keys) {
    entropy_coder *coder = &self->coder;
    uint64_t last_gap = 0;
    int is_near = 0;
    keys[0] = tract->first;
    for (size_t at = 1; at < numbers_points_in(tract); at++) {
        uint64_t gap = coder->out ? (keys[at] - keys[at - 1]) / tract->step : 0;
        const uint64_t change = wide_fold(gap - last_gap);
        const int wants_near = change <= last_gap / NEAR_SHARE + 2;
        is_near = entropy_counted(coder, &self->is_near[is_near], wants_near);
        if (is_near) {
            const int length = wide_code_length(coder, self->changes, 0, wide_length(change));
            gap = last_gap + wide_unfold(code_under(coder, length, change));
        } else {
            const int length =
                wide_code_length(coder, self->gaps, wide_length(last_gap), wide_length(gap));
            gap = code_under(coder, length, gap);
        }
        keys[at] = keys[at - 1] + gap * tract->step;
        last_gap = gap;
    }
}

/* The fields of a tract, but for its list. Returns whether they are sound. */
static int code_fields(ruler_model *self, numbers_type type, numbers_tract *tract) {
    entropy_coder *coder = &self->coder;
    const int spacing = entropy_symbol(coder, self->spacings, SPACING_BITS, (int)tract->spacing);
    const int is_by_value = spacing == NUMBERS_BY_VALUE;
    const uint64_t levels = code_field(self, LEVELS, tract->levels);
    tract->width = code_field(self, WIDTH, tract->width);
    tract->first = code_first(self, is_by_value ? 0 : self->end, tract->first);
    tract->step = code_field(self, STEP, tract->step);
    if (entropy_counted(coder, &self->has_fractions, tract->fraction || tract->phase)) {
        tract->fraction = (uint32_t)code_field(self, FRACTION, tract->fraction);
        tract->phase = (uint32_t)code_field(self, PHASE, tract->phase);
    }
    if (is_by_value) {
        const uint32_t raised = (uint32_t)(tract->exponent - LEAST_EXPONENT);
        tract->exponent = (int)entropy_plain_bits(coder, EXPONENT_BITS, raised) + LEAST_EXPONENT;
    }
    if (spacing > NUMBERS_LISTED || (is_by_value && type.meaning != NUMBERS_FLOAT)) return 0;
    tract->spacing = (numbers_spacing)spacing;
    tract->levels = (uint32_t)levels;
    return levels <= NUMBERS_MOST_LEVELS && tract->width > 0;
}

iflow_status numbers_code_ruler(numbers_ruler *ruler, const uint8_t *coded, size_t coded_size,
                                iflow_buffer *out) {
    ruler_model self = {.coder = entropy_open(coded, coded_size, out)};
    uint32_t levels = 0;
    uint64_t points = 0;
    size_t listed = 0;
    ASSERT(ruler->tract_count >= 1 && ruler->tract_count <= NUMBERS_MOST_TRACTS);
    for (int i = 0; i < ruler->tract_count; i++) {
        numbers_tract *tract = &ruler->tracts[i];
        if (!out) *tract = (numbers_tract){0};
        if (!code_fields(&self, ruler->type, tract)) return IFLOW_CORRUPT;
        tract->first_level = tract->levels ? levels : levels - 1;
        tract->first_point = points;
        tract->first_listed = listed;
        levels += tract->levels;
        if (!levels || levels > NUMBERS_MOST_LEVELS) return IFLOW_CORRUPT;
        const uint64_t count = numbers_points_in(tract);
        points += count;
        if (tract->spacing == NUMBERS_BY_KEY) self.end = numbers_along(tract, count);
        if (tract->spacing != NUMBERS_LISTED) continue;
        /* The width is checked first, since the count may have wrapped around. */
        const size_t room = ruler->listed_count - listed;
        if (tract->width > room || count > room) return IFLOW_CORRUPT;
        code_list(&self, tract, ruler->listed + listed);
        listed += (size_t)count;
        self.end = ruler->listed[listed - 1] + tract->step;
    }
    return listed == ruler->listed_count ? entropy_close(&self.coder) : IFLOW_CORRUPT;
}
