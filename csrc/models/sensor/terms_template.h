/* Template: Frozen: "Gathering a pixel's context" and "Predicting", for a block of pixels at once.
 * Needs state_template.h. */

enum {
    LEAST_SENSOR_UNIT = 4,
    MAX_SENSOR_RESIDUAL = (1 << 18) - 1, /* Q4, and the bound of a unit too */
    UNIT_TERM_BITS = 5,                  /* a unit comes to a term of at most so many bits */
    REACH_OVER_UNIT_BITS = 6,
    FINEST_EXPONENT = 3, /* up to here a symbol is one level */
    LONE_UNIT_FOR_EACH_LEVEL = 2
};

/* A guide's values in Q4 at the given places, or MISSING at its holes. */
INLINE TARGET void fetch_guide(const sensor_sweep *self, const uint16_t *samples,
                               const int32_t *restrict places, int32_t *restrict values) {
    const int channels = self->segment->image.channels;
    const int32_t hole = self->segment->hole;
    const int32_t low = self->segment->low;
    EACH_LANE
        values[l] = samples[places[l] * channels];
    EACH_LANE
        values[l] = (values[l] - low) * TO_Q4 | -(values[l] == hole);
}

/* The first guide's pixels to the right and below. At its edges they are the pixel itself. */
INLINE TARGET void fetch_guide_ahead(const sensor_sweep *self, const block *restrict pixels,
                                     reading *restrict own) {
    const int width = self->shape.image.width;
    const int rows = self->shape.image.height;
    lanes places;
    EACH_LANE
        places[l] = own->place[l] + (pixels->present[l] & (pixels->x[l] + 1 < width));
    fetch_guide(self, self->guide_samples[FIRST_GUIDE], places, own->east);
    EACH_LANE
        places[l] = own->place[l] + (pixels->present[l] & width & -(pixels->y[l] + 1 < rows));
    fetch_guide(self, self->guide_samples[FIRST_GUIDE], places, own->south);
}

/* No processor follows as many rows as there are lanes. So the lanes take turns to start fetching
 * what lies further along theirs. */
INLINE void prefetch_rows(const sensor_sweep *self, const reading *own) {
    enum { TURNS = 4, PLACES_AHEAD = 16 };
    const int32_t last = (int32_t)sheet_area(self->segment) - 1;
    const int channels = self->segment->image.channels;
    for (int l = self->front.step % TURNS; l < LANES; l += TURNS) {
        const int32_t place = lesser(own->place[l] + PLACES_AHEAD, last);
        PREFETCH(self->samples + place * channels);
        if (self->trail) PREFETCH(self->trail + place);
    }
}

/* Takes the holes out of block b, and reads what the sheets before have at its pixels. In an
 * encoder, it reads their own values too. */
KERNEL void find_pixels(sensor_sweep *self, int b) {
    block *restrict pixels = &self->front.blocks[b];
    reading *restrict own = &self->readings[b];
    const int width = self->shape.image.width;
    EACH_LANE
        own->place[l] = (pixels->y[l] * width + pixels->x[l]) & pixels->present[l];
    prefetch_rows(self, own);
    fetch_guide(self, self->samples, own->place, own->value);
    int32_t busy = 0;
    EACH_LANE {
        pixels->present[l] &= -(own->value[l] != MISSING);
        own->value[l] = own->value[l] >> 4 & pixels->present[l];
        busy -= pixels->present[l];
    }
    pixels->busy = busy;
    if (!busy) return;
    for (int g = 0; g < TRAIL_GUIDE; g++)
        if (self->has_guide[g])
            fetch_guide(self, self->guide_samples[g], own->place, own->guides[g]);
    if (!self->has_guide[FIRST_GUIDE]) return;
    fetch_guide_ahead(self, pixels, own);
    const trail *restrict trails = self->trail;
    EACH_LANE {
        const trail found = trails[own->place[l]];
        own->guides[TRAIL_GUIDE][l] = found.count ? found.mean >> 4 : MISSING;
        own->trail_size[l] = found.size;
        own->trail_count[l] = found.count;
    }
}

/* What a neighbour has in a plane, or where it is absent what stands in for it. */
INLINE TARGET void neighbour_or(int32_t *restrict values, const neighbourhood *around,
                                int neighbour, int plane, const int32_t *restrict stand_in) {
    const int32_t *restrict found = plane_of(around, neighbour, plane);
    const int32_t *restrict present = plane_of(around, neighbour, PRESENT);
    EACH_LANE
        values[l] = found[l] | (stand_in[l] & ~present[l]); /* an absent one holds 0 */
}

