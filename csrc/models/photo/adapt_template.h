/* Template: Frozen: "Adaptation": learning the image while coding it, by back-propagation and an
 * Adam-like step, all in integers. The decoder repeats it on the pixels that it has decoded. Needs
 * errors_template.h.
 *
 * The forward pass leaves its activations in `states`, as quads. Gradients are products of 16-bit
 * matrices, whose kernel wants the summed index in pairs. So errors are regrouped by pairs of
 * outputs to pass them back, and inputs by pairs of pixels to get a weight's gradient.
 *
 * Errors are Q10 and below 2^13, and activations and weights are below 2^7. So a sum over the 2^8
 * pixels of a batch or the 2^8 outputs of a layer is below 2^28, and three heads' together fit. */

enum {
    BATCH_BLOCKS = 8,
    BATCH = BATCH_BLOCKS * LANES,
    MAX_ERROR = (1 << 13) - 1,
    MASTER_SHIFT = 12, /* more bits than a weight has, since one step is far less than 1 */
    BIAS_INPUT = 16,   /* a bias learns as one more weight, whose input is this */
    BIAS_MASTER_SHIFT = MASTER_SHIFT - 4,
    MAX_WEIGHT_MASTER = INT8_MAX << MASTER_SHIFT,
    MAX_BIAS_MASTER = MAX_BIAS << BIAS_MASTER_SHIFT,
    COLUMN_UNIT = 32,                     /* what the columns of a pair product come in */
    MAX_COLUMNS = MAX_WIDTH + COLUMN_UNIT /* with room for the side inputs and the bias */
};

/* A layer that learns. */
typedef struct {
    /* In these three, each row of weights is followed by its bias, and padded to `columns`. */
    int columns;
    int32_t *master, *momentum, *spread;
    int8_t *weights; /* these two are what the forward pass uses */
    int32_t biases[MAX_WIDTH];
    int16_t *paired_weights; /* [output / 2][input][output % 2], for passing errors back */
} learner;

/* The last axis of size BATCH runs over the batch's pixels, block after block. */
typedef struct {
    activations states[BATCH_BLOCKS];
    int16_t output_errors[PHOTO_CHANNELS][OUTPUTS][BATCH];
    int16_t errors[MAX_WIDTH][BATCH]; /* of the hidden layer in hand */
    int16_t error_pairs[MAX_WIDTH / 2][BATCH][2];
    int16_t input_pairs[BATCH / 2][MAX_COLUMNS][2];
    int32_t passed_back[MAX_WIDTH][BATCH];
    int32_t from_heads[MAX_WIDTH][BATCH]; /* the sum of what they pass back to the trunk */
    int32_t gradient[MAX_WIDTH][MAX_COLUMNS];
    learner learners[MAX_LAYERS];
    int filled; /* the page's count: the blocks in the batch */
    int updates, rate;
} adaptation;

/* Rounds the masters into the layer that the forward pass uses. */
KERNEL void publish(learner *self, layer *target) {
    const int inputs = target->inputs;
    const int outputs = target->outputs;
    for (int o = 0; o < outputs; o++) {
        const int32_t *restrict master = self->master + o * self->columns;
        int8_t *restrict row = self->weights + o * inputs;
        for (int i = 0; i < inputs; i++)
            row[i] = (int8_t)((master[i] + (1 << (MASTER_SHIFT - 1))) >> MASTER_SHIFT);
        self->biases[o] = master[inputs] >> BIAS_MASTER_SHIFT;
    }
    target->weights = self->weights;
    target->biases = self->biases;
    network_refresh_layer(target);
    plan_layer(target);
    for (int o = 0; o < outputs; o += 2) {
        const int8_t *restrict row = self->weights + o * inputs;
        int16_t *restrict pairs = self->paired_weights + o * inputs;
        for (int i = 0; i < inputs; i++) {
            pairs[2 * i] = row[i];
            pairs[2 * i + 1] = row[inputs + i];
        }
    }
}

