/* Template: the operation `linear` of docs/format/flows.md, on one patch. Needs limbs_template.h.
 * Frozen in what it computes.
 *
 * For a convolution, the left factor has a row of zeros above and below the patch, and one zero
 * position before each row, which also serves as the one after the row above:
 *
 *     0 0 0 0
 *     0 a b c        Each row of the kernel then meets one stretch of it, at every position.
 *     0 d e f        The sums at the zero positions are made too, and dropped.
 *     0 0 0 0 0 */

enum { KERNEL_SIDE = 3, KERNEL_TAPS = KERNEL_SIDE * KERNEL_SIDE };

/* A flow_linear, quantised and cut into panels. */
typedef struct {
    const flow_linear *source;
    limb_pair *pairs;  /* [panel][tap][input / 2] */
    panel_row *biases; /* [panel] */
    int most_pairs;
} dense_layer;

/* What a layer reads and writes. */
typedef struct {
    const flow_network *network;
    int positions;
    left_factor left;
    int64_t *results;   /* [position][output], with whole panels of outputs */
    limb_sums *partial; /* room for a strip */
    panel_row *sums;    /* likewise */
    int32_t *row;       /* room for a layer's inputs along a row of the patch */
    int32_t *entries;   /* and for what a table has for them */
} flow_workspace;

/* How many panels hold a layer's outputs. */
INLINE int panels_of(const flow_linear *layer) {
    return whole_units(layer->outputs, PANEL) / PANEL;
}

/* And how many pairs of rows each has. */
INLINE int pairs_in_panel(const flow_linear *layer) {
    return layer->taps * whole_units(layer->inputs, 2) / 2;
}

/* A panel's share of a row of weights, of which `left` remain, filled up with zeros. */
INLINE TARGET void quantise_panel_row(int32_t *restrict to, const float *restrict weights,
                                      int left) {
    if (left >= PANEL) {
        ROLLED for (int l = 0; l < PANEL; l++) {
            to[l] = quantise_weight(weights + l);
        }
        return;
    }
    memset(to, 0, PANEL * sizeof *to);
    for (int l = 0; l < left; l++)
        to[l] = quantise_weight(weights + l);
}

/* Quantises a layer, unless the network lacks it. */
KERNEL void prepare_dense(dense_layer *self, const flow_linear *source) {
    self->source = source;
    if (!source->weights) return;
    const int inputs = source->inputs;
    const int outputs = source->outputs;
    const int height = pairs_in_panel(source);
    int32_t largest = 0;
    limb_pair *pair = self->pairs; /* in the first panel */
    for (int tap = 0; tap < source->taps; tap++) {
        for (int input = 0; input < inputs; input += 2) {
            const float *weights = source->weights + (tap * inputs + input) * outputs;
            for (int first = 0; first < outputs; first += PANEL) {
                int32_t even[PANEL];
                int32_t odd[PANEL] = {0};
                quantise_panel_row(even, weights + first, outputs - first);
                if (input + 1 < inputs)
                    quantise_panel_row(odd, weights + outputs + first, outputs - first);
                largest = greater(largest, split_right(pair[first / PANEL * height], even, odd));
            }
            pair++;
        }
    }
    self->most_pairs = safe_pairs(largest);
    memset(self->biases, 0, (size_t)panels_of(source) * sizeof *self->biases);
    for (int i = 0; source->biases && i < outputs; i++)
        self->biases[i / PANEL][i % PANEL] = quantise_bias(source->biases + i);
}

/* The rows of a convolution's left factor, with all its zeros. */
INLINE int padded_positions(const flow_network *network) {
    return (network->height + 2) * (network->width + 1) + 1;
}

/* Makes the left factor ready for a layer's input, which put_inputs then gives row by row. */
KERNEL void open_input(flow_workspace *self, const flow_linear *layer) {
    const int height = self->network->height;
    const int padded_width = self->network->width + 1;
    left_factor *left = &self->left;
    left->stride = whole_units(layer->inputs, 2);
    if (left->stride > layer->inputs) {
        clear_left(left, 0, padded_positions(self->network));
    } else if (layer->taps > 1) {
        clear_left(left, 0, padded_width + 1);
        for (int y = 2; y <= height; y++)
            clear_left(left, y * padded_width, 1);
        clear_left(left, (height + 1) * padded_width, padded_width + 1);
    }
}

/* Gives the layer's inputs along row y of the patch. */
KERNEL void put_inputs(const flow_workspace *self, const flow_linear *layer, int y,
                       const int32_t *values) {
    const int width = self->network->width;
    const int stride = self->left.stride;
    const int count = layer->inputs;
    const int first = layer->taps > 1 ? (y + 1) * (width + 1) + 1 : y * width;
    if (stride == count) {
        split_left(&self->left, first * stride, values, width * count);
        return;
    }
    for (int x = 0; x < width; x++)
        split_left(&self->left, (first + x) * stride, values + x * count, count);
}

/* What becomes of a layer's sums. */
typedef struct {
    int64_t *results; /* [position][output], with whole panels of outputs */
    int dropped_bits;
    int adds; /* whether they are added to the results, rather than replace them */
} dense_target;

/* Rounds one position's sums into its results. */
INLINE TARGET void keep_sums(int64_t *restrict to, const int64_t *restrict sums, int bits,
                             int adds) {
    if (adds) {
        for (int l = 0; l < PANEL; l++)
            to[l] += round_off(sums[l], bits);
    } else {
        for (int l = 0; l < PANEL; l++)
            to[l] = round_off(sums[l], bits);
    }
}

/* The layer's output for the input that was given. */
KERNEL void apply_dense(const flow_workspace *self, const dense_layer *layer, dense_target output) {
    const flow_linear *source = layer->source;
    const int width = self->network->width;
    const int runs = source->taps > 1 ? KERNEL_SIDE : 1;
    const int row_width = source->taps > 1 ? width + 1 : width;
    const int rows = (self->network->height - 1) * row_width + width;
    const int panels = panels_of(source);
    const int pairs = runs * self->left.stride / 2;
    for (int first = 0; first < rows; first += STRIP) {
        const left_strip strip = strip_of(&self->left, first, rows, runs, row_width, pairs);
        const int first_column = first % row_width;
        const int first_position = first / row_width * width + first_column;
        for (int number = 0; number < panels; number++) {
            const right_panel panel = {
                (const limb_pair *)layer->pairs + number * pairs_in_panel(source),
                layer->most_pairs,
                layer->biases[number],
            };
            multiply_limbs(&strip, &panel, self->partial, self->sums);
            int64_t *to = output.results + (first_position * panels + number) * PANEL;
            int x = first_column;
            for (int r = 0; r < strip.rows; r++) {
                if (x < width) {
                    keep_sums(to, self->sums[r], output.dropped_bits, output.adds);
                    to += panels * PANEL;
                }
                x = x + 1 < row_width ? x + 1 : 0;
            }
        }
    }
}
