/* Frozen: the network's inputs for the blocks at one position. A template that needs
 * front_template.h and guides_template.h.
 *
 * The blocks of a diagonal end at different positions. Those that have not ended are kept side by
 * side in squads of LANES, so that few lanes idle. */

/* The blocks whose coefficients a block is compared with. The two above-left and above-right count
 * as one, by their mean magnitudes. */
enum { PEER_ABOVE, PEER_LEFT, PEER_GUIDE, PEER_CORNERS = PEER_GUIDE + GUIDES, PEERS };

/* Frequencies of the block itself that lie so far to the left of and above the one being coded. */
enum {
    KIN_LEFT,
    KIN_UP,
    KIN_FAR_LEFT,
    KIN_FAR_UP,
    KIN_CORNER,
    KIN_LAST,
    KIN_FAR_CORNER,
    KIN_COUNT
};

enum {
    TAP_ABOVE,
    TAP_LEFT,
    TAP_GUIDE,                         /* times the slope that has fitted so far */
    TAP_TOP_LACK = TAP_GUIDE + GUIDES, /* in each view */
    TAP_LEFT_LACK = TAP_TOP_LACK + EDGE_VIEWS,
    TAP_KIN = TAP_LEFT_LACK + EDGE_VIEWS, /* all but the last; for DC, other DCs instead */
    TAP_NEAR_SQUARE = TAP_KIN + KIN_FAR_CORNER,
    TAP_FAR_SQUARE
};

enum { MISS_ABOVE, MISS_LEFT, MISS_GUIDE, MISS_EDGES, MISSES };

/* What a block has gathered from its symbols so far. Amounts are sums of Q4 magnitudes, and a
 * recent one loses a quarter at each position. */
typedef struct {
    lanes slot;
    lanes agreements[BLOCKS_TAPS]; /* how well each tap's signs have agreed with the symbols' */
    lanes products[GUIDES], squares[GUIDES];
    lanes rest[PEERS]; /* the amount from this position on */
    lanes recent[PEERS];
    lanes misses[MISSES]; /* the recent amount of a tap's errors */
    lanes own_total, own_recent;
    lanes zeros; /* in a row, since the last symbol that is not zero or is DC */
    lanes borders, brightness, guide_brightness; /* features that never change */
} squad;

/* The rows of slots that one position reads, each offset so that a block's own slot indexes it. */
enum {
    SOURCE_ABOVE_RIGHT = PEERS, /* after the peers, of which the last is above-left */
    SOURCE_LACKS,
    SOURCE_COLUMN = SOURCE_LACKS + 2 * EDGE_VIEWS,
    SOURCE_ROW,
    SOURCE_KIN,
    SOURCES = SOURCE_KIN + KIN_COUNT
};

typedef struct {
    int position;
    int32_t inverse_step;
    int32_t kin_ratios[KIN_COUNT]; /* Q8: their steps over this one */
    const int32_t *sources[SOURCES];
} stance;

/* One squad's inputs at one position. */
typedef struct {
    lanes quads[BLOCKS_FEATURES / 4];
    lanes taps[BLOCKS_TAPS];
    lanes tap_sizes[BLOCKS_TAPS];
    lanes peer_amounts[PEERS];
    lanes gathered[SOURCES];
    lanes log_unit; /* Q9: the scale that the network's outputs are relative to */
    lanes may_end;  /* a mask */
} outlook;

/* A peer's sheet, and how many slots before a block's own it lies. */
typedef struct {
    const sheet *blocks;
    int rows_up;
} peer_place;

/* The places of the peers, and after them that of the block above-right. */
INLINE void place_peers(const block_front *front, peer_place places[PEERS + 1]) {
    places[PEER_ABOVE] = (peer_place){&front->back[2]->own, 1};
    places[PEER_LEFT] = (peer_place){&front->back[1]->own, 0};
    places[PEER_GUIDE] = (peer_place){&front->back[4]->own, 2};
    places[PEER_GUIDE + 1] = (peer_place){&front->back[2]->own, 0};
    places[PEER_CORNERS] = (peer_place){&front->back[3]->own, 1};
    places[SOURCE_ABOVE_RIGHT] = (peer_place){&front->back[1]->own, 1};
    for (int guide = 0; guide < GUIDES && has_guide(front, guide); guide++)
        places[PEER_GUIDE + guide] = (peer_place){&front->guides[guide], 0};
}

