/* Frozen: what the full tier knows of whole pixels: holes, candidates, copies, and the short cut.
 *
 * A candidate is a guess at a sample. Every cell remembers which candidates were right there. Where
 * the same ones were right all around and they agree again, as in a flat area, a ramp or a repeat,
 * one decision codes the pixel.
 *
 * Both directions fill the cells in the same order, so a copy may point anywhere: at worst it finds
 * a zero. */

enum {
    BY_W,
    BY_N,
    BY_NW,
    BY_NE,
    BY_COPY,
    BY_MEMORY,
    BY_PLANE,
    BY_ROW,
    BY_COLUMN,
    BY_W_MOVED,
    BY_N_MOVED,
    BY_PLANE_MOVED
};
enum { TRUSTED_CANDIDATES = BY_PLANE, NO_CANDIDATE = 1 << 20 };

/* The "moved" ones are off by as much as they were in the channel before; the first channel has
 * others there. */
INLINE void guess_sample(const correction *self, lane_pixel *pixel, int c) {
    int32_t near[6], *guesses = pixel->candidates;
    for (int i = 0; i < 6; i++)
        near[i] = channel_of(pixel->around[i], c);
    const int32_t plane = near[WEST] + near[NORTH] - near[NORTH_WEST],
                  mask = (1 << self->depth) - 1;
    if (c) {
        const int32_t last = channel_of(pixel->colour, c - 1);
        guesses[BY_W_MOVED] = (near[WEST] + last - guesses[BY_W]) & mask;
        guesses[BY_N_MOVED] = (near[NORTH] + last - guesses[BY_N]) & mask;
        guesses[BY_PLANE_MOVED] = (plane + last - guesses[BY_PLANE]) & mask;
    } else {
        guesses[BY_W_MOVED] = near[WEST_WEST];
        guesses[BY_N_MOVED] = near[NORTH_NORTH];
        guesses[BY_PLANE_MOVED] = (near[WEST] + near[NORTH_EAST] - near[NORTH]) & mask;
    }
    for (int i = BY_W; i <= BY_NE; i++)
        guesses[i] = near[i];
    for (int i = 0; i < 2; i++)
        guesses[BY_COPY + i] =
            pixel->has_recalled >> i & 1 ? channel_of(pixel->recalled[i], c) : NO_CANDIDATE;
    guesses[BY_PLANE] = plane & mask;
    guesses[BY_ROW] = (2 * near[WEST] - near[WEST_WEST]) & mask;
    guesses[BY_COLUMN] = (2 * near[NORTH] - near[NORTH_NORTH]) & mask;
}

/* Returns which candidates were right. */
INLINE int take_sample(lane_pixel *pixel, int c, int32_t value) {
    int hits = 0;
    for (int i = 0; i < CANDIDATES; i++)
        hits |= (pixel->candidates[i] == value) << i;
    pixel->colour |= (uint64_t)value << 16 * c;
    pixel->hits |= (uint64_t)hits << 16 * c;
    return hits;
}

INLINE int has_same_neighbours(const correction *self, const cell *other, const lane_pixel *pixel,
                               int count) {
    const int offsets[6] = {-1, -self->stride,    -self->stride - 1, 1 - self->stride,
                            -2, -2 * self->stride};
    for (int i = 0; i < count; i++)
        if (other[offsets[i]].colour != pixel->around[i]) return 0;
    return 1;
}

/* The copy is W's or N's, whichever has missed less lately. If that one has just missed, a place
 * with the same six neighbours takes over. */
