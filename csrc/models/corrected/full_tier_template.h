/* Frozen: the full tier. It takes one lane at a time, with vectors across its SLOTS.
 *
 * Besides the colour contexts there are contexts of neighbours, and a slot for each candidate,
 * which counts whether the walk went the candidate's way for as long as that lies under the node.
 * Each slot gives its surprise and a `direct` input: the logit of what happened there less the
 * network's now, as far as the count can be trusted. They feed one logistic unit, whose weights are
 * the sum of three rows. */

enum { RELATIVE_PLANE = 10, OWN_SLOT = SLOTS - 1 };
enum {
    DOUBT_ROWS = 48,
    VOTE_ROWS = 96
}; /* where those rows start, after those by channel and level */
enum {
    SURE_LOGIT = 8 << 9
}; /* beyond this the network is believed, unless a neighbour contests it */

/* Masks over the slots. The high orders seldom recur, and have a table apart so that they do not
 * flood the others. */
#define ALL_OF_FOUR -1, -1, -1, -1
static const int32_t IS_ABSOLUTE[SLOTS] = {-1, -1, 0, -1, ALL_OF_FOUR, -1, -1};
static const int32_t IS_RELATIVE[SLOTS] = {[RELATIVE_COLOUR] = -1, [RELATIVE_PLANE] = -1};
static const int32_t IS_HIGH[SLOTS] = {[3] = -1, [5] = -1, ALL_OF_FOUR};
static const int32_t IS_CANDIDATE[SLOTS] = {[CONTEXTS] = ALL_OF_FOUR, ALL_OF_FOUR, ALL_OF_FOUR};
static const int32_t IS_OWN[SLOTS] = {[OWN_SLOT] = -1};

/* Where one halving's slots are. One that takes no part points at slot 0. */
typedef struct {
    int32_t index[SLOTS], check[SLOTS];
    int32_t flip[SLOTS], valid[SLOTS]; /* masks: it counts the way down; it takes part */
} slot_set;

INLINE int32_t slope_class(int32_t difference) {
    return limit(difference, 2) + 2 + 5 * (magnitude(difference) > 8);
}

KERNEL void key_neighbours(const correction *self, lane_pixel *pixel, int c, int scale) {
    const int32_t *guesses = pixel->candidates, west = guesses[BY_W], north = guesses[BY_N];
    const int earlier_hits = c ? channel_of(pixel->hits, c - 1) : 0;
    const uint32_t own = hash_colour((uint32_t)c, pixel->colour),
                   by_west = hash_colour(own, pixel->around[WEST]);
    const uint32_t by_both = hash_colour(by_west, pixel->around[NORTH]);
    const int32_t slopes =
        ((slope_class(west - guesses[BY_NW]) * 10 + slope_class(north - guesses[BY_NW])) * 10 +
         slope_class(guesses[BY_NE] - north)) *
            10 +
        slope_class(guesses[BY_ROW] - west);
    const int32_t moved = c ? slope_class(guesses[BY_PLANE_MOVED] - guesses[BY_PLANE])
                            : slope_class(guesses[BY_COLUMN] - north);
    const uint32_t contexts[CONTEXTS - COLOUR_SLOTS] = {
        (uint32_t)west,
        (uint32_t)west | (uint32_t)north << 16,
        by_west,
        hash_colour(own + 1, pixel->around[NORTH]),
        by_both,
        hash_colour(hash_colour(by_both, pixel->around[NORTH_WEST]), pixel->around[NORTH_EAST]),
        (uint32_t)((slopes * 10 + moved) * 16 + pixel->near_holes)};
    for (int i = COLOUR_SLOTS; i < CONTEXTS; i++)
        pixel->keys[i] = context_key(i, c, contexts[i - COLOUR_SLOTS]);
    pixel->marks[RELATIVE_PLANE] = guesses[BY_PLANE];

    const cell *at = pixel->at, *up = at - self->stride;
    const int32_t hits[5] = {channel_of(at[-1].hits, c), channel_of(up->hits, c),
                             channel_of(up[1].hits, c),
                             channel_of(up[-1].hits, c) & channel_of(at[-2].hits, c), earlier_hits};
    const int32_t shared =
        ((scale * 3 + c) * 2 + pixel->missed_shortcut) * 2 + (pixel->near_holes & 3 ? 1 : 0);
    for (int i = 0; i < CANDIDATES; i++) {
        int32_t history = (shared * 16 + i) * 2 + (guesses[i] == (i == BY_W ? north : west));
        UNROLLED for (int k = 0; k < 5; k++) history = 2 * history + (hits[k] >> i & 1);
        pixel->keys[CONTEXTS + i] = (uint32_t)(history + 64) * 0x2C1B3C6Du;
        pixel->marks[CONTEXTS + i] = guesses[i];
    }
}

