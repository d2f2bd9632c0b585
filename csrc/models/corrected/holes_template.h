/* Template: Frozen: "Holes": the decision whether a pixel has no value, and what stands in for one
 * that has none. Needs candidates_template.h. */

enum {
    HOLE_SLOWNESS = 8, /* of the weights; see entropy_train */
    HOLE_MEMORY = 255  /* of the counters; see entropy_learn */
};

/* The last `count` pixels of a cell's row_holes or column_holes. */
INLINE uint32_t last_holes(uint32_t holes, int count) {
    return holes & ((1u << count) - 1);
}

/* The page's near_holes: a bit for each of W, N, NW and NE that is a hole. */
INLINE int find_near_holes(const correction *self, const cell *at) {
    int holes = 0;
    UNROLLED for (int i = 0; i < FILLING_NEIGHBOURS; i++) {
        holes |= (neighbour_cell(at, self->stride, i)->row_holes & 1) << i;
    }
    return holes;
}

/* The decision's seven contexts: patterns of holes near and far, and the pixel's place. */
INLINE void find_hole_contexts(const correction *self, const lane_pixel *pixel, int x, int y,
                               uint32_t contexts[HOLE_CONTEXTS]) {
    const int stride = self->stride;
    const cell *west = neighbour_cell(pixel->at, stride, WEST);
    const cell *north = neighbour_cell(pixel->at, stride, NORTH);
    const cell *north_east = neighbour_cell(pixel->at, stride, NORTH_EAST);

    /* The pixel's own row and the three above it, each as far to the right as it is coded. */
    const uint32_t row = west->row_holes;
    const uint32_t above = north_east->row_holes;
    const uint32_t second = pixel->at[3 - 2 * stride].row_holes;
    const uint32_t third = pixel->at[3 - 3 * stride].row_holes;
    const uint32_t column = north->column_holes;

    /* From bit 0 up: W, WW, NE, N, NW and NN. */
    const uint32_t nearest =
        last_holes(row, 2) | last_holes(above, 3) << 2 | (second >> 3 & 1) << 5;
    const uint32_t west_and_above = nearest & (1 << 0 | 1 << 2 | 1 << 3); /* W, NE and N */
    const int32_t west_level = (int32_t)west->colour;
    const uint32_t jump = (uint32_t)bit_length(magnitude(west_level - (int32_t)north_east->colour));
    const uint32_t size = (uint32_t)log2_q8(west_level + 1) >> 6;

    contexts[0] = last_holes(row, 2) | last_holes(above, 4) << 2 | last_holes(second >> 1, 5) << 6;
    contexts[1] = last_holes(row, 4) | last_holes(above, 5) << 4 | last_holes(second, 7) << 9 |
                  last_holes(third, 7) << 16;
    contexts[2] = row | column << 8;
    contexts[3] = nearest | jump << 6 | size << 11;
    contexts[4] = west_and_above | (uint32_t)x << 4;
    contexts[5] = west_and_above | (uint32_t)y << 4;
    contexts[6] =
        column | (uint32_t)north_east->column_holes << 8 | last_holes(west->column_holes, 6) << 16;
}

/* Codes whether the pixel is a hole, and learns from it. Only the encoder passes the answer in. */
KERNEL int code_hole(correction *self, const lane_pixel *pixel, int x, int y, int is_hole) {
    uint32_t contexts[HOLE_CONTEXTS];
    find_hole_contexts(self, pixel, x, y, contexts);
    entropy_counter *counters[HOLE_CONTEXTS];
    for (int i = 0; i < HOLE_CONTEXTS; i++) {
        entropy_counter *table = self->hole_counters + (i << HOLE_COUNTER_BITS);
        counters[i] = table + (contexts[i] * SCRAMBLE >> (32 - HOLE_COUNTER_BITS));
    }
    entropy_mixer *mixer = &self->hole_mixers[pixel->near_holes];
    int32_t inputs[HOLE_CONTEXTS];
    const int32_t chance = entropy_mix(mixer, counters, HOLE_CONTEXTS, inputs);
    is_hole = decide_alone(self, (uint32_t)chance << (SPAN_BITS - 16), is_hole);
    entropy_train(mixer, inputs, HOLE_CONTEXTS, HOLE_SLOWNESS, is_hole * ENTROPY_CERTAIN - chance);
    for (int i = 0; i < HOLE_CONTEXTS; i++)
        entropy_learn(counters[i], is_hole, HOLE_MEMORY);
    return is_hole;
}

/* Gives a hole its filling as its colour, and the hits that W and N share. */
INLINE void fill_hole(const correction *self, lane_pixel *pixel) {
    int32_t around[FILLING_NEIGHBOURS];
    for (int i = 0; i < FILLING_NEIGHBOURS; i++)
        around[i] = (int32_t)pixel->around[i];
    pixel->colour = (uint64_t)corrected_filling(around, pixel->near_holes);
    pixel->hits = neighbour_cell(pixel->at, self->stride, WEST)->hits &
                  neighbour_cell(pixel->at, self->stride, NORTH)->hits;
}

/* Replaces a hole's residual by the mean size of W's and N's. A filling is always well predicted,
 * which would make the network too sure of what comes after it. */
INLINE void replace_hole_residual(block *pixels, int l) {
    const int32_t west = magnitude(pixels->near_residuals[PHOTO_G][WEST][l]);
    const int32_t north = magnitude(pixels->near_residuals[PHOTO_G][NORTH][l]);
    pixels->residual[PHOTO_G][l] = (west + north + 1) >> 1;
}
