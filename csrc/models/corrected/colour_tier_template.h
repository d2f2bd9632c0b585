/* Frozen: the cheap tier. Its few slots would not fill a vector, so it works across the lanes
 * instead: all that are in doubt are corrected from the same slots and weights, and then they all
 * teach them. */

enum { COLOUR_SURE_LOGIT = 7 << 9 }; /* beyond this the network is simply believed */

KERNEL void correct_by_colours(correction *self, descent *restrict walk, int c, int level) {
    /* G has no colour before it, and R only one. */
    const int used = self->segment->flow.image.channels == 1 ? COLOUR_SLOTS
                     : c == 2                                ? COLOUR_SLOTS
                                                             : 1 + 2 * c;
    const int shift = 32 - self->slot_bits;
    int chosen[LANES], count = 0;
    lanes index[COLOUR_SLOTS], check[COLOUR_SLOTS], surprise[COLOUR_SLOTS], sum = {0}, errors = {0};
    EACH_LANE
        chosen[count] = l,
        count -= walk->splits[l] & -(magnitude(walk->logit[l]) < COLOUR_SURE_LOGIT);
    if (!count) return;
    for (int i = 0; i < used; i++) {
        const int32_t is_relative = -(i == RELATIVE_COLOUR);
        EACH_LANE {
            const int32_t value = walk->value[l];
            const int32_t line = (is_relative & relative_line(walk->mark[l], value, level)) |
                                 (~is_relative & absolute_line(value, level));
            const uint32_t hash = slot_hash((uint32_t)walk->keys[i][l], line);
            index[i][l] =
                ((int32_t)(hash >> shift) & ~7) +
                ((is_relative & level & 7) | (~is_relative & absolute_place(value, level)));
            check[i][l] = check_of(hash);
        }
    }
    int16_t *weights = self->segment->weights + (16 * c + level) * CORRECTED_INPUTS;
    const int padded = (count + 7) & ~7;
    lanes counts[COLOUR_SLOTS], expected[COLOUR_SLOTS];
    for (int i = 0; i < used; i++) {
        memset(counts[i], 0, sizeof(lanes)), memset(expected[i], 0, sizeof(lanes));
        for (int n = 0; n < count; n++) {
            const slot found = self->slots[index[i][chosen[n]]];
            counts[i][n] = found.counts ^ check[i][chosen[n]], expected[i][n] = found.expected;
        }
    }
    for (int i = 0; i < used; i++)
        for (int n = 0, weight = weights[i]; n < padded; n++) {
            const int32_t known = -(counts[i][n] <= COUNTS), total = (counts[i][n] & 1023) << 8;
            surprise[i][n] = (count_logit((counts[i][n] >> 10 & 1023) << 8, total) -
                              count_logit(expected[i][n] >> 8, total)) &
                             known;
            sum[n] += surprise[i][n] * weight; /* four products below 2^28 */
        }
    lanes logits = {0}, chances;
    for (int n = 0; n < count; n++)
        logits[n] = walk->logit[chosen[n]];
    for (int n = 0; n < padded; n++)
        chances[n] = clamp(logistic(logits[n] + (sum[n] >> 13)), 1, 65535);
    for (int n = 0; n < count; n++) {
        const int l = chosen[n], up = goes_up(self, walk, l, chances[n], level);
        const int32_t base = walk->chance[l];
        errors[n] = (up * 65536 - chances[n]) >> 4, walk->chance[l] = chances[n];
        for (int i = 0; i < used; i++) {
            slot *found = self->slots + index[i][l], now = *found;
            if ((now.counts ^ check[i][l]) > COUNTS) now = (slot){check[i][l], 0};
            now.counts += 1 + (up << 10), now.expected += base;
            if ((now.counts & 1023) == MOST_COUNTED)
                now = (slot){halved_counts(now.counts) | check[i][l], now.expected >> 1};
            *found = now;
        }
    }
    for (int i = 0; i < used; i++) {
        int32_t gradient = 0; /* 32 products of 2^12 and 2^14 would not quite fit */
        for (int n = 0; n < padded; n++)
            gradient += errors[n] * (surprise[i][n] >> 1);
        const int32_t step = ((gradient >> 12) * eagerness(self) + 1024) >> 11;
        weights[i] = (int16_t)limit(weights[i] + step, CORRECTED_MAX_WEIGHT);
    }
    self->decisions = lesser(self->decisions + count, SETTLED_DECISIONS);
}
