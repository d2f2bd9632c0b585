/* Template: Frozen: "The order of decoding", which both directions run, and the decoder's half of
 * it. Needs learn_template.h. */

/* Gives the step's busy blocks their `value`: from the stack, or as the image has it. */
typedef iflow_status value_coder(sensor_sweep *self);

/* Runs the network on the step's `count` busy blocks. Returns where it has left their activations
 * for learning, or NULL if this step teaches it nothing. */
KERNEL activations *run_sensor_network(sensor_sweep *self, const int *busy, int count) {
    const int is_taught = self->learning && self->busy_steps == 0;
    activations *states =
        is_taught ? self->learning->states + self->learning->filled : self->fixed_state;
    if (self->learning) self->busy_steps = (self->busy_steps + 1) % self->segment->stride;
    for (int i = 0; i < count; i++)
        run_trunk(&self->net, &self->front.blocks[busy[i]], &states[i]);
    for (int i = 0; i < count; i++) {
        const block *pixels = &self->front.blocks[busy[i]];
        run_head(&self->net, pixels, 0, TOP_SYMBOL, &states[i], &self->mixes[busy[i]]);
    }
    return is_taught ? states : NULL;
}

/* The step's `count` busy blocks, from their context to what they teach. */
KERNEL iflow_status code_busy_blocks(sensor_sweep *self, const int *busy, int count,
                                     value_coder *code_values) {
    for (int i = 0; i < count; i++)
        describe_block(self, busy[i]);
    /* A tracer has no network. */
    activations *taught = self->net.count ? run_sensor_network(self, busy, count) : NULL;
    const iflow_status status = code_values(self);
    if (status) return status;
    for (int i = 0; i < count; i++) {
        const block *pixels = &self->front.blocks[busy[i]];
        const mixtures *mix = &self->mixes[busy[i]];
        if (taught)
            note_errors(self->learning, &taught[i], pixels, mix, 0, TOP_SYMBOL, pixels->present);
        take_in_values(self, busy[i]);
    }
    if (taught) adapt(self->learning, &self->net, 1, count);
    if (sensor_fit_is_due(&self->fit)) {
        sum_equations(self);
        sensor_fit_solve(&self->fit);
    }
    return IFLOW_OK;
}

/* One step of the wavefront. */
KERNEL iflow_status run_sensor_step(sensor_sweep *self, value_coder *code_values) {
    wavefront *front = &self->front;
    int busy[BLOCKS];
    int count = 0;
    for (int b = 0; b < BLOCKS; b++) {
        if (front->blocks[b].busy) find_pixels(self, b);
        if (front->blocks[b].busy) busy[count++] = b;
    }
    const iflow_status status = count ? code_busy_blocks(self, busy, count, code_values) : IFLOW_OK;
    const int blocks_in_use = front->slides ? 1 : BLOCKS;
    for (int b = 0; b < blocks_in_use; b++)
        leave_behind(self, b);
    return status;
}

/* "Beginning a sheet". A sheet has all the guides that the one before it had, so what belongs to a
 * guide that it lacks is still zero. */
KERNEL void begin_sheet(sensor_sweep *self, int sheet) {
    const sensor_segment *segment = self->segment;
    const int lag = segment->lags[FIRST_GUIDE];
    self->samples = sheet_samples(segment, sheet);
    self->trail = lag ? self->trails + (size_t)(sheet % lag) * sheet_area(segment) : NULL;
    self->is_followed = lag && sheet + lag < sheet_count(segment);
    int terms = TERM_FIRST_GUIDE;
    int is_new = sheet == 0 || !segment->are_alike;
    for (int g = 0; g < GUIDES; g++) {
        const int distance = g == TRAIL_GUIDE ? 2 * lag : segment->lags[g];
        const uint16_t *samples = sheet_before(segment, sheet, distance);
        if (g < TRAIL_GUIDE) self->guide_samples[g] = samples;
        self->has_guide[g] = samples != NULL;
        if (samples) terms = g == TRAIL_GUIDE ? SENSOR_TERMS : GUIDE_TERMS[g + 1];
        is_new |= sheet == distance;
    }
    if (is_new) {
        self->batched = 0;
        sensor_fit_restart(&self->fit, terms);
    }
}

