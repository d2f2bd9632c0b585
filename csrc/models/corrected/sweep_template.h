/* Template: Frozen: "The order of decoding", which both directions follow, on the photo model's
 * wavefront. Needs pixels_template.h and part_template.h.
 *
 * In each step, holes and short cuts come first, lane by lane. Then comes each channel of each
 * block. A block with no open pixel skips the network, and does not count toward its adaptation. */

/* Besides its channels, a pixel has at most two decisions: whether it is a hole, and the short cut.
 */
enum { DECISIONS_FOR_EACH_PIXEL = 2 };

/* Tables grow with the segment, so that a small one does not pay for touching large ones. */
INLINE int table_bits_for(const raster *image, int extra_bits, int least, int most) {
    return clamp(bit_length(image->width * image->height) + extra_bits, least, most);
}

/* Allocates the table of slots, whose size each tier's section gives. */
KERNEL iflow_status allocate_slots(correction *self) {
    const raster *image = &self->segment->flow.image;
    size_t count;
    if (self->segment->is_full) {
        self->slot_bits = table_bits_for(image, 5, 16, 21);
        count = full_table_size(self->slot_bits);
    } else {
        self->slot_bits = table_bits_for(image, 2, 14, 20);
        count = (size_t)1 << self->slot_bits;
    }
    self->slots = buffer_random_table(count * sizeof(slot), &self->slot_allocation);
    return self->slots ? IFLOW_OK : IFLOW_NO_MEMORY;
}

/* Allocates the full tier's "Cells" and memories, and the counters of "Holes" if it has any. */
KERNEL iflow_status allocate_full_tier(correction *self) {
    const raster *image = &self->segment->flow.image;
    self->stride = image->width + 2 * CELL_BORDER;
    self->cell_count = self->stride * (image->height + 2 * CELL_BORDER);
    self->cells =
        buffer_random_table((size_t)self->cell_count * sizeof(cell), &self->cell_allocation);
    self->memory_bits = table_bits_for(image, 0, 10, 18);
    const size_t memory_size = (size_t)1 << self->memory_bits;
    self->short_memory = calloc(memory_size, sizeof *self->short_memory);
    self->long_memory = calloc(memory_size, sizeof *self->long_memory);
    if (!self->cells || !self->short_memory || !self->long_memory) return IFLOW_NO_MEMORY;
    if (self->segment->hole < 0) return IFLOW_OK;
    self->hole_counters = calloc(HOLE_CONTEXTS << HOLE_COUNTER_BITS, sizeof *self->hole_counters);
    return self->hole_counters ? IFLOW_OK : IFLOW_NO_MEMORY;
}

/* Makes a correction of zeros ready for a segment. */
KERNEL iflow_status correction_init(correction *self, const network_spec *spec,
                                    const corrected_segment *segment, ubcs *stack) {
    ASSERT(segment->flow.image.top == segment->top >> segment->shift);
    ASSERT(segment->hole < 0 || (segment->is_full && segment->flow.image.channels == 1));
    self->segment = segment;
    self->depth = bit_length(segment->top);
    iflow_status status = sweep_init(&self->flow, spec, &segment->flow, stack);
    if (status == IFLOW_NO_MEMORY) return status;
    status = allocate_slots(self);
    if (status == IFLOW_NO_MEMORY) return status;
    return segment->is_full ? allocate_full_tier(self) : IFLOW_OK;
}

/* Frees what correction_init took, even if it failed. */
KERNEL void correction_release(correction *self) {
    sweep_release(&self->flow);
    free(self->slot_allocation);
    free(self->cell_allocation);
    free(self->short_memory);
    free(self->long_memory);
    free(self->hole_counters);
}

/* Encoder only: takes all of block b's levels from the image. */
KERNEL void read_block_colours(correction *self, int b) {
    const raster *image = &self->segment->flow.image;
    block *pixels = &self->flow.front.blocks[b];
    for (int c = 0; c < image->channels; c++) {
        read_samples(image, pixels, c);
        memcpy(self->colour[b][c], pixels->sample, sizeof(lanes));
    }
}

/* Begins each pixel of block b in the full tier, and gives those that it settles their levels.
 * Returns whether any is left open. */
KERNEL int settle_pixels(correction *self, int b) {
    const block *pixels = &self->flow.front.blocks[b];
    lanes *colour = self->colour[b];
    int is_any_open = 0;
    EACH_LANE {
        if (!pixels->present[l]) continue;
        lane_pixel *pixel = &self->pixels[b][l];
        uint64_t truth = 0;
        for (int c = 0; c < PHOTO_CHANNELS; c++)
            truth |= (uint64_t)colour[c][l] << (CHANNEL_BITS * c);
        const int is_open = begin_pixel(self, pixel, pixels->x[l], pixels->y[l], truth);
        is_any_open |= is_open;
        if (is_open) continue;
        self->open[b][l] = 0;
        /* A short cut may foresee a level above the top, though no encoder agrees to it. */
        for (int c = 0; c < PHOTO_CHANNELS; c++)
            colour[c][l] = lesser(channel_of(pixel->colour, c), self->segment->top);
    }
    return is_any_open;
}

/* Finds which of block b's pixels are open. Returns whether any is. */
KERNEL int begin_block(correction *self, int b) {
    const block *pixels = &self->flow.front.blocks[b];
    if (!pixels->busy) return 0;
    if (self->is_encoding) read_block_colours(self, b);
    memcpy(self->open[b], pixels->present, sizeof(lanes));
    return self->segment->is_full ? settle_pixels(self, b) : 1;
}