/* A dequantised DC as a feature: 8-bit samples span 1 to 127. */
INLINE int32_t brightness_of(int32_t dc) {
    return MIDDLE_FEATURE + limit(dc >> 4, MIDDLE_FEATURE - 1);
}

/* Three eighths of each of two neighbours' sums. */
INLINE TARGET void inherit(int32_t *restrict to, const block_front *front, int sum, int s) {
    const int32_t *left = &front->back[1]->carried[sum][s];
    const int32_t *above = &front->back[2]->carried[sum][s - 1];
    EACH_LANE
        to[l] = 3 * (left[l] + above[l]) / 8;
}

/* Starts a squad on the blocks from slot `s` on. Lanes past the diagonal repeat its last slot. */
KERNEL void start_squad(squad *restrict self, const block_front *restrict front, int s) {
    memset(self, 0, sizeof *self);
    for (int t = 0; t < CARRIED_TAPS; t++)
        inherit(self->agreements[t], front, t, s);
    for (int guide = 0; guide < GUIDES; guide++) {
        inherit(self->products[guide], front, CARRIED_PRODUCTS + guide, s);
        inherit(self->squares[guide], front, CARRIED_SQUARES + guide, s);
    }
    peer_place places[PEERS + 1];
    place_peers(front, places);
    for (int peer = 0; peer < PEERS; peer++)
        memcpy(self->rest[peer], &places[peer].blocks->total[s - places[peer].rows_up],
               sizeof(lanes));

    const int32_t *above_right = &places[SOURCE_ABOVE_RIGHT].blocks->total[s - 1];
    const int32_t *guide_dc = &front->back[0]->guide_dc[0][s];
    const int32_t guided = -has_guide(front, 0);
    const int32_t last_column = front->plane->columns - 1;
    const int32_t bottom_slot = front->plane->rows - 1 - front->strip_top + TOP_SLOT;
    EACH_LANE {
        const int32_t slot = s + l;
        const int32_t column = column_at(front->number, slot);
        self->slot[l] = lesser(slot, front->last_slot);
        self->rest[PEER_CORNERS][l] += above_right[l];
        self->borders[l] = MIDDLE_FEATURE - 16 * (column == 0) - 32 * (slot == TOP_SLOT) +
                           8 * (column == last_column) + 24 * (slot == bottom_slot);
        self->brightness[l] = brightness_of(dequantised(front->anchor[slot], front->steps[0]));
        self->guide_brightness[l] = brightness_of((guide_dc[l] & guided) >> 2);
    }
}

/* Leaves the sums of the block in a lane to its neighbours. */
INLINE void bequeath(const squad *self, int l, diagonal *now) {
    const int slot = self->slot[l];
    for (int t = 0; t < CARRIED_TAPS; t++)
        now->carried[t][slot] = self->agreements[t][l];
    for (int guide = 0; guide < GUIDES; guide++) {
        now->carried[CARRIED_PRODUCTS + guide][slot] = self->products[guide][l];
        now->carried[CARRIED_SQUARES + guide][slot] = self->squares[guide][l];
    }
}

/* Moves a block to another lane. A squad is nothing but rows of lanes. */
INLINE void move_lane(squad *to, int to_lane, const squad *from, int from_lane) {
    char *target = (char *)to + to_lane * sizeof(int32_t);
    const char *source = (const char *)from + from_lane * sizeof(int32_t);
    UNROLLED for (size_t offset = 0; offset < sizeof(squad); offset += sizeof(lanes)) {
        memcpy(target + offset, source + offset, sizeof(int32_t));
    }
}

