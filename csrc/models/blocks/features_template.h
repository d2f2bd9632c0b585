/* Template: Frozen: the network's inputs for a squad at one position, and what the squad learns
 * from its symbols there. Needs squads_template.h. */

/* The rows of slots that one position reads. The peers' entries come first. */
enum {
    SOURCE_LACKS = PEERS,
    SOURCE_COLUMN = SOURCE_LACKS + 2 * EDGE_VIEWS,
    SOURCE_ROW,
    SOURCE_KIN,
    SOURCES = SOURCE_KIN + KIN_COUNT
};

/* What all squads share at one position. */
typedef struct {
    int position;
    int sloped_peers[GUIDES];
    int32_t inverse_step;
    int32_t kin_ratios[KIN_TAPS];    /* Q8: their steps over this one */
    const int32_t *sources[SOURCES]; /* indexed by a block's row in the deck */
} stance;

/* One squad's inputs at one position. */
typedef struct {
    lanes quads[BLOCKS_FEATURES / 4];
    lanes taps[BLOCKS_TAPS];
    lanes tap_sizes[BLOCKS_TAPS];
    lanes unsloped[GUIDES];
    lanes peer_amounts[PEERS];
    lanes gathered[SOURCES];
    lanes log_unit; /* Q9: the scale that the network's outputs are relative to */
    lanes may_end;  /* a mask */
    int span;       /* the lanes that are worked on */
    char padding[sizeof(lanes) - sizeof(int)];
} outlook;

/* The frequency of one of a frequency's kin, or NO_FREQUENCY. The last is the one before it on its
 * antidiagonal. */
INLINE int kin_frequency(int frequency, int kin) {
    const int u = frequency % BLOCK_SIDE;
    const int v = frequency / BLOCK_SIDE;
    const int descends = (u + v) % 2 ? 1 : -1;
    const int columns_back[KIN_COUNT] = {1, 0, 2, 0, 1, -descends};
    const int rows_back[KIN_COUNT] = {0, 1, 0, 2, 1, descends};
    const int kin_u = u - columns_back[kin];
    const int kin_v = v - rows_back[kin];
    const int is_inside = lesser(kin_u, kin_v) >= 0 && greater(kin_u, kin_v) < BLOCK_SIDE;
    return is_inside ? kin_v * BLOCK_SIDE + kin_u : NO_FREQUENCY;
}

/* Finds what every squad reads at a position. */
STAGE void take_stance(stance *restrict self, const block_front *restrict front, int position) {
    const int frequency = ZIGZAG[position];
    const int u = frequency % BLOCK_SIDE;
    const int v = frequency / BLOCK_SIDE;
    self->position = position;
    self->inverse_step = front->inverse_steps[frequency];
    for (int guide = 0; guide < GUIDES; guide++)
        self->sloped_peers[guide] =
            has_guide(front, guide) ? PEER_GUIDE + guide : PEER_ABOVE + guide;

    peer_place places[PEERS];
    place_peers(front, places);
    for (int peer = 0; peer < PEERS; peer++)
        self->sources[peer] =
            &places[peer].blocks->entries[frequency][TOP_SLOT - places[peer].rows_up];
    for (int view = 0; view < EDGE_VIEWS; view++) {
        self->sources[SOURCE_LACKS + view] = &front->top_lack[view][u][TOP_SLOT];
        self->sources[SOURCE_LACKS + EDGE_VIEWS + view] = &front->left_lack[view][v][TOP_SLOT];
    }
    self->sources[SOURCE_COLUMN] = &front->column_amounts[u][TOP_SLOT];
    self->sources[SOURCE_ROW] = &front->row_amounts[v][TOP_SLOT];
    UNROLLED for (int kin = 0; kin < KIN_COUNT; kin++) {
        const int f = kin_frequency(frequency, kin);
        self->sources[SOURCE_KIN + kin] = &front->symbols[f][TOP_SLOT];
        if (kin < KIN_TAPS) self->kin_ratios[kin] = front->steps[f] * self->inverse_step >> 8;
    }
}

/* Reads each source at each lane's slot. Eight sources at a time keep their pointers in registers.
 */
STAGE void gather_sources(outlook *restrict view, const squad *restrict blocks,
                          const stance *restrict where) {
    enum { AT_ONCE = SOURCES / 2 };
    for (int first = 0; first < SOURCES; first += AT_ONCE)
        EACH_LANE_OF(view->span) {
            const ptrdiff_t row = blocks->slot[l] - TOP_SLOT;
            UNROLLED for (int i = first; i < first + AT_ONCE; i++) {
                view->gathered[i][l] = where->sources[i][row];
            }
        }
}

/* `value` times product / square, which is the least-squares slope, up to 4. */
INLINE int32_t along_slope(int32_t value, int32_t product, int32_t square) {
    const int32_t rise = magnitude(product) >> 3;
    const int32_t halvings =
        clamp(log2_q8((square >> 3) + 4) - log2_q8(rise + 1), -(2 << 8), 9 << 8);
    /* The inverse of log2_q8: straight between powers of two. */
    const int32_t slope =
        shift_right_by(2 * (512 - (halvings & 255)), 2 + (halvings >> 8)) & -(rise > 0);
    return limit(signed_as(slope, product) * value >> 8, MAX_TAP);
}

