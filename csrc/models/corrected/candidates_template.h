/* Template: Frozen: the full tier's guesses at a level: "The copy and the memory", and
 * "Candidates". Needs state_template.h.
 *
 * Both directions fill the cells in the same order, so a copy may point anywhere: at worst it finds
 * a zero. */

enum {
    NO_CANDIDATE = 1 << 20, /* equals no level, and lies in no range of them */
    /* A copy's misses are 8 bits, the newest highest. */
    NEWEST_MISS = 128,
    RECENT_MISSES = 64, /* from here up, one of the last two missed */
    ALL_MISSES = 255,
    MISSES_OF_NEW_COPY = 16,
    SHORT_NEIGHBOURS = NORTH_WEST + 1 /* those that the short memory goes by */
};

/* The cell of one of the NAMED_NEIGHBOURS. */
INLINE const cell *neighbour_cell(const cell *at, int stride, int neighbour) {
    return at + NEIGHBOUR_DY[neighbour] * stride + NEIGHBOUR_DX[neighbour];
}

/* The page's "alike": whether the first `count` neighbours of the cell with this index have the
 * colours that the pixel's do. Index 0 is in the border, and stands for none. */
INLINE int is_alike(const correction *self, int32_t index, const lane_pixel *pixel, int count) {
    if (index == 0) return 0;
    const cell *other = self->cells + index;
    UNROLLED for (int i = 0; i < count; i++) {
        if (neighbour_cell(other, self->stride, i)->colour != pixel->around[i]) return 0;
    }
    return 1;
}

/* Takes over the copy of W or of N, whichever has missed less lately. */
INLINE void inherit_copy(const correction *self, lane_pixel *pixel) {
    const cell *west = neighbour_cell(pixel->at, self->stride, WEST);
    const cell *north = neighbour_cell(pixel->at, self->stride, NORTH);
    const int prefers_west = west->distance && (!north->distance || west->misses <= north->misses);
    const cell *parent = prefers_west ? west : north;
    pixel->misses = parent->misses;
    pixel->distance = parent->misses == ALL_MISSES ? 0 : parent->distance;
}

/* The pixel's places in the two memories, from its neighbours' colours. */
INLINE void place_in_memories(const correction *self, lane_pixel *pixel) {
    const int unused_bits = 32 - self->memory_bits;
    uint32_t hash = 0;
    for (int i = 0; i < SHORT_NEIGHBOURS; i++)
        hash = hash_colour(hash, pixel->around[i]);
    pixel->short_place = hash >> unused_bits;
    for (int i = SHORT_NEIGHBOURS; i < NAMED_NEIGHBOURS; i++)
        hash = hash_colour(hash, pixel->around[i]);
    pixel->long_place = hash >> unused_bits;
}

/* Finds the pixel's copy and its memory. If the inherited copy has just missed, a cell with the
 * same six neighbours takes over. */
KERNEL void recall(correction *self, lane_pixel *pixel) {
    inherit_copy(self, pixel);
    place_in_memories(self, pixel);
    const int32_t here = (int32_t)(pixel->at - self->cells);
    const int32_t by_long = self->long_memory[pixel->long_place];
    const int32_t by_short = self->short_memory[pixel->short_place];
    const int wants_another = !pixel->distance || pixel->misses >= RECENT_MISSES;
    if (wants_another && is_alike(self, by_long, pixel, NAMED_NEIGHBOURS)) {
        pixel->distance = here - by_long;
        pixel->misses = MISSES_OF_NEW_COPY;
    }
    /* A distance starts out at a cell, and is only handed on to pixels with higher indices. */
    ASSERT(here - pixel->distance >= 0);
    if (here - pixel->distance >= self->cell_count) pixel->distance = 0;
    pixel->copy = self->cells[here - pixel->distance].colour;
    pixel->has_copy = pixel->distance != 0;
    pixel->memory = self->cells[by_short].colour;
    pixel->has_memory = is_alike(self, by_short, pixel, SHORT_NEIGHBOURS);
}

/* Sets the pixel's candidates for channel c. They must still be those of the channel before. */
INLINE void find_candidates(const correction *self, lane_pixel *pixel, int c) {
    const int32_t level_mask = (1 << self->depth) - 1;
    int32_t *candidates = pixel->candidates;
    int32_t seen[NAMED_NEIGHBOURS];
    for (int i = 0; i < NAMED_NEIGHBOURS; i++)
        seen[i] = channel_of(pixel->around[i], c);
    const int32_t plane = seen[WEST] + seen[NORTH] - seen[NORTH_WEST];
    if (c == PHOTO_G) {
        /* With no channel before, other guesses take the places of the moved ones. */
        candidates[BY_W_MOVED] = seen[WEST_WEST];
        candidates[BY_N_MOVED] = seen[NORTH_NORTH];
        candidates[BY_PLANE_MOVED] = (seen[WEST] + seen[NORTH_EAST] - seen[NORTH]) & level_mask;
    } else {
        const int32_t before = channel_of(pixel->colour, c - 1);
        candidates[BY_W_MOVED] = (seen[WEST] + before - candidates[BY_W]) & level_mask;
        candidates[BY_N_MOVED] = (seen[NORTH] + before - candidates[BY_N]) & level_mask;
        candidates[BY_PLANE_MOVED] = (plane + before - candidates[BY_PLANE]) & level_mask;
    }
    candidates[BY_W] = seen[WEST];
    candidates[BY_N] = seen[NORTH];
    candidates[BY_NW] = seen[NORTH_WEST];
    candidates[BY_NE] = seen[NORTH_EAST];
    candidates[BY_COPY] = pixel->has_copy ? channel_of(pixel->copy, c) : NO_CANDIDATE;
    candidates[BY_MEMORY] = pixel->has_memory ? channel_of(pixel->memory, c) : NO_CANDIDATE;
    candidates[BY_PLANE] = plane & level_mask;
    candidates[BY_ROW] = (2 * seen[WEST] - seen[WEST_WEST]) & level_mask;
    candidates[BY_COLUMN] = (2 * seen[NORTH] - seen[NORTH_NORTH]) & level_mask;
}

/* Adds channel c's level to the pixel's colour and hits. Returns which candidates were right. */
INLINE int take_level(lane_pixel *pixel, int c, int32_t level) {
    int hits = 0;
    for (int i = 0; i < CANDIDATES; i++)
        hits |= (pixel->candidates[i] == level) << i;
    pixel->colour |= (uint64_t)level << (CHANNEL_BITS * c);
    pixel->hits |= (uint64_t)hits << (CHANNEL_BITS * c);
    return hits;
}
