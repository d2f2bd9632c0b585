/* Frozen: learning the image while coding it, by back-propagation and an Adam-like step, all in
 * integers, after every BATCH_BLOCKS blocks or so. The decoder repeats it on the pixels that it has
 * decoded.
 *
 * The forward pass leaves its activations in `states`, as quads. Gradients are products of 16-bit
 * matrices, whose kernel wants the summed index in pairs: so errors are regrouped by pairs of
 * outputs to pass them back, and inputs by pairs of pixels to get a weight's gradient. Each weight
 * has a master copy with MASTER_SHIFT more bits, since one step is far less than a whole int8.
 *
 * Errors are Q10 and at most 2^13. With activations and weights below 2^7, a sum over the 2^8
 * pixels of a batch or the 2^8 outputs of a layer stays below 2^28. */

enum {
    BATCH_BLOCKS = 8,
    BATCH = BATCH_BLOCKS * LANES,
    MAX_ERROR = 8191,
    MASTER_SHIFT = 12,
    BIAS_INPUT = 16
};
enum {
    MAX_COLUMNS = MAX_WIDTH + 32
}; /* room for the side inputs and the bias, in the product's units of 32 */

/* A layer's weights in full, each row followed by its bias and padded to `columns`. */
typedef struct {
    int columns;
    int32_t *master, *momentum, *spread;
    int8_t *weights;
    int32_t biases[MAX_WIDTH];
    int16_t *transposed;
} learner;

typedef struct {
    activations states[BATCH_BLOCKS];
    int16_t output_errors[3][OUTPUTS][BATCH];
    int16_t errors[MAX_WIDTH][BATCH], error_pairs[MAX_WIDTH / 2][BATCH][2],
        input_pairs[BATCH / 2][MAX_COLUMNS][2];
    int32_t passed_back[MAX_WIDTH][BATCH], trunk_errors[MAX_WIDTH][BATCH],
        gradient[MAX_WIDTH][MAX_COLUMNS];
    learner learners[MAX_LAYERS];
    int filled, updates, rate;
} adaptation;

KERNEL void adaptation_free(adaptation *self) {
    for (int i = 0; self && i < MAX_LAYERS; i++) {
        free(self->learners[i].master);
        free(self->learners[i].weights);
        free(self->learners[i].transposed);
    }
    free(self);
}

/* Rounds the master weights into the layer that the forward pass uses. */
KERNEL void publish(learner *self, layer *target) {
    const int inputs = target->inputs, outputs = target->outputs;
    for (int o = 0; o < outputs; o++) {
        const int32_t *restrict master = self->master + o * self->columns;
        int8_t *restrict row = self->weights + o * inputs;
        for (int i = 0; i < inputs; i++)
            row[i] = (int8_t)((master[i] + (1 << (MASTER_SHIFT - 1))) >> MASTER_SHIFT);
        self->biases[o] = master[inputs] >> (MASTER_SHIFT - 4);
    }
    target->weights = self->weights;
    target->biases = self->biases;
    network_refresh_layer(target);
    plan_layer(target);
    for (int o = 0; o < outputs; o += 2) {
        const int8_t *restrict row = self->weights + o * inputs;
        int16_t *restrict pairs = self->transposed + o * inputs;
        for (int i = 0; i < inputs; i++)
            pairs[2 * i] = row[i], pairs[2 * i + 1] = row[inputs + i];
    }
}

