/* Template: the operations between the linear layers, on one patch: `pair_elu`, `glu`, `norm`,
 * `compand` and the contrasts of docs/format/flows.md. Needs dense_template.h. Frozen in what it
 * computes. */

enum {
    /* In channels, as models/flowpp/config.py limits them. */
    MAX_FLOW_WIDTH = 192,
    MAX_CONTRASTED = 12,

    FLOW_COLOURS = 3,
    FLOW_GATE_BITS = 16,
    NORM_EPSILON = 168, /* 1e-5 in Q24 */
    /* The variance is Q24. Moved up by 16 bits its root is Q20, and 2^44 over that is Q24. */
    NORM_ROOT_SHIFT = 16,
    NORM_DIVIDEND_LOG = 44,
    NORM_RECIPROCAL_BITS = 24
};

/* A flow_norm, quantised. */
typedef struct {
    int32_t gains[MAX_FLOW_WIDTH], biases[MAX_FLOW_WIDTH];
} norm_layer;

/* Replaces indices by their entries. It is given a whole row of positions, since reading an index
 * back just after a vector wrote it stalls. The volatile keeps compilers from imitating a gather,
 * which is slower. */
INLINE void look_up_all(int32_t *indices, int count, const volatile int32_t *table) {
    UNROLLED for (int i = 0; i < count; i++) {
        indices[i] = table[indices[i]];
    }
}

/* `pair_elu` of a row of the patch, into `row`. One of a pair is |x| and the other elu(-|x|), which
 * is the `falling` that the table has. */
INLINE TARGET void pair_elu_row(const flow_workspace *self, const int32_t *restrict x,
                                int channels) {
    const int count = self->network->width * channels;
    int32_t *restrict falling = self->entries;
    int32_t *restrict paired = self->row;
    for (int i = 0; i < count; i++)
        falling[i] = lesser(magnitude(x[i]), TABLE_EDGE);
    look_up_all(falling, count, self->network->elu);
    for (int at = 0; at < count; at += channels) {
        for (int i = at; i < at + channels; i++) {
            const int32_t if_negative = x[i] >> 31;
            paired[at + i] = greater(x[i], 0) | (falling[i] & if_negative);
        }
        for (int i = at; i < at + channels; i++) {
            const int32_t if_negative = x[i] >> 31;
            paired[at + channels + i] = greater(-x[i], 0) | (falling[i] & ~if_negative);
        }
    }
}

/* Gives x to a layer. One with twice as many inputs as x has channels takes their pair_elu. */
KERNEL void load_input(flow_workspace *self, const flow_linear *layer, const int32_t *restrict x,
                       int channels) {
    ASSERT(layer->inputs == channels || layer->inputs == 2 * channels);
    open_input(self, layer);
    for (int y = 0; y < self->network->height; y++) {
        const int32_t *row = x + y * self->network->width * channels;
        if (layer->inputs > channels) {
            pair_elu_row(self, row, channels);
            row = self->row;
        }
        put_inputs(self, layer, y, row);
    }
}

/* The contrasts along row y, times the gain, into `row` with `inputs` values for each position. */
INLINE TARGET void contrast_row(const flow_workspace *self, const int32_t *x, int y, int inputs) {
    const int height = self->network->height;
    const int width = self->network->width;
    const int channels = self->network->channels;
    const int32_t gain = self->network->contrast_gain;
    int32_t *restrict values = self->row;
    for (int column = 0; column < width; column++) {
        const int32_t *own = x + (y * width + column) * channels;
        int32_t centre[MAX_CONTRASTED];
        for (int c = 0; c < MAX_CONTRASTED; c++)
            centre[c] = own[c % FLOW_COLOURS];
        UNROLLED for (int tap = 0; tap < KERNEL_TAPS; tap++) {
            const int tap_row = clamp(y + tap / KERNEL_SIDE - 1, 0, height - 1);
            const int tap_column = clamp(column + tap % KERNEL_SIDE - 1, 0, width - 1);
            const int32_t *from = x + (tap_row * width + tap_column) * channels;
            int32_t *to = values + column * inputs + tap * channels;
            UNROLLED for (int c = 0; c < MAX_CONTRASTED; c++) {
                if (c < channels) to[c] = (from[c] - centre[c]) * gain;
            }
        }
    }
}

/* `compand`s the contrasts in `row`. The inputs that remain at each position are then its `own`
 * first channels, times the gain. */
