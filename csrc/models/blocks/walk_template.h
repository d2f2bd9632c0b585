/* Template: Frozen: the order in which a segment's symbols are coded. Needs
 * experts_template.h and all before it.
 *
 * Planes, decks, diagonals, positions, squads: each is within the one before. One squad at one
 * position is a part of Alg. 3. */

typedef struct block_walk block_walk;

/* Supplies the symbols of a squad's first `count` lanes, from the planes or from a stack. */
typedef iflow_status (*settle_squad)(block_walk *, const squad *, int count);

struct block_walk {
    squad squads[MAX_DECK_ROWS / LANES];
    outlook view;
    forecast odds;
    lanes symbols;
    block_front front;
    stance where;
    tally tallies[BLOCK_AREA];
    int place;                   /* 64 times the plane's kind, plus the position */
    int16_t *blocks[SLOT_COUNT]; /* each slot's coefficients */
    uint8_t ends[SLOT_COUNT];    /* for an encoder: the position after a block's last coefficient */
    int knows_planes;            /* whether it is an encoder */
    const blocks_repeats *repeats;
    settle_squad settle;
    void *job; /* for `settle` */
    void *allocation;
    expert_panel panel; /* without weights, if the walk only traces */
};

/* Returns NULL if memory ran out. `allocation` is what to free. */
KERNEL block_walk *new_walk(const blocks_weights *weights, const blocks_segment *segment,
                            const blocks_repeats *repeats, settle_squad settle, void *job) {
    void *allocation;
    block_walk *self = buffer_random_table(sizeof *self, &allocation);
    if (!self) return NULL;
    self->allocation = allocation;
    self->front.segment = segment;
    self->panel.weights = weights;
    self->repeats = repeats;
    self->settle = settle;
    self->job = job;
    return self;
}

/* Encoder only: the position of END_SYMBOL in a block, or 64 if it has none. */
INLINE int end_of_block(const int16_t *coefficients) {
    int16_t last = 0;
    for (int f = 0; f < BLOCK_AREA; f++) {
        const int16_t position = POSITION_OF[f] & -(coefficients[f] != 0);
        last = position > last ? position : last;
    }
    return last + 1;
}

/* Encoder only: a coefficient, less its anchor if it is DC, which wraps around. */
INLINE int32_t coded_value(const block_walk *self, int slot) {
    const int position = self->where.position;
    const int32_t coefficient = self->blocks[slot][ZIGZAG[position]];
    return position ? coefficient : entry_value(coefficient - self->front.anchor[slot]);
}

/* Encoder only: takes a squad's symbols from the planes. */
STAGE void read_symbols(block_walk *restrict self, const squad *restrict blocks, int count) {
    const int position = self->where.position;
    const int frequency = ZIGZAG[position];
    lanes values = {0};
    lanes ends = {0};
    for (int l = 0; l < count; l++) {
        values[l] = self->blocks[blocks->slot[l]][frequency];
        ends[l] = self->ends[blocks->slot[l]];
    }
    if (position == 0)
        for (int l = 0; l < count; l++)
            values[l] = coded_value(self, blocks->slot[l]);
    EACH_LANE
        self->symbols[l] =
            ((ends[l] == position) & (l < count)) ? END_SYMBOL : limit(values[l], ESCAPE_SYMBOL);
}

/* Counts a squad's symbols and keeps them, with 0 for END_SYMBOL. Returns a bit for each lane
 * whose block has ended. */
INLINE TARGET uint32_t keep_symbols(block_walk *restrict self, const squad *restrict blocks,
                                    int count) {
    const int position = self->where.position;
    lanes bins;
    uint32_t ended = 0;
    EACH_LANE {
        const int32_t symbol = self->symbols[l];
        const int32_t ends = -(symbol == END_SYMBOL);
        bins[l] = lesser(magnitude(symbol), TALLIED_MAGNITUDES) - ends;
        self->symbols[l] = symbol & ~ends;
        ended |= (uint32_t)ends & 1u << l;
    }
    int32_t *restrict counts = self->tallies[position].counts;
    int32_t *restrict kept = self->front.symbols[ZIGZAG[position]];
    for (int l = 0; l < count; l++) {
        counts[bins[l]]++;
        kept[blocks->slot[l]] = self->symbols[l];
    }
    self->tallies[position].total += count;
    return (position == BLOCK_AREA - 1 ? ~0u : ended) & ((1u << count) - 1);
}

/* Drops the blocks that have ended, from the last back; the last block takes each one's lane.
 * Returns how many are left. */
KERNEL int drop_ended(block_walk *self, const uint32_t *ended, int active) {
    for (int q = (active - 1) / LANES; q >= 0; q--)
        for (uint32_t bits = ended[q]; bits;) {
            const int l = log2_q8((int32_t)bits) >> 8;
            bits ^= 1u << l;
            bequeath(&self->squads[q], l, self->front.back[0]);
            active--;
            if (active != q * LANES + l)
                move_lane(&self->squads[q], l, &self->squads[active / LANES], active % LANES);
        }
    return active;
}

/* Turns to a position, whose tally is reviewed if it has grown enough. */
KERNEL void start_position(block_walk *self, int position) {
    const block_front *front = &self->front;
    tally *counted = &self->tallies[position];
    self->place = (front->plane_number ? BLOCK_AREA : 0) + position;
    take_stance(&self->where, front, position);
    if (counted->total >= counted->due) {
        blocks_review_tally(self->tallies, position, front->segment, front->plane_number);
        if (self->panel.weights) brief_expert(&self->panel, self->place, counted->statistics);
    }
    if (self->panel.weights) call_expert(&self->panel, self->place);
}