/* Starts a layer's masters from the model file's weights, and points the layer at its own copy. */
KERNEL iflow_status learner_init(learner *self, layer *source) {
    const int inputs = source->inputs;
    self->columns = (inputs / COLUMN_UNIT + 1) * COLUMN_UNIT;
    const size_t size = (size_t)(source->outputs * self->columns);
    self->master = calloc(3 * size, sizeof *self->master);
    self->weights = malloc(size);
    self->paired_weights = malloc(size * sizeof *self->paired_weights);
    if (!self->master || !self->weights || !self->paired_weights) return IFLOW_NO_MEMORY;
    self->momentum = self->master + size;
    self->spread = self->momentum + size;
    for (int o = 0; o < source->outputs; o++) {
        int32_t *row = self->master + o * self->columns;
        for (int i = 0; i < inputs; i++)
            row[i] = source->weights[o * inputs + i] * (1 << MASTER_SHIFT);
        row[inputs] = source->biases[o] * (1 << BIAS_MASTER_SHIFT);
    }
    publish(self, source);
    return IFLOW_OK;
}

/* Makes an adaptation of zeros ready to change `net`. */
KERNEL iflow_status adaptation_init(adaptation *self, network *net, int rate) {
    self->rate = rate;
    for (int n = 0; n < net->count; n++) {
        const iflow_status status = learner_init(&self->learners[n], &net->layers[n]);
        if (status == IFLOW_NO_MEMORY) return status;
    }
    return IFLOW_OK;
}

/* Frees an adaptation, even one that adaptation_init failed on. It may be NULL. */
KERNEL void adaptation_free(adaptation *self) {
    if (!self) return;
    for (int i = 0; i < MAX_LAYERS; i++) {
        free(self->learners[i].master);
        free(self->learners[i].weights);
        free(self->learners[i].paired_weights);
    }
    free(self);
}

/* Adds a block's channel c to the batch, beside the activations that `state` already holds for it.
 * The lanes outside the mask `counted` get errors of 0, and so teach nothing. */
KERNEL void note_errors(adaptation *self, activations *state, const block *restrict pixels,
                        const mixtures *restrict mix, int c, int32_t top,
                        const int32_t *restrict counted) {
    const ptrdiff_t place = state - self->states;
    ASSERT(place >= 0 && place < BATCH_BLOCKS);
    lanes errors[OUTPUTS];
    find_output_errors(pixels, mix, c, top, errors);
    for (int o = 0; o < OUTPUTS; o++) {
        int16_t *restrict to = self->output_errors[c][o] + place * LANES;
        EACH_LANE
            to[l] = (int16_t)(limit(errors[o][l], MAX_ERROR) & counted[l]);
    }
    memcpy(state->side[c], pixels->side_quads, sizeof pixels->side_quads);
    if (c == PHOTO_G) memcpy(state->features, pixels->feature_quads, sizeof pixels->feature_quads);
}

/* `quads` points into the activations of the batch's first block. This is the same place in those
 * of block n. */
INLINE const lanes *in_batch_block(const lanes *quads, int n) {
    return (const lanes *)((const char *)quads + (size_t)n * sizeof(activations));
}

/* Lays `count` inputs out in `input_pairs`, from column `first` on, with `zero` taken off. */
KERNEL void pair_inputs(adaptation *self, const lanes *quads, int first, int count, int zero) {
    for (int n = 0; n < self->filled; n++) {
        const lanes *source = in_batch_block(quads, n);
        for (int l = 0; l < LANES; l += 2) {
            uint8_t even[MAX_WIDTH];
            uint8_t odd[MAX_WIDTH];
            for (int q = 0; q < count / 4; q++) {
                memcpy(even + 4 * q, &source[q][l], 4);
                memcpy(odd + 4 * q, &source[q][l + 1], 4);
            }
            int16_t (*restrict to)[2] = self->input_pairs[(n * LANES + l) / 2] + first;
            for (int i = 0; i < count; i++) {
                to[i][0] = (int16_t)(even[i] - zero);
                to[i][1] = (int16_t)(odd[i] - zero);
            }
        }
    }
}

