/* Frozen in what it computes: the networks of flows/networks.py. A block's weights are quantised
 * once and then meet every patch, and a patch goes through a whole block while it is in the cache.
 */

enum { INNER, SIDE_INPUT, GATE, PROJECTION, ATTENTION_GATE, DENSE_SLOTS };

typedef struct {
    workspace work;
    attention_space attention;
    dense_layer dense[DENSE_SLOTS]; /* the entry and exit layers borrow the first */
    norm_layer first_norm, second_norm;
    int channels;      /* the tower's width */
    int32_t *streams;  /* [patch][position][channel] */
    int32_t *between;  /* one patch, between two layers */
    int32_t *attended; /* likewise */
    int32_t *places;   /* the positions' own activations */
    int64_t *centres;  /* the interpolation's results */
} tower;

/* Hands out pieces of one allocation, each on a cache line of its own. With no memory it only adds
 * up their sizes. */
typedef struct {
    char *memory;
    size_t used;
} arena;

INLINE void *take_from(arena *self, size_t count, size_t size) {
    const size_t start = self->used;
    self->used += (count * size + 63) / 64 * 64;
    return self->memory ? self->memory + start : NULL;
}

INLINE left_factor take_factor(arena *memory, int rows, int columns) {
    const size_t count =
        (size_t)(rows + 3) * (size_t)round_up(columns, 2); /* see `strip` for the 3 */
    int16_t *low = take_from(memory, count, sizeof *low),
            *high = take_from(memory, count, sizeof *high);
    return (left_factor){low, high, 0};
}

INLINE const flow_linear *linear_of(const flow_block *block, int slot) {
    const flow_linear *all[] = {&block->inner, &block->side, &block->gate, &block->projection,
                                &block->attention_gate};
    return all[slot];
}

KERNEL void lay_out_tower(tower *self, arena *memory, int patches) {
    const flow_network *network = self->work.network;
    const size_t positions = (size_t)self->work.positions, channels = (size_t)self->channels;
    int inputs = 0, panels = 0;
    for (int slot = 0; slot < DENSE_SLOTS; slot++) {
        const flow_linear *ends[] = {&network->entry, &network->exit, &network->interpolation};
        int slot_panels = 0, slot_pairs = 0;
        /* The first slot also serves the three layers outside the blocks. */
        for (int i = slot ? 0 : -3; i < network->block_count; i++) {
            const flow_linear *layer = i < 0 ? ends[i + 3] : linear_of(&network->blocks[i], slot);
            inputs = greater(inputs, layer->inputs),
            slot_panels = greater(slot_panels, panels_of(layer));
            slot_pairs = greater(slot_pairs, panels_of(layer) * pairs_in_panel(layer));
        }
        self->dense[slot].pairs = take_from(memory, (size_t)slot_pairs, sizeof(limb_pair));
        self->dense[slot].biases = take_from(memory, (size_t)slot_panels, sizeof(panel_row));
        panels = greater(panels, slot_panels);
    }
    self->work.left = take_factor(memory, (network->height + 2) * (network->width + 1) + 1, inputs);
    self->work.results = take_from(memory, positions * (size_t)panels, sizeof(panel_row));
    self->work.row = take_from(memory, (size_t)(network->width * inputs), sizeof(int32_t));
    self->work.entries = take_from(memory, (size_t)(network->width * inputs), sizeof(int32_t));
    self->streams = take_from(memory, (size_t)patches * positions * channels, sizeof(int32_t));
    self->between = take_from(memory, positions * 3 * channels, sizeof(int32_t));
    if (network->interpolation.weights)
        self->centres = take_from(
            memory, (size_t)patches * positions * (size_t)panels_of(&network->interpolation),
            sizeof(panel_row));
    if (!network->positions) return;
    self->attended = take_from(memory, positions * channels, sizeof(int32_t));
    self->places = take_from(memory, positions * channels, sizeof(int32_t));
    self->attention.keys = take_factor(memory, self->work.positions, self->channels / FLOW_HEADS);
    self->attention.values = take_factor(memory, self->channels / FLOW_HEADS, self->work.positions);
    self->attention.scores = take_from(memory, positions, sizeof(panel_row));
    self->attention.shares = take_from(memory, (positions + 1) / 2, sizeof(limb_pair));
}