/* The taps, but for those that DC has instead of kin. */
STAGE void make_taps(outlook *restrict view, const squad *restrict blocks,
                     const stance *restrict where) {
    for (int guide = 0; guide < GUIDES; guide++) {
        const int peer = where->sloped_peers[guide];
        EACH_LANE_OF(view->span) {
            const int32_t value = entry_value(view->gathered[peer][l]);
            view->unsloped[guide][l] = value;
            view->taps[TAP_SLOPED + guide][l] =
                along_slope(value, blocks->products[guide][l], blocks->squares[guide][l]);
        }
    }
    EACH_LANE_OF(view->span) {
        UNROLLED for (int kin = 0; kin < KIN_TAPS; kin++) {
            view->taps[TAP_KIN + kin][l] =
                limit(view->gathered[SOURCE_KIN + kin][l] * where->kin_ratios[kin] >> 4, MAX_TAP);
        }
        UNROLLED for (int i = 0; i < 2 * EDGE_VIEWS; i++) {
            view->taps[TAP_TOP_LACK + i][l] =
                in_steps(view->gathered[SOURCE_LACKS + i][l] >> 4, where->inverse_step);
        }
    }
}

/* DC has no kin. Their taps are how DC rises from the left to above, the symbol for DC on the left,
 * and how each guide's DC rises. Without that guide, it is the symbol above or two to the left. */
STAGE void make_dc_taps(outlook *restrict view, const squad *restrict blocks,
                        const block_front *restrict front) {
    EACH_LANE_OF(view->span) {
        view->taps[TAP_KIN][l] = limit(16 * front->rise[blocks->slot[l]], MAX_TAP);
        view->taps[TAP_KIN + 1][l] = entry_value(view->gathered[PEER_LEFT][l]);
        view->taps[TAP_KIN + 2][l] = entry_value(view->gathered[PEER_ABOVE][l]);
        view->taps[TAP_KIN + 3][l] = entry_value(view->gathered[PEER_GUIDE + 1][l]);
    }
    for (int guide = 0; guide < GUIDES && has_guide(front, guide); guide++)
        EACH_LANE_OF(view->span) {
            view->taps[TAP_KIN + 2 + guide][l] = along_slope(
                in_steps(front->guide_rises[guide][blocks->slot[l]], front->inverse_steps[0]),
                blocks->products[guide][l], blocks->squares[guide][l]);
        }
}

/* The size of an amount that may be too large for a feature. */
INLINE int32_t amount_feature(int32_t amount) {
    return lesser(size_of(amount), MAX_FEATURE);
}

/* A size with a sign, as a feature. */
INLINE int32_t signed_feature(int32_t size, int32_t sign) {
    return MIDDLE_FEATURE + signed_as(lesser(size, MIDDLE_FEATURE - 1), sign);
}

/* A tap's agreement as a feature. */
INLINE int32_t agreement_feature(const squad *blocks, int tap, int l) {
    const int32_t agreement = blocks->agreements[tap][l];
    return signed_feature(size_of(magnitude(agreement)), agreement);
}

/* The size of a symbol among the kin. */
INLINE int32_t kin_feature(const outlook *view, int kin, int l) {
    return size_of(16 * magnitude(view->gathered[SOURCE_KIN + kin][l]));
}

/* Whether the two extrapolated edges pull the same way, and how far both do. */
INLINE int32_t concord_feature(const outlook *view, int l) {
    enum { TOP = TAP_TOP_LACK + 1, LEFT = TAP_LEFT_LACK + 1 };
    return signed_feature(lesser(view->tap_sizes[TOP][l], view->tap_sizes[LEFT][l]),
                          view->taps[TOP][l] ^ view->taps[LEFT][l]);
}

/* Four features as the products take them. */
INLINE int32_t quad_of(int32_t a, int32_t b, int32_t c, int32_t d) {
    return a | b << 8 | c << 16 | d << 24;
}

/* The first 20 features, which are about the taps and the kin. */
STAGE void make_tap_features(outlook *restrict view, const squad *restrict blocks) {
    EACH_LANE_OF(view->span) {
        int32_t sizes[BLOCKS_TAPS];
        UNROLLED for (int t = 0; t < BLOCKS_TAPS; t++) {
            sizes[t] = size_of(magnitude(view->taps[t][l]));
            view->tap_sizes[t][l] = sizes[t];
        }
        view->quads[0][l] = quad_of(sizes[0], sizes[1], sizes[2], sizes[3]);
        view->quads[1][l] = quad_of(sizes[4], sizes[5], sizes[6], sizes[7]);
        view->quads[2][l] = quad_of(sizes[8], sizes[9], kin_feature(view, KIN_CORNER, l),
                                    kin_feature(view, KIN_LAST, l));
        view->quads[3][l] =
            quad_of(agreement_feature(blocks, 0, l), agreement_feature(blocks, 1, l),
                    agreement_feature(blocks, 2, l), agreement_feature(blocks, 3, l));
        view->quads[4][l] =
            quad_of(agreement_feature(blocks, 4, l), agreement_feature(blocks, 5, l),
                    concord_feature(view, l), blocks->borders[l]);
    }
}

