/* Template: moving a block's open pixels into squads, and back. Needs state_template.h. */

/* What each member's lane has in one of the block's rows. */
INLINE TARGET void take_from_lanes(const lean_squad *squad, int32_t *restrict to,
                                   const int32_t *restrict row) {
    const int32_t *lane = squad->pixels.lane;
    if (squad->count == SQUAD_LANES && lane[SQUAD_LANES - 1] - lane[0] == SQUAD_LANES - 1) {
        memcpy(to, row + lane[0], sizeof(words));
        return;
    }
    EACH_MEMBER
        to[l] = row[lane[l]];
}

/* The reverse. */
INLINE void give_to_lanes(const lean_squad *squad, const int32_t *restrict from,
                          int32_t *restrict row) {
    const int count = squad->count;
    for (int l = 0; l < count; l++)
        row[squad->pixels.lane[l]] = from[l];
}

/* Puts the listed pixels into squads, in their order. */
KERNEL void form_squads(lean *self, const lane_list *open) {
    const lean_block *here = &self->here;
    self->open_count = open->count;
    int first = 0;
    EACH_SQUAD(self) {
        squad_pixels *pixels = &squad->pixels;
        squad->count = lesser(open->count - first, SQUAD_LANES);
        const int last_lane = open->lane[first + squad->count - 1];
        EACH_MEMBER
            pixels->lane[l] = l < squad->count ? open->lane[first + l] : last_lane;
        first += SQUAD_LANES;
        take_from_lanes(squad, pixels->west, here->around[WEST]);
        take_from_lanes(squad, pixels->north, here->around[NORTH]);
        take_from_lanes(squad, pixels->north_east, here->around[NORTH_EAST]);
        take_from_lanes(squad, pixels->copy, here->copy);
        take_from_lanes(squad, pixels->memory, here->memory);
        for (int i = WEST; i < NORTH_NORTH; i++)
            take_from_lanes(squad, pixels->misses_around[i], here->misses_around[i]);
        take_from_lanes(squad, pixels->missed_shortcut, here->missed_shortcut);
        take_from_lanes(squad, pixels->colour, here->colour);
        memset(pixels->misses, 0, sizeof pixels->misses);
    }
}