/* `contrasts` of networks.py times the gain, as a layer's input. For the entry layer they are
 * companded, and the position's own channels fill the inputs that remain. */
KERNEL void load_contrasts(workspace *self, const flow_linear *layer, const int32_t *x) {
    const flow_network *network = self->network;
    const int height = network->height, width = network->width, channels = network->channels,
              inputs = layer->inputs;
    const int32_t gain = network->contrast_gain;
    open_input(self, layer);
    for (int y = 0; y < height; y++) {
        const int32_t *own = x + y * width * channels;
        int32_t *restrict values = self->row, *restrict sizes = self->entries;
        for (int column = 0; column < width; column++) {
            int32_t centre[MAX_CONTRASTED];
            for (int c = 0; c < MAX_CONTRASTED; c++)
                centre[c] = own[column * channels + c % 3];
            UNROLLED for (int tap = 0; tap < 9; tap++) {
                const int at = clamp(y + tap / 3 - 1, 0, height - 1) * width +
                               clamp(column + tap % 3 - 1, 0, width - 1);
                int32_t *to = values + column * inputs + tap * channels;
                UNROLLED for (int c = 0; c < MAX_CONTRASTED; c++) if (c < channels) to[c] =
                    (x[at * channels + c] - centre[c]) * gain;
            }
        }
        if (layer == &network->entry) {
            for (int i = 0; i < width * inputs; i++)
                sizes[i] = lesser(magnitude(values[i]), COMPAND_EDGE);
            look_up(sizes, width * inputs, network->compand);
            for (int i = 0; i < width * inputs; i++)
                values[i] = values[i] < 0 ? -sizes[i] : sizes[i];
            for (int column = 0; column < width; column++)
                for (int c = 0; c < inputs - 9 * channels; c++)
                    values[column * inputs + 9 * channels + c] = own[column * channels + c] * gain;
        }
        put_inputs(self, layer, y, values);
    }
}

KERNEL void run_block(tower *self, const flow_block *block, int32_t *x, const int32_t *context) {
    workspace *work = &self->work;
    const int channels = self->channels;
    load_input(work, &block->inner, x, channels);
    apply_dense(work, &self->dense[INNER], WEIGHT_BITS, 0, work->results);
    if (context) {
        load_input(work, &block->side, context, block->side.inputs / 2);
        apply_dense(work, &self->dense[SIDE_INPUT], WEIGHT_BITS, 1, work->results);
    }
    take_results(work, self->between, channels, MAX_ACTIVATION);
    load_input(work, &block->gate, self->between, channels);
    apply_dense(work, &self->dense[GATE], WEIGHT_BITS, 0, work->results);
    add_gated(work, x, channels);
    if (block->first_norm.gains) normalise(work, &self->first_norm, x, channels);
    if (!work->network->positions) return;

    for (int i = 0; i < work->positions * channels; i++)
        self->between[i] = x[i] + self->places[i];
    load_input(work, &block->projection, self->between, channels);
    apply_dense(work, &self->dense[PROJECTION], WEIGHT_BITS, 0, work->results);
    take_results(work, self->between, 3 * channels, MAX_ACTIVATION);
    attend(work, &self->attention, self->between, self->attended, channels);
    load_input(work, &block->attention_gate, self->attended, channels);
    apply_dense(work, &self->dense[ATTENTION_GATE], WEIGHT_BITS, 0, work->results);
    add_gated(work, x, channels);
    normalise(work, &self->second_norm, x, channels);
}

enum { TO_PARAMETER = ACTIVATION_BITS + WEIGHT_BITS - PARAMETER_BITS };

/* Each moved channel has 2 + 3 K parameters, and the K means among them start from its
 * interpolation. */