/* Finds what every squad reads at a position. */
KERNEL void take_stance(stance *restrict self, const block_front *restrict front, int position) {
    const int frequency = FREQUENCY_AT[position];
    const int u = frequency % BLOCK_SIDE;
    const int v = frequency / BLOCK_SIDE;
    self->position = position;
    self->inverse_step = front->inverse_steps[frequency];

    peer_place places[PEERS + 1];
    place_peers(front, places);
    for (int peer = 0; peer <= PEERS; peer++) {
        const int32_t *all_entries = (const int32_t *)places[peer].blocks;
        self->sources[peer] =
            all_entries + frequency * SLOT_COUNT + TOP_SLOT - places[peer].rows_up;
    }
    for (int view = 0; view < EDGE_VIEWS; view++) {
        self->sources[SOURCE_LACKS + view] = front->top_lack[view][u] + TOP_SLOT;
        self->sources[SOURCE_LACKS + EDGE_VIEWS + view] = front->left_lack[view][v] + TOP_SLOT;
    }
    self->sources[SOURCE_COLUMN] = front->column_amounts[u] + TOP_SLOT;
    self->sources[SOURCE_ROW] = front->row_amounts[v] + TOP_SLOT;

    const int descends = (u + v) % 2 ? 1 : -1; /* the zigzag, on this antidiagonal */
    const int offsets[KIN_COUNT][2] = {
        {1, 0}, {0, 1}, {2, 0}, {0, 2}, {1, 1}, {-descends, descends}, {2, 2}};
    for (int kin = 0; kin < KIN_COUNT; kin++) {
        const int kin_u = u - offsets[kin][0];
        const int kin_v = v - offsets[kin][1];
        const int inside = lesser(kin_u, kin_v) >= 0 && greater(kin_u, kin_v) < BLOCK_SIDE;
        const int f = inside ? kin_v * BLOCK_SIDE + kin_u : NO_FREQUENCY;
        self->sources[SOURCE_KIN + kin] = front->symbols[f] + TOP_SLOT;
        self->kin_ratios[kin] = inside ? front->steps[f] * self->inverse_step >> 8 : 0;
    }
}

/* Reads each source at each lane's slot. */
INLINE TARGET void gather_sources(outlook *restrict view, const squad *restrict blocks,
                                  const stance *restrict where) {
    for (int i = 0; i < SOURCES; i++) {
        const int32_t *restrict source = where->sources[i];
        EACH_LANE
            view->gathered[i][l] = source[blocks->slot[l] - TOP_SLOT];
    }
}

/* `value` times product / square, which is the least-squares slope, up to 4. */
INLINE int32_t along_slope(int32_t value, int32_t product, int32_t square) {
    const int32_t rise = magnitude(product) >> 3;
    const int32_t halvings =
        clamp(log2_q9((square >> 3) + 4) - log2_q9(rise + 1), -(2 << 9), 9 << 9);
    const int32_t slope =
        shift_right_by(halving(halvings & 511), 8 + (halvings >> 9)) & -(rise > 0);
    return limit(signed_as(slope, product) * value >> 8, MAX_TAP);
}

/* The fourth corner of a square of coefficients, were they a product of a row and a column. Only
 * its sign is taken from that; its size is the lesser of the two corners beside it. */
INLINE int32_t completed_square(int32_t left, int32_t up, int32_t corner) {
    const int32_t size = corner ? lesser(magnitude(left), magnitude(up)) : 0;
    return signed_as(size, left ^ up ^ corner);
}

/* The taps, but for those that DC has instead of kin. */
INLINE TARGET void make_taps(outlook *restrict view, const squad *restrict blocks,
                             const stance *restrict where) {
    EACH_LANE {
        view->taps[TAP_ABOVE][l] = entry_value(view->gathered[PEER_ABOVE][l]);
        view->taps[TAP_LEFT][l] = entry_value(view->gathered[PEER_LEFT][l]);
        UNROLLED for (int guide = 0; guide < GUIDES; guide++) {
            view->taps[TAP_GUIDE + guide][l] =
                along_slope(entry_value(view->gathered[PEER_GUIDE + guide][l]),
                            blocks->products[guide][l], blocks->squares[guide][l]);
        }
        UNROLLED for (int i = 0; i < 2 * EDGE_VIEWS; i++) {
            view->taps[TAP_TOP_LACK + i][l] =
                in_steps(view->gathered[SOURCE_LACKS + i][l] >> 4, where->inverse_step);
        }
        UNROLLED for (int kin = 0; kin < KIN_FAR_CORNER; kin++) {
            view->taps[TAP_KIN + kin][l] =
                limit(view->gathered[SOURCE_KIN + kin][l] * where->kin_ratios[kin] >> 4, MAX_TAP);
        }
        view->taps[TAP_NEAR_SQUARE][l] =
            completed_square(view->taps[TAP_KIN + KIN_LEFT][l], view->taps[TAP_KIN + KIN_UP][l],
                             view->gathered[SOURCE_KIN + KIN_CORNER][l]);
        view->taps[TAP_FAR_SQUARE][l] = completed_square(
            view->taps[TAP_KIN + KIN_FAR_LEFT][l], view->taps[TAP_KIN + KIN_FAR_UP][l],
            view->gathered[SOURCE_KIN + KIN_FAR_CORNER][l]);
    }
}

