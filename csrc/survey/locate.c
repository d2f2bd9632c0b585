/* Encoder's choice: which point of a ruler stands for each sample. A poor choice costs bytes and
 * never data, since a nudge makes up the difference. */
#include "survey/locate.h"

#include "numbers/keys.h"

enum { VALUE_BITS = 62 };

/* A float's value in units of 2^exponent, in two's complement. */
INLINE uint64_t value_of(numbers_type type, uint64_t key, int exponent) {
    const uint64_t sample = numbers_sample_of(type, key);
    const uint64_t unsigned_bits = sample & (numbers_sign(type) - 1);
    if (!unsigned_bits) return 0;
    const int mantissa_bits = numbers_mantissa_bits(type);
    const int raised = greater((int)(unsigned_bits >> mantissa_bits), 1);
    const uint64_t mantissa = unsigned_bits - ((uint64_t)(raised - 1) << mantissa_bits);
    const int shift = exponent + mantissa_bits + numbers_bias(type) - raised;
    const int fits = wide_length(mantissa) - shift <= VALUE_BITS;
    const uint64_t size = fits ? numbers_round(mantissa, shift) : (uint64_t)1 << VALUE_BITS;
    return sample == unsigned_bits ? size : 0 - size;
}

void survey_values(numbers_type type, const uint64_t *keys, size_t count, int exponent,
                   int64_t *values) {
    for (size_t at = 0; at < count; at++) {
        const uint64_t value = value_of(type, keys[at], exponent);
        values[at] = wide_is_negative(value) ? -(int64_t)(0 - value) : (int64_t)value;
    }
}

void survey_keys(numbers_type type, const void *samples, size_t count, void *keys) {
    for (size_t at = 0; at < count; at++)
        numbers_store(type, keys, at, numbers_key_of(type, numbers_load(type, samples, at)));
}

/* The last of the ascending keys that is not above `key`, or else the first. */
INLINE size_t place_in_list(const uint64_t *keys, size_t count, uint64_t key) {
    size_t low = 0;
    for (; count > 1; count -= count / 2)
        low += keys[low + count / 2] <= key ? count / 2 : 0;
    return low;
}

/* An evenly spaced tract, ready to divide by its step. */
typedef struct {
    uint64_t last_index, length; /* from its first point to its last */
    int precision;               /* as many of the fraction's bits as the length leaves room for */
    uint64_t step, phase;        /* with those bits */
} divider;

static divider divider_of(const numbers_tract *tract) {
    divider self = {.last_index = numbers_points_in(tract) - 1};
    self.length = numbers_along(tract, self.last_index) - tract->first;
    const int room = WIDE_BITS - 1 - wide_length(self.length | tract->step);
    self.precision = tract->fraction ? clamp(room, 0, WIDE_HALF_BITS) : 0;
    const int dropped = WIDE_HALF_BITS - self.precision;
    self.step = tract->step << self.precision | (uint64_t)tract->fraction >> dropped;
    self.phase = (uint64_t)tract->phase >> dropped;
    return self;
}

/* The index of the point that is nearest to that far after the first. */
INLINE uint64_t index_at(const divider *self, uint64_t distance) {
    if (distance >= self->length) return self->last_index;
    /* A point's fraction is cut off, so on average it lay half a unit further on. */
    const uint64_t half_unit = ((uint64_t)1 << self->precision) / 2;
    const uint64_t exact = (distance << self->precision) + half_unit;
    if (exact <= self->phase) return 0;
    const uint64_t along = exact - self->phase;
    if (self->step <= 1) return along;
    const uint64_t index = along / self->step + (along % self->step > self->step / 2);
    return index < self->last_index ? index : self->last_index;
}

INLINE uint64_t index_of(const numbers_ruler *ruler, const numbers_tract *tract,
                         const divider *spacing, uint64_t key) {
    if (tract->spacing == NUMBERS_LISTED)
        return place_in_list(ruler->listed + tract->first_listed, (size_t)spacing->last_index + 1,
                             key);
    if (tract->spacing == NUMBERS_BY_KEY)
        return key < tract->first ? 0 : index_at(spacing, key - tract->first);
    const uint64_t distance = value_of(ruler->type, key, tract->exponent) - tract->first;
    return wide_is_negative(distance) ? 0 : index_at(spacing, distance);
}

void survey_locate(const numbers_ruler *ruler, const survey_claim *claims, int claim_count,
                   numbers_slab *slab) {
    uint64_t claimed[NUMBERS_MOST_TRACTS];
    divider spacings[NUMBERS_MOST_TRACTS];
    ASSERT(claim_count >= 1 && claim_count <= NUMBERS_MOST_TRACTS);
    for (int i = 0; i < claim_count; i++) {
        claimed[i] = claims[i].key;
        spacings[i] = divider_of(&ruler->tracts[claims[i].tract]);
    }
    const numbers_type type = ruler->type;
    int has_nudges = 0;
    for (size_t at = 0; at < slab->width * slab->height; at++) {
        const uint64_t key = numbers_key_of(type, numbers_load(type, slab->samples, at));
        const size_t claim = place_in_list(claimed, (size_t)claim_count, key);
        const numbers_tract *tract = &ruler->tracts[claims[claim].tract];
        const uint64_t index = index_of(ruler, tract, &spacings[claim], key);
        const uint64_t cell = tract->width > 1 ? index / tract->width : index;
        slab->levels[at] = (uint16_t)(tract->first_level + cell);
        slab->tracts[at] = (uint8_t)claims[claim].tract;
        slab->points[at] = tract->first_point + index;
        has_nudges |= numbers_key_at(ruler, tract, index) != key;
    }
    slab->has_nudges = has_nudges;
}