/* The other 20, which are amounts, and the unit. */
STAGE void make_amount_features(outlook *restrict view, const squad *restrict blocks,
                                int position) {
    const int32_t past_dc = -(position > 0);
    EACH_LANE_OF(view->span) {
        int32_t around[PEERS];
        UNROLLED for (int peer = 0; peer < PEERS; peer++) {
            view->peer_amounts[peer][l] = magnitude(entry_value(view->gathered[peer][l]));
            around[peer] = entry_surround(view->gathered[peer][l]);
        }
        view->quads[5][l] = quad_of(size_of(2 * around[0]), size_of(2 * around[1]),
                                    size_of(2 * around[2]), size_of(2 * around[3]));
        view->quads[6][l] =
            quad_of(amount_feature(blocks->rest[0][l]), amount_feature(blocks->rest[1][l]),
                    amount_feature(blocks->rest[2][l]), amount_feature(blocks->rest[3][l]));
        view->quads[7][l] =
            quad_of(size_of(view->peer_amounts[0][l]), size_of(view->peer_amounts[1][l]),
                    size_of(view->peer_amounts[2][l]), size_of(blocks->peers_recent[l]));
        view->quads[8][l] = quad_of(
            amount_feature(blocks->own_total[l]), size_of(blocks->own_recent[l]),
            size_of(view->gathered[SOURCE_COLUMN][l]), size_of(view->gathered[SOURCE_ROW][l]));
        view->quads[9][l] = quad_of(size_of(blocks->misses[0][l]), size_of(blocks->misses[1][l]),
                                    size_of(blocks->misses[2][l]), size_of(32 * blocks->zeros[l]));
        const int32_t unit =
            around[PEER_ABOVE] + around[PEER_LEFT] + (blocks->own_recent[l] >> 1) + 16;
        view->log_unit[l] = 2 * log2_q8(unit) - (7 << 9);
        view->may_end[l] = -(blocks->zeros[l] == 0) & past_dc;
    }
}

/* All that the network and the mixture need for a squad at one position. */
INLINE TARGET void look_around(outlook *view, const squad *blocks, int count, const stance *where,
                               const block_front *front) {
    view->span = count <= HALF_LANES ? HALF_LANES : LANES;
    gather_sources(view, blocks, where);
    make_taps(view, blocks, where);
    if (where->position == 0) make_dc_taps(view, blocks, front);
    make_tap_features(view, blocks);
    make_amount_features(view, blocks, where->position);
}

/* With amounts below 2^16 this stays below 2^18, whose size is a feature. */
INLINE int32_t faded(int32_t recent, int32_t amount) {
    return (3 * recent >> 2) + amount;
}

/* Adds a squad's symbols to its sums. END_SYMBOL has been replaced by 0. */
STAGE void absorb_symbols(squad *restrict blocks, const outlook *restrict view,
                          const int32_t *restrict symbols, int position) {
    const int32_t past_dc = -(position > 0);
    EACH_LANE_OF(view->span) {
        const int32_t value = 16 * symbols[l];
        const int32_t amount = magnitude(value);
        blocks->own_total[l] += amount;
        blocks->own_recent[l] = faded(blocks->own_recent[l], amount);
        blocks->zeros[l] = (blocks->zeros[l] + 1) & -(value == 0) & past_dc;
        blocks->peers_recent[l] =
            faded(blocks->peers_recent[l],
                  view->peer_amounts[PEER_ABOVE][l] + view->peer_amounts[PEER_LEFT][l]);
        UNROLLED for (int peer = 0; peer < PEERS; peer++) {
            /* Only an idle lane's can run out. */
            blocks->rest[peer][l] = greater(blocks->rest[peer][l] - view->peer_amounts[peer][l], 0);
        }

        const int32_t from_edges =
            (view->taps[TAP_TOP_LACK + 1][l] + view->taps[TAP_LEFT_LACK + 1][l]) >> 2;
        blocks->misses[MISS_EDGES][l] =
            faded(blocks->misses[MISS_EDGES][l], magnitude(value - from_edges));
        UNROLLED for (int guide = 0; guide < GUIDES; guide++) {
            const int32_t miss = magnitude(value - view->taps[TAP_SLOPED + guide][l]);
            blocks->misses[guide][l] = faded(blocks->misses[guide][l], miss);
            /* A block adds less than 2^24 to each sum, and inherits less than three times that. */
            const int32_t unsloped = limit(view->unsloped[guide][l] >> 2, 511);
            blocks->products[guide][l] += unsloped * limit(value >> 2, 511);
            blocks->squares[guide][l] += unsloped * unsloped;
        }

        const int32_t size = size_of(amount);
        UNROLLED for (int t = 0; t < JUDGED_TAPS; t++) {
            const int32_t common =
                lesser(t < TAP_KIN ? size : size & past_dc, view->tap_sizes[t][l]);
            blocks->agreements[t][l] += signed_as(common, value ^ view->taps[t][l]);
        }
    }
}
