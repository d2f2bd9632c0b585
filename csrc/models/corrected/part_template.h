/* Template: Frozen: one part of "The walk": a block's open pixels in one channel, from the stack
 * and back to it. Needs colour_tier_template.h and full_tier_template.h. */

/* Starts each lane's walk with the whole interval. `truth` has the encoder's levels. */
INLINE TARGET void start_walks(descent *restrict walk, const int32_t *restrict truth) {
    memset(walk, 0, sizeof *walk);
    EACH_LANE {
        walk->span[l] = 1 << SPAN_BITS;
        walk->above[l] = 1 << CDF_BITS;
        walk->truth[l] = truth[l];
    }
}

/* Pops each open lane's z, last lane first. */
INLINE TARGET void pop_walks(ubcs *stack, descent *walk, const int32_t *open) {
    ubcs local = *stack; /* a copy, which stays in registers */
    for (int l = LANES - 1; l >= 0; l--)
        if (open[l]) walk->z[l] = (int32_t)ubcs_pop_bits(&local, SPAN_BITS);
    *stack = local;
}

/* Pushes back the part of each z that says nothing about its level. */
INLINE TARGET void push_walks(ubcs *stack, const descent *walk, const int32_t *open) {
    ubcs local = *stack;
    EACH_LANE {
        if (!open[l]) continue;
        ubcs_push(&local, (uint32_t)(walk->z[l] - walk->low[l]), (uint32_t)walk->span[l]);
    }
    *stack = local;
}

/* Encoder only: notes the interval that each open lane's walk has ended with. */
INLINE TARGET void note_walks(correction *self, const descent *walk, const int32_t *open) {
    interval *first = self->next_note;
    interval *next = first;
    EACH_LANE {
        if (!open[l]) continue;
        *next++ = (interval){.low = (uint32_t)walk->low[l], .width = (uint32_t)walk->span[l]};
    }
    ASSERT(next > first);
    first->width |= STARTS_PART;
    self->next_note = next;
}

/* Takes the open lanes of block b through all their halvings in channel c. */
INLINE TARGET void run_walks(correction *self, descent *restrict walk, int b, int c) {
    const int32_t *open = self->open[b];
    const int32_t top = self->segment->top;
    for (int bit = self->depth - 1; bit >= 0; bit--) {
        EACH_LANE
            walk->splits[l] = open[l] & -(walk->value[l] + (1 << bit) <= top);
        ask_network(self, &self->flow.mixes[b], walk, bit);
        if (self->segment->is_full)
            correct_fully(self, self->pixels[b], walk, c, bit);
        else
            correct_by_colours(self, walk, c, bit);
        descend(walk, bit, top, self->is_encoding);
    }
}

/* Codes channel c of block b's open lanes, of which there is at least one. The block's `colour` has
 * the encoder's levels, and gets the decoder's. */
KERNEL void code_walks(correction *self, int b, int c) {
    const block *pixels = &self->flow.front.blocks[b];
    const int32_t *open = self->open[b];
    const int is_full = self->segment->is_full;
    lanes *colour = self->colour[b];
    descent walk;
    start_walks(&walk, colour[c]);
    if (!self->is_encoding) pop_walks(self->flow.stack, &walk, open);
    key_colour_slots(self, pixels, (const lanes *)colour, &walk, c);
    if (is_full) {
        EACH_LANE
            if (open[l]) key_full_slots(self, &self->pixels[b][l], &walk, l, c, pixels->unit[c][l]);
    }

    run_walks(self, &walk, b, c);

    if (self->is_encoding)
        note_walks(self, &walk, open);
    else
        push_walks(self->flow.stack, &walk, open);
    EACH_LANE
        colour[c][l] = (walk.value[l] & open[l]) | (colour[c][l] & ~open[l]);
    if (is_full) {
        EACH_LANE
            if (open[l]) take_level(&self->pixels[b][l], c, walk.value[l]);
    }
}
