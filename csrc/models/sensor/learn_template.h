/* Template: Frozen: "Taking in a value": what a block's finished pixels teach the moods, the
 * shades, the trails and the regression. Needs inputs_template.h. */

/* A mood moves 2^-slowness of the way to what a pixel has seen. */
enum {
    NEAR_SLOWNESS = 3,
    FAR_SLOWNESS = 5,
    WIDE_SLOWNESS = 6,
    LINE_SLOWNESS = 5,
    SAME_SLOWNESS = 4
};

enum {
    MAX_SURPRISE = 128, /* as a term: 4 to 8 units */
    LONGEST_SHADE = 255,
    LONGEST_TRAIL = 24,
    LONGEST_TRAIL_OF_SIZES = 8
};

/* A running mean, one pixel on. */
INLINE int32_t drift_toward(int32_t mean, int32_t seen, int slowness) {
    return mean + ((seen - mean + (1 << slowness >> 1)) >> slowness);
}

/* What the pixels saw, for their shades. */
typedef struct {
    lanes size; /* Q8 */
    lanes bias; /* as an input */
} outcome;

/* Turns what the block's pixels inherited into what they leave behind. */
INLINE TARGET void update_kept(reading *restrict own, outcome *restrict seen, int step) {
    /* A sheet's first pixels have little to inherit, so their moods move faster. */
    const int age = bit_length(step >> 1);
    const int near = lesser(NEAR_SLOWNESS, age);
    const int far = lesser(FAR_SLOWNESS, age);
    const int wide = lesser(WIDE_SLOWNESS, age);
    lanes *kept = own->kept;
    EACH_LANE {
        const int32_t value = own->value[l] * TO_Q4;
        const int32_t error = (4 * value - own->prediction[l] + 2) >> 2;
        const int32_t residual = limit(error, MAX_SENSOR_RESIDUAL) & ~own->is_lone[l];
        const int32_t inherited = kept[KEPT_SIZE][l];
        const int32_t size = either(own->is_lone[l], inherited, magnitude(residual) * TO_Q4);
        const int32_t off_line = limit(residual + own->pattern_part[l], 2 * own->unit[l]) * TO_Q4;
        kept[KEPT_VALUE][l] = value;
        kept[KEPT_RESIDUAL][l] = residual;
        kept[KEPT_COLUMN][l] = drift_toward(kept[KEPT_COLUMN][l], off_line, LINE_SLOWNESS);
        kept[KEPT_ROW][l] = drift_toward(kept[KEPT_ROW][l], off_line, LINE_SLOWNESS);
        kept[KEPT_SIZE][l] = drift_toward(inherited, size, near);
        seen->size[l] = lesser(size, 4 * TO_Q4 * own->unit[l]);
        seen->bias[l] = scaled_term(term_of(residual, own->exponent[l]), own->reciprocal[l]);
    }
    EACH_LANE {
        const int32_t fine = own->value[l] * TO_Q4 * TO_Q4;
        const int32_t near_mean = drift_toward(kept[KEPT_NEAR_MEAN][l], fine, near);
        const int32_t far_mean = drift_toward(kept[KEPT_FAR_MEAN][l], fine, far);
        kept[KEPT_NEAR_MEAN][l] = either(own->is_lone[l], fine, near_mean);
        kept[KEPT_FAR_MEAN][l] = either(own->is_lone[l], fine, far_mean);
    }
    EACH_LANE {
        const int32_t log_size = log_of_size(kept[KEPT_SIZE][l]);
        const int32_t shape = (magnitude(seen->bias[l]) - USUAL_SIZE) * (1 << MOOD_BITS);
        const int32_t log_trail = log_of_size(own->trail_size[l] * TO_Q4);
        const int32_t ratio = log_ratio(log_trail, log_size) & -(own->trail_count[l] > 0);
        const int32_t yes = SEEN_YES << MOOD_BITS;
        const int32_t as_west = yes & -(kept[KEPT_VALUE][l] == own->west[l]);
        const int32_t as_north = yes & -(kept[KEPT_VALUE][l] == own->north[l]);
        kept[KEPT_WIDE_SIZE][l] = drift_toward(kept[KEPT_WIDE_SIZE][l], log_size * TO_Q4, wide);
        kept[KEPT_SHAPE][l] = drift_toward(kept[KEPT_SHAPE][l], 4 * shape, FAR_SLOWNESS);
        kept[KEPT_COLUMN_SHAPE][l] = drift_toward(kept[KEPT_COLUMN_SHAPE][l], shape, LINE_SLOWNESS);
        kept[KEPT_TRAIL_RATIO][l] =
            drift_toward(kept[KEPT_TRAIL_RATIO][l], ratio * (1 << MOOD_BITS), near);
        kept[KEPT_AS_WEST][l] = drift_toward(kept[KEPT_AS_WEST][l], as_west, SAME_SLOWNESS);
        kept[KEPT_AS_NORTH][l] = drift_toward(kept[KEPT_AS_NORTH][l], as_north, SAME_SLOWNESS);
    }
}