KERNEL adaptation *adaptation_new(network *net, int rate) {
    adaptation *self = calloc(1, sizeof *self);
    if (!self) return NULL;
    self->rate = rate;
    for (int n = 0; n < net->count; n++) {
        layer *source = &net->layers[n];
        learner *copy = &self->learners[n];
        copy->columns = source->inputs / 32 * 32 + 32;
        size_t size = (size_t)(source->outputs * copy->columns);
        copy->master = calloc(3 * size, sizeof *copy->master);
        copy->weights = malloc(size);
        copy->transposed = malloc(size * sizeof *copy->transposed);
        if (!copy->master || !copy->weights || !copy->transposed) {
            adaptation_free(self);
            return NULL;
        }
        copy->momentum = copy->master + size;
        copy->spread = copy->momentum + size;
        for (int o = 0; o < source->outputs; o++) {
            int32_t *row = copy->master + o * copy->columns;
            for (int i = 0; i < source->inputs; i++)
                row[i] = source->weights[o * source->inputs + i] * (1 << MASTER_SHIFT);
            row[source->inputs] = source->biases[o] * (1 << (MASTER_SHIFT - 4));
        }
        publish(copy, source);
    }
    return self;
}

/* The derivative of the code length by each output, up to a constant for each kind of output. It is
 * taken as zero outside the mask `counted`. */
KERNEL void note_errors(adaptation *self, int slot, const block *restrict pixels,
                        const mixtures *restrict mix, int c, int32_t top,
                        const int32_t *restrict counted) {
    lanes mass[COMPONENTS], tilt[COMPONENTS], stretch[COMPONENTS], total, scale, reciprocal,
        errors[OUTPUTS], drift = {0};
    /* For each component: its mass on the sample, and that mass's derivatives by the mean and by
     * the log-scale. */
    EACH_LANE
        total[l] = 64; /* so that a sample far in the tails divides by something */
    for (int k = 0; k < COMPONENTS; k++)
        EACH_LANE {
            component part = component_at(mix, k, l);
            int32_t level = pixels->sample[l];
            int32_t from =
                level == 0 ? -LOGISTIC_REACH : limit(standardised(part, level), LOGISTIC_REACH);
            int32_t to = level == top ? LOGISTIC_REACH
                                      : limit(standardised(part, level + 1), LOGISTIC_REACH);
            int32_t below = logistic(from), above = logistic(to);
            int32_t density_from = below * (65536 - below) >> 16,
                    density_to = above * (65536 - above) >> 16;
            mass[k][l] = part.weight * (above - below) >> 8;
            tilt[k][l] = part.weight * (density_to - density_from) >> 8;
            stretch[k][l] =
                (part.weight >> 2) * ((density_to * to - density_from * from) >> 9) >> 6;
            total[l] += mass[k][l];
        }
    /* Dividing by the total: shift it to ten bits, and multiply by the reciprocal of that. */
    EACH_LANE
        scale[l] = greater((log2_q8(total[l]) >> 8) - 9, 0);
    EACH_LANE
        reciprocal[l] = (1 << 20) / (total[l] >> scale[l]);
    for (int k = 0; k < COMPONENTS; k++)
        EACH_LANE {
            mass[k][l] = (mass[k][l] >> scale[l]) * reciprocal[l] >> 10;
            errors[OUT_SCALE + k][l] =
                (limit(stretch[k][l] >> scale[l], 32767) * reciprocal[l]) >> 11;
            int32_t per_level =
                (limit(tilt[k][l] >> scale[l], 2047) * reciprocal[l] >> 10) * mix->slope[k][l] >>
                mix->shift[k][l];
            per_level = limit(per_level >> 3, 16383);
            errors[OUT_OFFSET + k][l] = per_level * pixels->unit[c][l] >> 5;
            drift[l] += per_level;
        }
    EACH_LANE {
        int32_t later = mass[1][l] + mass[2][l];
        errors[OUT_WEIGHT][l] = (mix->weight[0][l] * (mass[0][l] + later) >> 14) - mass[0][l];
        errors[OUT_WEIGHT + 1][l] =
            (stick(mix->outputs[OUT_WEIGHT + 1][l]) * later >> 14) - mass[1][l];
    }
    for (int t = 0; t < TAPS; t++)
        EACH_LANE
            errors[OUT_GAIN + t][l] = drift[l] * pixels->taps[t][l] >> 5;
    for (int o = 0; o < OUTPUTS; o++) {
        int16_t *restrict to = self->output_errors[c][o] + slot * LANES;
        EACH_LANE
            to[l] = (int16_t)(limit(errors[o][l], MAX_ERROR) & counted[l]);
    }
    memcpy(self->states[slot].side[c], pixels->side_quads, sizeof pixels->side_quads);
    if (c == 0)
        memcpy(self->states[slot].features, pixels->feature_quads, sizeof pixels->feature_quads);
}

