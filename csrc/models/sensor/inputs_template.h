/* Template: Frozen: "The network's inputs" and the taps, for a block of pixels at once. Needs
 * terms_template.h. Nearly all are measured in units, so one network serves every depth. */

enum { SIGNED_RESIDUALS = 12 };

/* Where each group of inputs starts. The last SIDE of them go to the head. */
enum {
    IN_TOWARD = 0,
    IN_RESIDUAL = IN_TOWARD + NEIGHBOURS,
    IN_RESIDUAL_SIZE = IN_RESIDUAL + SIGNED_RESIDUALS,
    IN_NEAR_MEAN = IN_RESIDUAL_SIZE + NAMED_NEIGHBOURS,
    IN_FAR_MEAN,
    IN_TERM, /* the terms from the column's on */
    IN_GUIDED_PART = IN_TERM + SENSOR_TERMS - TERM_COLUMN,
    IN_GUIDED_SIZE,
    IN_GUIDE_STEP,
    IN_TOWARD_GUIDE,
    IN_TOWARD_TRAIL,
    IN_TRAIL_COUNT,
    IN_TRAIL_RATIO,
    IN_MOOD, /* from KEPT_SHAPE on */
    IN_COLUMN_SHAPE = IN_MOOD + KEPT_PLANES - KEPT_SHAPE,
    IN_ABSENT,
    IN_LONE = IN_ABSENT + NORTH_EAST + 1,
    IN_PARITY,
    IN_SAME = IN_PARITY + 2,
    IN_LEAD = IN_SAME + 6,
    IN_LEAD_SIZE,
    IN_ROOM_BELOW,
    IN_ROOM_ABOVE,
    IN_BRIGHTENING,
    IN_FRACTION,
    IN_MATURITY,
    IN_ROUGHNESS,
    IN_WIDE_ROUGHNESS,
    IN_SHADE_COUNT,
    IN_NEAR,
    IN_FAR,
    IN_SIZE,
    IN_WIDE_SIZE,
    IN_SHADE_SIZE,
    IN_SHADE_BIAS,
    IN_UNIT,
    IN_OUTLIER,
    SENSOR_INPUTS
};
typedef char the_inputs_must_fill_the_network[(int)SENSOR_INPUTS == FEATURES + SIDE ? 1 : -1];

enum {
    MAX_INPUT = 63,
    MATURE_BITS = 12, /* of the pixels that a mature regression has seen */
    USUAL_SIZE = 11,  /* of a residual as an input */
    LEAST_SIZE = 32   /* Q8; it is added to a size before its logarithm is taken */
};

/* The page's `scaled`: a term of up to 2^13 in size as an input. */
INLINE int32_t scaled_term(int32_t term, int32_t reciprocal) {
    return compand((term * reciprocal + 1024) >> 11);
}

/* The logarithm in Q9 of a Q8 size, counted in Q4 as a unit is. */
INLINE int32_t log_of_size(int32_t size) {
    return log2_q9(size + LEAST_SIZE) - (4 << 9);
}

/* The page's `ratio`: the difference of two Q9 logarithms as an input. */
INLINE int32_t log_ratio(int32_t log_above, int32_t log_below) {
    return limit((log_above - log_below) >> 5, MAX_INPUT);
}

/* Term `index` of every lane as an input. With a mask of -1, the lead is taken off first. */
INLINE TARGET void scale_into(int32_t *restrict input, const reading *restrict own, int index,
                              int32_t is_from_lead) {
    EACH_LANE {
        const int32_t term = own->terms[index][l] - (own->lead[l] & is_from_lead);
        input[l] = scaled_term(term, own->reciprocal[l]);
    }
}

