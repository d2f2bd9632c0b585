/* Template: Frozen: what the lean model does with "Whole pixels". Needs symbols_template.h and
 * cells_template.h. */

enum { READ_AHEAD = 16 }; /* pixels */
enum { MEMORY_CHECK_BITS = 7, MEMORY_CHECK_MASK = (1 << MEMORY_CHECK_BITS) - 1 };

/* W + N - NW in each channel, modulo 256. The channels are kept apart by taking every other one. */
INLINE int32_t plane_colour(const lean_block *self, int l) {
    const int32_t outer = 0xFF00FF;
    const int32_t inner = 0x00FF00;
    const int32_t no_borrow = 0x100;
    const int32_t west = self->around[WEST][l];
    const int32_t north = self->around[NORTH][l];
    const int32_t corner = self->around[NORTH_WEST][l];
    return (((west & outer) + (north & outer) - (corner & outer) + no_borrow) & outer) |
           (((west & inner) + (north & inner) - (corner & inner)) & inner);
}

/* Where a hash leads in either memory. */
INLINE uint32_t memory_place(const lean *self, int32_t hash) {
    return (uint32_t)hash >> (32 - self->memory_bits);
}

/* What a memory keeps under a hash. */
INLINE int32_t memory_entry(int32_t hash, int32_t content) {
    return content << MEMORY_CHECK_BITS | (hash >> MEMORY_CHECK_BITS & MEMORY_CHECK_MASK);
}

/* Whether an entry has the check of this hash. */
INLINE int32_t is_kept_under(int32_t entry, int32_t hash) {
    return (entry & MEMORY_CHECK_MASK) == memory_entry(hash, 0);
}

/* "The copy and the memory". */
INLINE TARGET void find_copies(const lean *self, lean_block *restrict here,
                               const near_cells *restrict near) {
    EACH_LANE {
        uint32_t hash = 0;
        UNROLLED for (int i = 0; i < NAMED_NEIGHBOURS; i++) {
            hash = hash_with(hash, (uint32_t)here->around[i][l]);
            if (i == NORTH_WEST) here->short_hash[l] = (int32_t)hash;
        }
        here->long_hash[l] = (int32_t)hash;
    }
    lanes by_short;
    lanes by_long;
    EACH_LANE {
        by_short[l] = self->short_memory[memory_place(self, here->short_hash[l])];
        by_long[l] = self->long_memory[memory_place(self, here->long_hash[l])];
    }
    const int32_t colour_count = self->colour_count;
    EACH_LANE {
        const int32_t west = near->distances[WEST][l];
        const int32_t north = near->distances[NORTH][l];
        const int32_t west_misses = near->fortunes[WEST][l] & FORTUNE_MISSES;
        const int32_t north_misses = near->fortunes[NORTH][l] & FORTUNE_MISSES;
        const int32_t prefers_west = (west != 0) & ((north == 0) | (west_misses <= north_misses));
        const int32_t misses = prefers_west ? west_misses : north_misses;
        const int32_t inherited = (prefers_west ? west : north) & -(misses != ALL_MISSES);

        const int32_t is_found = (by_long[l] != 0) & is_kept_under(by_long[l], here->long_hash[l]);
        const int32_t is_new = is_found & ((inherited == 0) | (misses >= RECENT_MISSES));
        const int32_t found = here->index[l] - (by_long[l] >> MEMORY_CHECK_BITS);
        const int32_t distance = is_new ? found : inherited;
        const int32_t source = here->index[l] - distance;
        here->distance[l] = distance & -((source >= 0) & (source < colour_count));
        here->copy_misses[l] = is_new ? MISSES_OF_NEW_COPY : misses;

        const int32_t is_forgotten = -!is_kept_under(by_short[l], here->short_hash[l]);
        here->memory[l] = by_short[l] >> MEMORY_CHECK_BITS | (NO_COLOUR & is_forgotten);
    }
    EACH_LANE
        here->copy[l] = self->colours[here->index[l] - here->distance[l]];
    EACH_LANE
        here->copy[l] |= NO_COLOUR & -(here->distance[l] == 0);
}

/* "The short cut": each lane's foreseen colour or NO_COLOUR, and the context of its decision. */
INLINE TARGET void foresee_colours(lean_block *restrict here, const near_cells *restrict near,
                                   int32_t *restrict foreseen, int32_t *restrict contexts) {
    EACH_LANE {
        int32_t wrong = 0;
        UNROLLED for (int i = 0; i < NAMED_NEIGHBOURS; i++) {
            wrong |= near->fortunes[i][l];
        }
        const int32_t west = here->around[WEST][l];
        const int32_t north = here->around[NORTH][l];
        const int32_t plane = plane_colour(here, l);
        const int32_t copy = here->copy[l];
        const int32_t memory = here->memory[l];
        const int32_t no_west = -((wrong & WRONG_WEST) != 0);
        const int32_t no_north = -((wrong & WRONG_NORTH) != 0);
        const int32_t no_plane = -((wrong & WRONG_PLANE) != 0);
        const int32_t no_copy = -(((wrong & WRONG_COPY) != 0) | (copy == NO_COLOUR));
        /* The voters agree if the bits that any of them has are those that all have. */
        const int32_t any =
            (west & ~no_west) | (north & ~no_north) | (plane & ~no_plane) | (copy & ~no_copy);
        const int32_t all =
            (west | no_west) & (north | no_north) & (plane | no_plane) & (copy | no_copy);
        foreseen[l] = any | (NO_COLOUR & -(any != all));

        const int32_t calm = lesser(near->fortunes[WEST][l] >> FORTUNE_CALM_SHIFT,
                                    near->fortunes[NORTH_EAST][l] >> FORTUNE_CALM_SHIFT);
        const int32_t agreement = any == west ? RECALL_AGREES : RECALL_AGREES_ON_CHANGE;
        const int32_t by_copy = (copy == any ? RECALL_AGREES : RECALL_DIFFERS) & -(copy >= 0);
        const int32_t by_memory = (memory == any ? agreement : RECALL_DIFFERS) & -(memory >= 0);
        const int32_t calm_class = lesser(bit_length(calm), CALM_CLASSES - 1);
        contexts[l] = (calm_class * RECALL_VERDICTS + by_copy) * RECALL_VERDICTS + by_memory;
        here->calm[l] = lesser(calm + 1, UINT8_MAX);
    }
}

