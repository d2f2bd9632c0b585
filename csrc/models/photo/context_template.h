/* Template: Frozen: "Gathering a pixel's context", for a block of pixels at once. Needs
 * wavefront_template.h.
 *
 * Differences are from (W + N) / 2 and doubled, which keeps them whole. Residuals are Q4. The early
 * features are made as whole quads, and those from F_LATE on one by one in `late`. */

/* How many of the first neighbours give features of each kind. */
enum {
    CHROMA_DIFFERENCES = 8, /* all the neighbours do in G */
    GREEN_RESIDUALS = 12,
    CHROMA_RESIDUALS = 6,
    GREEN_SIZES = CHROMA_RESIDUALS
};

/* Where each group of the page's "Features" starts. */
enum {
    F_GREEN = 0,
    F_CHROMA = F_GREEN + NEIGHBOURS,
    F_GREEN_RESIDUAL = F_CHROMA + 2 * CHROMA_DIFFERENCES,
    F_CHROMA_RESIDUAL = F_GREEN_RESIDUAL + GREEN_RESIDUALS,
    F_GREEN_SIZE = F_CHROMA_RESIDUAL + 2 * CHROMA_RESIDUALS,
    F_ACTIVITY = F_GREEN_SIZE + GREEN_SIZES,
    F_MOOD = F_ACTIVITY + 2 * PHOTO_CHANNELS,
    F_BRIGHTNESS = F_MOOD + MOODS,
    F_NO_WEST = F_BRIGHTNESS + PHOTO_CHANNELS,
    F_NO_NORTH,
    F_NO_NORTH_EAST,
    F_IS_GREY,
    F_NOT_FITTED,
    F_PARITY, /* this and the next two have one feature for x and one for y */
    F_GRID_START = F_PARITY + 2,
    F_GRID_END = F_GRID_START + 2,
    F_LATE = FEATURES - LATE_FEATURES
};

enum {
    FEATURE_YES = 32,       /* the value of a feature that says yes */
    FEATURE_ON_GRID = 16,   /* and of one that says so of the pixel's place */
    SIZE_CENTRE = 16,       /* taken off a companded size, so that usual ones lie about 0 */
    BRIGHTNESS_CENTRE = 32, /* likewise off a brightness */
    DOUBLED_TO_Q4 = 8,      /* the factor from a difference to Q4 */
    MOOD_BITS = 6,          /* moods are Q6 */
    LEAST_UNIT = 2
};

enum { QUAD_OF_ZEROS = INPUT_ZERO * 0x01010101 };

/* The page's base in channel c. `lone_base` is that of a pixel without W and N. */
INLINE TARGET void gather_base(block *restrict self, const neighbourhood *around, int c,
                               int32_t lone_base) {
    const int32_t *restrict west = plane_of(around, WEST, DOUBLED_VALUE + c);
    const int32_t *restrict has_west = plane_of(around, WEST, PRESENT);
    const int32_t *restrict north = plane_of(around, NORTH, DOUBLED_VALUE + c);
    const int32_t *restrict has_north = plane_of(around, NORTH, PRESENT);
    lanes base;
    EACH_LANE {
        /* An absent neighbour holds 0. */
        const int32_t sum = west[l] + north[l];
        const int32_t has_both = has_west[l] & has_north[l];
        const int32_t has_neither = ~(has_west[l] | has_north[l]);
        base[l] = sum - (sum >> 1 & has_both) + (lone_base & has_neither);
    }
    memcpy(self->base[c], base, sizeof base);
}

/* A plane of neighbours i and i + 1 as pairs, for a vector of lanes, with `base` taken off. */
INLINE TARGET vector neighbour_pairs(const neighbourhood *around, int i, int plane, int lane,
                                     vector base) {
    const vector first = subtract(load(plane_of(around, i, plane) + lane), base);
    const vector second = subtract(load(plane_of(around, i + 1, plane) + lane), base);
    return pair_up(first, second, MAX_DIFFERENCE);
}

/* For a vector of lanes, the page's d in channel c, and all that follows from it: its features, and
 * its terms of each channel's sum. They are made in one go, since storing every d would crowd the
 * weights out of the cache. */
