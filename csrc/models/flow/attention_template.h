/* Template: the operation `attend` of docs/format/flows.md, on one patch. Needs layers_template.h.
 * Frozen in what it computes.
 *
 * A panel's columns are queries, so that the softmax runs down them and no sum crosses lanes:
 *
 *   scores[key][query] = the sum over d   of keys[key][d] queries[d][query]
 *   mixed[d][query]    = the sum over key of values[d][key] shares[key][query] */

enum {
    FLOW_HEADS = 4,
    MAX_HEAD_SIZE = MAX_FLOW_WIDTH / FLOW_HEADS,
    PROJECTIONS = 3, /* each position has its queries, its keys and its values in turn */
    QUERY_SCALE_BITS = 16,
    FULL_SHARE = 1 << 17
};

typedef struct {
    int positions, channels;
    int size; /* the channels of a head */
    left_factor keys, values;
    panel_row *scores; /* [key] */
    limb_pair *shares; /* [key / 2] */
} attention_space;

static const panel_row NO_START = {0};

/* Splits one head's keys and values. `projected` starts at its channels. */
KERNEL void load_keys_and_values(attention_space *self, const int32_t *projected) {
    const int size = self->size;
    const int channels = self->channels;
    self->keys.stride = whole_units(size, 2);
    self->values.stride = whole_units(self->positions, 2);
    clear_left(&self->keys, 0, self->positions);
    clear_left(&self->values, 0, size);
    for (int p = 0; p < self->positions; p++) {
        const int32_t *keys = projected + p * PROJECTIONS * channels + channels;
        const int32_t *values = keys + channels;
        split_left(&self->keys, p * self->keys.stride, keys, size);
        for (int d = 0; d < size; d++)
            split_left(&self->values, d * self->values.stride + p, values + d, 1);
    }
}

/* The scores of `count` queries, which are first divided by the root of the head's size. */
KERNEL void score_queries(const flow_workspace *work, const attention_space *self,
                          const int32_t *queries, int count) {
    const int size = self->size;
    const int64_t scale = square_root(((int64_t)1 << 2 * QUERY_SCALE_BITS) / size);
    int32_t scaled[MAX_HEAD_SIZE][PANEL] = {{0}};
    for (int l = 0; l < count; l++) {
        const int32_t *query = queries + l * PROJECTIONS * self->channels;
        for (int d = 0; d < size; d++)
            scaled[d][l] = (int32_t)round_off(query[d] * scale, QUERY_SCALE_BITS);
    }
    limb_pair pairs[MAX_HEAD_SIZE / 2];
    int32_t largest = 0;
    for (int d = 0; d < size; d += 2)
        largest = greater(largest, split_right(pairs[d / 2], scaled[d], scaled[d + 1]));

    const right_panel panel = {(const limb_pair *)pairs, safe_pairs(largest), NO_START};
    for (int first = 0; first < self->positions; first += STRIP) {
        const left_strip strip =
            strip_of(&self->keys, first, self->positions, 1, 0, self->keys.stride / 2);
        multiply_limbs(&strip, &panel, work->partial, self->scores + first);
    }
}

/* Each query's highest score, in Q12. Rounding keeps the order, so it can come last. */
INLINE TARGET void find_best_scores(const attention_space *self, int64_t *restrict best) {
    panel_row *restrict scores = self->scores;
    for (int l = 0; l < PANEL; l++)
        best[l] = INT64_MIN;
    for (int p = 0; p < self->positions; p++)
        for (int l = 0; l < PANEL; l++)
            best[l] = scores[p][l] > best[l] ? scores[p][l] : best[l];
    for (int l = 0; l < PANEL; l++)
        best[l] = round_off(best[l], ACTIVATION_BITS);
}

/* Each key's share, where the best has FULL_SHARE, and their sum for each query. A strip's shares
 * add up to at most 2^23. */
KERNEL void share_among_keys(const attention_space *self, const int32_t *decay,
                             int64_t *restrict masses) {
    panel_row *restrict scores = self->scores;
    panel_row best;
    find_best_scores(self, best);
    memset(masses, 0, sizeof(panel_row));
    for (int first = 0; first < self->positions; first += STRIP) {
        const int count = lesser(self->positions - first, STRIP);
        int32_t shares[STRIP + 1][PANEL]; /* with a row of zeros to pair an odd last key with */
        for (int p = 0; p < count; p++) {
            for (int l = 0; l < PANEL; l++) {
                const int64_t gap = best[l] - round_off(scores[first + p][l], ACTIVATION_BITS);
                shares[p][l] = (int32_t)(gap < TABLE_EDGE ? gap : TABLE_EDGE);
            }
        }
        for (int p = 0; p < count; p++)
            look_up_all(shares[p], PANEL, decay);
        memset(shares[count], 0, sizeof shares[count]);

        int32_t sums[PANEL] = {0};
        for (int p = 0; p < count; p += 2) {
            split_right(self->shares[(first + p) / 2], shares[p], shares[p + 1]);
            for (int l = 0; l < PANEL; l++)
                sums[l] += shares[p][l] + shares[p + 1][l];
        }
        for (int l = 0; l < PANEL; l++)
            masses[l] += sums[l];
    }
}

/* One head, whose channels `projected` and `out` start at: the values' mean under the shares. */
KERNEL void attend_head(const flow_workspace *work, attention_space *self, const int32_t *projected,
                        int32_t *out) {
    const int size = self->size;
    const int channels = self->channels;
    ASSERT(size <= MAX_HEAD_SIZE && size <= STRIP);
    load_keys_and_values(self, projected);
    const left_strip values = strip_of(&self->values, 0, size, 1, 0, self->values.stride / 2);
    const right_panel shares = {(const limb_pair *)self->shares, safe_pairs(FULL_SHARE), NO_START};
    panel_row *mixed = work->sums;
    for (int first = 0; first < self->positions; first += PANEL) {
        const int count = lesser(self->positions - first, PANEL);
        panel_row masses;
        score_queries(work, self, projected + first * PROJECTIONS * channels, count);
        share_among_keys(self, work->network->decay, masses);
        multiply_limbs(&values, &shares, work->partial, mixed);
        for (int l = 0; l < count; l++) {
            int32_t *to = out + (first + l) * channels;
            for (int d = 0; d < size; d++)
                to[d] = (int32_t)floor_divide(mixed[d][l] + (masses[l] >> 1), masses[l]);
        }
    }
}
