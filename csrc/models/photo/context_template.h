/* Frozen: what a pixel knows of the pixels before it, for a whole front of pixels at once.
 *
 * Row y runs in lane y % 64, two steps behind the row above. With the step at which each pixel is
 * coded:
 *
 *   lane 0    0  1  2  3  4  5 [6] 7  8 ...
 *   lane 1    2  3  4  5 [6] 7  8 ...            [6] is one front
 *   lane 2    4  5 [6] 7  8 ...
 *   lane 3   [6] 7  8 ...
 *
 * A lane that ends its row goes on to the row 64 below, one `period` after it began. So a neighbour
 * (dx, dy) is what lane + dy held -(dx + 2 dy) steps ago, and a vector of neighbours is one
 * unaligned load from the history: no sample is ever read from the image. The surprise is at the
 * seam. The rows above lane 0 were in the last lanes, most of a period ago, so those lanes' past
 * goes through a delay line and reappears as lanes -4 to -1.
 *
 * A segment of one strip and at most 2 LANES columns never has more than LANES rows under way.
 * There a single block may slide down the lanes with them, which gives the same pixels in the same
 * order with fewer lanes idle.
 *
 * Channels are G, R - G and B - G. Differences are from (W + N) / 2 and doubled, which keeps them
 * whole. Predictions are Q6, and residuals Q4. neighbours.h draws the neighbourhood. */

enum { FRONT = PHOTO_FRONT, BLOCKS = LANES == NARROW_LANES ? 1 : FRONT / LANES, MOODS = 10 };
enum { HISTORY = 10 }; /* steps kept; the oldest neighbour, (-2, -3), was coded 8 steps ago */
enum {
    ABOVE = 16,
    CARRIED = 4
}; /* room before lane 0, which keeps the lanes aligned; and how much of it is used */

/* The planes of the history. Where there is no pixel they hold zero. */
enum { PRESENT, VALUE, RESIDUAL = VALUE + 3, MOOD = RESIDUAL + 3, PLANES = MOOD + MOODS };

/* Where each group of features starts. */
enum {
    F_GREEN = 0,
    F_CHROMA = F_GREEN + NEIGHBOURS,
    F_GREEN_RESIDUAL = F_CHROMA + 2 * 8,
    F_CHROMA_RESIDUAL = F_GREEN_RESIDUAL + 12,
    F_GREEN_SIZE = F_CHROMA_RESIDUAL + 2 * 6,
    F_ACTIVITY = F_GREEN_SIZE + 6,
    F_MOOD = F_ACTIVITY + 2 * 3,
    F_LEVEL = F_MOOD + MOODS,
    F_BORDER = F_LEVEL + 3,
    F_KIND = F_BORDER + 3,
    F_GRID = F_KIND + 2,
    FLAG = 32 /* the value of a feature that says yes */
};

typedef int32_t front_planes[PLANES][ABOVE + FRONT];

/* LANES pixels of the front. */
typedef struct {
    lanes x, y, present;
    lanes base[3];                    /* W + N */
    lanes differences[3][NEIGHBOURS]; /* twice the neighbour, less the base */
    lanes near_residuals[3][2], mood[MOODS], unit[3], spatial[3];
    lanes feature_quads[FEATURES / 4], side_quads[SIDE / 4];
    lanes prediction, anchor, taps[TAPS], sample;   /* of the channel being coded */
    lanes value[3], own_difference[3], residual[3]; /* of the channels coded so far */
    int busy, padding[15];                          /* to a multiple of 64 bytes */
} block;

typedef struct {
    front_planes history[HISTORY];
    block blocks[BLOCKS];
    lanes features[FEATURES];
    int32_t (*delayed)[PLANES][CARRIED]; /* the last lanes' past, which the first lanes of the next
                                            strip look up to */
    const photo_segment *segment;
    int period, step, steps, level_gain;
    int slides, first_lane; /* of block 0 */
} wavefront;

KERNEL void wavefront_free(wavefront *front) {
    free(front->delayed);
}