/* Finds the diagonal's blocks, their guides and their edges, and puts them into squads. */
KERNEL void start_blocks(block_walk *self) {
    block_front *front = &self->front;
    for (int slot = front->first_slot; slot <= front->last_slot; slot++) {
        self->blocks[slot] = block_at(front, slot);
        if (column_at(front->number, slot) + 1 < front->plane->columns)
            prefetch_block(self->blocks[slot] + BLOCK_AREA);
        if (self->knows_planes) self->ends[slot] = (uint8_t)end_of_block(self->blocks[slot]);
    }
    for (int guide = 0; guide < GUIDES && has_guide(front, guide); guide++)
        describe_guide(front, guide);
    start_edges(front);
    for (int s = front->first_slot, q = 0; s <= front->last_slot; s += LANES, q++)
        start_squad(&self->squads[q], front, s);
}

/* Gives the block in a slot the coefficients of its origin, and the symbols that they would have.
 */
KERNEL void repeat_block(block_walk *self, int slot, int32_t block, int32_t origin) {
    block_front *front = &self->front;
    const blocks_plane *plane = front->plane;
    int16_t *coefficients = self->blocks[slot];
    const int32_t dc = entry_value(dc_before(plane, block) + dc_stride(plane, origin));
    const int decoding = !self->knows_planes;
    if (decoding) {
        memcpy(coefficients, plane->coefficients + (ptrdiff_t)origin * BLOCK_AREA,
               BLOCK_AREA * sizeof *coefficients);
        coefficients[0] = (int16_t)dc;
    }
    front->symbols[0][slot] = limit(entry_value(dc - front->anchor[slot]), ESCAPE_SYMBOL);
    for (int f = 1; f < BLOCK_AREA; f++)
        front->symbols[f][slot] = limit(coefficients[f], ESCAPE_SYMBOL);
}

/* Settles the diagonal's repeats, which end before their first symbol. Returns how many blocks are
 * left. */
KERNEL int drop_repeats(block_walk *self, const int32_t *origins, int active) {
    uint32_t ended[MAX_DECK_ROWS / LANES] = {0};
    for (int i = 0; i < active; i++) {
        const int slot = self->front.first_slot + i;
        const int32_t block =
            (int32_t)((self->blocks[slot] - self->front.plane->coefficients) / BLOCK_AREA);
        if (origins[block] == block) continue;
        repeat_block(self, slot, block, origins[block]);
        ended[i / LANES] |= 1u << i % LANES;
    }
    return drop_ended(self, ended, active);
}

/* Codes the blocks of the front's diagonal, a position at a time. */
KERNEL iflow_status walk_diagonal(block_walk *self) {
    block_front *front = &self->front;
    int active = front->last_slot + 1 - front->first_slot;
    const int32_t *origins = self->repeats->origins[front->plane_number];
    if (active > 0) start_blocks(self);
    if (origins) active = drop_repeats(self, origins, active);
    for (int position = 0; active > 0; position++) {
        uint32_t ended[MAX_DECK_ROWS / LANES];
        start_position(self, position);
        for (int q = 0; q * LANES < active; q++) {
            squad *blocks = &self->squads[q];
            const int count = lesser(active - q * LANES, LANES);
            look_around(&self->view, blocks, count, &self->where, front);
            const iflow_status status = self->settle(self, blocks, count);
            if (status) return status;
            ended[q] = keep_symbols(self, blocks, count);
            absorb_symbols(blocks, &self->view, self->symbols, position);
        }
        update_lines(front, ZIGZAG[position]);
        active = drop_ended(self, ended, active);
    }
    finish_diagonal(front);
    return IFLOW_OK;
}

/* Codes a deck. The empty diagonals before its first clear what the last deck left. */
KERNEL iflow_status walk_deck(block_walk *self) {
    block_front *front = &self->front;
    iflow_meter *meter = front->segment->meter;
    const int diagonals = front->plane->columns + front->deck_rows - 1;
    for (int number = 1 - KEPT_DIAGONALS; number < diagonals; number++) {
        start_diagonal(front, number);
        const iflow_status status = walk_diagonal(self);
        if (status) return status;
        if (!meter) continue;
        meter->pixels += BLOCK_AREA * (front->last_slot + 1 - front->first_slot);
        if (meter->stop) return IFLOW_STOPPED;
    }
    return IFLOW_OK;
}

/* Codes each plane, in as few decks as will do, of equal heights. Frees the walk. */
KERNEL iflow_status walk_segment(block_walk *self) {
    block_front *front = &self->front;
    iflow_status status = IFLOW_OK;
    for (int plane = 0; plane < front->segment->count && !status; plane++) {
        start_plane(front, plane);
        memset(self->tallies, 0, sizeof self->tallies);
        const int rows = front->plane->rows;
        const int decks = (rows + MAX_DECK_ROWS - 1) / MAX_DECK_ROWS;
        for (int deck = 0; deck < decks && !status; deck++) {
            front->deck_top = rows * deck / decks;
            front->deck_rows = rows * (deck + 1) / decks - front->deck_top;
            status = walk_deck(self);
        }
    }
    free(self->allocation);
    return status;
}
