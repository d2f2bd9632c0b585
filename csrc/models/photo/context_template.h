/* Template: Frozen: "Gathering a pixel's context", for a block of pixels at once. Needs
 * wavefront_template.h.
 *
 * Differences are from (W + N) / 2 and doubled, which keeps them whole. Residuals are Q4. */

/* How many of the first neighbours give features of each kind. */
enum {
    CHROMA_DIFFERENCES = 8, /* all the neighbours do in G */
    GREEN_RESIDUALS = 12,
    CHROMA_RESIDUALS = 6,
    GREEN_SIZES = 6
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
    F_GRID_END = F_GRID_START + 2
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

/* One feature for each lane, from values that `to_q4` turns into Q4. */
INLINE TARGET void compand_into(int32_t *restrict feature, const int32_t *restrict values,
                                int32_t to_q4) {
    EACH_LANE
        feature[l] = compand(values[l] * to_q4);
}

/* The page's d, for one neighbour. */
INLINE TARGET void subtract_base(int32_t *restrict differences, const int32_t *restrict values,
                                 const int32_t *restrict present, const int32_t *restrict base) {
    EACH_LANE
        differences[l] = limit(2 * values[l] - base[l], MAX_DIFFERENCE) & present[l];
}

/* The page's base and d in channel c. `lone_base` is the base of a pixel without W and N. */
INLINE TARGET void gather_differences(block *restrict self, const neighbourhood *around, int c,
                                      int32_t lone_base) {
    const int32_t *restrict west = plane_of(around, WEST, VALUE + c);
    const int32_t *restrict has_west = plane_of(around, WEST, PRESENT);
    const int32_t *restrict north = plane_of(around, NORTH, VALUE + c);
    const int32_t *restrict has_north = plane_of(around, NORTH, PRESENT);
    lanes base;
    EACH_LANE {
        /* An absent neighbour holds 0, so doubling the sum stands the other in for it. */
        const int32_t sum = west[l] + north[l];
        const int32_t has_one = has_west[l] ^ has_north[l];
        const int32_t has_neither = ~(has_west[l] | has_north[l]);
        base[l] = sum + (sum & has_one) + (lone_base & has_neither);
    }
    memcpy(self->base[c], base, sizeof base);
    UNROLLED for (int i = 0; i < NEIGHBOURS; i++) {
        subtract_base(self->differences[c][i], plane_of(around, i, VALUE + c),
                      plane_of(around, i, PRESENT), base);
    }
}

/* The page's near, far and unit in channel c: how wrong the linear prediction has been nearby. With
 * residuals below 2^15, the unit is below (2 * 8 + 14) 2^15 / 32 + 2, and so below 2^15 too. */
INLINE TARGET void gather_activity(block *restrict self, lanes *restrict features,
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
        features[F_ACTIVITY + 2 * c][l] = compand(close[l] >> 2) - SIZE_CENTRE;
        features[F_ACTIVITY + 2 * c + 1][l] = compand(distant[l] >> 3) - SIZE_CENTRE;
        self->unit[c][l] = ((2 * close[l] + distant[l]) >> 5) + LEAST_UNIT;
    }
}

/* The features that are the neighbours' residuals in channel c, and W's and N's for the taps. */
INLINE TARGET void gather_residuals(block *restrict self, lanes *restrict features,
                                    const neighbourhood *around, int c) {
    const int count = c == PHOTO_G ? GREEN_RESIDUALS : CHROMA_RESIDUALS;
    const int first = c == PHOTO_G ? F_GREEN_RESIDUAL : F_CHROMA_RESIDUAL + count * (c - PHOTO_R);
    for (int i = 0; i < count; i++)
        compand_into(features[first + i], plane_of(around, i, RESIDUAL + c), 1);
    for (int i = WEST; i <= NORTH; i++)
        memcpy(self->near_residuals[c][i], plane_of(around, i, RESIDUAL + c), sizeof(lanes));
}

/* The features that are the neighbours' differences in channel c. */
INLINE TARGET void compand_differences(const block *self, lanes *features, int c) {
    const int count = c == PHOTO_G ? NEIGHBOURS : CHROMA_DIFFERENCES;
    const int first = c == PHOTO_G ? F_GREEN : F_CHROMA + count * (c - PHOTO_R);
    for (int i = 0; i < count; i++)
        compand_into(features[first + i], self->differences[c][i], DOUBLED_TO_Q4);
}

/* The page's inherited moods. Handed on from W and NE, they sum up a wide area for two loads. */
INLINE TARGET void gather_moods(block *restrict self, lanes *restrict features,
                                const neighbourhood *around) {
    const int32_t *restrict has_west = plane_of(around, WEST, PRESENT);
    const int32_t *restrict has_east = plane_of(around, NORTH_EAST, PRESENT);
    for (int m = 0; m < MOODS; m++) {
        const int32_t *restrict west = plane_of(around, WEST, MOOD + m);
        const int32_t *restrict east = plane_of(around, NORTH_EAST, MOOD + m);
        EACH_LANE {
            /* Two moods are below 2^13 in size. */
            const int32_t has_both = has_west[l] & has_east[l] & 1;
            self->mood[m][l] = shift_right_by(west[l] + east[l], has_both);
            features[F_MOOD + m][l] = self->mood[m][l] >> MOOD_BITS;
        }
    }
}

