/* Template: Frozen in what it finds: the decoder's search for the level whose knots enclose z
 * ("Decoding by a CDF" in docs/format/stack.md). Needs predict_template.h.
 *
 * How it searches is free, since any search finds the same level. Each lane has a bracket of
 * levels, which every knot that is tried narrows. To aim, the mixture is taken for one logistic,
 * along which the logit of a knot rises evenly. In a photograph two tries settle most blocks.
 *
 * The floats decide how long the search takes, and nothing else: an aim is clamped into the
 * bracket, and its knot is computed in integers. So any rounding, order or fusing of the operations
 * will do.
 */

/* After so many tries the brackets are halved instead, which is sure to end soon. */
enum { AIMED_TRIES = 5 };

typedef struct {
    lanes first, last;  /* the levels between which z's lies, both included */
    lanes level, knot;  /* the latest try */
    lanes target;       /* the logit of z */
    float scale[LANES]; /* in levels, for each unit of a logit */
} brackets;

/* Roughly log2(z / (total - z)), in Q8. */
INLINE int32_t logit_of(int32_t z) {
    return log2_q8(z + 1) - log2_q8((1 << CDF_BITS) + 1 - z);
}

/* A whole number near x, which is below 2^22 in size. From 2^23 up, a float's last bit stands
 * for 1. This is quicker than a conversion in WebAssembly. */
INLINE int32_t roughly(float x) {
    const float raised = x + 0x1.8p23f;
    int32_t bits;
    memcpy(&bits, &raised, sizeof bits);
    return (bits & ((1 << 23) - 1)) - (1 << 22);
}

/* Starts with all the levels, or in an absent lane with one, and aims at the quantile of z. */
INLINE TARGET void open_brackets(brackets *restrict self, mixtures *restrict mix,
                                 const int32_t *restrict z, const int32_t *restrict present,
                                 int32_t top) {
    const float to_levels = 1.0f / (MIXTURE_WHOLE * MIXTURE_LEVEL);
    const float slope_to_logit = 2; /* a slope gives Q9 */
    EACH_LANE {
        float mean = 0;
        float scale = 0;
        UNROLLED for (int k = 0; k < COMPONENTS; k++) {
            const float weight = (float)mix->weight[k][l];
            mean += weight * (float)mix->mean[k][l];
            scale += weight * power_of_two(mix->shift[k][l]) / (float)mix->slope[k][l];
        }
        self->first[l] = 0;
        self->last[l] = top & present[l];
        self->target[l] = logit_of(z[l]);
        self->scale[l] = scale * (slope_to_logit * to_levels);
        self->level[l] = roughly(mean * to_levels + self->scale[l] * (float)self->target[l]);
        mix->low[l] = 0;
        mix->high[l] = 1 << CDF_BITS;
    }
}

/* Moves each lane's `level` on by as much as its knot was from z. */
INLINE TARGET void aim_again(brackets *self) {
    EACH_LANE {
        const int32_t shortfall = self->target[l] - logit_of(self->knot[l]);
        self->level[l] += roughly(self->scale[l] * (float)shortfall);
    }
}

/* Puts each lane's `level` in the middle of its bracket. */
INLINE TARGET void aim_halfway(brackets *self) {
    EACH_LANE
        self->level[l] = (self->first[l] + self->last[l] + 1) >> 1;
}

/* Tries the knot inside each bracket that is nearest to `level`. A bracket of one level tries its
 * own knot again, which changes nothing. Returns 0 once all are such. */
INLINE TARGET int32_t narrow_brackets(brackets *restrict self, mixtures *restrict mix,
                                      const int32_t *restrict z, levels range) {
    EACH_LANE
        self->level[l] = clamp(self->level[l], self->first[l] + 1, self->last[l]);
    EACH_LANE
        self->knot[l] = knot_at(mix, l, self->level[l], range);
    int32_t any_open = 0;
    EACH_LANE {
        const int32_t level = self->level[l];
        const int32_t found = self->knot[l];
        const int32_t falls = -(found > z[l]);
        self->first[l] = greater(self->first[l], level & ~falls);
        self->last[l] += (level - 1 - self->last[l]) & falls;
        mix->low[l] = greater(mix->low[l], found & ~falls);
        mix->high[l] += (found - mix->high[l]) & falls;
        any_open |= self->last[l] - self->first[l];
    }
    return any_open;
}

/* Leaves each z's level in `samples`, and the knots around it in `mix`. */
KERNEL void search_knots(mixtures *restrict mix, const int32_t *restrict z,
                         const int32_t *restrict present, int32_t *restrict samples, levels range) {
    brackets self;
    open_brackets(&self, mix, z, present, range.top);
    for (int tries = 1; narrow_brackets(&self, mix, z, range); tries++) {
        if (tries < AIMED_TRIES)
            aim_again(&self);
        else
            aim_halfway(&self);
    }
    memcpy(samples, self.first, sizeof self.first);
}
