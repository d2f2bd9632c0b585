/* Template: Frozen: the loop of "The order of pixels", which both directions run, and the decoder's
 * half of it. Needs the templates from wavefront_template.h to adapt_template.h.
 *
 * One step of the wavefront in one channel is a part of the paper's Alg. 3. Within a part all pops
 * come before all pushes, which lets the decoder hold every lane's z before it searches. */

/* The numbers that a symbol owns, from one knot up to the next. */
typedef struct {
    uint32_t low, width;
} interval;

typedef struct {
    mixtures mixes[BLOCKS];
    activations fixed_state[BLOCKS]; /* for a network that does not adapt */
    wavefront front;
    network net;
    adaptation *learning; /* or NULL */
    levels range;
    ubcs *stack;
    interval *next_interval; /* the encoder's, for note_part */
    uint8_t *next_part_size;
} sweep;

/* Makes a sweep of zeros ready for a segment. It should be aligned to a cache line. */
KERNEL iflow_status sweep_init(sweep *self, const network_spec *spec, const photo_segment *segment,
                               ubcs *stack) {
    ASSERT(spec->channels == PHOTO_CHANNELS);
    self->range = levels_up_to(segment->image.top);
    self->stack = stack;
    network_init(&self->net, spec);
    for (int i = 0; i < self->net.count; i++)
        plan_layer(&self->net.layers[i]);
    const iflow_status status = wavefront_init(&self->front, segment);
    if (status == IFLOW_NO_MEMORY) return status;
    if (!spec->rate) return IFLOW_OK;
    self->learning = calloc(1, sizeof *self->learning);
    if (!self->learning) return IFLOW_NO_MEMORY;
    return adaptation_init(self->learning, &self->net, spec->rate);
}

/* Frees what sweep_init took, even if it failed. */
KERNEL void sweep_release(sweep *self) {
    wavefront_free(&self->front);
    adaptation_free(self->learning);
}

/* Where the network is to leave the activations of this step's blocks, one after another. */
INLINE activations *states_for_step(sweep *self) {
    return self->learning ? self->learning->states + self->learning->filled : self->fixed_state;
}

/* Gives the busy blocks their `sample` in channel c: from the stack, or from the image. */
typedef iflow_status part_coder(sweep *self, int c);

/* One step: predicts each channel, has `code_part` supply its levels, and takes them in. */
INLINE TARGET iflow_status run_step(sweep *self, part_coder *code_part) {
    wavefront *front = &self->front;
    const int channels = front->segment->image.channels;
    const int32_t top = self->range.top;
    activations *states = states_for_step(self);
    int busy[BLOCKS];
    int count = 0;
    for (int b = 0; b < BLOCKS; b++)
        if (front->blocks[b].busy) busy[count++] = b;

    for (int i = 0; i < count; i++)
        gather_context(front, busy[i]);
    for (int i = 0; i < count; i++)
        run_trunk(&self->net, &front->blocks[busy[i]], &states[i]);
    for (int c = 0; c < channels; c++) {
        for (int i = 0; i < count; i++) {
            block *pixels = &front->blocks[busy[i]];
            open_channel(front, pixels, c);
            run_head(&self->net, pixels, c, top, &states[i], &self->mixes[busy[i]]);
        }
        const iflow_status status = code_part(self, c);
        if (status) return status;
        for (int i = 0; i < count; i++) {
            block *pixels = &front->blocks[busy[i]];
            const mixtures *mix = &self->mixes[busy[i]];
            if (self->learning)
                note_errors(self->learning, &states[i], pixels, mix, c, top, pixels->present);
            close_channel(pixels, c);
        }
    }

    const int blocks_in_use = front->slides ? 1 : BLOCKS;
    for (int b = 0; b < blocks_in_use; b++)
        remember(front, b);
    if (self->learning) adapt(self->learning, &self->net, channels, count);
    return raster_advance(&front->segment->image, pixels_in_front(front));
}

