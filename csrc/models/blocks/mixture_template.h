/* Template: Frozen: from the network's outputs to a symbol's knots, and back. Needs
 * features_template.h.
 *
 * The element-wise flow is the CDF of two logistics with one mean, taken at the bounds between
 * symbols. The network moves the bounds around 0 and 1, since encoders round small coefficients in
 * ways of their own. END_SYMBOL comes last, with the mass that the logistics leave.
 *
 *   0 = knot(-ESCAPE_SYMBOL) < ... < knot(END_SYMBOL) < knot(END_SYMBOL + 1) = 2^KNOT_BITS */

enum {
    KNOT_BITS = 22,
    SPARE_BITS = 10, /* 2^-10 of the mass is set aside, which is 1 for each of the 4096 symbols */
    WHOLE_WEIGHT = 1 << 14,
    LOGISTICS = 2
};

/* The outputs, in Q12. */
enum {
    OUTPUT_END,
    OUTPUT_WEIGHT,
    OUTPUT_SCALE,
    OUTPUT_ZERO_WIDTH = OUTPUT_SCALE + LOGISTICS,
    OUTPUT_ONE_WIDTH,
    OUTPUT_GAINS
};

typedef struct {
    lanes mean;                               /* Q8 */
    lanes weight[LOGISTICS];                  /* Q14 */
    lanes slope[LOGISTICS], shift[LOGISTICS]; /* 1 / scale, as a Q8 fraction and a shift */
    lanes move_from_one, move_from_two;       /* Q8, added to the bounds under those magnitudes */
    lanes low, high;                          /* the knots on either side of the symbol */
    int span;                                 /* the lanes that are worked on */
    char padding[sizeof(lanes) - sizeof(int)];
} forecast;

/* A Q14 share, from a Q9 logit. */
INLINE int32_t share_of(int32_t logit) {
    return logistic(limit(logit, 12 << 9)) >> 2;
}

/* How much a Q8 width grows when it is multiplied by 2^output, which is from 1/16 to 16. */
INLINE int32_t growth(int32_t width, int32_t output) {
    const int32_t halvings = limit(-(output >> 3), 4 << 9);
    return shift_right_by(width * (halving(halvings & 511) >> 4), 12 + (halvings >> 9)) - width;
}

/* Reads the network's outputs. */
STAGE void make_forecast(forecast *restrict self, const lanes *restrict outputs,
                         const outlook *restrict view, const tally *restrict counted) {
    self->span = view->span;
    const int32_t zero_width = counted->bounds[1];
    const int32_t one_width = counted->bounds[2] - counted->bounds[1];
    EACH_LANE_OF(self->span) {
        int32_t pull = 0; /* ten products of 12 bits and 15 */
        UNROLLED for (int t = 0; t < BLOCKS_TAPS; t++) {
            pull += limit(outputs[OUTPUT_GAINS + t][l] >> 2, 4095) * view->taps[t][l];
        }
        self->mean[l] = limit(pull >> 7, ESCAPE_SYMBOL * WHOLE_STEP);

        const int32_t ending = share_of(outputs[OUTPUT_END][l] >> 2);
        const int32_t going_on = WHOLE_WEIGHT - (ending & view->may_end[l]);
        self->weight[0][l] = going_on * share_of(outputs[OUTPUT_WEIGHT][l] >> 3) >> 14;
        self->weight[1][l] = going_on - self->weight[0][l];

        UNROLLED for (int i = 0; i < LOGISTICS; i++) {
            const int32_t log_scale =
                clamp(view->log_unit[l] + (outputs[OUTPUT_SCALE + i][l] >> 3), -(6 << 9), 9 << 9);
            self->slope[i][l] = halving(log_scale & 511) >> 8;
            self->shift[i][l] = 7 + (log_scale >> 9);
        }
        self->move_from_one[l] = growth(zero_width, outputs[OUTPUT_ZERO_WIDTH][l]);
        self->move_from_two[l] =
            self->move_from_one[l] + growth(one_width, outputs[OUTPUT_ONE_WIDTH][l]);
    }
}

/* The magnitude whose lower bound, or its negative, lies under a symbol. */
INLINE int32_t size_beyond(int32_t symbol) {
    return symbol > 0 ? symbol : 1 - symbol;
}

/* The tally's bound under a magnitude. */
INLINE int32_t tallied_bound(const tally *counted, int32_t size) {
    return size < TALLIED_MAGNITUDES ? counted->bounds[size] : plain_bound(size);
}

/* The knot under a symbol, from the logistics' Q30 mass there. */
INLINE int32_t knot_from(int32_t mass, int32_t symbol) {
    const int32_t scaled = mass >> (30 - KNOT_BITS);
    return scaled - (scaled >> SPARE_BITS) + symbol + ESCAPE_SYMBOL;
}

/* The logistics' tails beyond the escapes belong to the escapes. */
INLINE int32_t knot_under_end(const forecast *self, int l) {
    return knot_from((self->weight[0][l] + self->weight[1][l]) << 16, END_SYMBOL);
}

/* The knots under `symbols`. Only those above -ESCAPE_SYMBOL and below END_SYMBOL are right. A
 * bound and a mean are each below 2^21, so their distance times a slope fits 31 bits. */