/* Takes a busy block through its channels. `state` is where the network is to leave its
 * activations, or NULL if no pixel is open. */
KERNEL void code_block_channels(correction *self, int b, activations *state) {
    sweep *flow = &self->flow;
    block *pixels = &flow->front.blocks[b];
    mixtures *mix = &flow->mixes[b];
    const int shift = self->segment->shift;
    const int32_t coarse_top = flow->range.top;
    gather_context(&flow->front, b);
    if (state) run_trunk(&flow->net, pixels, state);
    for (int c = 0; c < self->segment->flow.image.channels; c++) {
        open_channel(&flow->front, pixels, c);
        if (state) {
            run_head(&flow->net, pixels, c, coarse_top, state, mix);
            code_walks(self, b, c);
        }
        EACH_LANE
            pixels->sample[l] = (self->colour[b][c][l] >> shift) & pixels->present[l];
        if (state && flow->learning)
            note_errors(flow->learning, state, pixels, mix, c, coarse_top, self->open[b]);
        close_channel(pixels, c);
    }
}

/* Stores the cells of block b's finished pixels, in the full tier. */
KERNEL void store_block_cells(correction *self, int b) {
    block *pixels = &self->flow.front.blocks[b];
    EACH_LANE {
        if (!pixels->present[l]) continue;
        const lane_pixel *pixel = &self->pixels[b][l];
        store_cell(self, pixel, pixels->x[l], pixels->y[l]);
        if (pixel->is_hole) replace_hole_residual(pixels, l);
    }
}

/* Writes block b's decoded levels into the image. */
KERNEL void write_block_colours(const correction *self, int b) {
    const raster image = self->segment->flow.image; /* a copy, which the stores cannot alias */
    const block *pixels = &self->flow.front.blocks[b];
    EACH_LANE {
        if (!pixels->present[l]) continue;
        const int is_hole = self->pixels[b][l].is_hole;
        for (int c = 0; c < image.channels; c++) {
            const int32_t level = is_hole ? self->segment->hole : self->colour[b][c][l];
            *sample_of(&image, pixels, l, c) = (uint16_t)level;
        }
    }
}

/* One step of the wavefront. */
KERNEL iflow_status code_step(correction *self) {
    sweep *flow = &self->flow;
    wavefront *front = &flow->front;
    const raster *image = &self->segment->flow.image;
    if (!self->is_encoding) {
        const size_t most_pushes = FRONT * (PHOTO_CHANNELS + DECISIONS_FOR_EACH_PIXEL);
        const iflow_status status = ubcs_reserve(flow->stack, most_pushes);
        if (status == IFLOW_NO_MEMORY) return status;
    }

    activations *states[BLOCKS];
    int open_blocks = 0;
    for (int b = 0; b < BLOCKS; b++) {
        const int is_any_open = begin_block(self, b);
        states[b] = is_any_open ? states_for_step(flow) + open_blocks : NULL;
        open_blocks += is_any_open;
    }
    for (int b = 0; b < BLOCKS; b++)
        if (front->blocks[b].busy) code_block_channels(self, b, states[b]);
    for (int b = 0; b < BLOCKS; b++) {
        if (self->segment->is_full) store_block_cells(self, b);
        if (!self->is_encoding) write_block_colours(self, b);
        remember(front, b);
    }
    if (flow->learning) adapt(flow->learning, &flow->net, image->channels, open_blocks);

    if (flow->stack->underflowed) return IFLOW_UNDERFLOW;
    return raster_advance(image, pixels_in_front(front));
}

/* Runs every step of the segment. */
KERNEL iflow_status code_all_steps(correction *self) {
    wavefront *front = &self->flow.front;
    for (int step = 0; step < front->steps; step++) {
        wavefront_advance(front);
        const iflow_status status = code_step(self);
        if (status) return status;
    }
    return IFLOW_OK;
}

/* Encoder only: notes every part, and then pushes them from the last back. */
KERNEL iflow_status note_and_push_steps(correction *self) {
    const raster *image = &self->segment->flow.image;
    const size_t pixels = (size_t)image->width * (size_t)image->height;
    const size_t most_notes = pixels * (size_t)(image->channels + DECISIONS_FOR_EACH_PIXEL);
    interval *notes = malloc(most_notes * sizeof *notes);
    if (!notes) return IFLOW_NO_MEMORY;
    self->next_note = notes;
    iflow_status status = code_all_steps(self);
    for (interval *end = self->next_note; end != notes && !status;) {
        interval *part = end - 1;
        while (!(part->width & STARTS_PART))
            part--;
        part->width -= STARTS_PART;
        status = push_part(self->flow.stack, part, (int)(end - part), SPAN_BITS);
        end = part;
    }
    free(notes);
    return status;
}

/* corrected_encode or corrected_decode, for this instruction set. */
KERNEL iflow_status code_corrected_segment(const network_spec *spec,
                                           const corrected_segment *segment, ubcs *stack,
                                           int is_encoding) {
    void *allocation;
    correction *self = buffer_random_table(sizeof *self, &allocation);
    if (!self) return IFLOW_NO_MEMORY;
    self->is_encoding = is_encoding;
    iflow_status status = correction_init(self, spec, segment, stack);
    if (status != IFLOW_NO_MEMORY)
        status = is_encoding ? note_and_push_steps(self) : code_all_steps(self);
    correction_release(self);
    free(allocation);
    return status;
}