KERNEL void centre_means(const tower *self, const int32_t *x, const int64_t *centres) {
    const flow_network *network = self->work.network;
    const int moved = network->interpolation.outputs, each = network->exit.outputs / moved,
              components = (each - 2) / 3;
    for (int p = 0; p < self->work.positions; p++)
        for (int m = 0; m < moved; m++) {
            const int64_t base = x[p * network->channels + network->channels % 3 + m];
            const int64_t centre = centres[p * round_up(moved, PANEL) + m] +
                                   base * (1 << (PARAMETER_BITS - ACTIVATION_BITS));
            int64_t *means = self->work.results + p * round_up(network->exit.outputs, PANEL) +
                             m * each + 2 + components;
            for (int k = 0; k < components; k++)
                means[k] = centre + round_off(means[k], 4);
        }
}

KERNEL void run_tower(tower *self, const int32_t *inputs, const int32_t *contexts, int64_t *outputs,
                      int patches) {
    workspace *work = &self->work;
    const flow_network *network = work->network;
    const size_t positions = (size_t)work->positions,
                 input_size = positions * (size_t)network->channels;
    const size_t stream_size = positions * (size_t)self->channels;
    const size_t centres_size = positions * (size_t)round_up(network->interpolation.outputs, PANEL);

    prepare_dense(self->dense, &network->entry);
    for (int n = 0; n < patches; n++) {
        if (network->contrast_gain)
            load_contrasts(work, &network->entry, inputs + n * input_size);
        else
            load_input(work, &network->entry, inputs + n * input_size, network->channels);
        apply_dense(work, self->dense, WEIGHT_BITS, 0, work->results);
        take_results(work, self->streams + n * stream_size, self->channels, MAX_STREAM);
    }
    for (size_t i = 0; network->positions && i < stream_size; i++)
        self->places[i] = quantise(network->positions[i], ACTIVATION_BITS, MAX_ACTIVATION);

    for (const flow_block *block = network->blocks; block < network->blocks + network->block_count;
         block++) {
        for (int slot = 0; slot < DENSE_SLOTS; slot++)
            prepare_dense(&self->dense[slot], linear_of(block, slot));
        prepare_norm(&self->first_norm, &block->first_norm, self->channels);
        prepare_norm(&self->second_norm, &block->second_norm, self->channels);
        const size_t context_size = positions * (size_t)(block->side.inputs / 2);
        for (int n = 0; n < patches; n++)
            run_block(self, block, self->streams + n * stream_size,
                      contexts && context_size ? contexts + n * context_size : NULL);
    }
    if (!network->exit.weights) {
        for (size_t i = 0; i < patches * stream_size; i++)
            outputs[i] = self->streams[i];
        return;
    }

    prepare_dense(self->dense, &network->interpolation);
    for (int n = 0; n < patches && self->centres; n++) {
        load_contrasts(work, &network->interpolation, inputs + n * input_size);
        apply_dense(work, self->dense, TO_PARAMETER, 0, self->centres + n * centres_size);
    }
    prepare_dense(self->dense, &network->exit);
    const int count = network->exit.outputs;
    for (int n = 0; n < patches; n++) {
        load_input(work, &network->exit, self->streams + n * stream_size, self->channels);
        apply_dense(work, self->dense, TO_PARAMETER, 0, work->results);
        if (self->centres)
            centre_means(self, inputs + n * input_size, self->centres + n * centres_size);
        for (size_t p = 0; p < positions; p++, outputs += count)
            for (int i = 0; i < count; i++)
                outputs[i] =
                    limit_wide(work->results[p * round_up(count, PANEL) + i], MAX_PARAMETER);
    }
}

KERNEL iflow_status run_network(const flow_network *network, const int32_t *inputs,
                                const int32_t *contexts, int64_t *outputs, int patches) {
    tower self = {.work = {.network = network, .positions = network->height * network->width},
                  .channels = network->entry.outputs};
    if (self.channels > MAX_FLOW_WIDTH ||
        (network->contrast_gain && network->channels > MAX_CONTRASTED))
        return IFLOW_BAD_RANGE;
    arena memory = {NULL, 0};
    lay_out_tower(&self, &memory, patches);
    char *allocation = calloc(memory.used + 64, 1);
    if (!allocation) return IFLOW_NO_MEMORY;
    memory = (arena){allocation + (0 - (uintptr_t)allocation) % 64, 0};
    lay_out_tower(&self, &memory, patches);
    run_tower(&self, inputs, contexts, outputs, patches);
    free(allocation);
    return IFLOW_OK;
}