INLINE TARGET void gather_differences(const wavefront *front, block *self,
                                      const neighbourhood *around, int c, int lane,
                                      const vector *present_pairs, vector *sums) {
    const int count = c == PHOTO_G ? NEIGHBOURS : CHROMA_DIFFERENCES;
    const int first = c == PHOTO_G ? F_GREEN : F_CHROMA + count * (c - PHOTO_R);
    const int before = (c + 2) % PHOTO_CHANNELS; /* the channel whose next one is c */
    const int after = (c + 1) % PHOTO_CHANNELS;  /* and whose last one is */
    const int32_t *as_own = front->coefficient_pairs[c];
    const int32_t *as_next = front->coefficient_pairs[before] + TERMS_OF_NEXT / 2;
    const int32_t *as_last = front->coefficient_pairs[after] + TERMS_OF_LAST / 2;
    const vector base = load(self->base[c] + lane);
    vector earlier = base;
    UNROLLED for (int i = 0; i < NEIGHBOURS; i += 2) {
        const vector pairs =
            masked(neighbour_pairs(around, i, DOUBLED_VALUE + c, lane, base), present_pairs[i / 2]);
        sums[c] = add_pairs(sums[c], pairs, broadcast(as_own[i / 2]));
        if (i < CROSS_NEIGHBOURS) {
            sums[before] = add_pairs(sums[before], pairs, broadcast(as_next[i / 2]));
            sums[after] = add_pairs(sums[after], pairs, broadcast(as_last[i / 2]));
        }
        if (i < NAMED_NEIGHBOURS) store(self->difference_pairs[c][i / 2] + lane, pairs);
        if (i < count && i % 4 == 2)
            store(self->feature_quads[(first + i) / 4] + lane, compand_pairs(earlier, pairs));
        earlier = pairs;
    }
}

/* The same for all lanes and channels. */
OUT_OF_LINE TARGET void gather_all_differences(const wavefront *front, block *self,
                                               const neighbourhood *around) {
    const int is_colour = front->segment->image.channels > 1;
    ROLLED for (int lane = 0; lane < LANES; lane += WIDTH) {
        vector present_pairs[NEIGHBOURS / 2];
        UNROLLED for (int i = 0; i < NEIGHBOURS; i += 2) {
            present_pairs[i / 2] = neighbour_pairs(around, i, PRESENT, lane, broadcast(0));
        }
        vector sums[PHOTO_CHANNELS] = {broadcast(0), broadcast(0), broadcast(0)};
        gather_differences(front, self, around, PHOTO_G, lane, present_pairs, sums);
        if (is_colour) {
            gather_differences(front, self, around, PHOTO_R, lane, present_pairs, sums);
            gather_differences(front, self, around, PHOTO_B, lane, present_pairs, sums);
        }
        for (int c = 0; c < PHOTO_CHANNELS; c++)
            store(self->spatial[c] + lane, sums[c]);
    }
    if (is_colour) return;
    for (int q = F_CHROMA / 4; q < F_GREEN_RESIDUAL / 4; q++)
        EACH_LANE
            self->feature_quads[q][l] = QUAD_OF_ZEROS;
}

/* The page's d, for a named neighbour. */
INLINE int32_t difference_of(const block *self, int c, int neighbour, int l) {
    const int32_t pair = self->difference_pairs[c][neighbour / 2][l];
    return neighbour % 2 ? pair >> 16 : (int32_t)((uint32_t)pair << 16) >> 16;
}

/* The page's near, far and unit in channel c: how wrong the linear prediction has been nearby. With
 * residuals below 2^15, the unit is below (2 * 8 + 14) 2^15 / 32 + 2, and so below 2^15 too. */
INLINE TARGET void gather_activity(block *restrict self, lanes *restrict late,
                                   const neighbourhood *around, int c) {
    lanes close;
    lanes distant;
    EACH_LANE {
        int32_t inner = 0;
        int32_t outer = 0;
        UNROLLED for (int i = 0; i < NAMED_NEIGHBOURS; i++) {
            const int counts_twice = i <= NORTH;
            inner += magnitude(plane_of(around, i, RESIDUAL + c)[l]) << counts_twice;
        }
        UNROLLED for (int i = NAMED_NEIGHBOURS; i < NEIGHBOURS; i++) {
            outer += magnitude(plane_of(around, i, RESIDUAL + c)[l]);
        }
        close[l] = inner;
        distant[l] = outer;
    }
    EACH_LANE {
        late[F_ACTIVITY - F_LATE + 2 * c][l] = compand(close[l] >> 2) - SIZE_CENTRE;
        late[F_ACTIVITY - F_LATE + 2 * c + 1][l] = compand(distant[l] >> 3) - SIZE_CENTRE;
        self->unit[c][l] = ((2 * close[l] + distant[l]) >> 5) + LEAST_UNIT;
    }
    for (int i = WEST; i <= NORTH; i++)
        memcpy(self->near_residuals[c][i], plane_of(around, i, RESIDUAL + c), sizeof(lanes));
}