/* Teaches the pixels' shades, by ascending lane. */
INLINE TARGET void teach_shades(shade *restrict shades, const block *restrict pixels,
                                const reading *restrict own, const outcome *restrict seen) {
    EACH_LANE {
        if (!(pixels->present[l] & ~own->is_lone[l])) continue;
        shade *found = &shades[own->shade[l]];
        const int slowness = bit_length(found->count >> 1);
        found->size = drift_toward(found->size, seen->size[l], slowness);
        found->bias = drift_toward(found->bias, seen->bias[l] * (1 << MOOD_BITS), slowness);
        found->count = lesser(found->count + 1, LONGEST_SHADE);
    }
}

/* 256 / (n + 1): the weight of a trail's newest sheet. */
static const int16_t TRAIL_WEIGHTS[LONGEST_TRAIL + 1] = {256, 128, 85, 64, 51, 42, 36, 32, 28,
                                                         25,  23,  21, 19, 18, 17, 16, 15, 14,
                                                         13,  12,  12, 11, 11, 10, 10};

/* Adds the pixels to their trails. */
INLINE TARGET void teach_trails(trail *restrict trails, const block *restrict pixels,
                                const reading *restrict own) {
    EACH_LANE {
        if (!pixels->present[l]) continue;
        trail *found = &trails[own->place[l]];
        const int32_t gap = own->value[l] * TO_Q4 * TO_Q4 - found->mean;
        const int32_t size = lesser(magnitude(own->kept[KEPT_RESIDUAL][l]), UINT16_MAX);
        const int32_t size_weight = TRAIL_WEIGHTS[lesser(found->count, LONGEST_TRAIL_OF_SIZES)];
        found->mean += (int32_t)((int64_t)gap * TRAIL_WEIGHTS[found->count] >> 8);
        found->size = (uint16_t)(found->size + (((size - found->size) * size_weight + 128) >> 8));
        found->count = (uint16_t)lesser(found->count + 1, LONGEST_TRAIL);
    }
}

/* Adds the batch of equations to the regression's sums, and empties it. */
KERNEL void sum_equations(sensor_sweep *self) {
    const int terms = self->fit.terms;
    for (int i = 0; i <= terms; i++) {
        const size_t unused = (size_t)(EQUATION_BATCH - self->batched);
        memset(self->equations[i] + self->batched, 0, unused * sizeof(int16_t));
    }
    for (int i = 0; i < terms; i++)
        for (int j = i; j <= terms; j++) {
            int32_t sum = 0;
            for (int p = 0; p < EQUATION_BATCH; p++)
                sum += self->equations[i][p] * self->equations[j][p];
            self->fit.sums[i][j] += sum;
        }
    self->batched = 0;
}

/* Gives the regression an equation for each pixel. The target is kept near the prediction, so that
 * a hot pixel weighs no more than a few others. */
INLINE TARGET void add_equations(sensor_sweep *self, const block *restrict pixels,
                                 const reading *restrict own) {
    const int terms = self->fit.terms;
    for (int i = 0; i < terms; i++) {
        int16_t *restrict to = self->equations[i] + self->batched;
        EACH_LANE
            to[l] = (int16_t)(own->terms[i][l] & pixels->present[l]);
    }
    int16_t *restrict targets = self->equations[terms] + self->batched;
    int count = 0;
    EACH_LANE {
        const int32_t term = term_of(own->kept[KEPT_VALUE][l] - own->base[l], own->exponent[l]);
        const int32_t target = own->lead[l] + limit(term - own->lead[l], MAX_SURPRISE);
        targets[l] = (int16_t)(target & pixels->present[l]);
        count -= pixels->present[l];
    }
    self->fit.pending += count;
    self->batched += LANES;
    if (self->batched == EQUATION_BATCH) sum_equations(self);
}

/* Takes in the values of block b, which is busy. */
KERNEL void take_in_values(sensor_sweep *self, int b) {
    const block *pixels = &self->front.blocks[b];
    reading *own = &self->readings[b];
    outcome seen;
    update_kept(own, &seen, self->front.step);
    teach_shades(self->shades, pixels, own, &seen);
    if (self->is_followed) teach_trails(self->trail, pixels, own);
    add_equations(self, pixels, own);
    int last = LANES - 1;
    while (!pixels->present[last])
        last--;
    for (int p = KEPT_VALUE; p < KEPT_PLANES; p++)
        self->latest[p] = own->kept[p][last];
}

/* Writes block b's finished pixels, or their absence, into the history. */
KERNEL void leave_behind(sensor_sweep *self, int b) {
    wavefront *front = &self->front;
    reading *own = &self->readings[b];
    const int lane = ABOVE + front->first_lane + b * LANES;
    front_plane *now = front->history[front->step % HISTORY];
    lanes present; /* a copy, which the stores cannot alias */
    memcpy(present, front->blocks[b].present, sizeof present);
    memcpy(own->kept[PRESENT], present, sizeof present);
    for (int p = 0; p < KEPT_PLANES; p++) {
        const int32_t *restrict from = own->kept[p];
        int32_t *restrict to = now[p] + lane;
        EACH_LANE
            to[l] = from[l] & present[l];
    }
}
