/* Template: Frozen: "The order of decoding", which both directions follow, on the photo model's
 * wavefront. Needs pixels_template.h, contexts_template.h and digit_template.h. */

enum { MOST_SYMBOLS = 1 + PHOTO_CHANNELS * DIGITS }; /* of a pixel: its short cut, and its digits */

/* Takes all the tables in one piece, so that a large segment's lie in few huge pages. */
KERNEL iflow_status allocate_tables(lean *self) {
    const size_t entries = (size_t)1 << self->memory_bits;
    const size_t colours = (size_t)self->colour_count;
    const size_t records = (size_t)self->stride * (size_t)self->record_rows;
    const size_t recalls = RECALLS * entries;
    const size_t size = (2 * entries + colours) * sizeof(int32_t) + records * sizeof(pixel_record) +
                        recalls * sizeof(uint16_t) + (sizeof(histogram) << self->histogram_bits);
    self->short_memory = buffer_random_table(size, &self->allocation);
    if (!self->short_memory) return IFLOW_NO_MEMORY;
    self->long_memory = self->short_memory + entries;
    self->colours = self->long_memory + entries;
    self->records = (pixel_record *)(self->colours + colours);
    self->recalls = (uint16_t *)(self->records + records);
    self->histograms = (histogram *)(self->recalls + recalls);
    return IFLOW_OK;
}

/* Makes a state of zeros ready for a segment. */
KERNEL iflow_status lean_init(lean *self, const network_spec *spec, const lean_segment *segment,
                              ubcs *stack) {
    const raster *image = &segment->flow.image;
    ASSERT(image->top <= LEAN_MAX_TOP && spec->rate == 0);
    self->image = *image;
    self->stride = image->width + 2 * COLOUR_BORDER;
    self->colour_count = self->stride * (image->height + 2 * COLOUR_BORDER);
    self->record_rows = 1 << bit_length(lesser(image->height, FRONT) + COLOUR_BORDER);
    self->memory_bits = table_bits_for(image, 0, 10, 17);
    self->histogram_bits = table_bits_for(image, 1, 12, 19);
    for (int height = 0; height <= (int)UINT8_MAX; height++)
        self->growth[height] = (uint16_t)growth_at(height);
    const int16_t *weights = segment->mixer;
    for (int row = 0; row < LEAN_MIXER_ROWS; row++)
        for (int i = 0; i < LEAN_ROW_PAIRS; i++, weights += 2)
            self->mixer[row][i] = pair_of(weights[0], weights[1]);
    const iflow_status status = sweep_init(&self->flow, spec, &segment->flow, stack);
    return status == IFLOW_NO_MEMORY ? status : allocate_tables(self);
}

/* "A channel", for block b's open pixels, once its mixtures are made. */
KERNEL void code_levels(lean *self, int b, int c, const lane_list *open) {
    short_component parts[COMPONENTS];
    shorten_mixture(&self->flow.mixes[b], parts);
    classify_candidates(self, self->flow.front.blocks[b].unit[c], c);
    memset(self->channel.level, 0, sizeof(shorts));
    if (self->image.top >= DIGIT_VALUES) code_digit(self, c, HIGH_DIGIT, parts, open);
    code_digit(self, c, LOW_DIGIT, parts, open);
    take_levels(self, c, open);
}

/* The level that the image and the photo family get. A colour may hold one above the top, though no
 * encoder writes that. */
INLINE int32_t shown_level(const lean_block *here, int l, int c, int32_t top) {
    return lesser(level_in(here->colour[l], c), top);
}

/* Takes a block with open pixels through the network and its channels. */
KERNEL void code_open_block(lean *self, int b, const lane_list *open) {
    sweep *flow = &self->flow;
    block *pixels = &flow->front.blocks[b];
    const int32_t top = self->image.top;
    gather_context(&flow->front, b);
    run_trunk(&flow->net, pixels, flow->fixed_state);
    for (int c = 0; c < self->image.channels; c++) {
        open_channel(&flow->front, pixels, c);
        find_contexts(self, pixels, c);
        run_head(&flow->net, pixels, c, top, flow->fixed_state, &flow->mixes[b]);
        code_levels(self, b, c, open);
        EACH_LANE
            pixels->sample[l] = shown_level(&self->here, l, c, top) & pixels->present[l];
        close_channel(pixels, c);
    }
    remember(&flow->front, b);
}

