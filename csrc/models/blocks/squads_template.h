/* Template: Frozen: what a block gathers from its symbols. Needs front_template.h and
 * guides_template.h.
 *
 * The blocks of a diagonal end at different positions. Those that have not ended are kept side by
 * side in squads of LANES, so that few lanes idle. */

/* A squad that is at most half full works on half its lanes, where that saves whole vectors. The
 * other lanes keep stale values, which are within the same bounds and decide nothing. */
#define HALF_LANES (WIDTH < LANES ? LANES / 2 : LANES)
#define EACH_LANE_OF(span)                                                                         \
    for (int half = 0; half < (span); half += HALF_LANES)                                          \
    ROLLED for (int l = half; l < half + HALF_LANES; l++)

/* The blocks whose coefficients a block is compared with. Where a plane lacks guides, the blocks
 * above-left and two to the left fill the list. */
enum { PEER_ABOVE, PEER_LEFT, PEER_GUIDE, PEERS = PEER_GUIDE + GUIDES };

/* Frequencies of the block itself that lie near the one being coded. */
enum {
    KIN_LEFT,
    KIN_UP,
    KIN_FAR_LEFT,
    KIN_FAR_UP,
    KIN_TAPS, /* those so far are taps */
    KIN_CORNER = KIN_TAPS,
    KIN_LAST,
    KIN_COUNT
};

enum {
    TAP_SLOPED, /* each guide, or else the block above or left, times the slope that has fitted */
    TAP_KIN = TAP_SLOPED + GUIDES,     /* for DC, other DCs instead */
    TAP_TOP_LACK = TAP_KIN + KIN_TAPS, /* in each view */
    TAP_LEFT_LACK = TAP_TOP_LACK + EDGE_VIEWS,
    JUDGED_TAPS = TAP_TOP_LACK /* those that have agreements */
};

enum { MISS_EDGES = GUIDES, MISSES };

/* Amounts are sums of Q4 magnitudes, and a recent one loses a quarter at each position. */
typedef struct {
    lanes slot;
    lanes agreements[JUDGED_TAPS]; /* how well each tap's signs have agreed with the symbols' */
    lanes products[GUIDES], squares[GUIDES]; /* from which the slopes follow */
    lanes rest[PEERS];                       /* the amount from this position on */
    lanes peers_recent;                      /* above and left together */
    lanes misses[MISSES];                    /* the recent amount of a guess's errors */
    lanes own_total, own_recent;
    lanes zeros;   /* in a row, since the last symbol that is not zero or is DC */
    lanes borders; /* a feature that never changes */
} squad;

/* A peer's sheet, and how many slots before a block's own it lies. */
typedef struct {
    const sheet *blocks;
    int rows_up;
} peer_place;

/* Finds the peers of the diagonal's blocks. */
INLINE void place_peers(const block_front *front, peer_place places[PEERS]) {
    places[PEER_ABOVE] = (peer_place){&front->back[1]->own, 1};
    places[PEER_LEFT] = (peer_place){&front->back[1]->own, 0};
    places[PEER_GUIDE] = (peer_place){&front->back[2]->own, 1};
    places[PEER_GUIDE + 1] = (peer_place){&front->back[2]->own, 0};
    for (int guide = 0; guide < GUIDES && has_guide(front, guide); guide++)
        places[PEER_GUIDE + guide] = (peer_place){&front->guides[guide], 0};
}

/* Three eighths of each of two neighbours' sums. */
INLINE TARGET void inherit(int32_t *restrict to, const block_front *front, int sum, int s) {
    const int32_t *left = &front->back[1]->carried[sum][s];
    const int32_t *above = &front->back[1]->carried[sum][s - 1];
    EACH_LANE
        to[l] = 3 * (left[l] + above[l]) >> 3;
}

/* Starts a squad on the blocks from slot `s` on. Lanes past the diagonal repeat its last slot. */
STAGE void start_squad(squad *restrict self, const block_front *restrict front, int s) {
    memset(self, 0, sizeof *self);
    for (int guide = 0; guide < GUIDES; guide++) {
        inherit(self->agreements[TAP_SLOPED + guide], front, CARRIED_AGREEMENTS + guide, s);
        inherit(self->products[guide], front, CARRIED_PRODUCTS + guide, s);
        inherit(self->squares[guide], front, CARRIED_SQUARES + guide, s);
    }
    peer_place places[PEERS];
    place_peers(front, places);
    for (int peer = 0; peer < PEERS; peer++)
        memcpy(self->rest[peer], &places[peer].blocks->total[s - places[peer].rows_up],
               sizeof(lanes));

    const int32_t last_column = front->plane->columns - 1;
    const int32_t bottom_slot = front->plane->rows - 1 - front->deck_top + TOP_SLOT;
    EACH_LANE {
        const int32_t slot = s + l;
        const int32_t column = column_at(front->number, slot);
        self->slot[l] = lesser(slot, front->last_slot);
        self->borders[l] = MIDDLE_FEATURE - 16 * (column == 0) - 32 * (slot == TOP_SLOT) +
                           8 * (column == last_column) + 24 * (slot == bottom_slot);
    }
}

/* Leaves the sums of the block in a lane to its neighbours. */
INLINE void bequeath(const squad *self, int l, diagonal *now) {
    const int slot = self->slot[l];
    for (int guide = 0; guide < GUIDES; guide++) {
        now->carried[CARRIED_AGREEMENTS + guide][slot] = self->agreements[TAP_SLOPED + guide][l];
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
