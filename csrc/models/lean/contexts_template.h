/* Template: Frozen: what a channel's digits are told of the pixels around: the "Candidates", and
 * the keys of the "Histograms". Needs squads_template.h. */

/* A recall:   15       10 9   8 7         0
 *            +-----------+-----+-----------+
 *            |   check   | run |   level   |
 *            +-----------+-----+-----------+ */
enum { RECALL_CHECK = 0xFC00, LONGEST_RUN = 3 };

/* The digits of a candidate's class, from the lowest up. */
enum {
    CLASS_FAR = 4, /* two bits, above two for the unit */
    CLASS_OWN_MISS = 16,
    CLASS_NORTH_MISS = 32,
    CLASS_WEST_MISS = 64,
    CLASS_AS_RIVAL = 128
};

enum { QUIET_UNIT = 12, BUSY_UNIT = 48, WILD_UNIT = 256 };

enum { COARSE_COLOUR = 0xE0E0E0 }; /* the highest three bits of each channel */

/* Where a hash leads among the recalls. */
INLINE uint32_t recall_place(const lean *self, int32_t hash) {
    return (uint32_t)hash >> (32 - 1 - self->memory_bits);
}

/* The pixel's colour with only the channels before c. */
INLINE int32_t colour_so_far(const squad_pixels *here, int l, int c) {
    return here->colour[l] & ((1 << (LEVEL_BITS * c)) - 1);
}

/* Channel c of a colour, or NO_LEVEL if there is no colour. */
INLINE int16_t level_if_any(int32_t colour, int c) {
    return (int16_t)((NO_LEVEL & -(colour < 0)) | (level_in(colour, c) & -(colour >= 0)));
}

/* The candidates that need no table, and the hashes of those that do, which it starts to fetch. */
INLINE TARGET void find_lean_candidates(const lean *self, lean_squad *restrict squad, int c) {
    const squad_pixels *here = &squad->pixels;
    channel_work *channel = &squad->channel;
    const int32_t after_green = -(c > PHOTO_G);
    const int before = greater(c - 1, 0);
    EACH_MEMBER {
        const int32_t west = level_in(here->west[l], c);
        const int32_t north = level_in(here->north[l], c);
        const int32_t moved =
            west + level_in(here->colour[l], before) - level_in(here->west[l], before);
        const int32_t east = level_in(here->north_east[l], c);
        channel->candidates[FROM_WEST][l] = (int16_t)west;
        channel->candidates[FROM_NORTH][l] = (int16_t)north;
        channel->candidates[FROM_COPY][l] = level_if_any(here->copy[l], c);
        channel->candidates[FROM_MEMORY][l] = level_if_any(here->memory[l], c);
        channel->candidates[FROM_WEST_MOVED][l] =
            (int16_t)((moved & LEAN_MAX_TOP & after_green) | (east & ~after_green));

        const uint32_t own = context_key(0, c, (uint32_t)colour_so_far(here, l, c));
        const uint32_t levels_around = (uint32_t)(west | north << LEVEL_BITS);
        channel->recall_hashes[0][l] = (int32_t)hash_with(own, (uint32_t)here->north[l]);
        channel->recall_hashes[1][l] = (int32_t)hash_with(own + 1, levels_around);
    }
    for (int i = 0; i < RECALLS; i++)
        EACH_MEMBER
            PREFETCH_TO_WRITE(self->recalls + recall_place(self, channel->recall_hashes[i][l]));
}

