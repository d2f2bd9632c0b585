/* Template: Frozen: the full tier's "Correcting a halving". Needs full_keys_template.h.
 *
 * It takes one lane at a time, with vectors across its SLOTS. Each slot gives two inputs: its
 * surprise, and the logit of what happened there less the network's now, as far as the count can be
 * trusted. They feed one logistic unit, whose weights are the sum of three rows of the mixer. */

enum {
    SURE_LOGIT = 8 << 9,     /* from here on the network is believed, unless it is contested */
    TEMPERED_LOGIT = 6 << 9, /* the most of the network's logit that a slot is set against */
    OWN_LOGIT = 12 << 9,     /* and the most that is an input itself */
    CONSTANT_INPUT = 256
};

/* The mixer's rows: first by channel and bit, then by how much is known, then by the votes. */
enum {
    DOUBT_ROWS = PHOTO_CHANNELS * ROWS_FOR_EACH_CHANNEL,
    SEEN_CLASSES = 6,
    LOGIT_CLASSES = 8,
    VOTE_ROWS = DOUBT_ROWS + SEEN_CLASSES * LOGIT_CLASSES,
    VOTE_CLASSES = 4
};

/* Masks over the slots, which say each one's kind. */
static const int32_t IS_ABSOLUTE[SLOTS] = {
    [SLOT_ALONE] = -1,    [SLOT_WITH_GREEN] = -1,  [SLOT_WITH_BOTH] = -1,
    [SLOT_W] = -1,        [SLOT_W_AND_N] = -1,     [SLOT_W_COLOUR] = -1,
    [SLOT_N_COLOUR] = -1, [SLOT_TWO_COLOURS] = -1, [SLOT_FOUR_COLOURS] = -1};
static const int32_t IS_RELATIVE[SLOTS] = {[SLOT_FROM_GREEN] = -1, [SLOT_FROM_PLANE] = -1};
static const int32_t IS_CANDIDATE[SLOTS] = {
    [CANDIDATE_SLOTS] = -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1};
static const int32_t IS_NETWORK[SLOTS] = {[SLOT_NETWORK] = -1};

/* These contexts seldom recur, and are kept apart so that they do not flood the others. */
static const int32_t IS_RARE[SLOTS] = {[SLOT_WITH_BOTH] = -1,   [SLOT_W_AND_N] = -1,
                                       [SLOT_W_COLOUR] = -1,    [SLOT_N_COLOUR] = -1,
                                       [SLOT_TWO_COLOURS] = -1, [SLOT_FOUR_COLOURS] = -1};

/* How many entries "The table" has. Here it starts with a spare line, for slots that take no part.
 */
INLINE size_t full_table_size(int slot_bits) {
    return LINE_SLOTS + ((size_t)1 << (slot_bits - 2)) + ((size_t)1 << slot_bits);
}

/* "Finding one", for all the slots of a pixel whose walk is at `value`. */
INLINE TARGET void locate_slots(const lane_pixel *restrict pixel, slot_set *restrict set,
                                int32_t value, int bit, int slot_bits) {
    const int32_t node_line = absolute_line(value, bit);
    const int32_t node_place = absolute_place(value, bit);
    const int common_bits = slot_bits - 2;
    for (int i = 0; i < SLOTS; i++) {
        const int32_t offset = pixel->origins[i] - value;
        const int32_t line = (IS_ABSOLUTE[i] & node_line) |
                             (~IS_ABSOLUTE[i] & relative_line(IS_RELATIVE[i] & offset, bit));
        const int32_t place =
            (IS_ABSOLUTE[i] & node_place) | (~IS_ABSOLUTE[i] & relative_place(bit));
        const uint32_t hash = slot_hash(pixel->keys[i], line);
        const int32_t if_common = (int32_t)(hash >> (32 - common_bits));
        const int32_t if_rare = (int32_t)(hash >> (32 - slot_bits)) + (1 << common_bits);
        const int32_t start = (IS_RARE[i] & if_rare) | (~IS_RARE[i] & if_common);
        const int32_t is_in_range = -(offset >> (bit + 1) == 0);
        const int32_t is_in_lower_half = -(offset >> bit == 0);
        set->takes_part[i] = IS_ABSOLUTE[i] | IS_RELATIVE[i] | (IS_CANDIDATE[i] & is_in_range);
        set->flipped[i] = IS_CANDIDATE[i] & is_in_lower_half;
        set->index[i] = (LINE_SLOTS + line_start(start) + place) & set->takes_part[i];
        set->check[i] = check_of(hash);
    }
}

/* -x where the mask is set, and otherwise x. */
INLINE int32_t negated_if(int32_t mask, int32_t x) {
    return (x ^ mask) - mask;
}

/* The page's trust: about n / (n + 1.5) in Q8, as the least of three straight lines. */
INLINE int32_t trust_in_count(int32_t n) {
    return lesser(lesser(n * 104, n * 24 + 96), 232);
}

