/* Frozen in what it computes: the operations of ExactArithmetic, on one patch. */

enum {
    MAX_FLOW_WIDTH = 192,
    MAX_CONTRASTED = 12
}; /* channels, as models/flowpp/config.py limits them */

/* A flow_linear, quantised and cut into panels. */
typedef struct {
    const flow_linear *source;
    limb_pair *pairs;  /* [panel][tap][input / 2] */
    panel_row *biases; /* [panel] */
    int most_pairs;
} dense_layer;

typedef struct {
    int32_t gains[MAX_FLOW_WIDTH], biases[MAX_FLOW_WIDTH];
} norm_layer;

/* What a layer reads and writes. For a convolution, `left` has a row of zeros above and below the
 * patch and one zero position before each row, so that each row of the kernel meets one stretch of
 * it. */
typedef struct {
    const flow_network *network;
    int positions;
    left_factor left;
    int64_t *results; /* [position][output] */
    int32_t *row,
        *entries; /* room for a row of the patch: a layer's inputs, and what a table has for them */
} workspace;

INLINE int panels_of(const flow_linear *layer) {
    return round_up(layer->outputs, PANEL) / PANEL;
}
INLINE int pairs_in_panel(const flow_linear *layer) {
    return layer->taps * round_up(layer->inputs, 2) / 2;
}

KERNEL void prepare_dense(dense_layer *self, const flow_linear *source) {
    self->source = source;
    if (!source->weights) return;
    const int inputs = source->inputs, outputs = source->outputs, height = pairs_in_panel(source);
    int32_t largest = 0;
    for (int tap = 0, pair = 0; tap < source->taps; tap++)
        for (int input = 0; input < inputs; input += 2, pair++)
            for (int first = 0; first < outputs; first += PANEL) {
                float given[2][PANEL] = {{0}};
                int32_t whole[2][PANEL];
                for (int row = 0; row < lesser(2, inputs - input); row++) {
                    const float *from =
                        source->weights + (tap * inputs + input + row) * outputs + first;
                    if (outputs - first >= PANEL)
                        memcpy(given[row], from, sizeof given[row]);
                    else
                        memcpy(given[row], from, (size_t)(outputs - first) * sizeof *from);
                }
                for (int row = 0; row < 2; row++)
                    for (int l = 0; l < PANEL; l++)
                        whole[row][l] = quantise(given[row][l], WEIGHT_BITS, MAX_FLOW_WEIGHT);
                largest = greater(largest, split_right(self->pairs[first / PANEL * height + pair],
                                                       whole[0], whole[1]));
            }
    self->most_pairs = safe_pairs(largest);
    for (int i = 0; i < round_up(outputs, PANEL); i++)
        self->biases[i / PANEL][i % PANEL] =
            source->biases && i < outputs ? quantise_bias(source->biases[i]) : 0;
}

KERNEL void prepare_norm(norm_layer *self, const flow_norm *source, int channels) {
    if (!source->gains) return;
    for (int i = 0; i < channels; i++) {
        self->gains[i] = quantise(source->gains[i], WEIGHT_BITS, MAX_FLOW_WEIGHT);
        self->biases[i] = quantise(source->biases[i], ACTIVATION_BITS, MAX_ACTIVATION);
    }
}

/* Makes `left` ready for a layer's input, which `put_inputs` then gives row by row. */
KERNEL void open_input(workspace *self, const flow_linear *layer) {
    const int height = self->network->height, width = self->network->width;
    left_factor *left = &self->left;
    left->stride = round_up(layer->inputs, 2);
    if (layer->inputs % 2) {
        clear_left(left, 0, (height + 2) * (width + 1) + 1);
    } else if (layer->taps > 1) {
        clear_left(left, 0, width + 2);
        for (int y = 2; y <= height; y++)
            clear_left(left, y * (width + 1), 1);
        clear_left(left, (height + 1) * (width + 1), width + 2);
    }
}

KERNEL void put_inputs(const workspace *self, const flow_linear *layer, int y,
                       const int32_t *values) {
    const int width = self->network->width, stride = self->left.stride, count = layer->inputs;
    const int first = layer->taps > 1 ? (y + 1) * (width + 1) + 1 : y * width;
    if (stride == count)
        split_left(&self->left, first * stride, values, width * count);
    else
        for (int x = 0; x < width; x++)
            split_left(&self->left, (first + x) * stride, values + x * count, count);
}

/* Replaces indices by their entries. It is given a whole row of positions, since reading an index
 * back just after a vector wrote it stalls. The volatile keeps compilers from imitating a gather,
 * which is slower. */
INLINE void look_up(int32_t *indices, int count, const volatile int32_t *table) {
    UNROLLED for (int i = 0; i < count; i++) indices[i] = table[indices[i]];
}