/* Runs every step of the segment. */
KERNEL iflow_status run_sweep(sweep *self, part_coder *code_part) {
    wavefront *front = &self->front;
    /* Adaptation counts the blocks that have a pixel, so there they must stay in their lanes. */
    front->slides = !self->learning && photo_fits_one_block(front->segment, LANES);
    for (int step = 0; step < front->steps; step++) {
        wavefront_advance(front);
        const iflow_status status = run_step(self, code_part);
        if (status) return status;
    }
    return IFLOW_OK;
}

/* Sets a sweep up, has `work` use it, and frees it. */
KERNEL iflow_status with_sweep(const network_spec *spec, const photo_segment *segment, ubcs *stack,
                               iflow_status (*work)(sweep *)) {
    void *allocation;
    sweep *self = buffer_random_table(sizeof *self, &allocation);
    if (!self) return IFLOW_NO_MEMORY;
    iflow_status status = sweep_init(self, spec, segment, stack);
    if (status != IFLOW_NO_MEMORY) status = work(self);
    sweep_release(self);
    free(allocation);
    return status;
}

/* Pops the z of a block's pixels, from the last lane back. An absent lane gets 0. */
INLINE TARGET void pop_block(ubcs *stack, const block *pixels, int32_t *z) {
    if (pixels->busy == LANES) {
        ubcs_pop_list_of_bits(stack, CDF_BITS, z, LANES);
        return;
    }
    for (int l = LANES - 1; l >= 0; l--)
        z[l] = pixels->present[l] ? (int32_t)ubcs_pop_bits(stack, CDF_BITS) : 0;
}

/* Pushes the place of each pixel's z between its knots. */
INLINE TARGET void push_remainders(ubcs *stack, const block *pixels, const mixtures *mix,
                                   const int32_t *z) {
    EACH_LANE {
        if (!pixels->present[l]) continue;
        const uint32_t width = (uint32_t)(mix->high[l] - mix->low[l]);
        ubcs_push_narrow(stack, (uint32_t)(z[l] - mix->low[l]), width);
    }
}

/* The decode_part of docs/format/stack.md, for the front's pixels under their mixtures. Leaves the
 * symbols in each busy block's `sample`. */
KERNEL iflow_status pop_symbols(ubcs *stack, wavefront *front, mixtures *mixes, levels range) {
    const iflow_status status = ubcs_reserve(stack, FRONT);
    if (status == IFLOW_NO_MEMORY) return status;
    ubcs local = *stack; /* a copy, which stays in registers */
    lanes z[BLOCKS];
    for (int b = BLOCKS - 1; b >= 0; b--)
        if (front->blocks[b].busy) pop_block(&local, &front->blocks[b], z[b]);
    for (int b = 0; b < BLOCKS; b++) {
        block *pixels = &front->blocks[b];
        if (!pixels->busy) continue;
        search_knots(&mixes[b], z[b], pixels->present, pixels->sample, range);
        push_remainders(&local, pixels, &mixes[b], z[b]);
    }
    *stack = local;
    return local.underflowed ? IFLOW_UNDERFLOW : IFLOW_OK;
}

/* Pops the step's levels in channel c. With the last, its pixels go into the image. */
KERNEL iflow_status pop_part(sweep *self, int c) {
    wavefront *front = &self->front;
    const iflow_status status = pop_symbols(self->stack, front, self->mixes, self->range);
    if (status || c + 1 < front->segment->image.channels) return status;
    for (int b = 0; b < BLOCKS; b++)
        if (front->blocks[b].busy) write_pixels(&front->segment->image, &front->blocks[b]);
    return IFLOW_OK;
}

/* Pops every part, in order. */
KERNEL iflow_status pop_all_parts(sweep *self) {
    return run_sweep(self, pop_part);
}

/* photo_decode, for this instruction set. */
KERNEL iflow_status decode_segment(const network_spec *spec, const photo_segment *segment,
                                   ubcs *stack) {
    return with_sweep(spec, segment, stack, pop_all_parts);
}
