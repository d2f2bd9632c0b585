/* Frozen: coding a segment with the corrected model, on the photo model's wavefront. In each step,
 * holes and short cuts come first, lane by lane; then each channel of each block that still has an
 * open lane. A block with none skips the network, and does not count toward its adaptation. */

KERNEL void correction_free(correction *self) {
    if (self->flow) sweep_free(self->flow);
    void *owned[] = {self->notes,        self->slot_allocation, self->cell_allocation,
                     self->short_memory, self->hole_counters,   self};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++)
        free(owned[i]);
}

KERNEL correction *correction_new(const network_spec *spec, const corrected_segment *segment,
                                  ubcs *stack, int is_encoding) {
    correction *self = calloc(1, sizeof *self);
    if (!self) return NULL;
    const raster *image = &segment->flow.image;
    const int32_t pixels = image->width * image->height;
    self->segment = segment, self->is_encoding = is_encoding,
    self->depth = bit_length(segment->top);
    /* Tables grow with the segment, so that a small one does not pay for touching large ones. */
    self->slot_bits = segment->is_full ? clamp(bit_length(pixels) + 5, 16, 21)
                                       : clamp(bit_length(pixels) + 2, 14, 20);
    self->memory_bits = clamp(bit_length(pixels), 10, MEMORY_BITS);
    self->slots = buffer_random_table((((size_t)5 << (self->slot_bits - 2)) + 8) * sizeof(slot),
                                      &self->slot_allocation);
    int is_whole = self->slot_allocation && (self->flow = sweep_new(spec, &segment->flow, stack));
    if (is_encoding)
        is_whole &= !!(self->next_note = self->notes = malloc(
                           (size_t)pixels * (size_t)(image->channels + 2) * sizeof(interval)));
    if (segment->is_full) {
        self->stride = image->width + 2 * BORDER,
        self->cell_count = self->stride * (image->height + 2 * BORDER);
        is_whole &= !!(self->cells = buffer_random_table((size_t)self->cell_count * sizeof(cell),
                                                         &self->cell_allocation));
        is_whole &=
            !!(self->short_memory = calloc((size_t)2 << self->memory_bits, sizeof(int32_t)));
        if (is_whole) self->long_memory = self->short_memory + (1 << self->memory_bits);
    }
    if (segment->hole >= 0)
        is_whole &=
            !!(self->hole_counters = calloc(HOLE_CONTEXTS << HOLE_BITS, sizeof(entropy_counter)));
    return is_whole ? self : (correction_free(self), NULL);
}

/* Returns whether any lane is left open. */
KERNEL int begin_block(correction *self, int b) {
    block *pixels = &self->flow->front.blocks[b];
    const raster *image = &self->segment->flow.image;
    lanes *colour = self->colour[b];
    int any = 0;
    for (int c = 0; self->is_encoding && c < image->channels; c++) {
        read_samples(image, pixels, c);
        memcpy(colour[c], pixels->sample, sizeof(lanes));
    }
    memcpy(self->open[b], pixels->present, sizeof(lanes));
    if (!self->segment->is_full) return 1;
    EACH_LANE {
        if (!pixels->present[l]) continue;
        lane_pixel *pixel = &self->pixels[b][l];
        const uint64_t truth =
            (uint64_t)colour[0][l] | (uint64_t)colour[1][l] << 16 | (uint64_t)colour[2][l] << 32;
        any |= self->open[b][l] = -begin_pixel(self, pixel, pixels->x[l], pixels->y[l], truth);
        /* A short cut may guess beyond the top, which only a damaged stream agrees to. */
        for (int c = 0; !self->open[b][l] && c < 3; c++)
            colour[c][l] = lesser(channel_of(pixel->colour, c), self->segment->top);
    }
    return any;
}

