/* Frozen: coding a segment. One step of the wavefront in one channel is a part of Alg. 3.
 *
 * With a knot at every level, MST comes to: pop r from U(0, R) for the level's width R, and push z
 * = low knot + r with U(0, 2^CDF_BITS). A stack gives back last first, and the decoder needs the
 * first part first. So the encoder predicts the whole segment, noting each sample's interval, and
 * only then pushes, from the last part back.
 *
 * Within a part all pops come before all pushes. That lets the decoder hold every lane's z before
 * it searches. */

typedef struct {
    uint32_t low, width;
} interval;

typedef struct {
    mixtures mixes[BLOCKS];
    activations fixed_state[BLOCKS];
    wavefront front;
    network net;
    adaptation *learning; /* or NULL */
    levels range;
    int misses[3]; /* how badly each channel's guesses have done lately */
    ubcs *stack;
    interval *intervals,
        *next_interval; /* the encoder's notes, since it must push the last part first */
    uint8_t *part_sizes, *next_part;
    void *allocation;
} sweep;

KERNEL void sweep_free(sweep *self) {
    wavefront_free(&self->front);
    adaptation_free(self->learning);
    free(self->intervals);
    free(self->part_sizes);
    free(self->allocation);
}

KERNEL sweep *sweep_new(const network_spec *spec, const photo_segment *segment, ubcs *stack) {
    /* Aligned to a cache line by hand, since C libraries disagree on how to ask for that. */
    char *allocation = calloc(1, sizeof(sweep) + 64);
    if (!allocation) return NULL;
    sweep *self = (sweep *)(allocation + (0 - (uintptr_t)allocation) % 64);
    self->allocation = allocation;
    self->range = levels_up_to(segment->image.top);
    self->stack = stack;
    if (spec) network_init(&self->net, spec);
    for (int i = 0; i < self->net.count; i++)
        plan_layer(&self->net.layers[i]);
    if (wavefront_init(&self->front, segment) ||
        (spec && spec->rate && !(self->learning = adaptation_new(&self->net, spec->rate)))) {
        sweep_free(self);
        return NULL;
    }
    return self;
}

/* Channels are coded in the order G, R, B. */
INLINE uint16_t *sample_of(const raster *image, const block *pixels, int l, int c) {
    return image->samples + (pixels->y[l] * image->width + pixels->x[l]) * image->channels +
           (image->channels == 1 ? 0
            : c == 2             ? 2
                                 : 1 - c);
}

KERNEL void read_samples(const raster *source, block *restrict pixels, int c) {
    const raster image = *source;
    EACH_LANE
        pixels->sample[l] = pixels->present[l] ? *sample_of(&image, pixels, l, c) : 0;
}

KERNEL iflow_status note_part(sweep *self, int c) {
    interval *next = self->next_interval;
    for (int b = 0; b < BLOCKS; b++) {
        block *pixels = &self->front.blocks[b];
        mixtures *mix = &self->mixes[b];
        if (!pixels->busy) continue;
        read_samples(&self->front.segment->image, pixels, c);
        knots_around(mix, pixels->sample, self->range);
        EACH_LANE {
            next->low = (uint32_t)mix->low[l];
            next->width = (uint32_t)(mix->high[l] - mix->low[l]);
            next -=
                pixels
                    ->present[l]; /* a mask of -1 keeps the note; an absent lane's is overwritten */
        }
    }
    *self->next_part++ = (uint8_t)(next - self->next_interval);
    self->next_interval = next;
    return IFLOW_OK;
}

INLINE TARGET void push_part(ubcs *stack, const interval *part, int size, int bits) {
    ubcs local = *stack;
    uint32_t z[FRONT];
    for (int i = size; i--;)
        z[i] = part[i].low +
               (1u << bits <= UBCS_SMALL_RANGE ? ubcs_pop_small : ubcs_pop)(&local, part[i].width);
    for (int i = 0; i < size; i++)
        ubcs_push(&local, z[i], 1u << bits);
    *stack = local;
}

