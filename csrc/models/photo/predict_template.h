/* Frozen: from a block's context to its mixtures, and from a mixture to knots and back.
 *
 * Everything is an array over lanes. The encoder needs the two knots around a known sample. The
 * decoder must find the level whose knots enclose z, and how it searches is free: any search finds
 * the same level. */

/* What the network computed for one block; adaptation reads it back. Rows are quads. */
typedef struct {
    lanes features[FEATURES / 4];
    lanes trunk[MAX_DEPTH]
               [(MAX_WIDTH + SIDE) / 4]; /* the last layer is followed by the current side inputs */
    lanes side[3][SIDE / 4];
    lanes heads[3][MAX_WIDTH / 4];
} activations;

typedef struct {
    lanes outputs[OUTPUTS];
    lanes weight[COMPONENTS], mean[COMPONENTS], slope[COMPONENTS], shift[COMPONENTS];
    lanes low, high; /* the knots on either side of the sample */
} mixtures;

KERNEL void run_trunk(const network *net, const block *pixels, activations *state) {
    dense_hidden(&net->layers[0], pixels->feature_quads, state->trunk[0]);
    for (int i = 1; i < net->depth; i++)
        dense_hidden(&net->layers[i], (const lanes *)state->trunk[i - 1], state->trunk[i]);
}

KERNEL void run_head(const network *net, const block *restrict pixels, int c, int32_t top,
                     activations *state, mixtures *restrict mix) {
    const layer *head = &net->layers[net->depth + c];
    lanes *inputs = state->trunk[net->depth - 1];
    memcpy(inputs + head->first_signed / 4, pixels->side_quads, sizeof pixels->side_quads);
    dense_hidden(head, (const lanes *)inputs, state->heads[c]);
    dense_output(head + net->channels, (const lanes *)state->heads[c], mix->outputs);

    lanes pull;
    EACH_LANE {
        int32_t sum = 0;
        UNROLLED for (int t = 0; t < TAPS; t++) sum +=
            tap_pull(mix->outputs[OUT_GAIN + t][l], pixels->taps[t][l]);
        pull[l] = sum;
        int32_t first = stick(mix->outputs[OUT_WEIGHT][l]),
                second = (16384 - first) * stick(mix->outputs[OUT_WEIGHT + 1][l]) >> 14;
        mix->weight[0][l] = first;
        mix->weight[1][l] = second;
        mix->weight[2][l] = 16384 - first - second;
    }
    for (int k = 0; k < COMPONENTS; k++)
        EACH_LANE {
            component part =
                make_component(0, mix->outputs[OUT_SCALE + k][l], mix->outputs[OUT_OFFSET + k][l],
                               pixels->unit[c][l], pixels->anchor[l], pull[l], top);
            mix->mean[k][l] = part.mean;
            mix->slope[k][l] = part.slope;
            mix->shift[k][l] = part.shift;
        }
}

INLINE component component_at(const mixtures *mix, int k, int l) {
    component part = {mix->weight[k][l], mix->mean[k][l], mix->slope[k][l], mix->shift[k][l]};
    return part;
}

INLINE int32_t knot_at(const mixtures *mix, int l, int32_t level, levels range) {
    return knot(mass_below(component_at(mix, 0, l), level) +
                    mass_below(component_at(mix, 1, l), level) +
                    mass_below(component_at(mix, 2, l), level),
                level, range);
}

KERNEL void knots_around(mixtures *restrict mix, const int32_t *restrict samples, levels range) {
    EACH_LANE
        mix->low[l] = knot_at(mix, l, samples[l], range);
    EACH_LANE
        mix->high[l] = knot_at(mix, l, samples[l] + 1, range);
}

/* Roughly the level of each z: the weighted mean of the components' own quantiles. Floats may
 * guess. */
INLINE TARGET void guess_levels(const mixtures *restrict mix, const int32_t *restrict z,
                                int32_t *restrict guesses) {
    EACH_LANE {
        /* t is the logit of z, and 768 - 2 slope roughly the Q8 reciprocal of a slope between 1/2
         * and 1. The constants undo the fixed points: Q8 and the slope's Q8 less one, and then Q14
         * weights times Q6 means. */
        float t = (float)(log2_q8(z[l] + 1) - log2_q8((1 << CDF_BITS) - z[l])) * 0x1p-15f, sum = 0;
        UNROLLED for (int k = 0; k < COMPONENTS; k++) {
            float scale = (float)((768 - 2 * mix->slope[k][l]) << mix->shift[k][l]);
            sum += (float)mix->weight[k][l] * ((float)mix->mean[k][l] + scale * t);
        }
        guesses[l] = (int32_t)(sum * 0x1p-20f + 0.5f);
    }
}

/* Bisects the 2^bits levels from each of `samples` up. A knot that it never evaluates stays
 * unknown, as -1. */
INLINE TARGET void bisect(mixtures *restrict mix, const int32_t *restrict z,
                          int32_t *restrict samples, levels range, int bits) {
    EACH_LANE {
        mix->low[l] = -(samples[l] > 0);
        mix->high[l] = 1 << CDF_BITS | -(samples[l] + (1 << bits) <= range.top);
    }
    for (int32_t stride = 1 << (bits - 1); stride; stride >>= 1)
        EACH_LANE {
            int32_t level = lesser(samples[l] + stride, range.top + 1),
                    found = knot_at(mix, l, level, range), rises = found <= z[l];
            samples[l] = rises ? level : samples[l];
            mix->low[l] = rises ? found : mix->low[l];
            mix->high[l] = rises ? mix->high[l] : found;
        }
}

/* Finds the level whose knots enclose each z: near a guess first, and among all levels if any
 * lane's is not there. `misses` widens the first search until that happens about one time in nine.
 */
KERNEL void search_knots(mixtures *restrict mix, const int32_t *restrict z,
                         const int32_t *restrict present, int32_t *restrict samples, levels range,
                         int *misses) {
    const int all_bits = CDF_BITS - range.reserve, bits = 2 + *misses / 32;
    int32_t unknown = -1;
    if (bits < all_bits - 1) {
        guess_levels(mix, z, samples);
        EACH_LANE
            samples[l] = clamp(samples[l] - (1 << (bits - 1)), 0, range.top + 1 - (1 << bits));
        bisect(mix, z, samples, range, bits);
        unknown = 0;
        EACH_LANE
            unknown |= (mix->low[l] | mix->high[l]) & present[l];
        *misses += unknown < 0 ? 9 : 0;
    }
    *misses = greater(*misses - 1, 0);
    if (unknown < 0) {
        EACH_LANE
            samples[l] = 0;
        bisect(mix, z, samples, range, all_bits);
    }
}