/* The page's `at` for W: the first of W, N and NE that is there, or else `lone`. */
INLINE TARGET void west_or(int32_t *restrict values, const neighbourhood *around, int plane,
                           const int32_t *restrict lone) {
    lanes east;
    lanes north;
    neighbour_or(east, around, NORTH_EAST, plane, lone);
    neighbour_or(north, around, NORTH, plane, east);
    neighbour_or(values, around, WEST, plane, north);
}

/* The neighbour that stands in for each from N on. */
static const int8_t STAND_IN[NEIGHBOURS] = {0, 0, 1, 1, 0, 1, 2, 3, 2,  3,
                                            2, 4, 5, 6, 7, 8, 9, 9, 10, 10};

/* The page's `at` in one plane, for the first `count` neighbours. */
INLINE TARGET void gather_plane(lanes *values, const neighbourhood *around, int plane,
                                const int32_t *lone, int count) {
    west_or(values[WEST], around, plane, lone);
    for (int i = NORTH; i < count; i++)
        neighbour_or(values[i], around, i, plane, values[STAND_IN[i]]);
}

/* The value in Q4 that a lone pixel starts from. */
INLINE TARGET void find_lone_value(const sensor_sweep *self, const reading *own,
                                   int32_t *restrict values) {
    const int32_t is_guided = -self->has_guide[FIRST_GUIDE];
    const int32_t latest = self->latest[KEPT_VALUE];
    EACH_LANE {
        const int32_t guide = own->guides[FIRST_GUIDE][l];
        values[l] = either(is_guided & -(guide != MISSING), guide, latest);
    }
}

/* The moods that the pixels inherit. */
INLINE TARGET void inherit_moods(const sensor_sweep *self, reading *restrict own,
                                 const neighbourhood *around, const int32_t *restrict lone_value) {
    memcpy(own->kept[KEPT_COLUMN], plane_of(around, NORTH, KEPT_COLUMN), sizeof(lanes));
    memcpy(own->kept[KEPT_COLUMN_SHAPE], plane_of(around, NORTH, KEPT_COLUMN_SHAPE), sizeof(lanes));
    memcpy(own->kept[KEPT_ROW], plane_of(around, WEST, KEPT_ROW), sizeof(lanes));
    const int32_t *restrict has_west = plane_of(around, WEST, PRESENT);
    const int32_t *restrict has_north = plane_of(around, NORTH, PRESENT);
    const int32_t *restrict has_east = plane_of(around, NORTH_EAST, PRESENT);
    EACH_LANE
        own->is_lone[l] = ~(has_west[l] | has_north[l] | has_east[l]);
    for (int m = KEPT_NEAR_MEAN; m < KEPT_PLANES; m++) {
        const int32_t *restrict west = plane_of(around, WEST, m);
        const int32_t *restrict north = plane_of(around, NORTH, m);
        const int32_t *restrict east = plane_of(around, NORTH_EAST, m);
        const int32_t is_mean = -(m <= KEPT_FAR_MEAN);
        const int32_t latest = self->latest[m];
        EACH_LANE {
            const int32_t sum = west[l] + east[l] + (north[l] & ~(has_west[l] | has_east[l]));
            const int32_t mean = either(has_west[l] & has_east[l], sum >> 1, sum);
            const int32_t lone = either(is_mean, lone_value[l] * TO_Q4, latest);
            own->kept[m][l] = mean | (lone & own->is_lone[l]);
        }
    }
}

/* The page's near and far. The inherited size stands in for an absent neighbour's. */
INLINE TARGET void gather_sizes(reading *restrict own, const neighbourhood *around) {
    EACH_LANE {
        const int32_t usual = own->kept[KEPT_SIZE][l] >> 4;
        int32_t inner = 0;
        int32_t outer = 0;
        UNROLLED for (int i = 0; i < NEIGHBOURS; i++) {
            const int32_t size = magnitude(plane_of(around, i, KEPT_RESIDUAL)[l]) |
                                 (usual & ~plane_of(around, i, PRESENT)[l]);
            if (i < NAMED_NEIGHBOURS)
                inner += size << (i <= NORTH);
            else
                outer += size;
        }
        own->near[l] = inner;
        own->far[l] = outer;
    }
}