KERNEL iflow_status wavefront_init(wavefront *front, const photo_segment *segment) {
    const raster *image = &segment->image;
    front->segment = segment;
    /* A gap of REACH keeps a row's end from passing for the next one's left; lane 63 must be ahead
     * of lane 0's return.
     */
    front->period = greater(image->width + REACH, 2 * FRONT);
    front->steps = (image->height - 1) / FRONT * front->period + image->width +
                   2 * ((image->height - 1) % FRONT);
    front->level_gain =
        (63 << 16) / image->top; /* maps any range of levels to a feature's 0 to 63 */
    front->step = -1;
    for (int b = 0; b < BLOCKS; b++)
        EACH_LANE {
            front->blocks[b].y[l] = b * LANES + l;
            front->blocks[b].x[l] = -1 - 2 * (b * LANES + l);
        }
    front->delayed = calloc((size_t)(front->period - 2 * FRONT + 1), sizeof *front->delayed);
    return front->delayed ? IFLOW_OK : IFLOW_NO_MEMORY;
}

/* Keeps block 0 on the rows that are under way. The other blocks stay idle. */
INLINE TARGET void slide(wavefront *front, int step) {
    const int width = front->segment->image.width, height = front->segment->image.height;
    const int first = front->first_lane = lesser(greater(step + 2 - width, 0) / 2, FRONT - LANES);
    block *self = front->blocks;
    int busy = 0;
    EACH_LANE {
        const int32_t y = self->y[l] = first + l, x = self->x[l] = step - 2 * y;
        busy |= self->present[l] = -((x >= 0) & (x < width) & (y < height));
    }
    self->busy = busy;
    /* The lanes that it has left still hold what they did HISTORY steps ago. */
    for (int p = 0; p < PLANES; p++)
        memset(front->history[step % HISTORY][p] + ABOVE + first - CARRIED, 0,
               CARRIED * sizeof(int32_t));
}

/* Moves every lane on by one pixel. Returns 0 once the segment is done. */
KERNEL int wavefront_advance(wavefront *front) {
    const int width = front->segment->image.width, height = front->segment->image.height,
              period = front->period;
    if (front->slides) return slide(front, ++front->step), front->step < front->steps;
    if (front->step >= 0 && height > FRONT) {
        int delay = period - 2 * FRONT + 1;
        int32_t (*now)[ABOVE + FRONT] = front->history[front->step % HISTORY];
        int32_t (*in)[CARRIED] = front->delayed[front->step % delay],
                (*out)[CARRIED] = front->delayed[(front->step + 1) % delay];
        for (int p = 0; p < PLANES; p++) {
            memcpy(in[p], now[p] + ABOVE + FRONT - CARRIED, sizeof in[p]);
            memcpy(now[p] + ABOVE - CARRIED, out[p], sizeof out[p]);
        }
    }
    for (int b = 0; b < BLOCKS; b++) {
        block *self = &front->blocks[b];
        int busy = 0;
        EACH_LANE {
            int32_t wraps = -(self->x[l] + 1 == period), x = (self->x[l] + 1) & ~wraps,
                    y = self->y[l] + (FRONT & wraps);
            self->x[l] = x;
            self->y[l] = y;
            busy |= self->present[l] = -((x >= 0) & (x < width) & (y < height));
        }
        self->busy = busy;
    }
    return ++front->step < front->steps;
}

typedef struct {
    const int32_t *at[NEIGHBOURS];
} neighbourhood;

INLINE const int32_t *plane_of(const neighbourhood *around, int neighbour, int plane) {
    return around->at[neighbour] + plane * (ABOVE + FRONT);
}

INLINE TARGET void compand_into(int32_t *restrict feature, const int32_t *restrict values,
                                int32_t to_q4) {
    EACH_LANE
        feature[l] = compand(values[l] * to_q4);
}

INLINE TARGET void subtract_base(int32_t *restrict differences, const int32_t *restrict values,
                                 const int32_t *restrict present, const int32_t *restrict base) {
    EACH_LANE
        differences[l] = limit(2 * values[l] - base[l], MAX_DIFFERENCE) & present[l];
}

