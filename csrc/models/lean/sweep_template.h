/* Template: Frozen: "The order of decoding", which both directions follow, on the photo model's
 * wavefront. Needs pixels_template.h, contexts_template.h and digit_template.h. */

enum { MOST_SYMBOLS = 1 + PHOTO_CHANNELS * DIGITS }; /* of a pixel: its short cut, and its digits */

/* Takes all the tables in one piece, so that a large segment's lie in few huge pages. */
KERNEL iflow_status allocate_tables(lean *self) {
    const size_t entries = (size_t)1 << self->memory_bits;
    const size_t colours = (size_t)self->colour_count;
    const size_t delayed = (size_t)delay_line_length(&self->flow.front);
    const size_t recalls = RECALLS * entries;
    const size_t histograms = ((size_t)1 << self->histogram_bits) - SPARE_HISTOGRAM;
    const size_t size = (2 * entries + colours) * sizeof(int32_t) +
                        delayed * sizeof(carried_cells) + recalls * sizeof(uint16_t) +
                        histograms * sizeof(histogram);
    self->short_memory = buffer_random_table(size, &self->allocation);
    if (!self->short_memory) return IFLOW_NO_MEMORY;
    self->long_memory = self->short_memory + entries;
    self->colours = self->long_memory + entries;
    self->delayed = (carried_cells *)(self->colours + colours);
    self->recalls = (uint16_t *)(self->delayed + delayed);
    self->histograms = (histogram *)(self->recalls + recalls) - SPARE_HISTOGRAM;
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

/* "A channel", for block b's open pixels, from the network's head on. What the tables hold is
 * fetched while the head runs. */
KERNEL void code_levels(lean *self, int b, int c) {
    sweep *flow = &self->flow;
    const block *pixels = &flow->front.blocks[b];
    const int first_digit = self->image.top >= DIGIT_VALUES ? HIGH_DIGIT : LOW_DIGIT;
    EACH_SQUAD(self) {
        memset(squad->channel.level, 0, sizeof(shorts));
        find_contexts(self, squad, pixels, c);
        locate_histograms(self, squad, first_digit);
    }
    run_squads_head(self, pixels, c, &flow->mixes[b]);
    EACH_SQUAD(self) {
        for (int k = 0; k < COMPONENTS; k++)
            shorten_component(self, squad, &flow->mixes[b], k);
        classify_candidates(self, squad, pixels, c);
    }
    for (int digit = first_digit; digit < DIGITS; digit++)
        code_digit(self, c, digit);
    EACH_SQUAD(self) {
        take_levels(squad, c);
        give_to_lanes(squad, squad->pixels.colour, self->here.colour);
    }
    for (int i = 0; i < RECALLS; i++)
        EACH_SQUAD(self)
            write_recalls(self, squad, i);
}

/* The level that the image and the photo family get. A colour may hold one above the top, though no
 * encoder writes that. */
INLINE int32_t shown_level(int32_t colour, int c, int32_t top) {
    return lesser(level_in(colour, c), top);
}

/* Takes a block with open pixels through the network and its channels. */
KERNEL void code_open_block(lean *self, int b, const lane_list *open) {
    sweep *flow = &self->flow;
    block *pixels = &flow->front.blocks[b];
    const int32_t top = self->image.top;
    form_squads(self, open);
    gather_context(&flow->front, b);
    run_squads_trunk(self, pixels);
    for (int c = 0; c < self->image.channels; c++) {
        open_channel(&flow->front, pixels, c);
        code_levels(self, b, c);
        EACH_LANE
            pixels->sample[l] = shown_level(self->here.colour[l], c, top) & pixels->present[l];
        close_channel(pixels, c);
    }
    EACH_SQUAD(self)
        give_to_lanes(squad, squad->pixels.misses, self->here.misses);
    remember(&flow->front, b);
}

/* "A settled block": writes its pixels into the history as those of a flat area. */
KERNEL void remember_settled(lean *restrict self, int b) {
    wavefront *front = &self->flow.front;
    const int32_t top = self->image.top;
    const int32_t is_colour = -(self->image.channels > 1);
    const int lane = ABOVE + b * LANES;
    front_plane *planes = front->history[front->step % HISTORY];
    UNROLLED for (int p = RESIDUAL; p < MOOD + SEEN_SAME_CHROMA; p++) {
        memset(planes[p] + lane, 0, sizeof(lanes));
    }
    lanes colours;
    lanes is_present; /* copies, which the stores cannot alias */
    memcpy(colours, self->here.colour, sizeof colours);
    memcpy(is_present, front->blocks[b].present, sizeof is_present);
    EACH_LANE {
        const int32_t present = is_present[l];
        const int32_t green = shown_level(colours[l], PHOTO_G, top);
        const int32_t red = shown_level(colours[l], PHOTO_R, top);
        const int32_t blue = shown_level(colours[l], PHOTO_B, top);
        planes[PRESENT][lane + l] = present;
        planes[DOUBLED_VALUE + PHOTO_G][lane + l] = 2 * green & present;
        planes[DOUBLED_VALUE + PHOTO_R][lane + l] = 2 * (red - green) & present & is_colour;
        planes[DOUBLED_VALUE + PHOTO_B][lane + l] = 2 * (blue - green) & present & is_colour;
        planes[MOOD + SEEN_SAME_CHROMA][lane + l] = SEEN_YES << MOOD_BITS & present;
        planes[MOOD + SEEN_SAME_COLOUR][lane + l] = SEEN_YES << MOOD_BITS & present;
    }
}

/* Writes the decoded colours into the image, which has them as R, G, B. */
KERNEL void write_colours(const lean *self) {
    const raster image = self->image; /* a copy, which the stores cannot alias */
    for (int y = 0; y < image.height; y++) {
        const int32_t *colours = self->colours + cell_index(self, 0, y);
        uint16_t *samples = image.samples + y * image.width * image.channels;
        if (image.channels == 1) {
            for (int x = 0; x < image.width; x++)
                samples[x] = (uint16_t)shown_level(colours[x], PHOTO_G, image.top);
            continue;
        }
        for (int x = 0; x < image.width; x++, samples += PHOTO_CHANNELS) {
            samples[0] = (uint16_t)shown_level(colours[x], PHOTO_R, image.top);
            samples[1] = (uint16_t)shown_level(colours[x], PHOTO_G, image.top);
            samples[2] = (uint16_t)shown_level(colours[x], PHOTO_B, image.top);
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
        if (front->blocks[b].busy)
            store_pixels(self, b);
        else
            clear_cells(self, b);
    }
    carry_cells(self);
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
    if (!self->is_encoding) write_colours(self);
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