/* A level as an input. Twice a level times the gain is at most 63 2^17. */
INLINE int32_t brightness_of_doubled(int32_t doubled_level, int32_t gain) {
    return (doubled_level * gain >> 17) - BRIGHTNESS_CENTRE;
}

/* The features of brightness, of the borders, and of the kind of segment. */
INLINE TARGET void gather_setting(const wavefront *front, const block *restrict self,
                                  lanes *restrict features, const neighbourhood *around) {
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
        features[F_BRIGHTNESS + PHOTO_G][l] = brightness_of_doubled(green, gain);
        features[F_BRIGHTNESS + PHOTO_R][l] = brightness_of_doubled(red, gain);
        features[F_BRIGHTNESS + PHOTO_B][l] = brightness_of_doubled(blue, gain);
        features[F_NO_WEST][l] = ~has_west[l] & FEATURE_YES;
        features[F_NO_NORTH][l] = ~has_north[l] & FEATURE_YES;
        features[F_NO_NORTH_EAST][l] = ~has_east[l] & FEATURE_YES;
        features[F_IS_GREY][l] = is_grey * FEATURE_YES;
        features[F_NOT_FITTED][l] = not_fitted * FEATURE_YES;
    }
}

/* The features of a pixel's place on the 2x2 and 8x8 grids that sensors and JPEG leave behind, for
 * x as axis 0 or y as axis 1. */
INLINE TARGET void gather_grid(lanes *restrict features, const int32_t *restrict places, int axis) {
    EACH_LANE {
        features[F_PARITY + axis][l] = (places[l] & 1) * FEATURE_ON_GRID - FEATURE_ON_GRID / 2;
        features[F_GRID_START + axis][l] = FEATURE_ON_GRID & -((places[l] & 7) == 0);
        features[F_GRID_END + axis][l] = FEATURE_ON_GRID & -((places[l] & 7) == 7);
    }
}

/* Signed inputs in [-64, 63] as quads. Borrows between the bytes are paid back by the INPUT_ZERO of
 * each. */
INLINE TARGET void pack_quads(lanes *restrict quads, const lanes *restrict inputs, int count) {
    for (int q = 0; q < count / 4; q++)
        EACH_LANE {
            quads[q][l] = inputs[4 * q][l] + inputs[4 * q + 1][l] * 0x100 +
                          inputs[4 * q + 2][l] * 0x10000 + inputs[4 * q + 3][l] * 0x1000000 +
                          INPUT_ZERO * 0x01010101;
        }
}

/* The part of the predictor's sum for channel c that needs no channel of the pixel itself. */
INLINE TARGET void predict_spatially(block *restrict self, const int32_t *restrict predictor,
                                     int c) {
    lanes *own = self->differences[c];
    lanes *next = self->differences[(c + 1) % PHOTO_CHANNELS];
    lanes *last = self->differences[(c + 2) % PHOTO_CHANNELS];
    lanes sums;
    EACH_LANE {
        int32_t sum = 0;
        UNROLLED for (int i = 0; i < NEIGHBOURS; i++) {
            sum += predictor[i] * own[i][l];
        }
        UNROLLED for (int i = 0; i < CROSS_NEIGHBOURS; i++) {
            sum += predictor[TERMS_OF_NEXT + i] * next[i][l];
            sum += predictor[TERMS_OF_LAST + i] * last[i][l];
        }
        sums[l] = sum;
    }
    memcpy(self->spatial[c], sums, sizeof sums);
}

/* All of block b's context, and the trunk's inputs. In a grey segment, the features of the other
 * channels keep the zeros that they start with. */
KERNEL void gather_context(wavefront *front, int b) {
    const photo_segment *segment = front->segment;
    block *self = &front->blocks[b];
    lanes *features = front->features;
    neighbourhood around;
    find_neighbours(front, b, &around);
    for (int c = 0; c < segment->image.channels; c++) {
        gather_differences(self, &around, c, c == PHOTO_G ? segment->image.top : 0);
        gather_activity(self, features, &around, c);
        gather_residuals(self, features, &around, c);
        compand_differences(self, features, c);
    }
    for (int i = 0; i < GREEN_SIZES; i++)
        EACH_LANE {
            const int32_t residual = features[F_GREEN_RESIDUAL + i][l];
            features[F_GREEN_SIZE + i][l] = magnitude(residual) - SIZE_CENTRE;
        }
    gather_moods(self, features, &around);
    gather_setting(front, self, features, &around);
    gather_grid(features, self->x, 0);
    gather_grid(features, self->y, 1);
    pack_quads(self->feature_quads, (const lanes *)features, FEATURES);
    for (int c = 0; c < segment->image.channels; c++)
        predict_spatially(self, segment->predictor[c], c);
}
