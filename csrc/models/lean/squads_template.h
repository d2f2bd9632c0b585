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

/* Whether the open pixels fit one squad of half a block. The network then runs on that alone. */
INLINE int is_narrowed(const lean *self) {
    return SQUADS > 1 && self->open_count <= SQUAD_LANES;
}

/* Takes some rows of the network's inputs for the first squad's members. */
KERNEL void narrow_rows(const lean *self, lanes *restrict to, const lanes *restrict from,
                        int rows) {
    for (int l = 0; l < self->open_count; l++) {
        const int lane = self->squads[0].pixels.lane[l];
        for (int row = 0; row < rows; row++)
            to[row][l] = from[row][lane];
    }
}

/* Runs the trunk for the block's open pixels. */
KERNEL void run_squads_trunk(lean *self, const block *pixels) {
    sweep *flow = &self->flow;
    for (int i = 0; i < flow->net.count; i++)
        flow->net.layers[i].unwanted_lanes = is_narrowed(self) ? LANES - SQUAD_LANES : 0;
    if (is_narrowed(self)) {
        narrow_rows(self, self->narrowed.feature_quads, pixels->feature_quads, FEATURES / 4);
        pixels = &self->narrowed;
    }
    run_trunk(&flow->net, pixels, flow->fixed_state);
}

/* Runs channel c's head for them. The mixtures are by members if it is narrowed, and else by lanes.
 */
KERNEL void run_squads_head(lean *self, const block *pixels, int c, mixtures *mix) {
    if (is_narrowed(self)) {
        block *narrowed = &self->narrowed;
        narrow_rows(self, narrowed->side_quads, pixels->side_quads, SIDE / 4);
        narrow_rows(self, narrowed->taps, pixels->taps, TAPS);
        narrow_rows(self, &narrowed->anchor, &pixels->anchor, 1);
        narrow_rows(self, &narrowed->unit[c], &pixels->unit[c], 1);
        pixels = narrowed;
    }
    run_head(&self->flow.net, pixels, c, self->image.top, self->flow.fixed_state, mix);
}

/* What each member has in one of the mixtures' rows. */
INLINE TARGET void take_from_mixtures(const lean *self, const lean_squad *squad,
                                      int32_t *restrict to, const int32_t *restrict row) {
    if (is_narrowed(self))
        memcpy(to, row, sizeof(words));
    else
        take_from_lanes(squad, to, row);
}
