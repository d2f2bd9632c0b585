/* Template: Frozen: one halving of "The walk", for a block of pixels at once. Needs
 * slots_template.h.
 *
 * The lanes go down the tree bit by bit together, so that the network's knots come from one vector
 * loop. */

/* The walks of a block's lanes. */
typedef struct {
    lanes low, span;
    lanes z;                    /* the decoder's place in the interval */
    lanes truth;                /* the encoder's level */
    lanes value;                /* the lowest level that is still possible */
    lanes below, middle, above; /* the network's knots */
    lanes splits;               /* a mask: the pixel is open, and both halves hold levels */
    lanes logit;
    lanes chance; /* the page's base, until a tier corrects it */

    lanes keys[COLOUR_SLOTS];
    lanes origin;                      /* of SLOT_FROM_GREEN */
    lanes trusted[TRUSTED_CANDIDATES]; /* in the full tier */
} descent;

/* The chance for a logit, in Q16. It is never quite sure. */
INLINE int32_t chance_of_logit(int32_t logit) {
    return clamp(logistic(logit), 1, LOGISTIC_ONE - 1);
}

/* "The network's chance". Below the shift it has no say, and the chances are even. */
INLINE TARGET void ask_network(const correction *self, const mixtures *restrict mix,
                               descent *restrict walk, int bit) {
    const levels range = self->flow.range;
    const int shift = self->segment->shift;
    if (bit >= shift) {
        EACH_LANE {
            const int32_t level = lesser((walk->value[l] + (1 << bit)) >> shift, range.top + 1);
            walk->middle[l] = knot_at(mix, l, level, range);
        }
        EACH_LANE {
            /* The upper half is only empty in a lane that does not split. */
            const int32_t upper_mass = greater(walk->above[l] - walk->middle[l], 1);
            const int32_t lower_mass = walk->middle[l] - walk->below[l];
            walk->logit[l] = log2_q9(upper_mass) - log2_q9(lower_mass);
        }
    } else {
        EACH_LANE
            walk->logit[l] = 0;
    }
    EACH_LANE
        walk->chance[l] = chance_of_logit(walk->logit[l]);
}

/* The page's lower. The span is multiplied in two halves of 14 bits, whose products with a chance
 * are below 2^30. Each half of the range keeps one number for every level in it. */
INLINE int32_t lower_span(int32_t span, int32_t chance, int32_t value, int bit, int32_t top) {
    const int half_bits = SPAN_BITS / 2;
    const int32_t of_high = (span >> half_bits) * chance >> (16 - half_bits);
    const int32_t of_low = (span & ((1 << half_bits) - 1)) * chance >> 16;
    const int32_t lower_levels = 1 << bit;
    const int32_t upper_levels = clamp(top + 1 - value - lower_levels, 0, lower_levels);
    return span - clamp(of_high + of_low, upper_levels, span - lower_levels);
}

/* The page's up: which way a lane that splits will go if this is its chance, as 1 or 0. */
INLINE int goes_up(const correction *self, const descent *walk, int l, int32_t chance, int bit) {
    if (self->is_encoding) return walk->truth[l] >> bit & 1;
    const int32_t lower =
        lower_span(walk->span[l], chance, walk->value[l], bit, self->segment->top);
    return walk->z[l] - walk->low[l] >= lower;
}

/* Takes each lane that splits into the half that it goes to. */
INLINE TARGET void descend(descent *restrict walk, int bit, int32_t top, int32_t is_encoding) {
    EACH_LANE {
        const int32_t span = walk->span[l];
        const int32_t lower = lower_span(span, walk->chance[l], walk->value[l], bit, top);
        const int32_t told = -(walk->truth[l] >> bit & 1);
        const int32_t found = -(walk->z[l] - walk->low[l] >= lower);
        const int32_t up = walk->splits[l] & (is_encoding ? told : found);
        const int32_t span_if_down = walk->splits[l] ? lower : span;
        walk->low[l] += lower & up;
        walk->span[l] = up ? span - lower : span_if_down;
        walk->value[l] += (1 << bit) & up;
        walk->below[l] = up ? walk->middle[l] : walk->below[l];
        walk->above[l] = up ? walk->above[l] : walk->middle[l];
    }
}

/* The keys of "The colour slots" in channel c. Where a channel has no G or R before it, its place
 * on the 2x2 grid and its linear prediction stand in. */
INLINE TARGET void key_colour_slots(const correction *self, const block *restrict pixels,
                                    const lanes *restrict colour, descent *restrict walk, int c) {
    const int32_t coarse_top = self->flow.range.top;
    const int32_t shift = self->segment->shift;
    const int32_t after_green = -(c > PHOTO_G);
    const int32_t after_red = -(c > PHOTO_R);
    EACH_LANE {
        const int32_t rounded = (pixels->anchor[l] + MIXTURE_LEVEL / 2) >> 6;
        const int32_t predicted = clamp(rounded, 0, coarse_top) << shift;
        const int32_t green = colour[PHOTO_G][l];
        const int32_t red = colour[PHOTO_R][l];
        const int32_t parity = (pixels->x[l] & 1) + 2 * (pixels->y[l] & 1);
        const uint32_t both = (uint32_t)green | (uint32_t)red << CHANNEL_BITS;
        const uint32_t with_green = (uint32_t)(after_green ? green : parity);
        const uint32_t from_green = (uint32_t)((red - green) & after_red);
        const uint32_t with_both = after_red ? both : (uint32_t)predicted;
        walk->keys[SLOT_ALONE][l] = (int32_t)context_key(SLOT_ALONE, c, 0);
        walk->keys[SLOT_WITH_GREEN][l] = (int32_t)context_key(SLOT_WITH_GREEN, c, with_green);
        walk->keys[SLOT_FROM_GREEN][l] = (int32_t)context_key(SLOT_FROM_GREEN, c, from_green);
        walk->keys[SLOT_WITH_BOTH][l] = (int32_t)context_key(SLOT_WITH_BOTH, c, with_both);
        walk->origin[l] = after_green ? green : predicted;
    }
}
