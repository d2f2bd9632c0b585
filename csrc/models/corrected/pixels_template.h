/* Template: Frozen: what the full tier does with a whole pixel: "Beginning a pixel", "The short
 * cut" and "Storing a cell". Needs holes_template.h.
 *
 * Every cell remembers which candidates were right there. Where the same ones were right all around
 * and they agree again, as in a flat area, a ramp or a repeat, one decision codes the pixel. */

/* What the copy or the memory says of the foreseen colour. */
enum { RECALL_ABSENT, RECALL_AGREES, RECALL_DIFFERS, RECALL_AGREES_ON_CHANGE, RECALL_VERDICTS };

enum {
    CALM_CLASSES = SHORTCUT_CONTEXTS / (RECALL_VERDICTS * RECALL_VERDICTS),
    MOST_SHORTCUT_FAILURES = 256 /* then both counts are halved */
};

/* Whether, in every channel, some candidates were right at all six neighbours and now agree. If so,
 * the pixel has the colour that they foresee. If not, it may have a part of one. */
KERNEL int foresee_colour(const correction *self, lane_pixel *pixel) {
    const int channels = self->segment->flow.image.channels;
    uint64_t always_right = UINT64_MAX;
    UNROLLED for (int i = 0; i < NAMED_NEIGHBOURS; i++) {
        always_right &= neighbour_cell(pixel->at, self->stride, i)->hits;
    }
    /* Most pixels of a photograph end here, before any candidate is worked out. */
    for (int c = 0; c < channels; c++)
        if (!channel_of(always_right, c)) return 0;

    const int absent = !pixel->has_copy << BY_COPY | !pixel->has_memory << BY_MEMORY;
    for (int c = 0; c < channels; c++) {
        const int voters = channel_of(always_right, c) & ~absent;
        if (!voters) return 0;
        find_candidates(self, pixel, c);
        const int first_voter = bit_length(voters & -voters) - 1;
        const int agreeing = take_level(pixel, c, pixel->candidates[first_voter]);
        if (voters & ~agreeing) return 0;
    }
    return 1;
}

/* The page's by_copy, or its by_memory before the comparison with W. */
INLINE int recall_verdict(int is_there, uint64_t recalled, uint64_t foreseen) {
    if (!is_there) return RECALL_ABSENT;
    return recalled == foreseen ? RECALL_AGREES : RECALL_DIFFERS;
}

/* The short cut's context: how long it has been calm, and what the copy and the memory say. */
INLINE int shortcut_context(const lane_pixel *pixel) {
    const int calm_class = lesser(bit_length(pixel->calm), CALM_CLASSES - 1);
    const int by_copy = recall_verdict(pixel->has_copy, pixel->copy, pixel->colour);
    int by_memory = recall_verdict(pixel->has_memory, pixel->memory, pixel->colour);
    if (by_memory == RECALL_AGREES && pixel->colour != pixel->around[WEST])
        by_memory = RECALL_AGREES_ON_CHANGE;
    return (calm_class * RECALL_VERDICTS + by_copy) * RECALL_VERDICTS + by_memory;
}

/* Codes whether the foreseen colour is right. Only the encoder passes the answer in.
 *
 * The chance that it is not is (failures + 1/8) / (total + 2). That is below 1, as there are no
 * more failures than tries. It is above 2^-26, as a segment has at most 2^22 pixels. */
KERNEL int code_shortcut(correction *self, const lane_pixel *pixel, int holds) {
    shortcut_record *record = &self->shortcuts[shortcut_context(pixel)];
    ASSERT(record->failures <= record->total && record->total < 1 << 22);
    const uint64_t eighths = (uint64_t)(8 * record->failures + 1);
    const uint32_t doubt = (uint32_t)((eighths << (SPAN_BITS - 3)) / (uint32_t)(record->total + 2));
    holds = decide_alone(self, (1u << SPAN_BITS) - doubt, holds);
    record->total++;
    record->failures += !holds;
    if (record->failures == MOST_SHORTCUT_FAILURES) {
        record->failures >>= 1;
        record->total = (record->total + 1) >> 1;
    }
    return holds;
}