/* A layer with twice as many inputs as x has channels takes their pair_elu. */
KERNEL void load_input(workspace *self, const flow_linear *layer, const int32_t *restrict x,
                       int channels) {
    const int width = self->network->width;
    open_input(self, layer);
    for (int y = 0; y < self->network->height; y++, x += width * channels) {
        if (layer->inputs == channels) {
            put_inputs(self, layer, y, x);
            continue;
        }
        int32_t *restrict falling = self->entries, *restrict paired = self->row;
        for (int i = 0; i < width * channels; i++)
            falling[i] = lesser(magnitude(x[i]), TABLE_EDGE);
        look_up(falling, width * channels, self->network->elu);
        for (int at = 0; at < width * channels; at += channels) {
            for (int i = at; i < at + channels; i++)
                paired[at + i] = greater(x[i], 0) | (falling[i] & x[i] >> 31);
            for (int i = at; i < at + channels; i++)
                paired[at + channels + i] = greater(-x[i], 0) | (falling[i] & ~(x[i] >> 31));
        }
        put_inputs(self, layer, y, paired);
    }
}

/* The layer's output for the loaded input, less `bits` fractional bits. A last panel that is not
 * full is written all the same, so a row of `results` is a whole number of panels. */
KERNEL void apply_dense(const workspace *self, const dense_layer *layer, int bits, int accumulate,
                        int64_t *results) {
    const flow_linear *source = layer->source;
    const int width = self->network->width, runs = source->taps > 1 ? 3 : 1,
              row_width = width + (runs > 1);
    const int rows = (self->network->height - 1) * row_width + width, panels = panels_of(source);
    for (int first = 0; first < rows; first += STRIP) {
        const strip part =
            strip_of(&self->left, first, rows, runs, row_width, runs * self->left.stride / 2);
        for (int panel = 0; panel < panels; panel++) {
            panel_row sums[STRIP];
            multiply_limbs(&self->left, &part,
                           (const limb_pair *)layer->pairs + panel * pairs_in_panel(source),
                           layer->most_pairs, layer->biases[panel], sums);
            int x = first % row_width;
            int64_t *to = results + ((first / row_width * width + x) * panels + panel) * PANEL;
            for (int r = 0; r < part.rows; r++, x = x + 1 < row_width ? x + 1 : 0) {
                if (x == width) continue;
                if (accumulate)
                    for (int l = 0; l < PANEL; l++)
                        to[l] += round_off(sums[r][l], bits);
                else
                    for (int l = 0; l < PANEL; l++)
                        to[l] = round_off(sums[r][l], bits);
                to += panels * PANEL;
            }
        }
    }
}

/* The results as activations within `reach`. */
KERNEL void take_results(const workspace *self, int32_t *restrict out, int channels,
                         int32_t reach) {
    const int64_t *restrict results = self->results;
    for (int p = 0; p < self->positions; p++, results += round_up(channels, PANEL), out += channels)
        for (int i = 0; i < channels; i++)
            out[i] = (int32_t)limit_wide(results[i], reach);
}

/* x += glu(results). */
KERNEL void add_gated(const workspace *self, int32_t *restrict x, int channels) {
    const int count = self->network->width * channels, stride = round_up(2 * channels, PANEL);
    const int64_t *restrict results = self->results;
    for (int y = 0; y < self->network->height; y++, x += count) {
        int32_t *restrict openings = self->entries, *restrict values = self->row;
        for (int at = 0; at < count; at += channels, results += stride) {
            for (int i = 0; i < channels; i++)
                values[at + i] = (int32_t)limit_wide(results[i], MAX_ACTIVATION);
            for (int i = 0; i < channels; i++)
                openings[at + i] = (int32_t)limit_wide(results[channels + i], TABLE_EDGE);
        }
        look_up(openings, count, self->network->gate + TABLE_EDGE);
        for (int i = 0; i < count; i++)
            x[i] += (int32_t)round_off((int64_t)openings[i] * values[i], 16);
    }
}

/* A normalised value is at most sqrt(channels), so its product with the reciprocal is below 2^40.
 */
KERNEL void normalise(const workspace *self, const norm_layer *norm, int32_t *restrict x,
                      int channels) {
    for (int p = 0; p < self->positions; p++, x += channels) {
        int32_t sum = 0;
        for (int i = 0; i < channels; i++)
            sum += x[i] = limit(x[i], MAX_ACTIVATION);
        const int32_t mean = (int32_t)floor_divide(sum, channels);
        int64_t squares = 0;
        for (int i = 0; i < channels; i++)
            x[i] -= mean, squares += (int64_t)x[i] * x[i];
        const int64_t variance = squares / channels + 168; /* 1e-5 in Q24 */
        const int64_t reciprocal = ((int64_t)1 << 44) / square_root(variance << 16);
        for (int i = 0; i < channels; i++) {
            int32_t unit = (int32_t)round_off(x[i] * reciprocal, 24);
            x[i] =
                (int32_t)round_off((int64_t)unit * norm->gains[i], WEIGHT_BITS) + norm->biases[i];
        }
    }
}