/* `quads` points into the first block's activations; this gives the same place in another block's.
 */
INLINE const lanes *in_slot(const lanes *quads, int slot) {
    return (const lanes *)((const char *)quads + (size_t)slot * sizeof(activations));
}

/* Lays `count` inputs out by pairs of pixels, from column `first` on. */
KERNEL void spread_inputs(adaptation *self, const lanes *quads, int first, int count, int zero) {
    for (int slot = 0; slot < self->filled; slot++) {
        const lanes *source = in_slot(quads, slot);
        for (int l = 0; l < LANES; l += 2) {
            uint8_t even[MAX_WIDTH], odd[MAX_WIDTH];
            for (int q = 0; q < count / 4; q++)
                memcpy(even + 4 * q, &source[q][l], 4), memcpy(odd + 4 * q, &source[q][l + 1], 4);
            int16_t (*restrict to)[2] = self->input_pairs[(slot * LANES + l) / 2] + first;
            for (int i = 0; i < count; i++)
                to[i][0] = (int16_t)(even[i] - zero), to[i][1] = (int16_t)(odd[i] - zero);
        }
    }
}

/* passed_back = the layer's weights, transposed, times its errors. */
KERNEL void pass_back(adaptation *self, const layer *source, const learner *copy,
                      int16_t errors[][BATCH]) {
    for (int o = 0; o < source->outputs; o += 2)
        for (int p = 0; p < BATCH; p++)
            self->error_pairs[o / 2][p][0] = errors[o][p],
                                  self->error_pairs[o / 2][p][1] = errors[o + 1][p];
    pair_product job = {copy->transposed,
                        self->error_pairs[0][0],
                        self->passed_back[0],
                        source->first_signed,
                        self->filled * LANES,
                        source->outputs / 2,
                        2,
                        2 * source->inputs,
                        2 * BATCH,
                        BATCH};
    multiply_pairs(&job);
}

/* errors = `sums` shifted down, where the ReLU that gave `quads` was open. */
KERNEL void through_relu(adaptation *self, int32_t sums[][BATCH], const lanes *quads, int count,
                         int shift) {
    for (int i = 0; i < count; i++)
        for (int slot = 0; slot < self->filled; slot++) {
            const int32_t *restrict quad = in_slot(quads, slot)[i / 4], *restrict from =
                                                                            sums[i] + slot * LANES;
            int16_t *restrict to = self->errors[i] + slot * LANES;
            EACH_LANE {
                int32_t activation = quad[l] >> (8 * (i % 4)) & 127,
                        error = limit((from[l] + (1 << (shift - 1))) >> shift, MAX_ERROR);
                to[l] = (int16_t)(((activation > 0) & (activation < 127)) ? error : 0);
            }
        }
}

/* Moves each weight by the running mean of its gradient over the running mean of that gradient's
 * size. */
INLINE TARGET void step_row(int32_t *restrict master, int32_t *restrict momentum,
                            int32_t *restrict spread, const int32_t *restrict gradient, int columns,
                            int inputs, int32_t rate, int memory) {
    for (int i = 0; i < columns; i++) {
        momentum[i] += (gradient[i] - momentum[i]) >> 1;
        spread[i] += (magnitude(gradient[i]) - spread[i]) >> memory;
        int32_t divisor = (spread[i] >> 5) + 1024, shift = (log2_q8(divisor) >> 8) - 10;
        /* Shifted into [1, 2) in Q10, the divisor d has about (3 - d) / 2 as its reciprocal. */
        int32_t ratio = limit(momentum[i] >> 5 >> shift, 8191) * (3072 - (divisor >> shift)) >> 11;
        master[i] = limit(master[i] - ((ratio * rate + 2048) >> 12),
                          i == inputs ? MAX_BIAS << 8 : 127 << MASTER_SHIFT);
    }
}