/* The unit, and what divides by it. `values` are those of all the neighbours. */
INLINE TARGET void find_unit(const sensor_sweep *self, reading *restrict own,
                             const lanes *restrict values) {
    const int32_t lone_unit = self->span * LONE_UNIT_FOR_EACH_LEVEL;
    EACH_LANE {
        int32_t reach = 0;
        UNROLLED for (int i = 0; i < NEIGHBOURS; i++) {
            reach = greater(reach, magnitude(values[i][l] - own->base[l]));
        }
        const int32_t usual = own->kept[KEPT_SIZE][l] >> 1;
        const int32_t size = (2 * own->near[l] + own->far[l] + usual) * 7 >> 8;
        const int32_t found = greater(size, reach >> REACH_OVER_UNIT_BITS);
        const int32_t unit = either(own->is_lone[l], lone_unit, found) + LEAST_SENSOR_UNIT;
        own->unit[l] = lesser(unit, MAX_SENSOR_RESIDUAL);
    }
    EACH_LANE {
        own->exponent[l] = greater(bit_length(own->unit[l]) - UNIT_TERM_BITS, 0);
        own->log_unit[l] = 2 * log2_q8(own->unit[l]);
        const int32_t log_term = log2_q9(own->unit[l]) - (own->exponent[l] << 9);
        own->reciprocal[l] = shift_small_right_by(halving(log_term & 511), log_term >> 9);
    }
}

/* The page's term: a Q4 difference, on the pixel's own scale. */
INLINE int32_t term_of(int32_t difference, int32_t exponent) {
    return limit((shift_right_by_few(2 * difference, exponent) + 1) >> 1, MAX_TERM);
}

/* One term for each lane, from the difference of two values. */
INLINE TARGET void set_term(reading *own, int index, const int32_t *values, const int32_t *base) {
    lanes terms;
    EACH_LANE
        terms[l] = term_of(values[l] - base[l], own->exponent[l]);
    memcpy(own->terms[index], terms, sizeof terms);
}

/* Where each guide's terms start. */
static const int8_t GUIDE_TERMS[GUIDES] = {TERM_FIRST_GUIDE, TERM_SECOND_GUIDE, TERM_TRAIL};

/* The terms of guide g, and the value that the pixel keeps of it. */
KERNEL void gather_guide_terms(reading *own, const neighbourhood *around, int g,
                               const int32_t *lone_value) {
    lanes values[NAMED_NEIGHBOURS];
    lanes lone;
    lanes base;
    int32_t *centre = own->kept[KEPT_GUIDE + g];
    EACH_LANE
        lone[l] = either(-(own->guides[g][l] == MISSING), lone_value[l], own->guides[g][l]);
    gather_plane(values, around, KEPT_GUIDE + g, lone, NAMED_NEIGHBOURS);
    EACH_LANE {
        base[l] = (values[WEST][l] + values[NORTH][l]) >> 1;
        lone[l] = either(-(own->guides[g][l] == MISSING), base[l], lone[l]);
    }
    memcpy(centre, lone, sizeof lone);
    int index = GUIDE_TERMS[g];
    set_term(own, index++, centre, base);
    set_term(own, index++, values[WEST], base);
    set_term(own, index++, values[NORTH_WEST], base);
    set_term(own, index++, values[NORTH_EAST], base);
    set_term(own, index, base, own->base);
    if (g != FIRST_GUIDE) return;
    EACH_LANE {
        own->east[l] = either(-(own->east[l] == MISSING), lone[l], own->east[l]);
        own->south[l] = either(-(own->south[l] == MISSING), lone[l], own->south[l]);
    }
    set_term(own, TERM_EAST, own->east, base);
    set_term(own, TERM_SOUTH, own->south, base);
    set_term(own, TERM_WEST_WEST, values[WEST_WEST], base);
    set_term(own, TERM_NORTH_NORTH, values[NORTH_NORTH], base);
}

/* All of a block's terms. Those of a guide that the sheet lacks keep their zeros. */
KERNEL void gather_terms(const sensor_sweep *self, reading *own, const neighbourhood *around) {
    lanes lone_value;
    lanes values[NEIGHBOURS];
    find_lone_value(self, own, lone_value);
    inherit_moods(self, own, around, lone_value);
    gather_plane(values, around, KEPT_VALUE, lone_value, NEIGHBOURS);
    EACH_LANE {
        own->west[l] = values[WEST][l];
        own->north[l] = values[NORTH][l];
        own->base[l] = (values[WEST][l] + values[NORTH][l]) >> 1;
    }
    gather_sizes(own, around);
    find_unit(self, own, (const lanes *)values);
    set_term(own, TERM_NEIGHBOURS, values[WEST], own->base);
    for (int i = NORTH_WEST; i < NEIGHBOURS; i++)
        set_term(own, TERM_NEIGHBOURS + i - 1, values[i], own->base);
    EACH_LANE {
        const int32_t exponent = own->exponent[l];
        const int32_t near_mean = own->kept[KEPT_NEAR_MEAN][l] >> 4;
        const int32_t far_mean = own->kept[KEPT_FAR_MEAN][l] >> 4;
        own->terms[TERM_NEAR_MEAN][l] = term_of(near_mean - own->base[l], exponent);
        own->terms[TERM_FAR_MEAN][l] = term_of(far_mean - own->base[l], exponent);
        /* These two are small, so they are taken four times over. */
        own->terms[TERM_COLUMN][l] = term_of(own->kept[KEPT_COLUMN][l] >> 2, exponent);
        own->terms[TERM_ROW][l] = term_of(own->kept[KEPT_ROW][l] >> 2, exponent);
    }
    for (int g = 0; g < GUIDES; g++)
        if (self->has_guide[g]) gather_guide_terms(own, around, g, lone_value);
}

