/* Template: Frozen: "The colours tier". Needs walk_template.h.
 *
 * Its few slots would not fill a vector, so it works across the lanes instead. All that are in
 * doubt are corrected from the same slots and weights, and then they all teach them. */

enum {
    COLOUR_SURE_LOGIT = 7 << 9, /* from here on the network is simply believed */
    DOUBTFUL_UNIT = 8           /* the pixels in doubt are worked on in whole vectors */
};

/* One halving of a block. */
typedef struct {
    lanes index[COLOUR_SLOTS], check[COLOUR_SLOTS]; /* by lane */

    /* These are by the pixels in doubt, in a row. */
    lanes lane;
    lanes surprise[COLOUR_SLOTS];
    lanes chance;
    lanes error;
} colour_halving;

/* How many slots channel c uses. In colour, G has no channel before it, and R only one. */
INLINE int colour_slots_used(const correction *self, int c) {
    if (self->segment->flow.image.channels == 1 || c == PHOTO_B) return COLOUR_SLOTS;
    return c == PHOTO_G ? SLOT_ALONE + 1 : SLOT_FROM_GREEN + 1;
}

/* Lists the lanes of the pixels in doubt, and returns how many they are. */
INLINE TARGET int list_doubtful(const descent *restrict walk, int32_t *restrict doubtful) {
    int count = 0;
    EACH_LANE {
        doubtful[count] = l;
        count += walk->splits[l] & (magnitude(walk->logit[l]) < COLOUR_SURE_LOGIT);
    }
    return count;
}

/* "Finding one": where slot i is, for every lane. */
INLINE TARGET void locate_colour_slot(const correction *self, const descent *restrict walk,
                                      colour_halving *restrict work, int i, int bit) {
    const int unused_bits = 32 - self->slot_bits;
    const int32_t is_relative = -(i == SLOT_FROM_GREEN);
    EACH_LANE {
        const int32_t value = walk->value[l];
        const int32_t line = (is_relative & relative_line(walk->origin[l] - value, bit)) |
                             (~is_relative & absolute_line(value, bit));
        const int32_t place =
            (is_relative & relative_place(bit)) | (~is_relative & absolute_place(value, bit));
        const uint32_t hash = slot_hash((uint32_t)walk->keys[i][l], line);
        work->index[i][l] = line_start((int32_t)(hash >> unused_bits)) + place;
        work->check[i][l] = check_of(hash);
    }
}

/* "Reading one": the surprises of the pixels in doubt, and zeros after them up to `padded`. All the
 * slots are fetched before any is worked on, so that their cache misses overlap. */
INLINE TARGET void read_colour_slots(const correction *self, colour_halving *restrict work,
                                     int used, int count, int padded) {
    lanes counts[COLOUR_SLOTS]; /* with a check of 0 where the slot matches */
    lanes expected[COLOUR_SLOTS];
    for (int i = 0; i < used; i++) {
        memset(counts[i], 0, sizeof(lanes));
        memset(expected[i], 0, sizeof(lanes));
        for (int n = 0; n < count; n++) {
            const int l = work->lane[n];
            const slot found = self->slots[work->index[i][l]];
            counts[i][n] = found.counts ^ work->check[i][l];
            expected[i][n] = found.expected;
        }
    }
    for (int i = 0; i < used; i++)
        for (int n = 0; n < padded; n++) {
            const int32_t matches = -(counts[i][n] <= SLOT_COUNTS_MASK);
            const int32_t surprise =
                odds_that_happened(counts[i][n]) - odds_expected(counts[i][n], expected[i][n]);
            work->surprise[i][n] = surprise & matches;
        }
}

/* The corrected chances. Surprises and weights are below 2^14, so four products fit. */
INLINE TARGET void mix_colour_slots(const descent *restrict walk, colour_halving *restrict work,
                                    const int16_t *weights, int used, int count, int padded) {
    lanes sum = {0};
    lanes logit = {0};
    for (int i = 0; i < used; i++) {
        const int32_t weight = weights[i];
        for (int n = 0; n < padded; n++)
            sum[n] += work->surprise[i][n] * weight;
    }
    for (int n = 0; n < count; n++)
        logit[n] = walk->logit[work->lane[n]];
    for (int n = 0; n < padded; n++)
        work->chance[n] = chance_of_logit(logit[n] + (sum[n] >> 13));
}

/* "Teaching one", which is read afresh, since an earlier lane may have taught it. */
INLINE void teach_colour_slot(slot *entry, int32_t check, int up, int32_t base) {
    slot now = *entry;
    const int is_another_context = (now.counts ^ check) > SLOT_COUNTS_MASK;
    if (is_another_context) now = (slot){.counts = check, .expected = 0};
    now.counts = counts_with(now.counts, up);
    now.expected += base;
    if (times_seen(now.counts) == MOST_COUNTED) {
        now.counts = halved_counts(now.counts) | check;
        now.expected >>= 1;
    }
    *entry = now;
}

/* Moves the weights down their gradient. An error is at most 2^12 and half a surprise below 2^13,
 * so the products of 32 lanes add up to less than 2^30. */
INLINE TARGET void step_colour_weights(const correction *self, const colour_halving *restrict work,
                                       int16_t *weights, int used, int padded) {
    for (int i = 0; i < used; i++) {
        int32_t gradient = 0;
        for (int n = 0; n < padded; n++)
            gradient += work->error[n] * (work->surprise[i][n] >> 1);
        const int32_t step = ((gradient >> 12) * eagerness(self) + 1024) >> 11;
        weights[i] = (int16_t)limit(weights[i] + step, CORRECTED_MAX_WEIGHT);
    }
}

/* Corrects the chances of one halving in channel c, and learns from the ways that they go. */
KERNEL void correct_by_colours(correction *self, descent *restrict walk, int c, int bit) {
    colour_halving work;
    const int count = list_doubtful(walk, work.lane);
    if (count == 0) return;
    const int padded = (count + DOUBTFUL_UNIT - 1) & -DOUBTFUL_UNIT;
    const int used = colour_slots_used(self, c);
    int16_t *weights = mixer_row(self, ROWS_FOR_EACH_CHANNEL * c + bit);
    for (int i = 0; i < used; i++)
        locate_colour_slot(self, walk, &work, i, bit);
    read_colour_slots(self, &work, used, count, padded);
    mix_colour_slots(walk, &work, weights, used, count, padded);

    memset(work.error, 0, sizeof work.error);
    for (int n = 0; n < count; n++) {
        const int l = work.lane[n];
        const int32_t base = walk->chance[l];
        const int up = goes_up(self, walk, l, work.chance[n], bit);
        work.error[n] = (up * LOGISTIC_ONE - work.chance[n]) >> 4;
        walk->chance[l] = work.chance[n];
        for (int i = 0; i < used; i++)
            teach_colour_slot(self->slots + work.index[i][l], work.check[i][l], up, base);
    }
    step_colour_weights(self, &work, weights, used, padded);
    self->corrections = lesser(self->corrections + count, SETTLED_CORRECTIONS);
}