/* The inputs that tell of single neighbours. */
INLINE TARGET void describe_neighbours(lanes *restrict inputs, const reading *restrict own,
                                       const neighbourhood *around) {
    scale_into(inputs[IN_TOWARD + WEST], own, TERM_NEIGHBOURS, -1);
    EACH_LANE {
        const int32_t north = -own->terms[TERM_NEIGHBOURS][l];
        inputs[IN_TOWARD + NORTH][l] = scaled_term(north - own->lead[l], own->reciprocal[l]);
    }
    for (int i = NORTH_WEST; i < NEIGHBOURS; i++)
        scale_into(inputs[IN_TOWARD + i], own, TERM_NEIGHBOURS + i - 1, -1);
    for (int i = 0; i < SIGNED_RESIDUALS; i++) {
        const int32_t *restrict residuals = plane_of(around, i, KEPT_RESIDUAL);
        EACH_LANE {
            const int32_t term = term_of(residuals[l], own->exponent[l]);
            inputs[IN_RESIDUAL + i][l] = scaled_term(term, own->reciprocal[l]);
        }
    }
    for (int i = 0; i < NAMED_NEIGHBOURS; i++)
        EACH_LANE
            inputs[IN_RESIDUAL_SIZE + i][l] = magnitude(inputs[IN_RESIDUAL + i][l]) - USUAL_SIZE;
    for (int i = WEST; i <= NORTH_EAST; i++) {
        const int32_t *restrict present = plane_of(around, i, PRESENT);
        EACH_LANE
            inputs[IN_ABSENT + i][l] = ~present[l] & FEATURE_YES;
    }
}

/* The inputs that say which neighbours are equal. */
INLINE TARGET void describe_equals(lanes *restrict inputs, const neighbourhood *around) {
    static const int8_t pairs[IN_LEAD - IN_SAME][2] = {{WEST, NORTH},       {WEST, NORTH_WEST},
                                                       {NORTH, NORTH_WEST}, {NORTH, NORTH_EAST},
                                                       {WEST, WEST_WEST},   {NORTH, NORTH_NORTH}};
    for (int i = 0; i < IN_LEAD - IN_SAME; i++) {
        const int32_t *restrict one = plane_of(around, pairs[i][0], KEPT_VALUE);
        const int32_t *restrict other = plane_of(around, pairs[i][1], KEPT_VALUE);
        EACH_LANE
            inputs[IN_SAME + i][l] = FEATURE_ON_GRID & -(one[l] == other[l]);
    }
}

/* The inputs that tell of the guides. In a sheet without any, they keep their zeros. */
INLINE TARGET void describe_guides(const sensor_sweep *self, lanes *restrict inputs,
                                   const reading *restrict own) {
    for (int i = TERM_FIRST_GUIDE; i < self->fit.terms; i++)
        scale_into(inputs[IN_TERM + i - TERM_COLUMN], own, i, 0);
    const int32_t has_first = -self->has_guide[FIRST_GUIDE];
    const int32_t has_trail = -self->has_guide[TRAIL_GUIDE];
    EACH_LANE {
        const int32_t reciprocal = own->reciprocal[l];
        const int32_t predicted = own->prediction[l] >> 2;
        const int32_t guide = term_of(own->kept[KEPT_GUIDE][l] - predicted, own->exponent[l]);
        const int32_t mean =
            term_of(own->kept[KEPT_GUIDE + TRAIL_GUIDE][l] - predicted, own->exponent[l]);
        const int32_t size = log_ratio(log_of_size(own->trail_size[l] * TO_Q4), own->log_unit[l]);
        inputs[IN_GUIDED_PART][l] = scaled_term(own->guided_part[l], reciprocal);
        inputs[IN_GUIDED_SIZE][l] = magnitude(inputs[IN_GUIDED_PART][l]);
        inputs[IN_GUIDE_STEP][l] = magnitude(inputs[IN_TERM + TERM_FIRST_GUIDE - TERM_COLUMN][l]);
        inputs[IN_TOWARD_GUIDE][l] = scaled_term(guide, reciprocal) & has_first;
        inputs[IN_TOWARD_TRAIL][l] = scaled_term(mean, reciprocal) & has_trail;
        inputs[IN_TRAIL_COUNT][l] = 8 * bit_length(own->trail_count[l]);
        inputs[IN_TRAIL_RATIO][l] = size & -(own->trail_count[l] > 0);
    }
}

