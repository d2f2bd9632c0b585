/* Template: the towers and conditioners of docs/format/flows.md, which flows/networks.py defines.
 * Needs memory_template.h. Frozen in what it computes.
 *
 * A block's weights are quantised once and then meet every patch, and a patch goes through a whole
 * block while it is in the cache. */

enum {
    FINAL_DROPPED_BITS = ACTIVATION_BITS + WEIGHT_BITS - PARAMETER_BITS,
    MEAN_SHRINK_BITS = 4 /* the network only nudges a mean from its interpolation */
};

/* Runs the layer in a slot on x, into the workspace's results. */
KERNEL void run_linear(flow_tower *self, int slot, const int32_t *x, int channels) {
    flow_workspace *work = &self->work;
    load_input(work, self->dense[slot].source, x, channels);
    apply_dense(work, &self->dense[slot], (dense_target){work->results, WEIGHT_BITS, 0});
}

/* The first half of a block: a gated convolution that may see a context, and perhaps a norm. */
KERNEL void run_residual(flow_tower *self, const flow_block *block, int32_t *x,
                         const int32_t *context) {
    flow_workspace *work = &self->work;
    const int channels = self->channels;
    run_linear(self, INNER_SLOT, x, channels);
    if (context) {
        load_input(work, &block->side, context, block->side.inputs / 2);
        apply_dense(work, &self->dense[SIDE_SLOT], (dense_target){work->results, WEIGHT_BITS, 1});
    }
    take_results(work, self->between, channels, MAX_ACTIVATION);
    run_linear(self, GATE_SLOT, self->between, channels);
    add_gated(work, x, channels);
    if (block->first_norm.gains) apply_norm(work, self->first_norm, x, channels);
}

/* The second half: gated attention, and a norm. */
KERNEL void run_attention(flow_tower *self, int32_t *x) {
    flow_workspace *work = &self->work;
    const int channels = self->channels;
    for (size_t i = 0; i < self->stream_size; i++)
        self->between[i] = x[i] + self->places[i];
    run_linear(self, PROJECTION_SLOT, self->between, channels);
    take_results(work, self->between, PROJECTIONS * channels, MAX_ACTIVATION);
    for (int head = 0; head < FLOW_HEADS; head++) {
        const int first = head * self->attention.size;
        attend_head(work, &self->attention, self->between + first, self->attended + first);
    }
    run_linear(self, ATTENTION_GATE_SLOT, self->attended, channels);
    add_gated(work, x, channels);
    apply_norm(work, self->second_norm, x, channels);
}

/* Takes every patch through a block. A block with no side layer ignores the contexts. */
KERNEL void run_tower_block(flow_tower *self, const flow_block *block, const int32_t *contexts) {
    for (int slot = 0; slot < DENSE_SLOTS; slot++)
        prepare_dense(&self->dense[slot], linear_of(block, slot));
    prepare_norm(self->first_norm, &block->first_norm, self->channels);
    prepare_norm(self->second_norm, &block->second_norm, self->channels);
    const size_t context_size = (size_t)self->work.positions * (size_t)(block->side.inputs / 2);
    const int sees_context = contexts && block->side.weights;
    for (size_t n = 0; n < (size_t)self->patches; n++) {
        int32_t *x = self->streams + n * self->stream_size;
        run_residual(self, block, x, sees_context ? contexts + n * context_size : NULL);
        if (self->work.network->positions) run_attention(self, x);
    }
}

/* The nth patch's input. */
INLINE const int32_t *input_of_patch(const flow_tower *self, const int32_t *inputs, size_t n) {
    return inputs + n * (size_t)self->work.positions * (size_t)self->work.network->channels;
}

/* Starts every patch's stream from the entry layer. */
KERNEL void run_entry(flow_tower *self, const int32_t *inputs) {
    flow_workspace *work = &self->work;
    const flow_network *network = work->network;
    dense_layer *entry = &self->dense[OUTER_SLOT];
    prepare_dense(entry, &network->entry);
    for (size_t n = 0; n < (size_t)self->patches; n++) {
        const int32_t *x = input_of_patch(self, inputs, n);
        if (network->contrast_gain)
            load_contrasts(work, &network->entry, x);
        else
            load_input(work, &network->entry, x, network->channels);
        apply_dense(work, entry, (dense_target){work->results, WEIGHT_BITS, 0});
        take_results(work, self->streams + n * self->stream_size, self->channels, MAX_STREAM);
    }
}

