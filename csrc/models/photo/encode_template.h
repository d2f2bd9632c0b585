/* Template: Frozen, encoder only: pushing a segment, so that sweep_template.h pops it. Needs that
 * template.
 *
 * A stack gives back last first, and the decoder needs the first part first. So the encoder
 * predicts the whole segment, noting each sample's interval, and only then pushes, from the last
 * part back. */

/* Leaves in `mix` the knots on either side of each sample. */
KERNEL void knots_around(mixtures *restrict mix, const int32_t *restrict samples, levels range) {
    EACH_LANE
        mix->low[l] = knot_at(mix, l, samples[l], range);
    EACH_LANE
        mix->high[l] = knot_at(mix, l, samples[l] + 1, range);
}

/* Notes the intervals of the step's pixels in channel c, and how many they are. */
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
            /* A mask of -1 keeps the note, and an absent lane's is overwritten. */
            next -= pixels->present[l];
        }
    }
    *self->next_part_size++ = (uint8_t)(next - self->next_interval);
    self->next_interval = next;
    return IFLOW_OK;
}

/* Undoes the decode_part of docs/format/stack.md, for a total of 2^bits. With a knot at every
 * level, the modular scale transform comes to this: pop a place within the interval, and push it as
 * a place within the total. */
INLINE TARGET iflow_status push_part(ubcs *stack, const interval *part, int size, int bits) {
    ASSERT(size <= FRONT);
    const iflow_status status = ubcs_reserve(stack, FRONT);
    if (status) return status;
    const uint32_t total = 1u << bits;
    ubcs local = *stack; /* a copy, which stays in registers */
    uint32_t z[FRONT];
    for (int i = size - 1; i >= 0; i--) {
        if (total <= UBCS_SMALL_RANGE)
            z[i] = part[i].low + ubcs_pop_small(&local, part[i].width);
        else
            z[i] = part[i].low + ubcs_pop(&local, part[i].width);
    }
    for (int i = 0; i < size; i++)
        ubcs_push(&local, z[i], total);
    *stack = local;
    return local.underflowed ? IFLOW_UNDERFLOW : IFLOW_OK;
}

/* Notes every part, and then pushes them from the last back. */
KERNEL iflow_status push_all_parts(sweep *self) {
    const raster *image = &self->front.segment->image;
    const size_t samples = (size_t)image->width * (size_t)image->height * (size_t)image->channels;
    const size_t parts = (size_t)self->front.steps * (size_t)image->channels;
    interval *intervals = malloc((samples + 1) * sizeof *intervals); /* one for an absent lane */
    uint8_t *part_sizes = malloc(parts);
    self->next_interval = intervals;
    self->next_part_size = part_sizes;
    iflow_status status = IFLOW_NO_MEMORY;
    if (intervals && part_sizes) status = run_sweep(self, note_part);
    const interval *part = self->next_interval;
    for (size_t left = parts; left > 0 && !status; left--) {
        const int size = part_sizes[left - 1];
        part -= size;
        status = push_part(self->stack, part, size, CDF_BITS);
    }
    free(intervals);
    free(part_sizes);
    return status;
}

/* photo_encode, for this instruction set. */
KERNEL iflow_status encode_segment(const network_spec *spec, const photo_segment *segment,
                                   ubcs *stack) {
    return with_sweep(spec, segment, stack, push_all_parts);
}