/* Where the COMPANDED plane has the size of G's companded residual, after each channel's own. */
enum { COMPANDED_SIZE = PHOTO_CHANNELS };

/* What a pixel leaves in the COMPANDED plane, so that each neighbour need not work it out again: a
 * byte for each of these, which holds its low 7 bits. */
INLINE int32_t pack_companded(int32_t green, int32_t red, int32_t blue) {
    return (green & ACTIVATION_MAX) | (red & ACTIVATION_MAX) << 8 | (blue & ACTIVATION_MAX) << 16 |
           magnitude(green) << 24;
}

/* A feature that comes from the COMPANDED plane, in its byte of a quad. The features of R, of B and
 * of G's size follow one another as those bytes do, and each has as many neighbours. */
INLINE int32_t companded_feature(const neighbourhood *around, int feature, int l) {
    const int is_green = feature < F_CHROMA_RESIDUAL;
    const int past_green = feature - F_CHROMA_RESIDUAL;
    const int neighbour = is_green ? feature - F_GREEN_RESIDUAL : past_green % CHROMA_RESIDUALS;
    const int byte = is_green ? PHOTO_G : PHOTO_R + past_green / CHROMA_RESIDUALS;
    const int32_t packed = plane_of(around, neighbour, COMPANDED)[l];
    const int place = feature % 4;
    const uint32_t moved = place > byte ? (uint32_t)packed << 8 * (place - byte)
                                        : (uint32_t)packed >> 8 * (byte - place);
    return (int32_t)(moved & ACTIVATION_MAX << 8 * place);
}

/* The features that are the neighbours' residuals and their sizes. */
INLINE TARGET void gather_residuals(block *restrict self, lanes *restrict late,
                                    const neighbourhood *around) {
    UNROLLED for (int f = F_GREEN_RESIDUAL; f < F_LATE; f += 4) {
        lanes quads;
        EACH_LANE {
            const int32_t bytes =
                companded_feature(around, f, l) | companded_feature(around, f + 1, l) |
                companded_feature(around, f + 2, l) | companded_feature(around, f + 3, l);
            /* In 7 bits, adding INPUT_ZERO flips the highest. */
            quads[l] = f < F_GREEN_SIZE ? bytes ^ QUAD_OF_ZEROS
                                        : bytes + (INPUT_ZERO - SIZE_CENTRE) * 0x01010101;
        }
        memcpy(self->feature_quads[f / 4], quads, sizeof quads);
    }
    for (int f = F_LATE; f < F_ACTIVITY; f++) {
        const int32_t *restrict packed = plane_of(around, f - F_GREEN_SIZE, COMPANDED);
        EACH_LANE
            late[f - F_LATE][l] = (packed[l] >> 8 * COMPANDED_SIZE) - SIZE_CENTRE;
    }
}

/* The page's inherited moods. Handed on from W and NE, they sum up a wide area for two loads. */
INLINE TARGET void gather_moods(block *restrict self, lanes *restrict late,
                                const neighbourhood *around) {
    const int32_t *restrict has_west = plane_of(around, WEST, PRESENT);
    const int32_t *restrict has_east = plane_of(around, NORTH_EAST, PRESENT);
    for (int m = 0; m < MOODS; m++) {
        const int32_t *restrict west = plane_of(around, WEST, MOOD + m);
        const int32_t *restrict east = plane_of(around, NORTH_EAST, MOOD + m);
        EACH_LANE {
            const int32_t sum = west[l] + east[l];
            self->mood[m][l] = sum - ((sum + 1) >> 1 & has_west[l] & has_east[l]);
            late[F_MOOD - F_LATE + m][l] = self->mood[m][l] >> MOOD_BITS;
        }
    }
}