/* Puts a lane at the pixel (x, y), of which nothing is known yet. */
INLINE void arrive_at_pixel(const correction *self, lane_pixel *pixel, int x, int y) {
    const int stride = self->stride;
    cell *at = self->cells + (y + CELL_BORDER) * stride + x + CELL_BORDER;
    pixel->at = at;
    UNROLLED for (int i = 0; i < NAMED_NEIGHBOURS; i++) {
        pixel->around[i] = neighbour_cell(at, stride, i)->colour;
    }
    pixel->calm = lesser(neighbour_cell(at, stride, WEST)->calm,
                         neighbour_cell(at, stride, NORTH_EAST)->calm);
    pixel->colour = 0;
    pixel->hits = 0;
    pixel->is_hole = 0;
    pixel->near_holes = 0;
    pixel->took_shortcut = 0;
    pixel->missed_shortcut = 0;
}

/* Settles a pixel that is a hole or takes the short cut. Returns whether it is left open. `truth`
 * is its colour, which only the encoder knows. */
KERNEL int begin_pixel(correction *self, lane_pixel *pixel, int x, int y, uint64_t truth) {
    arrive_at_pixel(self, pixel, x, y);
    recall(self, pixel);
    if (self->segment->hole >= 0) {
        pixel->near_holes = find_near_holes(self, pixel->at);
        pixel->is_hole = code_hole(self, pixel, x, y, truth == (uint64_t)self->segment->hole);
        if (pixel->is_hole) {
            fill_hole(self, pixel);
            return 0;
        }
    }
    const int is_foreseen = foresee_colour(self, pixel);
    if (is_foreseen) {
        pixel->took_shortcut = code_shortcut(self, pixel, truth == pixel->colour);
        if (pixel->took_shortcut) return 0;
        pixel->missed_shortcut = 1;
    }
    pixel->colour = 0;
    pixel->hits = 0;
    return 1;
}

/* Copies the cell of an edge pixel into the border, for the neighbours that later pixels lack. */
INLINE void extend_into_border(const correction *self, cell *at, int x, int y) {
    const int stride = self->stride;
    if (x == 0) {
        at[-1] = *at;
        at[-2] = *at;
        at[stride - 1] = *at;
        at[stride - 2] = *at;
    }
    if (y == 0) {
        at[-stride] = *at;
        at[-stride + 1] = *at;
        at[-stride + 2] = *at;
        at[-2 * stride] = *at;
        at[-2 * stride + 1] = *at;
    }
    if (x == self->segment->flow.image.width - 1) at[1] = *at;
}

/* Stores a finished pixel in its cell and in the memories. */
KERNEL void store_cell(correction *self, const lane_pixel *pixel, int x, int y) {
    cell *at = pixel->at;
    const cell *west = neighbour_cell(at, self->stride, WEST);
    const cell *north = neighbour_cell(at, self->stride, NORTH);
    const int copy_missed = pixel->copy != pixel->colour;
    *at = (cell){
        .colour = pixel->colour,
        .hits = pixel->hits,
        .distance = pixel->distance,
        .calm = (uint8_t)(pixel->took_shortcut ? lesser(pixel->calm + 1, UINT8_MAX) : 0),
        .misses = (uint8_t)(pixel->misses >> 1 | copy_missed * NEWEST_MISS),
        .row_holes = (uint8_t)(west->row_holes << 1 | pixel->is_hole),
        .column_holes = (uint8_t)(north->column_holes << 1 | pixel->is_hole),
    };
    extend_into_border(self, at, x, y);
    const int32_t here = (int32_t)(at - self->cells);
    self->short_memory[pixel->short_place] = here;
    self->long_memory[pixel->long_place] = here;
}