INLINE TARGET void inner_knots(const forecast *restrict self, const tally *restrict counted,
                               const int32_t *restrict symbols, int32_t *restrict knots) {
    lanes bounds;
    if (counted->has_gaps) {
        for (int l = 0; l < self->span; l++)
            bounds[l] = tallied_bound(counted, size_beyond(symbols[l]));
    } else {
        EACH_LANE_OF(self->span) {
            bounds[l] = plain_bound(size_beyond(symbols[l]));
        }
    }
    EACH_LANE_OF(self->span) {
        const int32_t from_one = self->move_from_one[l];
        const int32_t from_two = self->move_from_two[l];
        const int32_t bound = bounds[l] + (size_beyond(symbols[l]) == 1 ? from_one : from_two);
        const int32_t distance = signed_as(bound, symbols[l] - 1) - self->mean[l];
        int32_t mass = 0;
        UNROLLED for (int i = 0; i < LOGISTICS; i++) {
            mass += self->weight[i][l] *
                    logistic(shift_right_by(distance * self->slope[i][l], self->shift[i][l]));
        }
        knots[l] = knot_from(mass, symbols[l]);
    }
}

/* Encoder only: sets `low` and `high` for known symbols. */
STAGE void enclose_symbols(forecast *restrict self, const tally *restrict counted,
                           const int32_t *restrict symbols) {
    lanes next;
    lanes lows;
    lanes highs;
    EACH_LANE_OF(self->span) {
        next[l] = symbols[l] + 1;
    }
    inner_knots(self, counted, symbols, lows);
    inner_knots(self, counted, next, highs);
    EACH_LANE_OF(self->span) {
        const int32_t under_end = knot_under_end(self, l);
        const int32_t low = lows[l] & -(symbols[l] > -ESCAPE_SYMBOL);
        const int32_t high = symbols[l] == ESCAPE_SYMBOL ? under_end : highs[l];
        self->low[l] = symbols[l] == END_SYMBOL ? under_end : low;
        self->high[l] = symbols[l] == END_SYMBOL ? 1 << KNOT_BITS : high;
    }
}

/* Roughly the symbol of each z, from the weighted mean of the logistics' quantiles. Floats may
 * guess, since any search finds the same symbol. */
INLINE TARGET void guess_symbols(const forecast *restrict self, const int32_t *restrict z,
                                 int32_t *restrict guesses) {
    EACH_LANE_OF(self->span) {
        const int32_t above = greater(knot_under_end(self, l) - z[l], 1);
        const float logit = (float)(log2_q8(z[l] + 1) - log2_q8(above)) * 0x1p-8f;
        float scale = 0;
        UNROLLED for (int i = 0; i < LOGISTICS; i++) {
            /* 768 - 2 slope is roughly the Q8 reciprocal of a slope between 1/2 and 1. */
            scale += (float)self->weight[i][l] *
                     (float)shift_left_by(768 - 2 * self->slope[i][l], self->shift[i][l]);
        }
        scale /= (float)((self->weight[0][l] + self->weight[1][l]) << 7);
        const int32_t place = self->mean[l] + (int32_t)(logit * scale);
        const int32_t size = (magnitude(place) - self->move_from_one[l] + WHOLE_STEP / 2) >> 8;
        guesses[l] = signed_as(clamp(size, 0, ESCAPE_SYMBOL - 1), place);
    }
}

/* `first` where the mask is set, and `second` where it is not. */
INLINE int32_t chosen(int32_t mask, int32_t first, int32_t second) {
    return (first & mask) | (second & ~mask);
}

/* Finds the symbol whose knots enclose each z, and sets `low` and `high`. The search leaves a guess
 * in growing strides until it has passed the symbol, and then bisects. Lanes from `count` on are
 * not searched. */
STAGE void search_symbols(forecast *restrict self, const tally *restrict counted,
                          const int32_t *restrict z, int count, int32_t *restrict symbols) {
    lanes ceilings;
    lanes probes;
    lanes knots;
    guess_symbols(self, z, probes);
    EACH_LANE_OF(self->span) {
        const int32_t under_end = knot_under_end(self, l);
        const int32_t ends = (z[l] >= under_end) | (l >= count);
        symbols[l] = ends ? END_SYMBOL : -ESCAPE_SYMBOL;
        ceilings[l] = END_SYMBOL + ends;
        self->low[l] = ends ? under_end : 0;
        self->high[l] = ends ? 1 << KNOT_BITS : under_end;
    }
    int32_t open = 1;
    for (int round = 0; open; round++) {
        const int32_t stride = 1 << clamp(round - 1, 0, 12);
        inner_knots(self, counted, probes, knots);
        open = 0;
        EACH_LANE_OF(self->span) {
            const int32_t searching = -(ceilings[l] - symbols[l] > 1);
            const int32_t rises = searching & -(knots[l] <= z[l]);
            const int32_t falls = searching & ~rises;
            const int32_t floor = chosen(rises, probes[l], symbols[l]);
            const int32_t ceiling = chosen(falls, probes[l], ceilings[l]);
            self->low[l] = chosen(rises, knots[l], self->low[l]);
            self->high[l] = chosen(falls, knots[l], self->high[l]);
            symbols[l] = floor;
            ceilings[l] = ceiling;
            probes[l] = clamp((floor + ceiling) >> 1, probes[l] - stride, probes[l] + stride);
            open |= ceiling - floor - 1;
        }
    }
}