/* An interpolating conditioner's means start from a linear mix of the contrasts of x, added to the
 * kept channel of the same colour. The moved channels follow the kept ones, so the mth has the
 * colour (kept + m) mod 3, and that sum never reaches past the third. */
KERNEL void centre_means(flow_tower *self, const int32_t *x) {
    flow_workspace *work = &self->work;
    const flow_network *network = work->network;
    load_contrasts(work, &network->interpolation, x);
    apply_dense(work, &self->dense[INTERPOLATION_SLOT],
                (dense_target){self->centres, FINAL_DROPPED_BITS, 0});

    const int moved = network->interpolation.outputs;
    const int parameters = network->exit.outputs / moved;
    const int components = flow_components(parameters);
    for (int p = 0; p < work->positions; p++) {
        const int32_t *colours = x + p * network->channels + network->channels % FLOW_COLOURS;
        const int64_t *mixes = self->centres + p * whole_units(moved, PANEL);
        int64_t *results = work->results + p * whole_units(network->exit.outputs, PANEL);
        for (int m = 0; m < moved; m++) {
            const int64_t base = (int64_t)colours[m] * (1 << (PARAMETER_BITS - ACTIVATION_BITS));
            const int64_t centre = base + mixes[m];
            int64_t *means = results + m * parameters + FLOW_FIRST_LOGIT + components;
            for (int k = 0; k < components; k++)
                means[k] = centre + round_off(means[k], MEAN_SHRINK_BITS);
        }
    }
}

/* Turns every patch's stream into a coupling's parameters. */
KERNEL void run_exit(flow_tower *self, const int32_t *inputs, int64_t *outputs) {
    flow_workspace *work = &self->work;
    const flow_network *network = work->network;
    const int count = network->exit.outputs;
    dense_layer *last = &self->dense[OUTER_SLOT];
    prepare_dense(last, &network->exit);
    prepare_dense(&self->dense[INTERPOLATION_SLOT], &network->interpolation);
    for (size_t n = 0; n < (size_t)self->patches; n++) {
        load_input(work, &network->exit, self->streams + n * self->stream_size, self->channels);
        apply_dense(work, last, (dense_target){work->results, FINAL_DROPPED_BITS, 0});
        if (network->interpolation.weights) centre_means(self, input_of_patch(self, inputs, n));
        for (int p = 0; p < work->positions; p++) {
            const int64_t *results = work->results + p * whole_units(count, PANEL);
            for (int i = 0; i < count; i++)
                outputs[i] = limit_wide(results[i], MAX_PARAMETER);
            outputs += count;
        }
    }
}

/* See flow_run_network. */
KERNEL iflow_status run_flow_network(const flow_network *network, const int32_t *inputs,
                                     const int32_t *contexts, int64_t *outputs, int patches) {
    const int positions = network->height * network->width;
    const int channels = network->entry.outputs;
    if (channels > MAX_FLOW_WIDTH) return IFLOW_BAD_RANGE;
    if (network->contrast_gain && network->channels > MAX_CONTRASTED) return IFLOW_BAD_RANGE;
    flow_tower self = {
        .work = {.network = network, .positions = positions},
        .patches = patches,
        .channels = channels,
        .stream_size = (size_t)positions * (size_t)channels,
    };
    void *allocation = allocate_tower(&self);
    if (!allocation) return IFLOW_NO_MEMORY;

    if (network->positions) {
        for (size_t i = 0; i < self.stream_size; i++)
            self.places[i] = quantise_activation(network->positions + i);
    }
    run_entry(&self, inputs);
    for (int i = 0; i < network->block_count; i++)
        run_tower_block(&self, &network->blocks[i], contexts);
    if (network->exit.weights) {
        run_exit(&self, inputs, outputs);
    } else {
        for (size_t i = 0; i < (size_t)patches * self.stream_size; i++)
            outputs[i] = self.streams[i];
    }
    free(allocation);
    return IFLOW_OK;
}