/* The page's back: leaves in `passed_back` what a layer's errors mean for its unsigned inputs. */
KERNEL void pass_back(adaptation *self, const network *net, int index, int16_t errors[][BATCH]) {
    const layer *source = &net->layers[index];
    for (int o = 0; o < source->outputs; o += 2)
        for (int p = 0; p < BATCH; p++) {
            self->error_pairs[o / 2][p][0] = errors[o][p];
            self->error_pairs[o / 2][p][1] = errors[o + 1][p];
        }
    const pair_product job = {.a = self->learners[index].paired_weights,
                              .a_row = 2,
                              .a_pair = 2 * source->inputs,
                              .b = self->error_pairs[0][0],
                              .b_stride = 2 * BATCH,
                              .out = self->passed_back[0],
                              .out_stride = BATCH,
                              .rows = source->first_signed,
                              .columns = self->filled * LANES,
                              .pairs = source->outputs / 2};
    multiply_pairs(&job);
}

/* "The errors of the other layers": leaves in `errors` those of a hidden layer, from what was
 * passed back to it and from its `count` outputs, which are in `quads`. */
KERNEL void through_relu(adaptation *self, int32_t passed[][BATCH], const lanes *quads, int count,
                         int shift) {
    for (int i = 0; i < count; i++)
        for (int n = 0; n < self->filled; n++) {
            const int32_t *restrict quad = in_batch_block(quads, n)[i / 4];
            const int32_t *restrict from = passed[i] + n * LANES;
            int16_t *restrict to = self->errors[i] + n * LANES;
            EACH_LANE {
                const int32_t output = quad[l] >> (8 * (i % 4)) & ACTIVATION_MAX;
                const int32_t error = limit((from[l] + (1 << (shift - 1))) >> shift, MAX_ERROR);
                const int32_t is_unclamped = (output > 0) & (output < ACTIVATION_MAX);
                to[l] = (int16_t)(is_unclamped ? error : 0);
            }
        }
}

/* The gradients of "Moving the weights", from a layer's errors and its inputs in `input_pairs`. */
INLINE TARGET void find_gradient(adaptation *self, const layer *target, int columns,
                                 int16_t errors[][BATCH]) {
    const int inputs = target->inputs;
    for (int p = 0; p < BATCH / 2; p++) {
        int16_t (*rest)[2] = self->input_pairs[p] + inputs;
        memset(rest, 0, (size_t)(columns - inputs) * sizeof *rest);
        rest[0][0] = BIAS_INPUT;
        rest[0][1] = BIAS_INPUT;
    }
    const pair_product job = {.a = errors[0],
                              .a_row = BATCH,
                              .a_pair = 2,
                              .b = self->input_pairs[0][0],
                              .b_stride = 2 * MAX_COLUMNS,
                              .out = self->gradient[0],
                              .out_stride = MAX_COLUMNS,
                              .rows = target->outputs,
                              .columns = columns,
                              .pairs = self->filled * LANES / 2};
    multiply_pairs(&job);
}

/* The page's ratio: about momentum / spread in Q10, limited to 8. The divisor is shifted into
 * [1, 2) in Q10, where the reciprocal of d is about (3 - d) / 2. What is shifted is below 2^24 in
 * size, and the excess at most 13. */
INLINE int32_t momentum_over_spread(int32_t momentum, int32_t spread) {
    const int32_t one = 1 << 10;
    const int32_t divisor = (spread >> 5) + one;
    const int32_t excess = (log2_q8(divisor) >> 8) - 10;
    const int32_t dividend = limit(shift_right_by(momentum >> 5, excess), 8 * one - 1);
    return dividend * (3 * one - shift_right_by(divisor, excess)) >> 11;
}

/* Moves the masters of one row, whose bias is at `inputs`. */
INLINE TARGET void step_row(int32_t *restrict master, int32_t *restrict momentum,
                            int32_t *restrict spread, const int32_t *restrict gradient, int columns,
                            int inputs, int32_t pace, int memory) {
    for (int i = 0; i < columns; i++) {
        momentum[i] += (gradient[i] - momentum[i]) >> 1;
        spread[i] += (magnitude(gradient[i]) - spread[i]) >> memory;
        const int32_t step = (momentum_over_spread(momentum[i], spread[i]) * pace + 2048) >> 12;
        master[i] = limit(master[i] - step, i == inputs ? MAX_BIAS_MASTER : MAX_WEIGHT_MASTER);
    }
}

