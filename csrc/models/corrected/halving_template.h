/* Frozen: one channel of a block. The lanes go down the tree level by level together, so that the
 * network's knots come from one vector loop. Below the shift the network has no say, and starts
 * each halving from even chances. */

INLINE TARGET void ask_network(const correction *self, const mixtures *restrict mix,
                               descent *restrict walk, int level) {
    const levels range = self->flow->range;
    const int shift = self->segment->shift;
    if (level >= shift) {
        EACH_LANE
            walk->middle[l] = knot_at(
                mix, l, lesser((walk->value[l] + (1 << level)) >> shift, range.top + 1), range);
        EACH_LANE
            walk->logit[l] = log2_q9(greater(walk->above[l] - walk->middle[l], 1)) -
                             log2_q9(walk->middle[l] - walk->below[l]);
    } else {
        EACH_LANE
            walk->logit[l] = 0;
    }
    EACH_LANE
        walk->chance[l] = clamp(logistic(walk->logit[l]), 1, 65535);
}

INLINE TARGET void descend(descent *restrict walk, int level, int32_t top, int32_t is_encoding) {
    EACH_LANE {
        const int32_t lower =
            lower_width(walk->width[l], walk->chance[l], walk->value[l], level, top);
        const int32_t told = -(walk->truth[l] >> level & 1),
                      found = -(walk->z[l] - walk->low[l] >= lower);
        const int32_t up = walk->splits[l] & (is_encoding ? told : found);
        walk->low[l] += lower & up;
        walk->width[l] = up ? walk->width[l] - lower : walk->splits[l] ? lower : walk->width[l];
        walk->value[l] += 1 << level & up;
        walk->below[l] = up ? walk->middle[l] : walk->below[l];
        walk->above[l] = up ? walk->above[l] : walk->middle[l];
    }
}

/* The channel alone; with G; from G, with R - G; with G and R. Where a channel lacks those, it has
 * the place on the 2x2 grid and the linear prediction. */
INLINE TARGET void key_colours(const correction *self, const block *restrict pixels,
                               const lanes *restrict colour, descent *restrict walk, int c) {
    const int32_t top = self->flow->range.top, shift = self->segment->shift, after_green = -(c > 0),
                  after_red = -(c > 1);
    EACH_LANE {
        const int32_t anchor = clamp((pixels->anchor[l] + 32) >> 6, 0, top) << shift,
                      green = colour[0][l], red = colour[1][l];
        const int32_t parity = (pixels->x[l] & 1) + 2 * (pixels->y[l] & 1);
        walk->keys[0][l] = (int32_t)context_key(0, c, 0);
        walk->keys[1][l] = (int32_t)context_key(1, c, (uint32_t)(after_green ? green : parity));
        walk->keys[2][l] = (int32_t)context_key(2, c, (uint32_t)((red - green) & after_red));
        walk->keys[3][l] = (int32_t)context_key(
            3, c, after_red ? (uint32_t)green | (uint32_t)red << 16 : (uint32_t)anchor);
        walk->mark[l] = after_green ? green : anchor;
    }
}

/* Codes channel c of a block's open lanes, as one part. `colour[c]` has the encoder's, and gets the
 * decoder's. */
KERNEL void code_samples(correction *self, int b, int c, lanes *colour) {
    const block *pixels = &self->flow->front.blocks[b];
    const int32_t *open = self->open[b], top = self->segment->top, is_full = self->segment->is_full;
    lane_pixel *each = self->pixels[b];
    ubcs stack = *self->flow->stack;
    descent walk = {0};
    EACH_LANE
        walk.width[l] = 1 << SPAN_BITS, walk.above[l] = 1 << CDF_BITS, walk.truth[l] = colour[c][l];
    for (int l = LANES; !self->is_encoding && l--;)
        walk.z[l] = open[l] ? (int32_t)ubcs_pop_bits(&stack, SPAN_BITS) : 0;
    key_colours(self, pixels, (const lanes *)colour, &walk, c);
    for (int l = 0; is_full && l < LANES; l++) {
        if (!open[l]) continue;
        guess_sample(self, &each[l], c);
        key_neighbours(self, &each[l], c, clamp(bit_length(pixels->unit[c][l]) - 3, 0, 6));
        for (int i = 0; i < COLOUR_SLOTS; i++)
            each[l].keys[i] = (uint32_t)walk.keys[i][l];
        for (int i = 0; i < TRUSTED_CANDIDATES; i++)
            walk.trusted[i][l] = each[l].candidates[i];
        each[l].marks[RELATIVE_COLOUR] = walk.mark[l];
    }
    for (int level = self->depth; level--;) {
        EACH_LANE
            walk.splits[l] = open[l] & -(walk.value[l] + (1 << level) <= top);
        ask_network(self, &self->flow->mixes[b], &walk, level);
        if (is_full)
            correct_fully(self, each, &walk, c, level);
        else
            correct_by_colours(self, &walk, c, level);
        descend(&walk, level, top, self->is_encoding);
    }
    uint32_t mark = STARTS_PART;
    EACH_LANE {
        if (!open[l]) continue;
        if (self->is_encoding)
            *self->next_note++ = (interval){(uint32_t)walk.low[l], (uint32_t)walk.width[l] | mark};
        else
            ubcs_push(&stack, (uint32_t)(walk.z[l] - walk.low[l]), (uint32_t)walk.width[l]);
        mark = 0, colour[c][l] = walk.value[l];
        if (is_full) take_sample(&each[l], c, walk.value[l]);
    }
    *self->flow->stack = stack;
}