/* Runs every step of one sheet. */
KERNEL iflow_status sweep_sheet(sensor_sweep *self, int sheet, value_coder *code_values) {
    const raster *image = &self->segment->image;
    const int counts_pixels = sheet % image->channels == 0;
    wavefront *front = &self->front;
    begin_sheet(self, sheet);
    memset(front, 0, sizeof *front);
    iflow_status status = wavefront_init(front, &self->shape);
    front->slides = photo_fits_one_block(&self->shape, LANES);
    for (int step = 0; step < front->steps && !status; step++) {
        wavefront_advance(front);
        status = raster_advance(image, counts_pixels ? pixels_in_front(front) : 0);
        if (!status) status = run_sensor_step(self, code_values);
    }
    wavefront_free(front);
    return status;
}

/* Makes a sweep of zeros ready for a segment. `spec` is NULL for a tracer. */
KERNEL iflow_status sensor_sweep_init(sensor_sweep *self, const network_spec *spec,
                                      const sensor_segment *segment) {
    self->segment = segment;
    self->span = segment->high - segment->low;
    self->shape.image = (raster){
        .width = segment->image.width, .height = sheet_rows(segment), .channels = 1, .top = 1};
    self->latest[KEPT_VALUE] = self->span * TO_Q4 / 2;
    self->latest[KEPT_SIZE] = self->span * TO_Q4;
    if (segment->lags[FIRST_GUIDE]) {
        const size_t places = (size_t)segment->lags[FIRST_GUIDE] * sheet_area(segment);
        self->trails = calloc(places, sizeof *self->trails);
        if (!self->trails) return IFLOW_NO_MEMORY;
    }
    if (!spec) return IFLOW_OK;
    ASSERT(spec->channels == 1);
    network_init(&self->net, spec);
    for (int i = 0; i < self->net.count; i++)
        plan_layer(&self->net.layers[i]);
    if (!spec->rate || !segment->stride) return IFLOW_OK;
    self->learning = calloc(1, sizeof *self->learning);
    if (!self->learning) return IFLOW_NO_MEMORY;
    return adaptation_init(self->learning, &self->net, spec->rate);
}

/* Runs every sheet of the segment. `stack` and `purpose` are for `code_values`. */
KERNEL iflow_status sweep_sheets(const network_spec *spec, const sensor_segment *segment,
                                 value_coder *code_values, ubcs *stack, void *purpose) {
    void *allocation;
    sensor_sweep *self = buffer_random_table(sizeof *self, &allocation);
    if (!self) return IFLOW_NO_MEMORY;
    self->stack = stack;
    self->purpose = purpose;
    iflow_status status = sensor_sweep_init(self, spec, segment);
    for (int sheet = 0; sheet < sheet_count(segment) && !status; sheet++)
        status = sweep_sheet(self, sheet, code_values);
    adaptation_free(self->learning);
    free(self->trails);
    free(allocation);
    return status;
}

/* Pops which of its symbol's values each pixel of block b has, and writes it into the sheet. */
INLINE TARGET iflow_status pop_places(sensor_sweep *self, int b, ubcs *stack) {
    const block *pixels = &self->front.blocks[b];
    reading *own = &self->readings[b];
    const int channels = self->segment->image.channels;
    const int32_t low = self->segment->low;
    lanes counts;
    values_of_symbols(pixels, own, self->span, own->value, counts);
    EACH_LANE {
        own->value[l] &= pixels->present[l];
        if (!pixels->present[l]) continue;
        if (counts[l] < 1) return IFLOW_CORRUPT;
        if (counts[l] > 1) own->value[l] += (int32_t)ubcs_pop_small(stack, (uint32_t)counts[l]);
        self->samples[own->place[l] * channels] = (uint16_t)(low + own->value[l]);
    }
    return IFLOW_OK;
}

/* Pops the step's symbols as one part, and then their places. */
KERNEL iflow_status pop_values(sensor_sweep *self) {
    iflow_status status =
        pop_symbols(self->stack, &self->front, self->mixes, levels_up_to(TOP_SYMBOL));
    const block *blocks = self->front.blocks;
    ubcs stack = *self->stack; /* a copy, which stays in registers */
    for (int b = 0; b < BLOCKS && !status; b++)
        if (blocks[b].busy) status = pop_places(self, b, &stack);
    *self->stack = stack;
    return stack.underflowed ? IFLOW_UNDERFLOW : status;
}

/* Field 5 of a payload, for this instruction set. */
KERNEL iflow_status decode_sheets(const network_spec *spec, const sensor_segment *segment,
                                  ubcs *stack) {
    return sweep_sheets(spec, segment, pop_values, stack, NULL);
}