/* "A settled block": writes its pixels into the history as those of a flat area. */
KERNEL void remember_settled(lean *restrict self, int b) {
    wavefront *front = &self->flow.front;
    const int32_t top = self->image.top;
    const int32_t is_colour = -(self->image.channels > 1);
    lanes planes[PLANES] = {{0}};
    EACH_LANE {
        const int32_t present = front->blocks[b].present[l];
        const int32_t green = shown_level(&self->here, l, PHOTO_G, top);
        const int32_t red = shown_level(&self->here, l, PHOTO_R, top);
        const int32_t blue = shown_level(&self->here, l, PHOTO_B, top);
        planes[PRESENT][l] = present;
        planes[VALUE + PHOTO_G][l] = green & present;
        planes[VALUE + PHOTO_R][l] = (red - green) & present & is_colour;
        planes[VALUE + PHOTO_B][l] = (blue - green) & present & is_colour;
        planes[MOOD + SEEN_SAME_CHROMA][l] = SEEN_YES << MOOD_BITS & present;
        planes[MOOD + SEEN_SAME_COLOUR][l] = SEEN_YES << MOOD_BITS & present;
    }
    for (int p = 0; p < PLANES; p++)
        memcpy(front->history[front->step % HISTORY][p] + ABOVE + b * LANES, planes[p],
               sizeof(lanes));
}

/* Writes block b's decoded levels into the image. */
KERNEL void write_colours(const lean *self, int b) {
    const raster image = self->image; /* a copy, which the stores cannot alias */
    const block *pixels = &self->flow.front.blocks[b];
    EACH_LANE {
        if (!pixels->present[l]) continue;
        UNROLLED for (int c = 0; c < PHOTO_CHANNELS; c++) {
            if (c >= image.channels) break;
            *sample_of(&image, pixels, l, c) = (uint16_t)shown_level(&self->here, l, c, image.top);
        }
    }
}

/* One step of the wavefront. */
KERNEL iflow_status code_lean_step(lean *self) {
    wavefront *front = &self->flow.front;
    if (!self->is_encoding) {
        const iflow_status status = ubcs_reserve(self->flow.stack, FRONT * MOST_SYMBOLS);
        if (status == IFLOW_NO_MEMORY) return status;
    }
    for (int b = 0; b < BLOCKS; b++) {
        lane_list open = {0};
        if (front->blocks[b].busy) {
            begin_pixels(self, b);
            list_lanes(self->here.open, &open);
        }
        if (open.count)
            code_open_block(self, b, &open);
        else
            remember_settled(self, b);
        if (!front->blocks[b].busy) continue;
        store_pixels(self, b);
        if (!self->is_encoding) write_colours(self, b);
    }
    if (self->flow.stack->underflowed) return IFLOW_UNDERFLOW;
    return raster_advance(&self->image, pixels_in_front(front));
}

/* Runs every step of the segment. */
KERNEL iflow_status code_lean_steps(lean *self) {
    wavefront *front = &self->flow.front;
    for (int step = 0; step < front->steps; step++) {
        wavefront_advance(front);
        const iflow_status status = code_lean_step(self);
        if (status) return status;
    }
    return IFLOW_OK;
}

/* Encoder only: notes every part, and then pushes them from the last back. */
KERNEL iflow_status note_and_push_lean_steps(lean *self) {
    const size_t pixels = (size_t)self->image.width * (size_t)self->image.height;
    const size_t most_parts = (size_t)self->flow.front.steps * BLOCKS * MOST_SYMBOLS;
    short_interval *notes = malloc(pixels * MOST_SYMBOLS * sizeof *notes);
    uint8_t *part_sizes = malloc(most_parts);
    self->next_note = notes;
    self->next_part_size = part_sizes;
    iflow_status status = notes && part_sizes ? code_lean_steps(self) : IFLOW_NO_MEMORY;
    if (!status) status = push_short_parts(self, part_sizes);
    free(notes);
    free(part_sizes);
    return status;
}

/* Encoder only: for training. */
KERNEL void write_mixer(const lean *self, int16_t *weights) {
    for (int row = 0; row < LEAN_MIXER_ROWS; row++)
        for (int i = 0; i < LEAN_ROW_PAIRS; i++, weights += 2) {
            weights[0] = first_of(self->mixer[row][i]);
            weights[1] = second_of(self->mixer[row][i]);
        }
}

/* lean_encode or lean_decode, for this instruction set. */
KERNEL iflow_status code_lean_segment(const network_spec *spec, const lean_segment *segment,
                                      ubcs *stack, int is_encoding) {
    void *allocation;
    lean *self = buffer_random_table(sizeof *self, &allocation);
    if (!self) return IFLOW_NO_MEMORY;
    self->is_encoding = is_encoding;
    iflow_status status = lean_init(self, spec, segment, stack);
    if (status != IFLOW_NO_MEMORY)
        status = is_encoding ? note_and_push_lean_steps(self) : code_lean_steps(self);
    if (segment->learnt) write_mixer(self, segment->learnt); /* encoder only */
    sweep_release(&self->flow);
    free(self->allocation);
    free(allocation);
    return status;
}
