/* Template: Frozen: the keys of the full tier's slots, which are fixed before a channel's walk.
 * Needs candidates_template.h and walk_template.h. */

enum {
    SLOPE_CLASSES = 10,
    STEEP_SLOPE = 8,
    MOST_NOISE_CLASS = 6,
    CANDIDATE_RADIX = 16, /* the digit of a key that says which candidate it is */
    CANDIDATE_KEY_START = 64
};

/* The page's slope: one of SLOPE_CLASSES. */
INLINE int32_t slope_class(int32_t difference) {
    const int32_t is_steep = magnitude(difference) > STEEP_SLOPE;
    return limit(difference, 2) + 2 + is_steep * (SLOPE_CLASSES / 2);
}

/* The page's slopes: five classes as the digits of one number. */
INLINE int32_t slope_pattern(const int32_t *candidates, int c) {
    const int32_t west = candidates[BY_W];
    const int32_t north = candidates[BY_N];
    const int32_t last_slope = c == PHOTO_G ? candidates[BY_COLUMN] - north
                                            : candidates[BY_PLANE_MOVED] - candidates[BY_PLANE];
    int32_t pattern = slope_class(west - candidates[BY_NW]);
    pattern = pattern * SLOPE_CLASSES + slope_class(north - candidates[BY_NW]);
    pattern = pattern * SLOPE_CLASSES + slope_class(candidates[BY_NE] - north);
    pattern = pattern * SLOPE_CLASSES + slope_class(candidates[BY_ROW] - west);
    return pattern * SLOPE_CLASSES + slope_class(last_slope);
}

/* "The neighbour slots" in channel c. */
INLINE TARGET void key_neighbour_slots(lane_pixel *pixel, int c) {
    const uint32_t west = (uint32_t)pixel->candidates[BY_W];
    const uint32_t north = (uint32_t)pixel->candidates[BY_N];
    const uint32_t own = hash_colour((uint32_t)c, pixel->colour);
    const uint32_t by_west = hash_colour(own, pixel->around[WEST]);
    const uint32_t by_north = hash_colour(own + 1, pixel->around[NORTH]);
    const uint32_t by_both = hash_colour(by_west, pixel->around[NORTH]);
    const uint32_t by_three = hash_colour(by_both, pixel->around[NORTH_WEST]);
    const uint32_t by_four = hash_colour(by_three, pixel->around[NORTH_EAST]);
    const int32_t slopes = slope_pattern(pixel->candidates, c);
    const uint32_t shape = (uint32_t)(slopes << FILLING_NEIGHBOURS | pixel->near_holes);
    uint32_t *keys = pixel->keys;
    keys[SLOT_W] = context_key(SLOT_W, c, west);
    keys[SLOT_W_AND_N] = context_key(SLOT_W_AND_N, c, west | north << CHANNEL_BITS);
    keys[SLOT_W_COLOUR] = context_key(SLOT_W_COLOUR, c, by_west);
    keys[SLOT_N_COLOUR] = context_key(SLOT_N_COLOUR, c, by_north);
    keys[SLOT_TWO_COLOURS] = context_key(SLOT_TWO_COLOURS, c, by_both);
    keys[SLOT_FOUR_COLOURS] = context_key(SLOT_FOUR_COLOURS, c, by_four);
    keys[SLOT_FROM_PLANE] = context_key(SLOT_FROM_PLANE, c, shape);
    pixel->origins[SLOT_FROM_PLANE] = pixel->candidates[BY_PLANE];
}

/* A neighbour's hits in channel c. */
INLINE int32_t hits_at(const correction *self, const lane_pixel *pixel, int neighbour, int c) {
    return channel_of(neighbour_cell(pixel->at, self->stride, neighbour)->hits, c);
}

/* "The candidates' slots" in channel c. Each key says how its candidate has fared nearby. */
INLINE TARGET void key_candidate_slots(const correction *self, lane_pixel *pixel, int c,
                                       int32_t unit) {
    enum { RECORDS = 5 };
    const int32_t records[RECORDS] = {
        hits_at(self, pixel, WEST, c),
        hits_at(self, pixel, NORTH, c),
        hits_at(self, pixel, NORTH_EAST, c),
        hits_at(self, pixel, NORTH_WEST, c) & hits_at(self, pixel, WEST_WEST, c),
        c == PHOTO_G ? 0 : channel_of(pixel->hits, c - 1),
    };
    const int32_t west = pixel->candidates[BY_W];
    const int32_t north = pixel->candidates[BY_N];
    const int32_t is_beside_hole = (pixel->near_holes & (1 << WEST | 1 << NORTH)) != 0;
    int32_t shared = clamp(bit_length(unit) - 3, 0, MOST_NOISE_CLASS);
    shared = shared * PHOTO_CHANNELS + c;
    shared = shared * 2 + pixel->missed_shortcut;
    shared = shared * 2 + is_beside_hole;
    for (int i = 0; i < CANDIDATES; i++) {
        const int32_t rival = i == BY_W ? north : west;
        int32_t history = shared * CANDIDATE_RADIX + i;
        history = history * 2 + (pixel->candidates[i] == rival);
        UNROLLED for (int k = 0; k < RECORDS; k++) {
            history = history * 2 + (records[k] >> i & 1);
        }
        pixel->keys[CANDIDATE_SLOTS + i] =
            (uint32_t)(history + CANDIDATE_KEY_START) * SCRAMBLE_AGAIN;
        pixel->origins[CANDIDATE_SLOTS + i] = pixel->candidates[i];
    }
}

/* Gives an open pixel its candidates and all its keys for channel c, once `walk` has the keys of
 * the colour slots. `unit` is the photo family's. */
KERNEL void key_full_slots(const correction *self, lane_pixel *pixel, descent *walk, int l, int c,
                           int32_t unit) {
    find_candidates(self, pixel, c);
    key_neighbour_slots(pixel, c);
    key_candidate_slots(self, pixel, c, unit);
    for (int i = 0; i < COLOUR_SLOTS; i++)
        pixel->keys[i] = (uint32_t)walk->keys[i][l];
    pixel->origins[SLOT_FROM_GREEN] = walk->origin[l];
    for (int i = 0; i < TRUSTED_CANDIDATES; i++)
        walk->trusted[i][l] = pixel->candidates[i];
}