/* The keys and the origins of the histograms in channel c. */
INLINE TARGET void key_histograms(const lean *self, lean_squad *restrict squad,
                                  const int32_t *restrict anchors, int c) {
    const squad_pixels *here = &squad->pixels;
    channel_work *channel = &squad->channel;
    const int32_t top = self->image.top;
    words contexts[HISTOGRAMS];
    memset(channel->origins, 0, sizeof channel->origins);
    if (c == PHOTO_B) {
        EACH_MEMBER {
            const int32_t green = level_in(here->colour[l], PHOTO_G);
            const int32_t red = level_in(here->colour[l], PHOTO_R);
            const int32_t west = channel->candidates[FROM_WEST][l] >> DIGIT_BITS;
            const int32_t north = channel->candidates[FROM_NORTH][l] >> DIGIT_BITS;
            contexts[0][l] = green;
            contexts[1][l] = colour_so_far(here, l, c);
            contexts[2][l] = red | (west | north << DIGIT_BITS) << LEVEL_BITS;
            contexts[3][l] = red - green;
            channel->origins[3][l] = green;
        }
    } else {
        const int32_t after_green = -(c > PHOTO_G);
        EACH_MEMBER {
            const int32_t green = colour_so_far(here, l, c);
            const int32_t north = channel->candidates[FROM_NORTH][l];
            const int32_t predicted = clamp((anchors[l] + MIXTURE_LEVEL / 2) >> 6, 0, top);
            const int32_t coarse =
                (here->west[l] & COARSE_COLOUR) | (here->north[l] & COARSE_COLOUR) >> 3;
            contexts[0][l] = green;
            contexts[1][l] = channel->candidates[FROM_WEST][l];
            contexts[2][l] = (predicted & after_green) | (north & ~after_green);
            contexts[3][l] = (int32_t)((uint32_t)coarse << LEVEL_BITS | (uint32_t)green);
        }
    }
    for (int i = 0; i < HISTOGRAMS; i++)
        EACH_MEMBER
            channel->keys[i][l] = (int32_t)context_key(i, c, (uint32_t)contexts[i][l]);
}

/* All of channel c's contexts that are known before the network's head runs. */
KERNEL void find_contexts(const lean *self, lean_squad *squad, const block *pixels, int c) {
    words anchors;
    take_from_lanes(squad, anchors, pixels->anchor);
    find_lean_candidates(self, squad, c);
    key_histograms(self, squad, anchors, c);
}

/* Reads recall i, for its candidate and its run. */
INLINE TARGET void read_recalls(const lean *self, lean_squad *restrict squad, int i) {
    channel_work *channel = &squad->channel;
    unsigned_shorts entries;
    EACH_MEMBER
        entries[l] = self->recalls[recall_place(self, channel->recall_hashes[i][l])];
    EACH_MEMBER {
        const uint16_t rest =
            (uint16_t)(entries[l] ^ (channel->recall_hashes[i][l] & RECALL_CHECK));
        const int16_t run = (int16_t)(rest >> LEVEL_BITS);
        const int16_t is_there = mask_if(run > 0) & mask_if(run <= LONGEST_RUN);
        channel->recall_runs[i][l] = run & is_there;
        channel->candidates[FIRST_RECALL + i][l] =
            (int16_t)((rest & LEAN_MAX_TOP & is_there) | (NO_LEVEL & ~is_there));
    }
}

/* Where the candidates missed around a squad's pixels, in one channel: a bit for each candidate. */
typedef struct {
    shorts west, north, north_east;
    shorts behind; /* at NW or WW */
    shorts own;    /* in the channel before; or in G, all of them if the short cut missed */
} near_misses;

/* `digit` if candidate `bit` is among the misses, and otherwise 0. */
INLINE int16_t if_missed(int16_t misses, int16_t bit, int16_t digit) {
    return digit & mask_if((int16_t)(misses & bit) == bit);
}

