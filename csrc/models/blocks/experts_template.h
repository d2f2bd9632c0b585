/* Template: Frozen: the network at each position. Needs network/products_template.h and
 * mixture_template.h.
 *
 *   BLOCKS_FEATURES and BLOCKS_STATISTICS -> widths[0] -> widths[1] -> BLOCKS_OUTPUTS
 *
 * Positions that behave alike share an expert's weights, and each has biases of its own. The
 * statistics are the same for every block, so their part of the sums is added to the biases. */

enum { MAX_UNITS = 2 * BLOCKS_MAX_WIDTH + BLOCKS_OUTPUTS };

typedef struct {
    lanes hidden[EXPERT_LAYERS - 1][BLOCKS_MAX_WIDTH / 4];
    lanes outputs[BLOCKS_OUTPUTS];
    const blocks_weights *weights;
    int expert;                            /* the one in use */
    int32_t starts[BLOCK_AREA][MAX_UNITS]; /* what each position's sums start from */
    uint8_t is_planned[BLOCKS_MAX_EXPERTS];
    uint8_t is_usual[BLOCKS_MAX_EXPERTS]; /* see usual_expert_template.h */
    layer layers[BLOCKS_MAX_EXPERTS][EXPERT_LAYERS];
} expert_panel;

/* Sets up an expert's layers. A small picture never needs most of them. */
KERNEL void plan_expert(expert_panel *self, int expert) {
    const int *widths = self->weights->widths;
    const int sizes[EXPERT_LAYERS + 1] = {BLOCKS_FEATURES, widths[0], widths[1], BLOCKS_OUTPUTS};
    int count = 0;
    for (int i = 0; i < EXPERT_LAYERS; i++)
        count += sizes[i] * sizes[i + 1];
    const int8_t *weights = self->weights->weights + expert * count;
    for (int i = 0; i < EXPERT_LAYERS; i++) {
        layer *one = &self->layers[expert][i];
        one->inputs = sizes[i];
        one->outputs = sizes[i + 1];
        one->weights = weights;
        plan_layer(one);
        weights += sizes[i] * sizes[i + 1];
    }
    self->is_planned[expert] = 1;
    self->is_usual[expert] = (uint8_t)is_usual_expert(self->layers[expert]);
}

/* Renews a position's starting sums. `place` is 64 times the plane's kind, plus the position. */
KERNEL void brief_expert(expert_panel *self, int place, const uint8_t *statistics) {
    const blocks_weights *weights = self->weights;
    const int hidden_units = weights->widths[0] + weights->widths[1];
    const int units = hidden_units + BLOCKS_OUTPUTS;
    int32_t *starts = self->starts[place % BLOCK_AREA];
    memcpy(starts, weights->biases + place * units, (size_t)units * sizeof *starts);
    for (int unit = 0; unit < hidden_units; unit++)
        starts[unit] += 1 << (HIDDEN_SHIFT - 1);
    const int8_t *row = weights->statistics_weights +
                        weights->experts[place] * weights->widths[0] * BLOCKS_STATISTICS;
    for (int unit = 0; unit < weights->widths[0]; unit++, row += BLOCKS_STATISTICS) {
        int32_t sum = 0;
        for (int i = 0; i < BLOCKS_STATISTICS; i++)
            sum += row[i] * statistics[i];
        starts[unit] += sum;
    }
}

/* Readies the expert of a place. */
KERNEL void call_expert(expert_panel *self, int place) {
    const int expert = self->weights->experts[place];
    if (!self->is_planned[expert]) plan_expert(self, expert);
    self->expert = expert;
    const int32_t *starts = self->starts[place % BLOCK_AREA];
    for (int i = 0; i < EXPERT_LAYERS; i++) {
        layer *one = &self->layers[expert][i];
        memcpy(one->start, starts, (size_t)one->outputs * sizeof *starts);
        starts += one->outputs;
    }
}

/* From a squad's features to `outputs`. */
KERNEL void consult_expert(expert_panel *self, const outlook *view) {
    const layer *layers = self->layers[self->expert];
    if (self->is_usual[self->expert]) {
        run_usual_expert(layers, view, self->hidden[0], self->hidden[1], self->outputs);
        return;
    }
    dense_hidden(&layers[0], view->quads, self->hidden[0]);
    dense_hidden(&layers[1], (const lanes *)self->hidden[0], self->hidden[1]);
    dense_output(&layers[2], (const lanes *)self->hidden[1], self->outputs);
}