/* Codes whether each foreseen colour is right, as one part, and settles the pixels where it is. */
INLINE TARGET void code_shortcuts(lean *self, lean_block *here, const lane_list *asked,
                                  const int32_t *foreseen, const int32_t *contexts) {
    short_part part;
    begin_part(self, &part, asked->count);
    for (int n = 0; n < asked->count; n++) {
        const int l = asked->lane[n];
        shortcut_record *record = &self->shortcuts[contexts[l]];
        const uint32_t eighths = (uint32_t)(8 * record->failures + 1);
        const int32_t doubt =
            (int32_t)((eighths << (PART_BITS - 3)) / (uint32_t)(record->total + 2));
        const int32_t chance = PART_TOTAL - 1 - doubt;
        const int holds = self->is_encoding ? here->colour[l] == foreseen[l] : part.z[n] < chance;
        ASSERT(chance > 0);
        record->total++;
        if (holds) {
            part.lows[n] = 0;
            part.widths[n] = (uint16_t)chance;
            here->colour[l] = foreseen[l];
            here->open[l] = 0;
            continue;
        }
        part.lows[n] = (uint16_t)chance;
        part.widths[n] = (uint16_t)(PART_TOTAL - chance);
        here->missed_shortcut[l] = 1;
        record->failures++;
        if (record->failures == MOST_SHORTCUT_FAILURES) {
            record->failures >>= 1;
            record->total = (record->total + 1) >> 1;
        }
    }
    end_part(self, &part);
}

/* Encoder only: takes the block's colours from the image. */
INLINE TARGET void read_colours(const raster image, const block *restrict pixels,
                                int32_t *restrict colours) {
    EACH_LANE {
        if (!pixels->present[l]) continue;
        const uint16_t *green = sample_of(&image, pixels, l, PHOTO_G);
        /* No processor follows as many rows as there are lanes. */
        if (pixels->x[l] + READ_AHEAD < image.width) PREFETCH(green + READ_AHEAD * image.channels);
        colours[l] = *green;
        if (image.channels == 1) continue;
        colours[l] |= *sample_of(&image, pixels, l, PHOTO_R) << LEVEL_BITS |
                      *sample_of(&image, pixels, l, PHOTO_B) << 2 * LEVEL_BITS;
    }
}

/* "Beginning a pixel", for all of block b's. */
KERNEL void begin_pixels(lean *self, int b) {
    const block *pixels = &self->flow.front.blocks[b];
    lean_block *here = &self->here;
    memcpy(here->open, pixels->present, sizeof(lanes));
    memset(here->missed_shortcut, 0, sizeof(lanes));
    memset(here->misses, 0, sizeof(lanes));
    memset(here->colour, 0, sizeof(lanes));
    if (self->is_encoding) read_colours(self->image, pixels, here->colour);

    near_cells near;
    lanes foreseen;
    lanes contexts;
    lanes is_asked;
    look_around(self, b, here, &near);
    find_copies(self, here, &near);
    foresee_colours(here, &near, foreseen, contexts);
    EACH_LANE
        is_asked[l] = here->open[l] & -(foreseen[l] != NO_COLOUR);
    lane_list asked;
    list_lanes(is_asked, &asked);
    if (asked.count) code_shortcuts(self, here, &asked, foreseen, contexts);
}

/* "Storing a pixel", for all of block b's. */
KERNEL void store_pixels(lean *restrict self, int b) {
    const block *pixels = &self->flow.front.blocks[b];
    const lean_block *here = &self->here;
    lanes fortunes;
    EACH_LANE {
        const int32_t colour = here->colour[l];
        const int32_t copy_missed = -(colour != here->copy[l]);
        fortunes[l] = here->copy_misses[l] >> 1 | ((NEWEST_MISS | WRONG_COPY) & copy_missed) |
                      (WRONG_WEST & -(colour != here->around[WEST][l])) |
                      (WRONG_NORTH & -(colour != here->around[NORTH][l])) |
                      (WRONG_PLANE & -(colour != plane_colour(here, l))) |
                      (here->calm[l] & ~here->open[l]) << FORTUNE_CALM_SHIFT;
    }
    store_cells(self, b, fortunes);
    lanes short_places;
    lanes long_places;
    lanes short_entries;
    lanes long_entries;
    EACH_LANE {
        short_places[l] = (int32_t)memory_place(self, here->short_hash[l]);
        long_places[l] = (int32_t)memory_place(self, here->long_hash[l]);
        short_entries[l] = memory_entry(here->short_hash[l], here->colour[l]);
        long_entries[l] = memory_entry(here->long_hash[l], here->index[l]);
    }
    EACH_LANE {
        if (!pixels->present[l]) continue;
        self->short_memory[short_places[l]] = short_entries[l];
        self->long_memory[long_places[l]] = long_entries[l];
    }
}