/* DC has no kin. Their taps say how DC rises from the left to above and on to above-right, and how
 * each guide's rises from the left to above. */
KERNEL void make_dc_taps(outlook *restrict view, const squad *restrict blocks,
                         const block_front *restrict front) {
    const diagonal *left = front->back[1];
    const diagonal *above = front->back[2];
    for (int l = 0; l < LANES; l++) {
        const int slot = blocks->slot[l];
        const dc_pair dcs = neighbouring_dcs(left->dc, above->dc, front->number, slot);
        view->taps[TAP_KIN][l] = limit(16 * (dcs.above - dcs.left), MAX_TAP);
        view->taps[TAP_KIN + 1][l] = entry_value(view->gathered[SOURCE_ABOVE_RIGHT][l]);
        for (int guide = 0; guide < GUIDES && has_guide(front, guide); guide++) {
            const dc_pair guide_dcs = neighbouring_dcs(left->guide_dc[guide],
                                                       above->guide_dc[guide], front->number, slot);
            view->taps[TAP_KIN + 2 + guide][l] =
                along_slope(in_steps(guide_dcs.above - guide_dcs.left, front->inverse_steps[0]),
                            blocks->products[guide][l], blocks->squares[guide][l]);
        }
    }
}

INLINE int32_t amount_feature(int32_t amount) {
    return lesser(size_of(amount), MAX_FEATURE);
}

/* A size with a sign, as a feature. */
INLINE int32_t signed_feature(int32_t size, int32_t sign) {
    return MIDDLE_FEATURE + signed_as(lesser(size, MIDDLE_FEATURE - 1), sign);
}

/* Whether two taps point the same way, and how far both go. */
INLINE int32_t concord(const outlook *view, int first, int second, int l) {
    return signed_feature(lesser(view->tap_sizes[first][l], view->tap_sizes[second][l]),
                          view->taps[first][l] ^ view->taps[second][l]);
}

INLINE int32_t quad_of(int32_t a, int32_t b, int32_t c, int32_t d) {
    return a | b << 8 | c << 16 | d << 24;
}

/* The features, four to a quad. */
INLINE TARGET void make_features(outlook *restrict view, const squad *restrict blocks) {
    enum { QUAD_TAPS = 0, QUAD_AGREEMENTS = 4, QUAD_PEERS = 8, QUAD_OWN = QUAD_PEERS + PEERS };
    for (int q = 0; q < BLOCKS_TAPS / 4; q++)
        EACH_LANE {
            int32_t sizes = 0;
            int32_t agreements = 0;
            UNROLLED for (int i = 0; i < 4; i++) {
                const int32_t size = size_of(magnitude(view->taps[4 * q + i][l]));
                const int32_t agreement = blocks->agreements[4 * q + i][l];
                view->tap_sizes[4 * q + i][l] = size;
                sizes |= size << 8 * i;
                agreements |= signed_feature(size_of(magnitude(agreement)), agreement) << 8 * i;
            }
            view->quads[QUAD_TAPS + q][l] = sizes;
            view->quads[QUAD_AGREEMENTS + q][l] = agreements;
        }
    EACH_LANE {
        int32_t surrounds[PEERS];
        UNROLLED for (int peer = 0; peer < PEERS; peer++) {
            int32_t amount = magnitude(entry_value(view->gathered[peer][l]));
            surrounds[peer] = entry_surround(view->gathered[peer][l]);
            if (peer == PEER_CORNERS) {
                amount += magnitude(entry_value(view->gathered[SOURCE_ABOVE_RIGHT][l]));
                surrounds[peer] += entry_surround(view->gathered[SOURCE_ABOVE_RIGHT][l]);
            }
            view->peer_amounts[peer][l] = amount;
            /* The sizes above and to the left are among the taps' already. */
            const int32_t first = peer == PEER_ABOVE  ? blocks->borders[l]
                                  : peer == PEER_LEFT ? blocks->brightness[l]
                                                      : size_of(amount);
            view->quads[QUAD_PEERS + peer][l] =
                quad_of(first, size_of(2 * surrounds[peer]), amount_feature(blocks->rest[peer][l]),
                        amount_feature(blocks->recent[peer][l]));
        }
        view->quads[QUAD_OWN][l] =
            quad_of(amount_feature(blocks->own_total[l]), amount_feature(blocks->own_recent[l]),
                    amount_feature(view->gathered[SOURCE_COLUMN][l]),
                    amount_feature(view->gathered[SOURCE_ROW][l]));
        view->quads[QUAD_OWN + 1][l] =
            quad_of(amount_feature(blocks->misses[0][l]), amount_feature(blocks->misses[1][l]),
                    amount_feature(blocks->misses[2][l]), amount_feature(blocks->misses[3][l]));
        view->quads[QUAD_OWN + 2][l] =
            quad_of(size_of(32 * blocks->zeros[l]), blocks->guide_brightness[l],
                    concord(view, TAP_TOP_LACK + 1, TAP_LEFT_LACK + 1, l),
                    concord(view, TAP_ABOVE, TAP_LEFT, l));
        const int32_t unit =
            surrounds[PEER_ABOVE] + surrounds[PEER_LEFT] + (blocks->own_recent[l] >> 1) + 16;
        view->log_unit[l] = 2 * log2_q8(unit) - (7 << 9);
    }
}