KERNEL void recall(correction *self, lane_pixel *pixel) {
    const cell *west = pixel->at - 1, *north = pixel->at - self->stride;
    const cell *heir =
        west->distance && (!north->distance || west->misses <= north->misses) ? west : north;
    const int32_t here = (int32_t)(pixel->at - self->cells), shift = 32 - self->memory_bits;
    pixel->distance = heir->misses == 255 ? 0 : heir->distance, pixel->misses = heir->misses;
    uint32_t hash = 0;
    for (int i = 0; i < 6; i++) {
        hash = hash_colour(hash, pixel->around[i]);
        if (i == NORTH_WEST) pixel->short_hash = hash >> shift;
    }
    pixel->long_hash = hash >> shift;
    const int32_t far = self->long_memory[pixel->long_hash],
                  near = self->short_memory[pixel->short_hash];
    if ((!pixel->distance || pixel->misses >= 64) && far &&
        has_same_neighbours(self, self->cells + far, pixel, 6))
        pixel->distance = here - far, pixel->misses = 16;
    if ((uint32_t)(here - pixel->distance) >= (uint32_t)self->cell_count) pixel->distance = 0;
    pixel->recalled[0] = pixel->at[-pixel->distance].colour,
    pixel->recalled[1] = self->cells[near].colour;
    pixel->has_recalled = (pixel->distance != 0) |
                          (near && has_same_neighbours(self, self->cells + near, pixel, 3)) << 1;
}

KERNEL int code_hole(correction *self, lane_pixel *pixel, int x, int y, int is_hole) {
    const cell *at = pixel->at, *up = at - self->stride;
    const uint32_t row = at[-1].row_holes, column = up->column_holes, above = up[1].row_holes;
    const uint32_t second = up[3 - self->stride].row_holes,
                   third = up[3 - 2 * self->stride].row_holes;
    const uint32_t nearest = (row & 3) | (above & 7) << 2 | (second >> 3 & 1) << 5;
    const uint32_t close = (row & 3) | (above & 15) << 2 | (second >> 1 & 31) << 6;
    const int32_t west = (int32_t)pixel->around[WEST],
                  step = magnitude(west - (int32_t)pixel->around[NORTH_EAST]);
    const uint32_t contexts[HOLE_CONTEXTS] = {
        close,
        (row & 15) | (above & 31) << 4 | (second & 127) << 9 | (third & 127) << 16,
        row | column << 8,
        nearest | (uint32_t)bit_length(step) << 6 | (uint32_t)(log2_q8(west + 1) >> 6) << 11,
        (nearest & 13) | (uint32_t)x << 4,
        (nearest & 13) | (uint32_t)y << 4,
        column | (uint32_t)up[1].column_holes << 8 | (uint32_t)(at[-1].column_holes & 63) << 16};
    entropy_counter *counters[HOLE_CONTEXTS];
    for (int i = 0; i < HOLE_CONTEXTS; i++)
        counters[i] =
            self->hole_counters + (i << HOLE_BITS) + (contexts[i] * SCRAMBLE >> (32 - HOLE_BITS));
    entropy_mixer *mixer = &self->hole_mixers[pixel->near_holes];
    int32_t inputs[HOLE_CONTEXTS], chance = entropy_mix(mixer, counters, HOLE_CONTEXTS, inputs);
    is_hole = code_alone(self, (uint32_t)chance << (SPAN_BITS - 16), is_hole);
    entropy_train(mixer, inputs, HOLE_CONTEXTS, 8, is_hole * ENTROPY_CERTAIN - chance);
    for (int i = 0; i < HOLE_CONTEXTS; i++)
        entropy_learn(counters[i], is_hole, 255);
    return is_hole;
}

/* Whether, in every channel, some candidates were right at all six neighbours and now agree. If so
 * `pixel` holds what they say. */
KERNEL int is_foreseen(const correction *self, lane_pixel *pixel) {
    const cell *at = pixel->at, *up = at - self->stride;
    const uint64_t sure =
        at[-1].hits & at[-2].hits & up[-1].hits & up->hits & up[1].hits & up[-self->stride].hits;
    const int channels = self->segment->flow.image.channels;
    for (int c = 0; c < channels; c++)
        if (!channel_of(sure, c)) return 0;
    for (int c = 0; c < channels; c++) {
        const int voters = channel_of(sure, c) & ~((~pixel->has_recalled & 3) << BY_COPY);
        if (!voters) return 0;
        guess_sample(self, pixel, c);
        if (voters & ~take_sample(pixel, c, pixel->candidates[bit_length(voters & -voters) - 1]))
            return 0;
    }
    return 1;
}