KERNEL void code_channel(correction *self, int b, int c, activations *state) {
    sweep *flow = self->flow;
    block *pixels = &flow->front.blocks[b];
    const int shift = self->segment->shift;
    open_channel(&flow->front, pixels, c);
    if (state) {
        run_head(&flow->net, pixels, c, flow->range.top, state, &flow->mixes[b]);
        code_samples(self, b, c, self->colour[b]);
    }
    EACH_LANE
        pixels->sample[l] = self->colour[b][c][l] >> shift & pixels->present[l];
    if (state && flow->learning)
        note_errors(flow->learning, (int)(state - flow->learning->states), pixels, &flow->mixes[b],
                    c, flow->range.top, self->open[b]);
    close_channel(pixels, c);
}

/* Returns how many pixels it had. */
KERNEL int end_block(correction *self, int b) {
    block *pixels = &self->flow->front.blocks[b];
    const raster *image = &self->segment->flow.image;
    int count = 0;
    EACH_LANE {
        const lane_pixel *pixel = &self->pixels[b][l];
        if (!pixels->present[l]) continue;
        count++;
        if (self->segment->is_full) end_pixel(self, pixel, pixels->x[l], pixels->y[l]);
        /* A filling is always well predicted, which would make the network too sure of what comes
         * after it. */
        if (pixel->is_hole)
            pixels->residual[0][l] = (magnitude(pixels->near_residuals[0][WEST][l]) +
                                      magnitude(pixels->near_residuals[0][NORTH][l]) + 1) >>
                                     1;
        for (int c = 0; !self->is_encoding && c < image->channels; c++)
            *sample_of(image, pixels, l, c) =
                (uint16_t)(pixel->is_hole ? self->segment->hole : self->colour[b][c][l]);
    }
    return count;
}

KERNEL iflow_status code_step(correction *self) {
    sweep *flow = self->flow;
    wavefront *front = &flow->front;
    const raster *image = &self->segment->flow.image;
    activations *next = flow->learning ? flow->learning->states + flow->learning->filled
                                       : flow->fixed_state,
                *states[BLOCKS];
    int finished = 0;
    if (!self->is_encoding && ubcs_reserve(flow->stack, 2 * FRONT)) return IFLOW_NO_MEMORY;
    for (int b = 0; b < BLOCKS; b++)
        states[b] = front->blocks[b].busy && begin_block(self, b) ? next++ : NULL;
    for (int b = 0; b < BLOCKS; b++) {
        if (!front->blocks[b].busy) continue;
        gather_context(front, b);
        if (states[b]) run_trunk(&flow->net, &front->blocks[b], states[b]);
        for (int c = 0; c < image->channels; c++)
            code_channel(self, b, c, states[b]);
    }
    for (int b = 0; b < BLOCKS; b++)
        finished += end_block(self, b), remember(front, b);
    if (flow->learning &&
        (flow->learning->filled = (int)(next - flow->learning->states)) > BATCH_BLOCKS - BLOCKS)
        adapt(flow->learning, &flow->net, image->channels);
    return flow->stack->underflowed ? IFLOW_UNDERFLOW : raster_advance(image, finished);
}

KERNEL iflow_status code_corrected_segment(const network_spec *spec,
                                           const corrected_segment *segment, ubcs *stack,
                                           int is_encoding) {
    correction *self = correction_new(spec, segment, stack, is_encoding);
    if (!self) return IFLOW_NO_MEMORY;
    iflow_status status = IFLOW_OK;
    while (!status && wavefront_advance(&self->flow->front))
        status = code_step(self);
    while (!status && self->next_note != self->notes && !(status = ubcs_reserve(stack, LANES))) {
        int size = 1;
        for (; !((--self->next_note)->width & STARTS_PART); size++)
            continue;
        self->next_note->width -= STARTS_PART;
        push_part(stack, self->next_note, size, SPAN_BITS);
    }
    correction_free(self);
    return status ? status : stack->underflowed ? IFLOW_UNDERFLOW : IFLOW_OK;
}