/* A tally is three counts in one sum, a byte each: the page's seen, agreeing and opposing. */
enum { TALLY_SEEN = 1, TALLY_AGREEING = 1 << 8, TALLY_OPPOSING = 1 << 16 };

/* What a lane's slots held. One that does not match or takes no part gives zeros. */
typedef struct {
    int32_t counts[SLOTS]; /* without the check */
    int32_t expected[SLOTS];
} slot_readings;

/* "Inputs": reads the slots, and makes the unit's inputs, which are below 2^14. Returns the tally.
 */
INLINE TARGET int32_t read_full_slots(const slot *slots, const slot_set *restrict set,
                                      int32_t logit, slot_readings *restrict read,
                                      int16_t *restrict inputs) {
    const int32_t tempered = limit(logit, TEMPERED_LOGIT);
    const int32_t own_input = limit(logit, OWN_LOGIT) >> 1;
    const int32_t favours_lower = -(logit < 0);
    int32_t wide_inputs[CORRECTED_INPUTS];
    int32_t tally = 0;
    UNROLLED for (int i = 0; i < SLOTS; i++) {
        read->counts[i] = slots[set->index[i]].counts;
        read->expected[i] = slots[set->index[i]].expected;
    }
    for (int i = 0; i < SLOTS; i++) {
        const int32_t has_check = -((read->counts[i] ^ set->check[i]) <= SLOT_COUNTS_MASK);
        const int32_t matches = has_check & set->takes_part[i];
        const int32_t counts = read->counts[i] & SLOT_COUNTS_MASK & matches;
        const int32_t expected = read->expected[i] & matches;
        read->counts[i] = counts;
        read->expected[i] = expected;

        const int32_t flipped = set->flipped[i];
        const int32_t happened = odds_that_happened(counts);
        const int32_t surprise = happened - odds_expected(counts, expected);
        const int32_t dissent = negated_if(flipped, happened) - tempered;
        const int32_t trusted_dissent = dissent * trust_in_count(times_seen(counts)) >> 9;
        wide_inputs[i] = negated_if(flipped, surprise) + (IS_NETWORK[i] & own_input);
        wide_inputs[SLOTS + i] = trusted_dissent + (IS_NETWORK[i] & CONSTANT_INPUT);

        const int32_t opposes = flipped ^ favours_lower;
        const int32_t vote = TALLY_AGREEING + (opposes & (TALLY_OPPOSING - TALLY_AGREEING));
        tally +=
            (IS_RARE[i] & matches & TALLY_SEEN) + (IS_CANDIDATE[i] & set->takes_part[i] & vote);
    }
    for (int i = 0; i < CORRECTED_INPUTS; i++)
        inputs[i] = (int16_t)wide_inputs[i];
    return tally;
}

/* The page's second row: by how many rare slots match, and how sure the network is. */
INLINE int doubt_row(int32_t tally, int32_t logit) {
    const int seen_class = lesser((uint8_t)tally, SEEN_CLASSES - 1);
    const int logit_class = lesser(magnitude(logit) >> 9, LOGIT_CLASSES - 1);
    return DOUBT_ROWS + seen_class * LOGIT_CLASSES + logit_class;
}

/* The page's third row: by how many candidates side with the network, and how many against it. */
INLINE int vote_row(int32_t tally, int missed_shortcut, int bit) {
    const int32_t agreeing = (uint8_t)((uint32_t)tally / TALLY_AGREEING);
    const int32_t opposing = (uint8_t)((uint32_t)tally / TALLY_OPPOSING);
    int row = lesser(bit_length(agreeing), VOTE_CLASSES - 1);
    row = row * VOTE_CLASSES + lesser(bit_length(opposing), VOTE_CLASSES - 1);
    row = row * 2 + missed_shortcut;
    return VOTE_ROWS + row * 2 + (bit > 0);
}

/* The page's sum. Three weights add up to less than 2^15, and an input without its last 4 bits is
 * at most 2^10, so the 48 products fit 31 bits. The casts let vectors work in 16 bits. */
INLINE TARGET int32_t weigh_inputs(const int16_t *first, const int16_t *second,
                                   const int16_t *third, const int16_t *inputs) {
    int32_t sum = 0;
    for (int i = 0; i < CORRECTED_INPUTS; i++) {
        const int16_t weight = (int16_t)(first[i] + second[i] + third[i]);
        const int16_t input = (int16_t)((int16_t)(inputs[i] + 8) >> 4);
        sum += weight * input;
    }
    return sum;
}

/* limit(weight + step, CORRECTED_MAX_WEIGHT), in the 16 bits that vectors are quickest with. */
INLINE int16_t moved_weight(int16_t weight, int16_t step) {
    const int16_t moved = (int16_t)(weight + step);
    const int16_t capped = moved < CORRECTED_MAX_WEIGHT ? moved : CORRECTED_MAX_WEIGHT;
    return capped > -CORRECTED_MAX_WEIGHT ? capped : -CORRECTED_MAX_WEIGHT;
}