enum {
    PACE_HALF_LIFE = 256, /* updates, after which the pace is halfway down to its last quarter */
    MAX_SPREAD_MEMORY = 6 /* the spread starts as the first gradient, and ends as a mean of 2^6 */
};

/* "Moving the weights" of one layer, given its errors and, in `input_pairs`, its inputs. */
KERNEL void step_layer(adaptation *self, network *net, int index, int16_t errors[][BATCH]) {
    layer *target = &net->layers[index];
    learner *copy = &self->learners[index];
    find_gradient(self, target, copy->columns, errors);
    const int32_t fading = self->rate * (PACE_HALF_LIFE * 3 / 4) / (PACE_HALF_LIFE + self->updates);
    const int32_t pace = self->rate / 4 + fading;
    const int memory = lesser(bit_length(self->updates + 1) - 1, MAX_SPREAD_MEMORY);
    for (int o = 0; o < target->outputs; o++) {
        const int row = o * copy->columns;
        step_row(copy->master + row, copy->momentum + row, copy->spread + row, self->gradient[o],
                 copy->columns, target->inputs, pace, memory);
    }
    publish(copy, target);
}

/* Updates channel c's output layer and head, and adds what the head passes back to `from_heads`. */
KERNEL void update_channel_layers(adaptation *self, network *net, int c) {
    const activations *state = self->states;
    const int head = net->depth + c;
    const int output = head + net->channels;
    const int head_width = net->layers[head].outputs;
    const int trunk_width = net->layers[head].first_signed;

    pass_back(self, net, output, self->output_errors[c]);
    through_relu(self, self->passed_back, state->heads[c], head_width, HIDDEN_SHIFT + 1);
    pair_inputs(self, state->heads[c], 0, head_width, 0);
    step_layer(self, net, output, self->output_errors[c]);

    pass_back(self, net, head, self->errors);
    for (int i = 0; i < trunk_width; i++)
        for (int p = 0; p < self->filled * LANES; p++) {
            const int32_t so_far = c == PHOTO_G ? 0 : self->from_heads[i][p];
            self->from_heads[i][p] = so_far + self->passed_back[i][p];
        }
    pair_inputs(self, state->trunk[net->depth - 1], 0, trunk_width, 0);
    pair_inputs(self, state->side[c], trunk_width, SIDE, INPUT_ZERO);
    step_layer(self, net, head, self->errors);
}

/* Updates the trunk's layers, from the last to the first. */
KERNEL void update_trunk_layers(adaptation *self, network *net) {
    const activations *state = self->states;
    int32_t (*passed)[BATCH] = self->from_heads;
    for (int i = net->depth - 1; i >= 0; i--) {
        const layer *target = &net->layers[i];
        through_relu(self, passed, state->trunk[i], target->outputs, HIDDEN_SHIFT);
        if (i > 0) {
            pass_back(self, net, i, self->errors);
            passed = self->passed_back;
            pair_inputs(self, state->trunk[i - 1], 0, target->inputs, 0);
        } else {
            pair_inputs(self, state->features, 0, target->inputs, INPUT_ZERO);
        }
        step_layer(self, net, i, self->errors);
    }
}

/* "When": counts a step's blocks, and updates the network if another step might not fit the batch.
 * Each layer passes its errors back before its weights change. */
KERNEL void adapt(adaptation *self, network *net, int channels, int new_blocks) {
    self->filled += new_blocks;
    ASSERT(self->filled <= BATCH_BLOCKS);
    if (self->filled + BLOCKS <= BATCH_BLOCKS) return;
    for (int c = 0; c < channels; c++)
        update_channel_layers(self, net, c);
    update_trunk_layers(self, net);
    self->filled = 0;
    self->updates++;
}