/* All that the network and the mixture need for a squad at one position. */
KERNEL void look_around(outlook *restrict view, const squad *restrict blocks,
                        const stance *restrict where, const block_front *restrict front) {
    gather_sources(view, blocks, where);
    make_taps(view, blocks, where);
    if (where->position == 0) make_dc_taps(view, blocks, front);
    make_features(view, blocks);
    const int32_t past_dc = -(where->position > 0);
    EACH_LANE
        view->may_end[l] = -(blocks->zeros[l] == 0) & past_dc;
}

INLINE int32_t faded(int32_t recent, int32_t amount) {
    return recent - ((recent + 3) >> 2) + amount;
}

/* Adds a squad's symbols to its sums. END_SYMBOL has been replaced by 0. */
KERNEL void absorb_symbols(squad *restrict blocks, const outlook *restrict view,
                           const int32_t *restrict symbols, int position) {
    lanes sizes;
    const int32_t past_dc = -(position > 0);
    EACH_LANE {
        const int32_t value = 16 * symbols[l];
        const int32_t amount = magnitude(value);
        sizes[l] = size_of(amount);
        blocks->own_total[l] += amount;
        blocks->own_recent[l] = faded(blocks->own_recent[l], amount);
        blocks->zeros[l] = (blocks->zeros[l] + 1) & -(value == 0) & past_dc;
        UNROLLED for (int peer = 0; peer < PEERS; peer++) {
            blocks->rest[peer][l] = greater(blocks->rest[peer][l] - view->peer_amounts[peer][l], 0);
            blocks->recent[peer][l] = faded(blocks->recent[peer][l], view->peer_amounts[peer][l]);
        }
        const int32_t guesses[MISSES] = {
            view->taps[TAP_ABOVE][l], view->taps[TAP_LEFT][l], view->taps[TAP_GUIDE][l],
            (view->taps[TAP_TOP_LACK + 1][l] + view->taps[TAP_LEFT_LACK + 1][l]) >> 2};
        UNROLLED for (int i = 0; i < MISSES; i++) {
            blocks->misses[i][l] = faded(blocks->misses[i][l], magnitude(value - guesses[i]));
        }
        /* A block adds less than 2^24 to each of these, and inherits less than three times that. */
        UNROLLED for (int guide = 0; guide < GUIDES; guide++) {
            const int32_t guided =
                limit(entry_value(view->gathered[PEER_GUIDE + guide][l]) / 4, 511);
            blocks->products[guide][l] += guided * limit(4 * symbols[l], 511);
            blocks->squares[guide][l] += guided * guided;
        }
    }
    const int taps = position ? BLOCKS_TAPS : TAP_KIN;
    for (int t = 0; t < taps; t++)
        EACH_LANE
            blocks->agreements[t][l] +=
                signed_as(lesser(sizes[l], view->tap_sizes[t][l]), symbols[l] ^ view->taps[t][l]);
}