KERNEL iflow_status pop_part(sweep *self, int c) {
    if (ubcs_reserve(self->stack, FRONT)) return IFLOW_NO_MEMORY;
    const raster image = self->front.segment->image;
    ubcs local = *self->stack;
    lanes z[BLOCKS];
    for (int b = BLOCKS; b--;)
        for (int l = LANES; l--;)
            z[b][l] =
                self->front.blocks[b].present[l] ? (int32_t)ubcs_pop_bits(&local, CDF_BITS) : 0;
    for (int b = 0; b < BLOCKS; b++) {
        block *pixels = &self->front.blocks[b];
        mixtures *mix = &self->mixes[b];
        if (!pixels->busy) continue;
        search_knots(mix, z[b], pixels->present, pixels->sample, self->range, &self->misses[c]);
        EACH_LANE
            if (pixels->present[l]) {
                ubcs_push(&local, (uint32_t)(z[b][l] - mix->low[l]),
                          (uint32_t)(mix->high[l] - mix->low[l]));
                *sample_of(&image, pixels, l, c) = (uint16_t)pixels->sample[l];
            }
    }
    *self->stack = local;
    return local.underflowed ? IFLOW_UNDERFLOW : IFLOW_OK;
}

/* Predicts every part in order. `settle` supplies its samples, from the image or from the stack. */
KERNEL iflow_status run_sweep(sweep *self, iflow_status (*settle)(sweep *, int)) {
    wavefront *front = &self->front;
    adaptation *learning = self->learning;
    const int channels = front->segment->image.channels;
    front->slides = !learning &&
                    photo_fits_one_block(front->segment, LANES); /* learning goes by whole blocks */
    while (wavefront_advance(front)) {
        int busy[BLOCKS], count = 0;
        for (int b = 0; b < BLOCKS; b++)
            if (front->blocks[b].busy) busy[count++] = b;
        activations *states = learning ? learning->states + learning->filled : self->fixed_state;
        for (int i = 0; i < count; i++)
            gather_context(front, busy[i]);
        for (int i = 0; i < count; i++)
            run_trunk(&self->net, &front->blocks[busy[i]], &states[i]);
        for (int c = 0; c < channels; c++) {
            for (int i = 0; i < count; i++) {
                open_channel(front, &front->blocks[busy[i]], c);
                run_head(&self->net, &front->blocks[busy[i]], c, self->range.top, &states[i],
                         &self->mixes[busy[i]]);
            }
            iflow_status status = settle(self, c);
            if (status) return status;
            for (int i = 0; i < count; i++) {
                if (learning)
                    note_errors(learning, learning->filled + i, &front->blocks[busy[i]],
                                &self->mixes[busy[i]], c, self->range.top,
                                front->blocks[busy[i]].present);
                close_channel(&front->blocks[busy[i]], c);
            }
        }
        for (int b = 0; b < (front->slides ? 1 : BLOCKS); b++)
            remember(front, b);
        if (learning && (learning->filled += count) > BATCH_BLOCKS - BLOCKS)
            adapt(learning, &self->net, channels);
        int finished = 0;
        for (int b = 0; b < BLOCKS; b++)
            EACH_LANE
                finished -= front->blocks[b].present[l];
        if (raster_advance(&front->segment->image, finished)) return IFLOW_STOPPED;
    }
    return IFLOW_OK;
}

KERNEL iflow_status encode_segment(const network_spec *spec, const photo_segment *segment,
                                   ubcs *stack) {
    sweep *self = sweep_new(spec, segment, stack);
    if (!self) return IFLOW_NO_MEMORY;
    const raster *image = &segment->image;
    size_t samples = (size_t)image->width * (size_t)image->height * (size_t)image->channels;
    self->next_interval = self->intervals = malloc((samples + 1) * sizeof(interval));
    self->next_part = self->part_sizes =
        malloc((size_t)self->front.steps * (size_t)image->channels);
    iflow_status status =
        self->intervals && self->part_sizes ? run_sweep(self, note_part) : IFLOW_NO_MEMORY;
    while (!status && self->next_part > self->part_sizes &&
           !(status = ubcs_reserve(stack, FRONT))) {
        int size = *--self->next_part;
        push_part(stack, self->next_interval -= size, size, CDF_BITS);
    }
    sweep_free(self);
    return status ? status : stack->underflowed ? IFLOW_UNDERFLOW : IFLOW_OK;
}

KERNEL iflow_status decode_segment(const network_spec *spec, const photo_segment *segment,
                                   ubcs *stack) {
    sweep *self = sweep_new(spec, segment, stack);
    if (!self) return IFLOW_NO_MEMORY;
    iflow_status status = run_sweep(self, pop_part);
    sweep_free(self);
    return status;
}