INLINE TARGET void gather_differences(block *restrict self, const neighbourhood *around, int c,
                                      int32_t middle) {
    const int32_t *restrict west = plane_of(around, WEST, VALUE + c);
    const int32_t *restrict has_west = plane_of(around, WEST, PRESENT);
    const int32_t *restrict north = plane_of(around, NORTH, VALUE + c);
    const int32_t *restrict has_north = plane_of(around, NORTH, PRESENT);
    lanes base;
    EACH_LANE {
        int32_t sum = west[l] + north[l];
        /* An absent neighbour holds 0, so doubling the sum stands the other in for it. */
        base[l] =
            sum + (sum & (has_west[l] ^ has_north[l])) + (middle & ~(has_west[l] | has_north[l]));
    }
    memcpy(self->base[c], base, sizeof base);
    UNROLLED for (int i = 0; i < NEIGHBOURS; i++)
        subtract_base(self->differences[c][i], plane_of(around, i, VALUE + c),
                      plane_of(around, i, PRESENT), base);
}

/* How wrong the linear prediction has been nearby, which sets the mixture's scale. W and N count
 * twice. */
INLINE TARGET void gather_residuals(block *restrict self, lanes *restrict features,
                                    const neighbourhood *around, int c) {
    lanes close, distant;
    EACH_LANE {
        int32_t inner = 0, outer = 0;
        UNROLLED for (int i = 0; i < 6; i++) inner +=
            magnitude(plane_of(around, i, RESIDUAL + c)[l]) << (i <= NORTH);
        UNROLLED for (int i = 6; i < NEIGHBOURS; i++) outer +=
            magnitude(plane_of(around, i, RESIDUAL + c)[l]);
        close[l] = inner;
        distant[l] = outer;
    }
    EACH_LANE {
        features[F_ACTIVITY + 2 * c][l] = compand(close[l] >> 2) - 16;
        features[F_ACTIVITY + 2 * c + 1][l] = compand(distant[l] >> 3) - 16;
        self->unit[c][l] = ((2 * close[l] + distant[l]) >> 5) + 2;
    }
    for (int i = 0; i < (c ? 6 : 12); i++)
        compand_into(features[c ? F_CHROMA_RESIDUAL + 6 * (c - 1) + i : F_GREEN_RESIDUAL + i],
                     plane_of(around, i, RESIDUAL + c), 1);
    for (int i = WEST; i <= NORTH; i++)
        memcpy(self->near_residuals[c][i], plane_of(around, i, RESIDUAL + c), sizeof(lanes));
}

/* A mood is a running mean, in Q6, handed on from W and NE: it sums up a wide area for the price of
 * two loads. */
INLINE TARGET void gather_moods(block *restrict self, lanes *restrict features,
                                const neighbourhood *around) {
    const int32_t *restrict has_west = plane_of(around, WEST, PRESENT);
    const int32_t *restrict has_east = plane_of(around, NORTH_EAST, PRESENT);
    for (int m = 0; m < MOODS; m++) {
        const int32_t *restrict west = plane_of(around, WEST, MOOD + m);
        const int32_t *restrict east = plane_of(around, NORTH_EAST, MOOD + m);
        EACH_LANE {
            self->mood[m][l] = (west[l] + east[l]) >> (has_west[l] & has_east[l] & 1);
            features[F_MOOD + m][l] = self->mood[m][l] >> 6;
        }
    }
}

/* Brightness, borders, and the place on the 2x2 and 8x8 grids that sensors and JPEG leave behind.
 */