/* The inputs that estimate the size of the error. */
INLINE TARGET void describe_noise(const sensor_sweep *self, lanes *restrict inputs,
                                  const reading *restrict own) {
    EACH_LANE {
        const shade *found = &self->shades[own->shade[l]];
        inputs[IN_SHADE_SIZE][l] = found->size;
        inputs[IN_SHADE_BIAS][l] = found->bias;
        inputs[IN_SHADE_COUNT][l] = found->count;
    }
    EACH_LANE {
        const int32_t log_unit = own->log_unit[l];
        const int32_t shade_size = log_ratio(log_of_size(inputs[IN_SHADE_SIZE][l]), log_unit);
        inputs[IN_SHADE_SIZE][l] = shade_size & -(inputs[IN_SHADE_COUNT][l] > 0);
        inputs[IN_SHADE_BIAS][l] = limit(inputs[IN_SHADE_BIAS][l] >> 4, MAX_INPUT);
        inputs[IN_SHADE_COUNT][l] = 4 * bit_length(inputs[IN_SHADE_COUNT][l]) - FEATURE_YES;
        inputs[IN_NEAR][l] = log_ratio(log_of_size(2 * own->near[l]), log_unit);
        inputs[IN_FAR][l] = log_ratio(log_of_size(own->far[l]), log_unit);
        inputs[IN_SIZE][l] = log_ratio(log_of_size(own->kept[KEPT_SIZE][l]), log_unit);
        inputs[IN_WIDE_SIZE][l] = log_ratio(own->kept[KEPT_WIDE_SIZE][l] >> 4, log_unit);
        inputs[IN_UNIT][l] = lesser((log_unit - (6 << 9)) >> 6, FEATURE_YES);
        inputs[IN_COLUMN_SHAPE][l] = limit(own->kept[KEPT_COLUMN_SHAPE][l] >> 5, MAX_INPUT);
    }
    for (int m = KEPT_SHAPE; m < KEPT_PLANES; m++)
        EACH_LANE
            inputs[IN_MOOD + m - KEPT_SHAPE][l] = limit(own->kept[m][l] >> MOOD_BITS, MAX_INPUT);
}

/* The inputs that tell of the prediction, and of where the pixel is. */
INLINE TARGET void describe_prediction(const sensor_sweep *self, lanes *restrict inputs,
                                       const block *restrict pixels, const reading *restrict own) {
    const int32_t highest = self->span * TO_Q4;
    const int32_t maturity = 4 * (bit_length(self->fit.seen) - MATURE_BITS);
    scale_into(inputs[IN_NEAR_MEAN], own, TERM_NEAR_MEAN, -1);
    scale_into(inputs[IN_FAR_MEAN], own, TERM_FAR_MEAN, -1);
    for (int i = TERM_COLUMN; i <= TERM_ROW; i++)
        scale_into(inputs[IN_TERM + i - TERM_COLUMN], own, i, 0);
    EACH_LANE {
        const int32_t predicted = own->prediction[l] >> 2;
        const int32_t reciprocal = own->reciprocal[l];
        const int32_t below = term_of(predicted, own->exponent[l]);
        const int32_t above = term_of(highest - predicted, own->exponent[l]);
        const int32_t far_mean = own->kept[KEPT_FAR_MEAN][l] >> 4;
        const int32_t log_predicted = log2_q9(predicted + own->unit[l]);
        const int32_t fraction = (pixels->anchor[l] + MIXTURE_LEVEL / 2) & (MIXTURE_LEVEL - 1);
        inputs[IN_LEAD][l] = scaled_term(own->lead[l], reciprocal);
        inputs[IN_LEAD_SIZE][l] = magnitude(inputs[IN_LEAD][l]) - USUAL_SIZE;
        inputs[IN_ROOM_BELOW][l] = scaled_term(below, reciprocal) - BRIGHTNESS_CENTRE;
        inputs[IN_ROOM_ABOVE][l] = lesser(scaled_term(above, reciprocal) - BRIGHTNESS_CENTRE, 0);
        inputs[IN_BRIGHTENING][l] = log_ratio(log_predicted, log2_q9(far_mean + own->unit[l]));
        inputs[IN_FRACTION][l] = (fraction >> 1) - FEATURE_ON_GRID;
        inputs[IN_MATURITY][l] = maturity;
        inputs[IN_LONE][l] = own->is_lone[l] & FEATURE_YES;
        inputs[IN_PARITY][l] = (pixels->x[l] & 1) * FEATURE_ON_GRID - FEATURE_ON_GRID / 2;
        inputs[IN_PARITY + 1][l] = (pixels->y[l] & 1) * FEATURE_ON_GRID - FEATURE_ON_GRID / 2;
    }
}

