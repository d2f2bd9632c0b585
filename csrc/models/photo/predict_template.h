/* Template: Frozen: from a block's context to its mixtures and their knots, as "The pixel network"
 * and "The mixture" of docs/format/network.md say. Needs wavefront_template.h. */

/* What the network computed for one block, which adaptation reads back. Rows are quads. */
typedef struct {
    lanes features[FEATURES / 4];
    /* The last layer's outputs are followed by the current side inputs, to make a head's inputs. */
    lanes trunk[MAX_DEPTH][(MAX_WIDTH + SIDE) / 4];
    lanes side[PHOTO_CHANNELS][SIDE / 4];
    lanes heads[PHOTO_CHANNELS][MAX_WIDTH / 4];
} activations;

/* The mixture of each lane, in one channel. */
typedef struct {
    lanes outputs[OUTPUTS];
    lanes weight[COMPONENTS], mean[COMPONENTS], slope[COMPONENTS], shift[COMPONENTS];
    lanes low, high; /* the knots on either side of the sample */
} mixtures;

/* Runs the trunk's layers on a block's features. */
KERNEL void run_trunk(const network *net, const block *pixels, activations *state) {
    dense_hidden(&net->layers[0], pixels->feature_quads, state->trunk[0]);
    for (int i = 1; i < net->depth; i++)
        dense_hidden(&net->layers[i], (const lanes *)state->trunk[i - 1], state->trunk[i]);
}

/* Turns the network's outputs for channel c into the components of the mixtures. */
INLINE TARGET void make_mixtures(const block *restrict pixels, int c, int32_t top,
                                 mixtures *restrict mix) {
    lanes pull;
    EACH_LANE {
        int32_t sum = 0;
        UNROLLED for (int t = 0; t < TAPS; t++) {
            sum += tap_pull(mix->outputs[OUT_GAIN + t][l], pixels->taps[t][l]);
        }
        pull[l] = sum;
        const int32_t first = stick(mix->outputs[OUT_WEIGHT][l]);
        const int32_t rest = MIXTURE_WHOLE - first;
        const int32_t second = rest * stick(mix->outputs[OUT_WEIGHT + 1][l]) >> MIXTURE_WEIGHT_BITS;
        mix->weight[0][l] = first;
        mix->weight[1][l] = second;
        mix->weight[2][l] = rest - second;
    }
    for (int k = 0; k < COMPONENTS; k++)
        EACH_LANE {
            const component part = make_component(
                mix->weight[k][l], mix->outputs[OUT_SCALE + k][l], mix->outputs[OUT_OFFSET + k][l],
                pixels->unit[c][l], pixels->anchor[l], pull[l], top);
            mix->mean[k][l] = part.mean;
            mix->slope[k][l] = part.slope;
            mix->shift[k][l] = part.shift;
        }
}

/* Runs channel c's head and output layer, after the trunk, and makes the mixtures. */
KERNEL void run_head(const network *net, const block *restrict pixels, int c, int32_t top,
                     activations *state, mixtures *restrict mix) {
    const layer *head = &net->layers[net->depth + c];
    const layer *output = head + net->channels;
    lanes *inputs = state->trunk[net->depth - 1];
    memcpy(inputs + head->first_signed / 4, pixels->side_quads, sizeof pixels->side_quads);
    dense_hidden(head, (const lanes *)inputs, state->heads[c]);
    dense_output(output, (const lanes *)state->heads[c], mix->outputs);
    make_mixtures(pixels, c, top, mix);
}

/* Component k of a lane's mixture. */
INLINE component component_at(const mixtures *mix, int k, int l) {
    return (component){.weight = mix->weight[k][l],
                       .mean = mix->mean[k][l],
                       .slope = mix->slope[k][l],
                       .shift = mix->shift[k][l]};
}

/* The page's F(level) for a lane. The level may be up to top + 1. */
INLINE int32_t knot_at(const mixtures *mix, int l, int32_t level, levels range) {
    const int32_t mass = mass_below(component_at(mix, 0, l), level) +
                         mass_below(component_at(mix, 1, l), level) +
                         mass_below(component_at(mix, 2, l), level);
    return knot(mass, level, range);
}