INLINE TARGET void gather_place(const wavefront *front, const block *restrict self,
                                lanes *restrict features, const neighbourhood *around) {
    const int32_t gain = front->level_gain, grey = front->segment->image.channels == 1,
                  fitted = front->segment->fitted != 0;
    const int32_t *restrict has_west = plane_of(around, WEST, PRESENT);
    const int32_t *restrict has_north = plane_of(around, NORTH, PRESENT);
    const int32_t *restrict has_east = plane_of(around, NORTH_EAST, PRESENT);
    EACH_LANE {
        features[F_LEVEL][l] = (self->base[0][l] * gain >> 17) - 32;
        features[F_LEVEL + 1][l] = ((self->base[0][l] + self->base[1][l]) * gain >> 17) - 32;
        features[F_LEVEL + 2][l] = ((self->base[0][l] + self->base[2][l]) * gain >> 17) - 32;
        features[F_BORDER][l] = ~has_west[l] & FLAG;
        features[F_BORDER + 1][l] = ~has_north[l] & FLAG;
        features[F_BORDER + 2][l] = ~has_east[l] & FLAG;
        features[F_KIND][l] = grey * FLAG;
        features[F_KIND + 1][l] = (1 - fitted) * FLAG;
        features[F_GRID][l] = (self->x[l] & 1) * 16 - 8;
        features[F_GRID + 1][l] = (self->y[l] & 1) * 16 - 8;
        features[F_GRID + 2][l] = 16 & -((self->x[l] & 7) == 0);
        features[F_GRID + 3][l] = 16 & -((self->y[l] & 7) == 0);
        features[F_GRID + 4][l] = 16 & -((self->x[l] & 7) == 7);
        features[F_GRID + 5][l] = 16 & -((self->y[l] & 7) == 7);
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

/* The part of the linear prediction that needs no channel of this pixel. 42 terms below 2^23 fit
 * int32. */
INLINE TARGET void predict_spatially(block *restrict self, const int32_t *restrict predictor,
                                     int c) {
    const int32_t *cross = predictor + NEIGHBOURS;
    lanes *own = self->differences[c], *next = self->differences[(c + 1) % 3],
          *last = self->differences[(c + 2) % 3];
    lanes sums;
    EACH_LANE {
        int32_t sum = 0;
        UNROLLED for (int i = 0; i < NEIGHBOURS; i++) sum += predictor[i] * own[i][l];
        UNROLLED for (int i = 0; i < CROSS_NEIGHBOURS; i++) sum +=
            cross[i] * next[i][l] + cross[CROSS_NEIGHBOURS + i] * last[i][l];
        sums[l] = sum;
    }
    memcpy(self->spatial[c], sums, sizeof sums);
}

/* Everything that the trunk sees. In a grey segment the chroma fields keep the zeros that they
 * started with. */
KERNEL void gather_context(wavefront *front, int b) {
    const photo_segment *segment = front->segment;
    block *self = &front->blocks[b];
    lanes *features = front->features;
    neighbourhood around;
    const int now = front->step % HISTORY;
    UNROLLED for (int i = 0; i < NEIGHBOURS; i++) {
        int then = now + NEIGHBOUR_DX[i] + 2 * NEIGHBOUR_DY[i];
        then += then < 0 ? HISTORY : 0;
        around.at[i] = (const int32_t *)(front->history + then) + ABOVE + front->first_lane +
                       b * LANES + NEIGHBOUR_DY[i];
    }
    for (int c = 0; c < segment->image.channels; c++) {
        gather_differences(self, &around, c, c ? 0 : segment->image.top);
        gather_residuals(self, features, &around, c);
        for (int i = 0; i < (c ? 8 : NEIGHBOURS); i++)
            compand_into(features[c ? F_CHROMA + 8 * (c - 1) + i : F_GREEN + i],
                         self->differences[c][i], 8);
    }
    for (int i = 0; i < 6; i++)
        EACH_LANE
            features[F_GREEN_SIZE + i][l] = magnitude(features[F_GREEN_RESIDUAL + i][l]) - 16;
    gather_moods(self, features, &around);
    gather_place(front, self, features, &around);
    pack_quads(self->feature_quads, (const lanes *)features, FEATURES);
    for (int c = 0; c < segment->image.channels; c++)
        predict_spatially(self, segment->predictor[c], c);
}

/* What channel c's head sees, once the channels before it are known. */
KERNEL void open_channel(const wavefront *front, block *restrict self, int c) {
    const int32_t *predictor = front->segment->predictor[c], gain = front->level_gain,
                  top = front->segment->image.top;
    const int32_t after_green = -(c > 0), after_red = -(c > 1);
    const int32_t by_green = predictor[TERMS - 2] & after_green,
                  by_red = predictor[TERMS - 1] & after_red;
    lanes side[SIDE], lead;
    EACH_LANE {
        int32_t sum = self->spatial[c][l] + by_green * self->own_difference[0][l] +
                      by_red * self->own_difference[1][l];
        int32_t change = limit((sum + 4) >> 3, MAX_DIFFERENCE * 32); /* doubled Q8 is Q9; to Q6 */
        int32_t green = self->residual[0][l] & after_green, red = self->residual[1][l] & after_red;
        lead[l] = change >> 2;
        self->prediction[l] = self->base[c][l] * 32 + change;
        self->anchor[l] = self->prediction[l] + (self->value[0][l] * 64 & after_green);
        side[0][l] = compand(lead[l]);
        side[1][l] = compand(green);
        side[2][l] = magnitude(side[1][l]);
        side[3][l] = compand(red);
        side[4][l] = magnitude(side[3][l]);
        side[5][l] =
            compand((self->own_difference[0][l] - self->differences[0][WEST][l]) * 8) & after_green;
        side[6][l] = compand((self->own_difference[0][l] - self->differences[0][NORTH][l]) * 8) &
                     after_green;
        side[7][l] = (clamp(self->anchor[l] >> 6, 0, top) * gain >> 16) - 32;
        self->taps[4][l] = self->near_residuals[c][WEST][l];
        self->taps[5][l] = self->near_residuals[c][NORTH][l];
        self->taps[6][l] =
            green |
            (limit(self->differences[c][WEST_WEST][l] * 8 - lead[l], MAX_RESIDUAL) & ~after_green);
        self->taps[7][l] =
            red |
            (limit(self->differences[c][NORTH_NORTH][l] * 8 - lead[l], MAX_RESIDUAL) & ~after_red);
    }
    for (int i = 0; i < 4; i++)
        EACH_LANE
            self->taps[i][l] = limit(self->differences[c][i][l] * 8 - lead[l], MAX_RESIDUAL);
    pack_quads(self->side_quads, (const lanes *)side, SIDE);
}

/* Takes in channel c's samples. */
KERNEL void close_channel(block *restrict self, int c) {
    lanes value;
    EACH_LANE
        value[l] = self->sample[l] - (self->value[0][l] & -(c > 0));
    EACH_LANE {
        self->value[c][l] = value[l];
        self->own_difference[c][l] = limit(2 * value[l] - self->base[c][l], MAX_DIFFERENCE);
        self->residual[c][l] = limit((value[l] * 64 - self->prediction[l] + 2) >> 2, MAX_RESIDUAL);
    }
}

/* Positive where two residuals lean the same way. */
INLINE int32_t agreement(int32_t a, int32_t b) {
    return limit(limit(a, 8) * limit(b, 8), 63);
}

/* Writes the block's finished pixels, or their absence, into the history. */
KERNEL void remember(wavefront *front, int b) {
    const block *restrict self = &front->blocks[b];
    lanes planes[PLANES], seen[MOODS];
    if (self->busy) {
        EACH_LANE {
            int32_t green = compand(self->residual[0][l]), red = compand(self->residual[1][l]),
                    blue = compand(self->residual[2][l]);
            int32_t same_chroma = (self->own_difference[1][l] == self->differences[1][WEST][l]) &
                                  (self->own_difference[2][l] == self->differences[2][WEST][l]);
            seen[0][l] = magnitude(green);
            seen[1][l] = magnitude(red);
            seen[2][l] = magnitude(blue);
            seen[3][l] = agreement(green, red);
            seen[4][l] = agreement(green, blue);
            seen[5][l] = agreement(red, blue);
            seen[6][l] = agreement(green, compand(self->near_residuals[0][WEST][l]));
            seen[7][l] = agreement(green, compand(self->near_residuals[0][NORTH][l]));
            seen[8][l] = 48 & -same_chroma;
            seen[9][l] =
                48 & -(same_chroma & (self->own_difference[0][l] == self->differences[0][WEST][l]));
        }
        memcpy(planes[PRESENT], self->present, sizeof(lanes));
        memcpy(planes[VALUE], self->value, sizeof self->value);
        memcpy(planes[RESIDUAL], self->residual, sizeof self->residual);
        for (int m = 0; m < MOODS; m++)
            EACH_LANE
                planes[MOOD + m][l] =
                    self->mood[m][l] + ((seen[m][l] * 64 - self->mood[m][l]) >> 4);
    } else {
        memset(planes, 0, sizeof planes);
    }
    for (int p = 0; p < PLANES; p++) {
        int32_t *restrict to =
            front->history[front->step % HISTORY][p] + ABOVE + front->first_lane + b * LANES;
        EACH_LANE
            to[l] = planes[p][l] & self->present[l];
    }
}