/* "Learning", for the three rows. The error is below 2^12, and so a step is below 2^11. */
INLINE TARGET void step_weights(int16_t *restrict first, int16_t *restrict second,
                                int16_t *restrict third, const int16_t *restrict inputs,
                                int16_t error) {
    for (int i = 0; i < CORRECTED_INPUTS; i++) {
        const int16_t step = (int16_t)((((inputs[i] * error) >> 14) + 1) >> 1);
        first[i] = moved_weight(first[i], step);
        second[i] = moved_weight(second[i], step);
        third[i] = moved_weight(third[i], step);
    }
}

/* "Learning", for the slots. Each is taught from what was read, and they are written in order. */
INLINE TARGET void teach_full_slots(slot *slots, const slot_set *restrict set,
                                    const slot_readings *restrict read, int32_t up, int32_t base) {
    slot taught[SLOTS];
    for (int i = 0; i < SLOTS; i++) {
        const int32_t flipped = set->flipped[i];
        const int32_t outcome = (up ^ flipped) & 1;
        const int32_t chance = negated_if(flipped, base) & (LOGISTIC_ONE - 1); /* or 1 less it */
        const int32_t fills_up = times_seen(read->counts[i]) == MOST_COUNTED - 1;
        const int32_t counts = counts_with(read->counts[i], outcome);
        taught[i].counts = (fills_up ? halved_counts(counts) : counts) | set->check[i];
        taught[i].expected = shift_right_by(read->expected[i] + chance, fills_up); /* below 2^23 */
    }
    UNROLLED for (int i = 0; i < SLOT_NETWORK; i++) {
        memcpy(slots + set->index[i], taught + i, sizeof(slot));
    }
}

/* One halving of one lane: corrects its chance, and learns from the way that it goes. */
INLINE TARGET void correct_lane(correction *self, descent *walk, int l, const slot_set *set,
                                int missed_shortcut, int c, int bit) {
    const int32_t logit = walk->logit[l];
    const int32_t base = walk->chance[l];
    slot_readings read;
    int16_t inputs[CORRECTED_INPUTS];
    const int32_t tally = read_full_slots(self->slots, set, logit, &read, inputs);

    int16_t *first = mixer_row(self, ROWS_FOR_EACH_CHANNEL * c + bit);
    int16_t *second = mixer_row(self, doubt_row(tally, logit));
    int16_t *third = mixer_row(self, vote_row(tally, missed_shortcut, bit));
    const int32_t sum = weigh_inputs(first, second, third, inputs);
    const int32_t chance = chance_of_logit(logit + (sum >> 10));
    const int32_t up = goes_up(self, walk, l, chance, bit);
    walk->chance[l] = chance;

    const int32_t error = ((up * LOGISTIC_ONE - chance) * eagerness(self) + 2048) >> 12;
    step_weights(first, second, third, inputs, (int16_t)error);
    self->corrections += self->corrections < SETTLED_CORRECTIONS;
    teach_full_slots(self->slots, set, &read, up, base);
}

/* Lists the lanes that are to be corrected: those that split, and are unsure or contested. Returns
 * how many they are. */
INLINE TARGET int list_corrected(const descent *restrict walk, int bit, int *restrict chosen) {
    lanes is_wanted;
    EACH_LANE {
        const int32_t unlikely_half = (walk->value[l] >> bit) + (walk->logit[l] < 0);
        const int32_t is_unsure = magnitude(walk->logit[l]) < SURE_LOGIT;
        int32_t is_contested = 0;
        UNROLLED for (int i = 0; i < TRUSTED_CANDIDATES; i++) {
            is_contested |= (walk->trusted[i][l] >> bit) == unlikely_half;
        }
        is_wanted[l] = walk->splits[l] & (is_unsure | is_contested);
    }
    int count = 0;
    EACH_LANE {
        chosen[count] = l;
        count += is_wanted[l];
    }
    return count;
}

/* Corrects the chances of one halving in channel c. All the lanes' slots are located first, so that
 * they come into the cache meanwhile. Those of SLOT_ALONE and the candidates are few, and stay
 * there. */
KERNEL void correct_fully(correction *self, const lane_pixel *pixels, descent *restrict walk, int c,
                          int bit) {
    int chosen[LANES];
    const int count = list_corrected(walk, bit, chosen);
    for (int n = 0; n < count; n++) {
        const int l = chosen[n];
        slot_set *set = &self->slot_sets[n];
        locate_slots(&pixels[l], set, walk->value[l], bit, self->slot_bits);
        UNROLLED for (int i = SLOT_WITH_GREEN; i < CANDIDATE_SLOTS; i++) {
            PREFETCH_TO_WRITE(self->slots + set->index[i]);
        }
    }
    for (int n = 0; n < count; n++) {
        const int l = chosen[n];
        correct_lane(self, walk, l, &self->slot_sets[n], pixels[l].missed_shortcut, c, bit);
    }
}