/* The inputs that sum others up. */
INLINE TARGET void summarise_inputs(lanes *restrict inputs) {
    EACH_LANE {
        int32_t inner = 0;
        int32_t outer = 0;
        int32_t largest = 0;
        UNROLLED for (int i = 0; i < NEIGHBOURS; i++) {
            if (i <= NORTH_EAST)
                inner += magnitude(inputs[IN_TOWARD + i][l]);
            else
                outer += magnitude(inputs[IN_TOWARD + i][l]);
        }
        UNROLLED for (int i = 0; i < SIGNED_RESIDUALS; i++) {
            largest = greater(largest, magnitude(inputs[IN_RESIDUAL + i][l]));
        }
        inputs[IN_ROUGHNESS][l] = (inner >> 2) - USUAL_SIZE;
        inputs[IN_WIDE_ROUGHNESS][l] = (outer >> 4) - USUAL_SIZE;
        inputs[IN_OUTLIER][l] = largest - 2 * USUAL_SIZE;
    }
}

/* The taps, in Q4 symbols. */
INLINE TARGET void find_taps(block *restrict pixels, const reading *restrict own) {
    const lanes *terms = own->terms;
    EACH_LANE {
        const int32_t scale = shift_left_by(1, own->exponent[l] - own->shift[l]); /* at most 8 */
        const int32_t lead = own->lead[l];
        const int32_t two_away = (terms[WEST_WEST - 1][l] + terms[NORTH_NORTH - 1][l]) >> 1;
        pixels->taps[0][l] = (terms[WEST][l] - lead) * scale;
        pixels->taps[1][l] = (-terms[WEST][l] - lead) * scale;
        pixels->taps[2][l] = (terms[NORTH_WEST - 1][l] - lead) * scale;
        pixels->taps[3][l] = (terms[NORTH_EAST - 1][l] - lead) * scale;
        pixels->taps[4][l] = (two_away - lead) * scale;
        pixels->taps[5][l] = (terms[TERM_NEAR_MEAN][l] - lead) * scale;
        pixels->taps[6][l] = (terms[TERM_FAR_MEAN][l] - lead) * scale;
        pixels->taps[7][l] = own->guided_part[l] * scale;
    }
}

/* All that the network and the mixture are given for block b. */
KERNEL void describe_block(sensor_sweep *self, int b) {
    block *pixels = &self->front.blocks[b];
    reading *own = &self->readings[b];
    lanes *inputs = self->inputs;
    neighbourhood around;
    find_neighbours(&self->front, b, &around);
    gather_terms(self, own, &around);
    predict_values(self, own);
    place_window(self, pixels, own);
    describe_neighbours(inputs, own, &around);
    describe_equals(inputs, &around);
    if (self->fit.terms > TERM_FIRST_GUIDE) describe_guides(self, inputs, own);
    describe_noise(self, inputs, own);
    describe_prediction(self, inputs, pixels, own);
    summarise_inputs(inputs);
    find_taps(pixels, own);
    pack_quads(pixels->feature_quads, (const lanes *)inputs, FEATURES);
    pack_quads(pixels->side_quads, (const lanes *)inputs + FEATURES, SIDE);
}