INLINE TARGET void compand_row(const flow_workspace *self, const int32_t *own, int inputs) {
    const flow_network *network = self->network;
    const int width = network->width;
    const int channels = network->channels;
    const int32_t gain = network->contrast_gain;
    int32_t *restrict values = self->row;
    int32_t *restrict sizes = self->entries;
    for (int i = 0; i < width * inputs; i++)
        sizes[i] = lesser(magnitude(values[i]), COMPAND_EDGE);
    look_up_all(sizes, width * inputs, network->compand);
    for (int i = 0; i < width * inputs; i++)
        values[i] = values[i] < 0 ? -sizes[i] : sizes[i];
    const int contrasts = KERNEL_TAPS * channels;
    for (int column = 0; column < width; column++)
        for (int c = 0; c < inputs - contrasts; c++)
            values[column * inputs + contrasts + c] = own[column * channels + c] * gain;
}

/* Gives the contrasts of x to a layer. The entry layer takes them companded. */
KERNEL void load_contrasts(flow_workspace *self, const flow_linear *layer, const int32_t *x) {
    const flow_network *network = self->network;
    ASSERT(network->channels >= FLOW_COLOURS && network->channels <= MAX_CONTRASTED);
    open_input(self, layer);
    for (int y = 0; y < network->height; y++) {
        contrast_row(self, x, y, layer->inputs);
        if (layer == &network->entry)
            compand_row(self, x + y * network->width * network->channels, layer->inputs);
        put_inputs(self, layer, y, self->row);
    }
}

/* The results as activations within `reach`. */
KERNEL void take_results(const flow_workspace *self, int32_t *restrict out, int channels,
                         int32_t reach) {
    const int64_t *restrict results = self->results;
    for (int p = 0; p < self->positions; p++) {
        for (int i = 0; i < channels; i++)
            out[i] = (int32_t)limit_wide(results[i], reach);
        results += whole_units(channels, PANEL);
        out += channels;
    }
}

/* x += `glu`(results). */
KERNEL void add_gated(const flow_workspace *self, int32_t *restrict x, int channels) {
    const int count = self->network->width * channels;
    const int64_t *restrict results = self->results;
    for (int y = 0; y < self->network->height; y++) {
        int32_t *restrict openings = self->entries;
        int32_t *restrict values = self->row;
        for (int at = 0; at < count; at += channels) {
            for (int i = 0; i < channels; i++)
                values[at + i] = (int32_t)limit_wide(results[i], MAX_ACTIVATION);
            for (int i = 0; i < channels; i++)
                openings[at + i] = (int32_t)limit_wide(results[channels + i], TABLE_EDGE);
            results += whole_units(2 * channels, PANEL);
        }
        look_up_all(openings, count, self->network->gate + TABLE_EDGE);
        for (int i = 0; i < count; i++)
            x[i] += (int32_t)round_off((int64_t)openings[i] * values[i], FLOW_GATE_BITS);
        x += count;
    }
}

/* Quantises a norm, unless the network lacks it. */
KERNEL void prepare_norm(norm_layer *self, const flow_norm *source, int channels) {
    if (!source->gains) return;
    for (int i = 0; i < channels; i++) {
        self->gains[i] = quantise_weight(source->gains + i);
        self->biases[i] = quantise_activation(source->biases + i);
    }
}

/* `norm`, in place. The sum of up to 192 activations is below 2^29. The variance is at most 2^42.
 * A normalised value is at most sqrt(channels), so times the reciprocal it is below 2^40. */
KERNEL void apply_norm(const flow_workspace *self, const norm_layer *norm, int32_t *restrict x,
                       int channels) {
    for (int p = 0; p < self->positions; p++) {
        int32_t sum = 0;
        for (int i = 0; i < channels; i++) {
            x[i] = limit(x[i], MAX_ACTIVATION);
            sum += x[i];
        }
        const int32_t mean = (int32_t)floor_divide(sum, channels);
        int64_t squares = 0;
        for (int i = 0; i < channels; i++) {
            x[i] -= mean;
            squares += (int64_t)x[i] * x[i];
        }
        const int64_t variance = squares / channels + NORM_EPSILON;
        const int64_t deviation = square_root(variance << NORM_ROOT_SHIFT);
        const int64_t reciprocal = ((int64_t)1 << NORM_DIVIDEND_LOG) / deviation;
        for (int i = 0; i < channels; i++) {
            const int32_t unit = (int32_t)round_off(x[i] * reciprocal, NORM_RECIPROCAL_BITS);
            const int64_t scaled = round_off((int64_t)unit * norm->gains[i], WEIGHT_BITS);
            x[i] = (int32_t)scaled + norm->biases[i];
        }
        x += channels;
    }
}