INLINE TARGET void locate_slots(const lane_pixel *restrict pixel, slot_set *restrict set,
                                int32_t value, int level, int bits) {
    const int32_t line = absolute_line(value, level), place = absolute_place(value, level);
    for (int i = 0; i < SLOTS; i++) {
        const int32_t offset = pixel->marks[i] - value;
        const uint32_t hash =
            slot_hash(pixel->keys[i], (IS_ABSOLUTE[i] & line) | (IS_RELATIVE[i] & offset * 2) |
                                          (~IS_ABSOLUTE[i] & level >> 3));
        const int32_t low = (int32_t)(hash >> (34 - bits)),
                      high = (int32_t)(hash >> (32 - bits)) + (1 << (bits - 2));
        const int32_t start = (((IS_HIGH[i] & high) | (~IS_HIGH[i] & low)) & ~7) + 8;
        set->valid[i] =
            IS_ABSOLUTE[i] | IS_RELATIVE[i] | (IS_CANDIDATE[i] & -(offset >> (level + 1) == 0));
        set->flip[i] = IS_CANDIDATE[i] & -(offset >> level == 0);
        set->index[i] =
            (start + ((IS_ABSOLUTE[i] & place) | (~IS_ABSOLUTE[i] & level & 7))) & set->valid[i];
        set->check[i] = check_of(hash);
    }
}

INLINE TARGET void step_weights(int16_t *restrict first, int16_t *restrict second,
                                int16_t *restrict third, const int16_t *restrict inputs,
                                int16_t error) {
    for (int i = 0; i < CORRECTED_INPUTS; i++) {
        const int16_t step = (int16_t)((((inputs[i] * error) >> 14) + 1) >> 1);
        first[i] = bounded_weight((int16_t)(first[i] + step));
        second[i] = bounded_weight((int16_t)(second[i] + step));
        third[i] = bounded_weight((int16_t)(third[i] + step));
    }
}

