/* Frozen in what it computes: ExactArithmetic.attend.
 *
 * A panel's columns are queries, so that the softmax runs down them and no sum crosses lanes:
 *
 *   scores[key][query] = keys[key][d] queries[d][query]      mixed[d][query] = values[d][key]
 * shares[key][query] */

enum { FLOW_HEADS = 4, MAX_HEAD = MAX_FLOW_WIDTH / FLOW_HEADS, FULL_SHARE = 1 << 17 };

typedef struct {
    left_factor keys, values;
    panel_row *scores; /* [key] */
    limb_pair *shares; /* [key / 2] */
} attention_space;

static const panel_row NO_BIAS = {0};

/* `projected` starts at this head's channels, and each position has its queries, keys and values in
 * turn. */
KERNEL void load_head(attention_space *self, const int32_t *projected, int positions,
                      int channels) {
    const int size = channels / FLOW_HEADS;
    self->keys.stride = round_up(size, 2), self->values.stride = round_up(positions, 2);
    clear_left(&self->keys, 0, positions), clear_left(&self->values, 0, size);
    for (int p = 0; p < positions; p++, projected += 3 * channels) {
        split_left(&self->keys, p * self->keys.stride, projected + channels, size);
        for (int d = 0; d < size; d++)
            split_left(&self->values, d * self->values.stride + p, projected + 2 * channels + d, 1);
    }
}

KERNEL void score_queries(const attention_space *self, const int32_t *queries, int count,
                          int positions, int channels) {
    const int size = channels / FLOW_HEADS;
    const int64_t scale = square_root(((int64_t)1 << 32) / size);
    int32_t scaled[MAX_HEAD][PANEL] = {{0}}, largest = 0;
    limb_pair panel[MAX_HEAD / 2];
    for (int l = 0; l < count; l++)
        for (int d = 0; d < size; d++)
            scaled[d][l] = (int32_t)round_off(queries[l * 3 * channels + d] * scale, 16);
    for (int d = 0; d < size; d += 2)
        largest = greater(largest, split_right(panel[d / 2], scaled[d], scaled[d + 1]));
    for (int first = 0; first < positions; first += STRIP) {
        const strip part = strip_of(&self->keys, first, positions, 1, 0, self->keys.stride / 2);
        multiply_limbs(&self->keys, &part, (const limb_pair *)panel, safe_pairs(largest), NO_BIAS,
                       self->scores + first);
    }
}

/* Each key's share in Q17, where the best has 1, and their sum. */
KERNEL void share_out(const attention_space *self, int positions, const int32_t *decay,
                      int64_t *restrict masses) {
    panel_row *restrict scores = self->scores;
    int64_t best[PANEL];
    for (int l = 0; l < PANEL; l++)
        best[l] = INT64_MIN, masses[l] = 0;
    for (int p = 0; p < positions; p++)
        for (int l = 0; l < PANEL; l++)
            best[l] = scores[p][l] > best[l] ? scores[p][l] : best[l];
    for (int l = 0; l < PANEL; l++)
        best[l] = round_off(best[l], ACTIVATION_BITS);
    for (int first = 0; first < positions; first += STRIP) {
        const int count = lesser(positions - first, STRIP);
        int32_t shares[STRIP + 1][PANEL], sums[PANEL] = {0};
        for (int p = 0; p < count; p++)
            for (int l = 0; l < PANEL; l++) {
                int64_t gap = best[l] - round_off(scores[first + p][l], ACTIVATION_BITS);
                shares[p][l] = (int32_t)(gap < TABLE_EDGE ? gap : TABLE_EDGE);
            }
        for (int p = 0; p < count; p++)
            look_up(shares[p], PANEL, decay);
        memset(shares[count], 0, sizeof shares[count]);
        for (int p = 0; p < count; p += 2) {
            split_right(self->shares[(first + p) / 2], shares[p], shares[p + 1]);
            for (int l = 0; l < PANEL; l++)
                sums[l] += shares[p][l] + shares[p + 1][l];
        }
        for (int l = 0; l < PANEL; l++)
            masses[l] += sums[l];
    }
}

KERNEL void attend(const workspace *work, attention_space *self, const int32_t *projected,
                   int32_t *out, int channels) {
    const int size = channels / FLOW_HEADS, positions = work->positions;
    for (int head = 0; head < FLOW_HEADS; head++, projected += size, out += size) {
        load_head(self, projected, positions, channels);
        const strip part = strip_of(&self->values, 0, size, 1, 0, self->values.stride / 2);
        for (int first = 0; first < positions; first += PANEL) {
            const int count = lesser(positions - first, PANEL);
            panel_row masses, mixed[MAX_HEAD];
            score_queries(self, projected + first * 3 * channels, count, positions, channels);
            share_out(self, positions, work->network->decay, masses);
            multiply_limbs(&self->values, &part, (const limb_pair *)self->shares,
                           safe_pairs(FULL_SHARE), NO_BIAS, mixed);
            for (int l = 0; l < count; l++)
                for (int d = 0; d < size; d++)
                    out[(first + l) * channels + d] =
                        (int32_t)floor_divide(mixed[d][l] + (masses[l] >> 1), masses[l]);
        }
    }
}
