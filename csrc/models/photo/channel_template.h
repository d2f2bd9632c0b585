/* Template: Frozen: "Predicting a channel", "Taking in a level" and "Updating the moods", for a
 * block of pixels at once. Needs context_template.h.
 *
 * Predictions are Q6, and residuals and taps Q4. */

/* The head's side inputs. */
enum {
    SIDE_LEAD,
    SIDE_GREEN,
    SIDE_GREEN_SIZE,
    SIDE_RED,
    SIDE_RED_SIZE,
    SIDE_FROM_WEST,
    SIDE_FROM_NORTH,
    SIDE_BRIGHTNESS
};

/* The taps. Those before these lead toward W, N, NW and NE. */
enum { TAP_WEST_RESIDUAL = NORTH_EAST + 1, TAP_NORTH_RESIDUAL, TAP_GREEN, TAP_RED };

enum { DOUBLED_TO_Q6 = MIXTURE_LEVEL / 2 }; /* the factor from a base or a difference to Q6 */

/* The page's toward: how far a named neighbour lies from channel c's prediction. */
INLINE int32_t toward_neighbour(const block *self, int c, int neighbour, int32_t lead, int l) {
    return limit(difference_of(self, c, neighbour, l) * DOUBLED_TO_Q4 - lead, MAX_RESIDUAL);
}

/* How a pixel's G differs from a neighbour's, as an input. */
INLINE int32_t green_step_from(const block *self, int neighbour, int l) {
    const int32_t step =
        self->own_difference[PHOTO_G][l] - difference_of(self, PHOTO_G, neighbour, l);
    return compand(step * DOUBLED_TO_Q4);
}

/* The side inputs and taps that tell of the channels before c. Each channel only replaces those
 * that the one before has brought news for. */
INLINE TARGET void tell_of_earlier_channels(block *restrict self, int c,
                                            const int32_t *restrict lead) {
    lanes *side = self->side;
    if (c == PHOTO_G) {
        memset(side + SIDE_GREEN, 0, (SIDE_BRIGHTNESS - SIDE_GREEN) * sizeof(lanes));
        /* Until a channel's residual is known, its tap leads toward a further neighbour. */
        EACH_LANE {
            self->taps[TAP_GREEN][l] = toward_neighbour(self, c, WEST_WEST, lead[l], l);
            self->taps[TAP_RED][l] = toward_neighbour(self, c, NORTH_NORTH, lead[l], l);
        }
    } else if (c == PHOTO_R) {
        EACH_LANE {
            side[SIDE_GREEN][l] = compand(self->residual[PHOTO_G][l]);
            side[SIDE_GREEN_SIZE][l] = magnitude(side[SIDE_GREEN][l]);
            side[SIDE_FROM_WEST][l] = green_step_from(self, WEST, l);
            side[SIDE_FROM_NORTH][l] = green_step_from(self, NORTH, l);
            self->taps[TAP_GREEN][l] = self->residual[PHOTO_G][l];
            self->taps[TAP_RED][l] = toward_neighbour(self, c, NORTH_NORTH, lead[l], l);
        }
    } else {
        EACH_LANE {
            side[SIDE_RED][l] = compand(self->residual[PHOTO_R][l]);
            side[SIDE_RED_SIZE][l] = magnitude(side[SIDE_RED][l]);
            self->taps[TAP_RED][l] = self->residual[PHOTO_R][l];
        }
    }
}

/* Channel c's prediction, anchor, side inputs and taps, once the channels before it are closed. The
 * block still holds the last step's values for the other channels, and masks keep them out. */
KERNEL void open_channel(const wavefront *front, block *restrict self, int c) {
    const int32_t *predictor = front->segment->predictor[c];
    const int32_t gain = front->level_gain;
    const int32_t top = front->segment->image.top;
    const int32_t after_green = -(c > PHOTO_G);
    const int32_t after_red = -(c > PHOTO_R);
    const int32_t by_green = predictor[TERMS_OF_OWN + PHOTO_G] & after_green;
    const int32_t by_red = predictor[TERMS_OF_OWN + PHOTO_R] & after_red;
    lanes lead;
    EACH_LANE {
        /* A Q8 coefficient times a doubled difference is Q9. */
        const int32_t sum = self->spatial[c][l] + by_green * self->own_difference[PHOTO_G][l] +
                            by_red * self->own_difference[PHOTO_R][l];
        const int32_t change = limit((sum + 4) >> 3, MAX_DIFFERENCE * DOUBLED_TO_Q6);
        const int32_t green_value = self->value[PHOTO_G][l] & after_green;
        lead[l] = change >> 2;
        self->prediction[l] = self->base[c][l] * DOUBLED_TO_Q6 + change;
        self->anchor[l] = self->prediction[l] + green_value * MIXTURE_LEVEL;

        const int32_t anchor_level = clamp(self->anchor[l] >> 6, 0, top);
        self->side[SIDE_LEAD][l] = compand(lead[l]);
        self->side[SIDE_BRIGHTNESS][l] = (anchor_level * gain >> 16) - BRIGHTNESS_CENTRE;
        UNROLLED for (int i = WEST; i <= NORTH_EAST; i++) {
            self->taps[i][l] = toward_neighbour(self, c, i, lead[l], l);
        }
        self->taps[TAP_WEST_RESIDUAL][l] = self->near_residuals[c][WEST][l];
        self->taps[TAP_NORTH_RESIDUAL][l] = self->near_residuals[c][NORTH][l];
    }
    tell_of_earlier_channels(self, c, lead);
    pack_quads(self->side_quads, (const lanes *)self->side, SIDE);
}