/* One halving of one lane: corrects its chance, and learns from the way that it goes. */
INLINE TARGET void correct_lane(correction *self, descent *walk, int l,
                                const slot_set *restrict set, int missed_shortcut, int c,
                                int level) {
    const int32_t logit = walk->logit[l], base = walk->chance[l], tempered = limit(logit, 6 << 9),
                  likely = -(logit < 0);
    const int32_t own =
        limit(logit, 12 << 9) >> 1; /* the last slot has this and a constant for its inputs */
    slot *const slots = self->slots;
    int32_t counts[SLOTS], expected[SLOTS], wide[CORRECTED_INPUTS], tally = 0;
    int16_t inputs[CORRECTED_INPUTS];
    UNROLLED for (int i = 0; i < SLOTS; i++) counts[i] = slots[set->index[i]].counts,
                                             expected[i] = slots[set->index[i]].expected;
    for (int i = 0; i < SLOTS; i++) {
        const int32_t known = ((counts[i] ^ set->check[i]) - COUNTS - 1) >> 31 & set->valid[i],
                      flip = set->flip[i];
        counts[i] &= COUNTS & known, expected[i] &= known;
        const int32_t total = counts[i] & 1023,
                      happened = count_logit(counts[i] >> 10 << 8, total << 8);
        const int32_t trust =
            lesser(lesser(total * 104, total * 24 + 96), 232); /* about n / (n + 1.5) in Q8 */
        wide[i] = ((happened - count_logit(expected[i] >> 8, total << 8)) ^ flip) - flip +
                  (IS_OWN[i] & own);
        wide[SLOTS + i] =
            ((((happened ^ flip) - flip) - tempered) * trust >> 9) + (IS_OWN[i] & 256);
        /* Three counts in one sum: high orders that were seen, and candidates with the network and
         * against it. */
        tally += (IS_HIGH[i] & known & 1) +
                 (IS_CANDIDATE[i] & set->valid[i] & (256 + ((flip ^ likely) & (65536 - 256))));
    }
    for (int i = 0; i < CORRECTED_INPUTS; i++)
        inputs[i] = (int16_t)wide[i];

    const int votes =
        lesser(bit_length(tally >> 8 & 255), 3) * 4 + lesser(bit_length(tally >> 16), 3);
    int16_t *const weights = self->segment->weights,
                   *first = weights + (16 * c + level) * CORRECTED_INPUTS;
    int16_t *second =
        weights + (DOUBT_ROWS + 8 * lesser(tally & 255, 5) + lesser(magnitude(logit) >> 9, 7)) *
                      CORRECTED_INPUTS;
    int16_t *third =
        weights + (VOTE_ROWS + 4 * votes + 2 * missed_shortcut + (level > 0)) * CORRECTED_INPUTS;
    /* An input is below 2^14 and a sum of weights below 2^15, so without the inputs' last 4 bits 48
     * products fit. */
    int32_t sum = 0;
    for (int i = 0; i < CORRECTED_INPUTS; i++)
        sum +=
            (int16_t)(first[i] + second[i] + third[i]) * (int16_t)((int16_t)(inputs[i] + 8) >> 4);
    const int32_t chance = walk->chance[l] = clamp(logistic(logit + (sum >> 10)), 1, 65535);
    const int32_t up = goes_up(self, walk, l, chance, level);

    step_weights(first, second, third, inputs,
                 (int16_t)(((up * 65536 - chance) * eagerness(self) + 2048) >> 12));
    self->decisions += self->decisions < SETTLED_DECISIONS;
    slot updated[SLOTS];
    for (int i = 0; i < SLOTS; i++) {
        const int32_t flip = set->flip[i], is_full = (counts[i] & 1023) == MOST_COUNTED - 1;
        const int32_t grown = counts[i] + 1 + (((up ^ flip) & 1) << 10),
                      hoped = expected[i] + (((base ^ flip) - flip) & 65535);
        updated[i].counts = (is_full ? halved_counts(grown) : grown) | set->check[i];
        updated[i].expected = hoped >> is_full;
    }
    UNROLLED for (int i = 0; i < OWN_SLOT; i++)
        memcpy(slots + set->index[i], updated + i, sizeof(slot));
}

KERNEL void correct_fully(correction *self, const lane_pixel *pixels, descent *restrict walk, int c,
                          int level) {
    int chosen[LANES], count = 0;
    lanes wanted;
    slot_set sets[LANES];
    EACH_LANE {
        const int32_t unlikely = (walk->value[l] >> level) + (walk->logit[l] < 0);
        int32_t is_contested = 0;
        UNROLLED for (int i = 0; i < TRUSTED_CANDIDATES; i++) is_contested |=
            walk->trusted[i][l] >> level == unlikely;
        wanted[l] = walk->splits[l] & (is_contested | (magnitude(walk->logit[l]) < SURE_LOGIT));
    }
    EACH_LANE
        chosen[count] = l, count += wanted[l];
    /* Each lane's slots are fetched while the others are worked on. */
    for (int n = 0; n < count; n++) {
        locate_slots(&pixels[chosen[n]], &sets[n], walk->value[chosen[n]], level, self->slot_bits);
        UNROLLED for (int i = 1; i < CONTEXTS; i++) FETCH(self->slots + sets[n].index[i]);
    }
    for (int n = 0; n < count; n++)
        correct_lane(self, walk, chosen[n], &sets[n], pixels[chosen[n]].missed_shortcut, c, level);
}