/* Candidate i's class, less that of the unit, for each lane. */
INLINE TARGET void classify_candidate(const channel_work *restrict channel,
                                      const near_misses *restrict near, int i,
                                      int16_t *restrict classes) {
    const int16_t bit = (int16_t)(1 << i);
    const int16_t *rival = channel->candidates[i == FROM_WEST ? FROM_NORTH : FROM_WEST];
    shorts far;
    if (i >= FIRST_RECALL)
        memcpy(far, channel->recall_runs[i - FIRST_RECALL], sizeof far);
    else
        EACH_MEMBER
            far[l] = if_missed(near->north_east[l], bit, 2) | if_missed(near->behind[l], bit, 1);
    EACH_MEMBER
        classes[l] = (int16_t)((CLASS_AS_RIVAL & mask_if(channel->candidates[i][l] == rival[l])) |
                               if_missed(near->west[l], bit, CLASS_WEST_MISS) |
                               if_missed(near->north[l], bit, CLASS_NORTH_MISS) |
                               if_missed(near->own[l], bit, CLASS_OWN_MISS) | CLASS_FAR * far[l]);
}

/* Completes channel c's candidates, and gives each its class. */
KERNEL void classify_candidates(const lean *self, lean_squad *restrict squad, const block *pixels,
                                int c) {
    words unit;
    take_from_lanes(squad, unit, pixels->unit[c]);
    const squad_pixels *here = &squad->pixels;
    channel_work *channel = &squad->channel;
    for (int i = 0; i < RECALLS; i++)
        read_recalls(self, squad, i);
    const int shift = LEAN_CANDIDATES * c;
    const int shift_before = LEAN_CANDIDATES * greater(c - 1, 0);
    const int32_t is_green = c == PHOTO_G;
    near_misses near;
    shorts unit_classes;
    EACH_MEMBER {
        const int32_t behind =
            here->misses_around[NORTH_WEST][l] | here->misses_around[WEST_WEST][l];
        near.west[l] = (int16_t)(here->misses_around[WEST][l] >> shift);
        near.north[l] = (int16_t)(here->misses_around[NORTH][l] >> shift);
        near.north_east[l] = (int16_t)(here->misses_around[NORTH_EAST][l] >> shift);
        near.behind[l] = (int16_t)(behind >> shift);
        near.own[l] =
            (int16_t)(here->misses[l] >> shift_before | -(here->missed_shortcut[l] & is_green));
        unit_classes[l] =
            (int16_t)((unit[l] > QUIET_UNIT) + (unit[l] > BUSY_UNIT) + (unit[l] > WILD_UNIT));
    }
    for (int i = 0; i < LEAN_CANDIDATES; i++) {
        shorts classes;
        classify_candidate(channel, &near, i, classes);
        EACH_MEMBER
            channel->candidate_classes[i][l] = classes[l] | unit_classes[l];
    }
}

/* "Taking in the levels": adds them to the members' colours and misses. */
KERNEL void take_levels(lean_squad *restrict squad, int c) {
    squad_pixels *here = &squad->pixels;
    const channel_work *channel = &squad->channel;
    EACH_MEMBER {
        int16_t misses = 0;
        UNROLLED for (int i = 0; i < LEAN_CANDIDATES; i++) {
            misses |= (int16_t)(1 << i & mask_if(channel->candidates[i][l] != channel->level[l]));
        }
        here->misses[l] |= misses << (LEAN_CANDIDATES * c);
        here->colour[l] |= channel->level[l] << (LEVEL_BITS * c);
    }
}

/* "Taking in the levels": writes recall i of each member. */
INLINE TARGET void write_recalls(const lean *self, const lean_squad *restrict squad, int i) {
    const channel_work *channel = &squad->channel;
    unsigned_shorts entries;
    words places;
    EACH_MEMBER {
        const int16_t held = mask_if(channel->candidates[FIRST_RECALL + i][l] == channel->level[l]);
        const int16_t run =
            lesser_short((int16_t)((channel->recall_runs[i][l] & held) + 1), LONGEST_RUN);
        entries[l] = (uint16_t)((channel->recall_hashes[i][l] & RECALL_CHECK) | run << LEVEL_BITS |
                                channel->level[l]);
        places[l] = (int32_t)recall_place(self, channel->recall_hashes[i][l]);
    }
    for (int l = 0; l < squad->count; l++)
        self->recalls[places[l]] = entries[l];
}