/* The chance of a miss is (misses + 1/8) / (total + 2), by how long it has been calm and by what
 * the copies say. */
KERNEL int code_shortcut(correction *self, lane_pixel *pixel, uint64_t truth) {
    int context = bit_length(pixel->calm) - (pixel->calm > 127);
    for (int i = 0; i < 2; i++)
        context = 4 * context +
                  (pixel->has_recalled >> i & 1 ? 1 + (pixel->recalled[i] != pixel->colour) : 0);
    context += pixel->colour != pixel->around[WEST] && context % 4 == 1 ? 2 : 0;
    int32_t *misses = &self->shortcut_misses[context], *total = &self->shortcut_totals[context];
    const uint32_t doubt =
        (uint32_t)(((uint64_t)(8 * *misses + 1) << (SPAN_BITS - 3)) / (uint32_t)(*total + 2));
    const int holds = code_alone(self, (1u << SPAN_BITS) - doubt, truth == pixel->colour);
    *misses += !holds;
    if (++*total == 1 << 22 || *misses == 256) *misses >>= 1, *total = (*total + 1) >> 1;
    return holds;
}

/* Settles a pixel that is a hole or takes the short cut. Returns whether its channels are still to
 * be coded. */
KERNEL int begin_pixel(correction *self, lane_pixel *pixel, int x, int y, uint64_t truth) {
    const cell *at = pixel->at = self->cells + (y + BORDER) * self->stride + x + BORDER,
               *up = at - self->stride;
    const cell *neighbours[6] = {at - 1, up, up - 1, up + 1, at - 2, up - self->stride};
    for (int i = 0; i < 6; i++)
        pixel->around[i] = neighbours[i]->colour;
    pixel->colour = pixel->hits = 0;
    pixel->calm = lesser(at[-1].calm, up[1].calm);
    pixel->is_hole = pixel->took_shortcut = pixel->missed_shortcut = pixel->near_holes = 0;
    recall(self, pixel);
    if (self->segment->hole >= 0) {
        for (int i = 0; i < 4; i++)
            pixel->near_holes |= (neighbours[i]->row_holes & 1) << i;
        if ((pixel->is_hole =
                 code_hole(self, pixel, x, y, truth == (uint64_t)self->segment->hole))) {
            int32_t near[4];
            for (int i = 0; i < 4; i++)
                near[i] = (int32_t)pixel->around[i];
            pixel->colour = (uint64_t)corrected_filling(near, pixel->near_holes);
            pixel->hits = at[-1].hits & up->hits;
            return 0;
        }
    }
    if (is_foreseen(self, pixel))
        pixel->missed_shortcut = !(pixel->took_shortcut = code_shortcut(self, pixel, truth));
    if (!pixel->took_shortcut) pixel->colour = pixel->hits = 0;
    return !pixel->took_shortcut;
}

/* Stores the pixel, and stands it in for neighbours that lie outside the segment. */
KERNEL void end_pixel(correction *self, const lane_pixel *pixel, int x, int y) {
    cell *at = pixel->at, *up = at - self->stride;
    const cell made = {pixel->colour,
                       pixel->hits,
                       pixel->distance,
                       (uint8_t)(pixel->took_shortcut ? lesser(pixel->calm + 1, 255) : 0),
                       (uint8_t)(pixel->misses >> 1 | (pixel->recalled[0] != pixel->colour) << 7),
                       (uint8_t)(at[-1].row_holes << 1 | pixel->is_hole),
                       (uint8_t)(up->column_holes << 1 | pixel->is_hole)};
    *at = made;
    if (x == 0) at[-1] = at[-2] = at[self->stride - 1] = at[self->stride - 2] = made;
    if (y == 0) up[0] = up[1] = up[2] = up[-self->stride] = up[1 - self->stride] = made;
    if (x == self->segment->flow.image.width - 1) at[1] = made;
    self->short_memory[pixel->short_hash] = self->long_memory[pixel->long_hash] =
        (int32_t)(at - self->cells);
}
