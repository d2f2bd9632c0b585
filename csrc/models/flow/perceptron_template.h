/* Template: the perceptrons of docs/format/flows.md, which flows/networks.py defines. Needs
 * tower_template.h. Frozen in what it computes.
 *
 * A strip of rows counts as a patch one position high, and goes through every layer while it is in
 * the cache. */

typedef struct {
    const flow_perceptron *source;
    flow_network strip; /* only its height and its width are set */
    flow_workspace work;
    dense_layer dense[FLOW_MAX_LAYERS];
    int32_t *between; /* a strip, between two layers */
} perceptron_run;

/* Points all of a run into the arena. */
KERNEL void lay_out_perceptron(perceptron_run *self, tower_arena *arena) {
    dense_needs most = {0};
    for (int i = 0; i < self->source->layer_count; i++) {
        dense_needs own = {0};
        allow_for(&own, &self->source->layers[i]);
        allow_for(&most, &self->source->layers[i]);
        self->dense[i].pairs = take_room(arena, (size_t)own.pairs, sizeof(limb_pair));
        self->dense[i].biases = take_room(arena, (size_t)own.panels, sizeof(panel_row));
    }
    self->strip = (flow_network){.height = 1, .width = STRIP};
    self->work.network = &self->strip;
    self->work.left = take_factor(arena, padded_positions(&self->strip), most.inputs);
    self->work.results = take_room(arena, (size_t)(STRIP * most.panels), sizeof(panel_row));
    self->work.partial = take_room(arena, STRIP, sizeof *self->work.partial);
    self->work.sums = take_room(arena, STRIP, sizeof *self->work.sums);
    self->between = take_room(arena, (size_t)(STRIP * most.inputs), sizeof *self->between);
}

/* The results as activations, with 0 for the negative ones. */
KERNEL void take_rectified(const flow_workspace *self, int32_t *restrict out, int channels) {
    take_results(self, out, channels, MAX_ACTIVATION);
    for (int i = 0; i < self->positions * channels; i++)
        out[i] = greater(out[i], 0);
}

/* Takes up to STRIP rows through every layer. */
KERNEL void run_strip(perceptron_run *self, const int32_t *inputs, int32_t *outputs, int rows) {
    flow_workspace *work = &self->work;
    self->strip.width = rows;
    work->positions = rows;
    for (int i = 0; i < self->source->layer_count; i++) {
        const flow_linear *layer = &self->source->layers[i];
        const int is_last = i == self->source->layer_count - 1;
        load_input(work, layer, i ? self->between : inputs, layer->inputs);
        if (is_last && self->source->is_final) {
            apply_dense(work, &self->dense[i],
                        (dense_target){work->results, FINAL_DROPPED_BITS, 0});
            take_results(work, outputs, layer->outputs, MAX_PARAMETER);
        } else {
            apply_dense(work, &self->dense[i], (dense_target){work->results, WEIGHT_BITS, 0});
            take_rectified(work, is_last ? outputs : self->between, layer->outputs);
        }
    }
}

/* See flow_run_perceptron. */
KERNEL iflow_status run_flow_perceptron(const flow_perceptron *perceptron, const int32_t *inputs,
                                        int32_t *outputs, int rows) {
    const int count = perceptron->layer_count;
    if (count < 1 || count > FLOW_MAX_LAYERS) return IFLOW_BAD_RANGE;
    perceptron_run self = {.source = perceptron};
    tower_arena arena = {0};
    lay_out_perceptron(&self, &arena);
    void *allocation = fill_arena(&arena);
    if (!allocation) return IFLOW_NO_MEMORY;
    lay_out_perceptron(&self, &arena);

    for (int i = 0; i < count; i++)
        prepare_dense(&self.dense[i], &perceptron->layers[i]);
    for (int first = 0; first < rows; first += STRIP) {
        run_strip(&self, inputs, outputs, lesser(rows - first, STRIP));
        inputs += lesser(rows - first, STRIP) * perceptron->layers[0].inputs;
        outputs += lesser(rows - first, STRIP) * perceptron->layers[count - 1].outputs;
    }
    free(allocation);
    return IFLOW_OK;
}