/* The sum of the terms from `first` up to `end`, each times its coefficient. */
INLINE TARGET void weigh_terms(int32_t *restrict sums, const lanes *restrict terms,
                               const int32_t *restrict coefficients, int first, int end) {
    EACH_LANE
        sums[l] = 0;
    for (int i = first; i < end; i++)
        EACH_LANE
            sums[l] += coefficients[i] * terms[i][l];
}

/* The regression's prediction. */
KERNEL void predict_values(const sensor_sweep *self, reading *restrict own) {
    const int32_t *coefficients = self->fit.coefficients;
    const lanes *terms = (const lanes *)own->terms;
    const int32_t highest = self->span * MIXTURE_LEVEL;
    lanes plain;
    lanes pattern;
    lanes guided;
    weigh_terms(plain, terms, coefficients, 0, TERM_COLUMN);
    weigh_terms(pattern, terms, coefficients, TERM_COLUMN, TERM_FIRST_GUIDE);
    weigh_terms(guided, terms, coefficients, TERM_FIRST_GUIDE, self->fit.terms);
    EACH_LANE {
        const int32_t scale = shift_left_by(1, own->exponent[l]); /* at most 2^13 */
        const int32_t sum = plain[l] + pattern[l] + guided[l];
        const int32_t fine_lead = limit((sum + 128) >> (COEFFICIENT_BITS - 4), MAX_TERM * TO_Q4);
        own->prediction[l] = clamp(4 * own->base[l] + (fine_lead * scale >> 2), 0, highest);
        own->lead[l] = term_of((own->prediction[l] >> 2) - own->base[l], own->exponent[l]);
        own->pattern_part[l] = (pattern[l] >> COEFFICIENT_BITS) * scale;
        own->guided_part[l] = limit(guided[l] >> COEFFICIENT_BITS, MAX_TERM);
        own->shade[l] = (log2_q8((own->prediction[l] >> 6) + 4) >> 5) - 16;
    }
}

/* "The window": which values each symbol stands for, and the mixture's anchor and unit. */
KERNEL void place_window(const sensor_sweep *self, block *restrict pixels, reading *restrict own) {
    const int32_t span = self->span;
    EACH_LANE {
        const int32_t shift = greater(own->exponent[l] - FINEST_EXPONENT, 0);
        const int32_t width = shift_left_by(1, shift);
        const int32_t whole = own->prediction[l] >> 6;
        const int32_t centred = whole - (TOP_SYMBOL + 1) / 2 * width;
        const int32_t from_below = greater(centred, 1 - width);
        const int32_t from_above = lesser(centred, span - TOP_SYMBOL * width);
        const int32_t origin = 2 * whole <= span ? from_below : from_above;
        const int32_t half = MIXTURE_LEVEL / 2;
        const int32_t within = own->prediction[l] - origin * MIXTURE_LEVEL + half;
        own->origin[l] = origin;
        own->shift[l] = shift;
        pixels->anchor[l] = shift_right_by_few(within, shift) - half;
        pixels->unit[0][l] = shift_right_by_few(own->unit[l], shift);
    }
}

/* Encoder only: the symbols of the block's values. */
KERNEL void find_symbols(block *restrict pixels, const reading *restrict own) {
    EACH_LANE {
        const int32_t symbol = shift_right_by_few(own->value[l] - own->origin[l], own->shift[l]);
        pixels->sample[l] = clamp(symbol, 0, TOP_SYMBOL);
    }
}

/* The values that each lane's symbol stands for: `counts` of them, from `firsts` on. A count that
 * is not positive comes of a symbol that no encoder writes. */
KERNEL void values_of_symbols(const block *restrict pixels, const reading *restrict own,
                              int32_t span, int32_t *restrict firsts, int32_t *restrict counts) {
    EACH_LANE {
        const int32_t symbol = pixels->sample[l];
        const int32_t width = shift_left_by(1, own->shift[l]);
        const int32_t start = own->origin[l] + symbol * width;
        const int32_t end = either(-(symbol == TOP_SYMBOL), span + 1, start + width);
        firsts[l] = greater(start, 0) & -(symbol > 0);
        counts[l] = lesser(end, span + 1) - firsts[l];
    }
}