/* A level as an input. Twice a level times the gain is at most 63 2^17. */
INLINE int32_t brightness_of_doubled(int32_t doubled_level, int32_t gain) {
    return (doubled_level * gain >> 17) - BRIGHTNESS_CENTRE;
}

/* The features of brightness, of the borders, and of the kind of segment. */
INLINE TARGET void gather_setting(const wavefront *front, const block *restrict self,
                                  lanes *restrict late, const neighbourhood *around) {
    const int32_t gain = front->level_gain;
    const int32_t is_grey = front->segment->image.channels == 1;
    const int32_t not_fitted = !front->segment->fitted;
    const int32_t *restrict has_west = plane_of(around, WEST, PRESENT);
    const int32_t *restrict has_north = plane_of(around, NORTH, PRESENT);
    const int32_t *restrict has_east = plane_of(around, NORTH_EAST, PRESENT);
    EACH_LANE {
        const int32_t green = self->base[PHOTO_G][l];
        const int32_t red = green + self->base[PHOTO_R][l];
        const int32_t blue = green + self->base[PHOTO_B][l];
        late[F_BRIGHTNESS - F_LATE + PHOTO_G][l] = brightness_of_doubled(green, gain);
        late[F_BRIGHTNESS - F_LATE + PHOTO_R][l] = brightness_of_doubled(red, gain);
        late[F_BRIGHTNESS - F_LATE + PHOTO_B][l] = brightness_of_doubled(blue, gain);
        late[F_NO_WEST - F_LATE][l] = ~has_west[l] & FEATURE_YES;
        late[F_NO_NORTH - F_LATE][l] = ~has_north[l] & FEATURE_YES;
        late[F_NO_NORTH_EAST - F_LATE][l] = ~has_east[l] & FEATURE_YES;
        late[F_IS_GREY - F_LATE][l] = is_grey * FEATURE_YES;
        late[F_NOT_FITTED - F_LATE][l] = not_fitted * FEATURE_YES;
    }
}

/* The features of a pixel's place on the 2x2 and 8x8 grids that sensors and JPEG leave behind, for
 * x as axis 0 or y as axis 1. */
INLINE TARGET void gather_grid(lanes *restrict late, const int32_t *restrict places, int axis) {
    EACH_LANE {
        late[F_PARITY - F_LATE + axis][l] = (places[l] & 1) * FEATURE_ON_GRID - FEATURE_ON_GRID / 2;
        late[F_GRID_START - F_LATE + axis][l] = FEATURE_ON_GRID & -((places[l] & 7) == 0);
        late[F_GRID_END - F_LATE + axis][l] = FEATURE_ON_GRID & -((places[l] & 7) == 7);
    }
}

/* Signed inputs in [-64, 63] as quads. Borrows between the bytes are paid back by the INPUT_ZERO of
 * each. */
INLINE TARGET void pack_quads(lanes *restrict quads, const lanes *restrict inputs, int count) {
    for (int q = 0; q < count / 4; q++)
        EACH_LANE {
            quads[q][l] = inputs[4 * q][l] + inputs[4 * q + 1][l] * 0x100 +
                          inputs[4 * q + 2][l] * 0x10000 + inputs[4 * q + 3][l] * 0x1000000 +
                          QUAD_OF_ZEROS;
        }
}

/* All of block b's context, and the trunk's inputs. In a grey segment, the features of the other
 * channels keep the zeros that they start with. */
KERNEL void gather_context(wavefront *front, int b) {
    const photo_segment *segment = front->segment;
    block *self = &front->blocks[b];
    lanes *late = front->late_features;
    neighbourhood around;
    find_neighbours(front, b, &around);
    for (int c = 0; c < segment->image.channels; c++) {
        gather_base(self, &around, c, c == PHOTO_G ? segment->image.top : 0);
        gather_activity(self, late, &around, c);
    }
    gather_all_differences(front, self, &around);
    gather_residuals(self, late, &around);
    gather_moods(self, late, &around);
    gather_setting(front, self, late, &around);
    gather_grid(late, self->x, 0);
    gather_grid(late, self->y, 1);
    pack_quads(self->feature_quads + F_LATE / 4, (const lanes *)late, LATE_FEATURES);
}