/* Steps a layer, given its errors and, in `input_pairs`, its inputs. */
KERNEL void learn(adaptation *self, layer *target, learner *copy, int16_t errors[][BATCH]) {
    for (int p = 0; p < BATCH / 2; p++) {
        memset(self->input_pairs[p] + target->inputs, 0,
               (size_t)(copy->columns - target->inputs) * sizeof **self->input_pairs);
        self->input_pairs[p][target->inputs][0] = self->input_pairs[p][target->inputs][1] =
            BIAS_INPUT;
    }
    pair_product job = {errors[0],
                        self->input_pairs[0][0],
                        self->gradient[0],
                        target->outputs,
                        copy->columns,
                        self->filled * LANES / 2,
                        BATCH,
                        2,
                        2 * MAX_COLUMNS,
                        MAX_COLUMNS};
    multiply_pairs(&job);
    /* The rate falls to a quarter as the image is learnt; the mean size starts from the first
     * gradient. */
    int32_t rate = self->rate / 4 + 3 * self->rate * 64 / (256 + self->updates);
    int memory = lesser(log2_q8(self->updates + 1) >> 8, 6);
    for (int o = 0; o < target->outputs; o++) {
        int row = o * copy->columns;
        step_row(copy->master + row, copy->momentum + row, copy->spread + row, self->gradient[o],
                 copy->columns, target->inputs, rate, memory);
    }
    publish(copy, target);
}

/* Steps channel c's output layer and head, and adds what they pass back to the trunk's errors. */
KERNEL void learn_channel(adaptation *self, network *net, int c) {
    const activations *state = self->states;
    int head = net->depth + c, output = head + net->channels,
        width = net->layers[head].first_signed;
    pass_back(self, &net->layers[output], &self->learners[output], self->output_errors[c]);
    through_relu(self, self->passed_back, state->heads[c], net->layers[head].outputs,
                 HIDDEN_SHIFT + 1);
    spread_inputs(self, state->heads[c], 0, net->layers[head].outputs, 0);
    learn(self, &net->layers[output], &self->learners[output], self->output_errors[c]);

    pass_back(self, &net->layers[head], &self->learners[head], self->errors);
    for (int i = 0; i < width; i++)
        for (int p = 0; p < self->filled * LANES; p++)
            self->trunk_errors[i][p] = (c ? self->trunk_errors[i][p] : 0) + self->passed_back[i][p];
    spread_inputs(self, state->trunk[net->depth - 1], 0, width, 0);
    spread_inputs(self, state->side[c], width, SIDE, INPUT_ZERO);
    learn(self, &net->layers[head], &self->learners[head], self->errors);
}

/* One update from the filled blocks. Each layer passes its errors back before its weights change.
 */
KERNEL void adapt(adaptation *self, network *net, int channels) {
    const activations *state = self->states;
    for (int c = 0; c < channels; c++)
        learn_channel(self, net, c);
    for (int i = net->depth; i--;) {
        layer *target = &net->layers[i];
        through_relu(self, i == net->depth - 1 ? self->trunk_errors : self->passed_back,
                     state->trunk[i], target->outputs, HIDDEN_SHIFT);
        if (i) pass_back(self, target, &self->learners[i], self->errors);
        spread_inputs(self, i ? state->trunk[i - 1] : state->features, 0, target->inputs,
                      i ? 0 : INPUT_ZERO);
        learn(self, target, &self->learners[i], self->errors);
    }
    self->filled = 0;
    self->updates++;
}