/* Takes in channel c's coarse levels, which are in `sample`. */
KERNEL void close_channel(block *restrict self, int c) {
    const int32_t after_green = -(c > PHOTO_G);
    lanes value;
    EACH_LANE
        value[l] = self->sample[l] - (self->value[PHOTO_G][l] & after_green);
    EACH_LANE {
        const int32_t error = value[l] * MIXTURE_LEVEL - self->prediction[l];
        self->value[c][l] = value[l];
        self->own_difference[c][l] = limit(2 * value[l] - self->base[c][l], MAX_DIFFERENCE);
        self->residual[c][l] = limit((error + 2) >> 2, MAX_RESIDUAL);
    }
}

/* What each mood is the running mean of. */
enum {
    SEEN_GREEN,
    SEEN_RED,
    SEEN_BLUE,
    SEEN_GREEN_WITH_RED,
    SEEN_GREEN_WITH_BLUE,
    SEEN_RED_WITH_BLUE,
    SEEN_GREEN_WITH_WEST,
    SEEN_GREEN_WITH_NORTH,
    SEEN_SAME_CHROMA,
    SEEN_SAME_COLOUR
};

enum {
    SEEN_YES = 48,
    MOOD_SLOWNESS = 4 /* a mood moves 2^-4 of the way to what a pixel has seen */
};

/* The page's agree: positive where two companded residuals lean the same way. */
INLINE int32_t agreement(int32_t a, int32_t b) {
    return limit(limit(a, 8) * limit(b, 8), 63);
}

/* 1 if the pixel's difference in channel c is W's, and otherwise 0. */
INLINE int32_t is_as_west(const block *self, int c, int l) {
    return self->own_difference[c][l] == difference_of(self, c, WEST, l);
}

/* What a finished pixel has seen, given its companded residuals. Each is within 63 in size, so a
 * mood is a valid input. */
INLINE void see_pixel(const block *self, int l, int32_t green, int32_t red, int32_t blue,
                      int32_t seen[MOODS]) {
    const int32_t west = compand(self->near_residuals[PHOTO_G][WEST][l]);
    const int32_t north = compand(self->near_residuals[PHOTO_G][NORTH][l]);
    const int32_t same_chroma = is_as_west(self, PHOTO_R, l) & is_as_west(self, PHOTO_B, l);
    const int32_t same_colour = same_chroma & is_as_west(self, PHOTO_G, l);
    seen[SEEN_GREEN] = magnitude(green);
    seen[SEEN_RED] = magnitude(red);
    seen[SEEN_BLUE] = magnitude(blue);
    seen[SEEN_GREEN_WITH_RED] = agreement(green, red);
    seen[SEEN_GREEN_WITH_BLUE] = agreement(green, blue);
    seen[SEEN_RED_WITH_BLUE] = agreement(red, blue);
    seen[SEEN_GREEN_WITH_WEST] = agreement(green, west);
    seen[SEEN_GREEN_WITH_NORTH] = agreement(green, north);
    seen[SEEN_SAME_CHROMA] = SEEN_YES & -same_chroma;
    seen[SEEN_SAME_COLOUR] = SEEN_YES & -same_colour;
}

/* Writes a busy block into the history. `to` is its first lane in the first plane. */
OUT_OF_LINE TARGET void remember_pixels(const block *restrict self, int32_t *restrict to) {
    EACH_LANE {
        const int32_t present = self->present[l];
        const int32_t green = compand(self->residual[PHOTO_G][l]);
        const int32_t red = compand(self->residual[PHOTO_R][l]);
        const int32_t blue = compand(self->residual[PHOTO_B][l]);
        to[PRESENT * PLANE_LENGTH + l] = present;
        to[COMPANDED * PLANE_LENGTH + l] = pack_companded(green, red, blue) & present;
        UNROLLED for (int c = 0; c < PHOTO_CHANNELS; c++) {
            to[(DOUBLED_VALUE + c) * PLANE_LENGTH + l] = 2 * self->value[c][l] & present;
            to[(RESIDUAL + c) * PLANE_LENGTH + l] = self->residual[c][l] & present;
        }
        int32_t seen[MOODS];
        see_pixel(self, l, green, red, blue, seen);
        UNROLLED for (int m = 0; m < MOODS; m++) {
            const int32_t gap = seen[m] * (1 << MOOD_BITS) - self->mood[m][l];
            to[(MOOD + m) * PLANE_LENGTH + l] =
                (self->mood[m][l] + (gap >> MOOD_SLOWNESS)) & present;
        }
    }
}

/* Writes block b's finished pixels, or their absence, into the history. */
KERNEL void remember(wavefront *front, int b) {
    const int lane = ABOVE + front->first_lane + b * LANES;
    int32_t *to = (int32_t *)(front->history + front->step % HISTORY) + lane;
    if (front->blocks[b].busy) {
        remember_pixels(&front->blocks[b], to);
        return;
    }
    for (int p = 0; p < PLANES; p++)
        memset(to + p * PLANE_LENGTH, 0, sizeof(lanes));
}
