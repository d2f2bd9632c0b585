/* Template: Frozen: "The order of pixels", and the history of "What a pixel leaves behind". Needs
 * what kernels_template.h does.
 *
 * Row y runs in lane y % 64, two steps behind the row above. A front is the pixels of one step:
 *
 *   lane 0    0  1  2  3  4  5 [6] 7  8 ...
 *   lane 1    2  3  4  5 [6] 7  8 ...
 *   lane 2    4  5 [6] 7  8 ...
 *   lane 3   [6] 7  8 ...
 *
 * A lane that ends its row goes on to the row 64 below, one `period` after it began. So a neighbour
 * (dx, dy) is what lane + dy held -(dx + 2 dy) steps ago, and a vector of neighbours is one
 * unaligned load from the history: no sample is ever read from the image.
 *
 * That breaks at the seam between two strips of 64 rows. The rows above lane 0 were in the last
 * lanes, most of a period ago. So those lanes' past goes through a delay line, and reappears as
 * lanes -4 to -1.
 *
 * A segment of one strip and at most 2 LANES columns never has more than LANES rows under way.
 * There a single block may slide down the lanes with them, which gives the same pixels in the same
 * order with fewer lanes idle. */

enum {
    FRONT = PHOTO_FRONT,
    BLOCKS = LANES == NARROW_LANES ? 1 : FRONT / LANES,
    ROW_LAG = 2,                    /* steps by which a row is behind the one above */
    LEAST_PERIOD = ROW_LAG * FRONT, /* keeps lane 63 ahead of lane 0's next row */
    HISTORY = 10, /* steps that are kept; the oldest neighbour, (-2, -3), was coded 8 steps ago */
    ABOVE = 16,   /* room before lane 0, which keeps the lanes aligned */
    CARRIED = 4,  /* how much of that room the delay line fills: at least REACH */
    MOODS = 10,
    LATE_FEATURES = 32 /* the last ones, which are not made as whole quads */
};

/* The planes of the history. Where there is no pixel they hold zero. */
enum {
    PRESENT,
    DOUBLED_VALUE,
    RESIDUAL = DOUBLED_VALUE + PHOTO_CHANNELS,
    COMPANDED = RESIDUAL + PHOTO_CHANNELS, /* the residuals as inputs; see pack_companded */
    MOOD,
    PLANES = MOOD + MOODS
};

enum { PLANE_LENGTH = ABOVE + FRONT };
typedef int32_t front_plane[PLANE_LENGTH];
typedef int32_t carried_lanes[PLANES][CARRIED];

/* LANES pixels of the front. The comments give the page's names where they differ. */
typedef struct {
    lanes x, y;
    lanes present; /* a mask: the lane has a pixel */

    /* The context. In a grey segment, the other channels keep the zeros that they start with. */
    lanes base[PHOTO_CHANNELS];
    lanes difference_pairs[PHOTO_CHANNELS][NAMED_NEIGHBOURS / 2]; /* d; see difference_of */
    lanes near_residuals[PHOTO_CHANNELS][NORTH + 1];              /* e of W and N */
    lanes mood[MOODS];                                            /* inherited */
    lanes unit[PHOTO_CHANNELS];
    lanes spatial[PHOTO_CHANNELS]; /* the part of the predictor's sum that the neighbours give */
    lanes feature_quads[FEATURES / 4];

    /* The channel that is being coded. */
    lanes side[SIDE], side_quads[SIDE / 4];
    lanes prediction, anchor, taps[TAPS];
    lanes sample; /* the coarse level */

    /* The channels that are coded so far. */
    lanes value[PHOTO_CHANNELS];          /* v */
    lanes own_difference[PHOTO_CHANNELS]; /* own */
    lanes residual[PHOTO_CHANNELS];       /* e */

    int busy;        /* how many lanes have a pixel */
    int padding[15]; /* to a multiple of 64 bytes */
} block;

typedef struct {
    front_plane history[HISTORY][PLANES]; /* by step % HISTORY */
    block blocks[BLOCKS];
    lanes late_features[LATE_FEATURES]; /* one block's, before they go into quads */
    int32_t coefficient_pairs[PHOTO_CHANNELS][TERMS / 2]; /* the predictor, in 16 bits */
    carried_lanes *delayed;                               /* the delay line */
    const photo_segment *segment;
    int period, step, steps;
    int level_gain; /* the page's gain, which maps the levels to 0 to 63 in Q16 */
    int slides;     /* whether block 0 slides down the lanes */
    int first_lane; /* of block 0 */
} wavefront;

/* The delay line holds lanes back by what a period has beyond the least, and has one more entry. */
INLINE int delay_line_length(const wavefront *front) {
    return front->period - LEAST_PERIOD + 1;
}

/* Sets up a wavefront of zeros, one step before its first. */
KERNEL iflow_status wavefront_init(wavefront *front, const photo_segment *segment) {
    const raster *image = &segment->image;
    ASSERT(image->width > 0 && image->height > 0 && image->top > 0);
    ASSERT(image->channels == 1 || image->channels == PHOTO_CHANNELS);
    const int last_row = image->height - 1;
    front->segment = segment;
    /* A gap of REACH keeps a row's end from passing for the left of the next row in its lane. */
    front->period = greater(image->width + REACH, LEAST_PERIOD);
    front->steps = last_row / FRONT * front->period + ROW_LAG * (last_row % FRONT) + image->width;
    front->level_gain = (63 << 16) / image->top;
    front->step = -1;
    for (int c = 0; c < PHOTO_CHANNELS; c++)
        for (int i = 0; i < TERMS; i += 2) {
            const int32_t *pair = segment->predictor[c] + i;
            front->coefficient_pairs[c][i / 2] = (pair[0] & UINT16_MAX) + pair[1] * 0x10000;
        }
    for (int b = 0; b < BLOCKS; b++)
        EACH_LANE {
            const int lane = b * LANES + l;
            front->blocks[b].y[l] = lane;
            front->blocks[b].x[l] = front->step - ROW_LAG * lane;
        }
    front->delayed = calloc((size_t)delay_line_length(front), sizeof *front->delayed);
    return front->delayed ? IFLOW_OK : IFLOW_NO_MEMORY;
}

/* Frees what wavefront_init took, even if it failed. */
KERNEL void wavefront_free(wavefront *front) {
    free(front->delayed);
}

/* Puts a lane at (x, y). Returns the mask of whether that is a pixel of the segment. */
INLINE int32_t place_lane(block *self, int l, int32_t x, int32_t y, int width, int height) {
    self->x[l] = x;
    self->y[l] = y;
    self->present[l] = -((x >= 0) & (x < width) & (y < height));
    return self->present[l];
}

/* Keeps block 0 on the rows that are under way. The other blocks stay idle. */
INLINE TARGET void slide_block(wavefront *front) {
    const int width = front->segment->image.width;
    const int height = front->segment->image.height;
    const int step = front->step;
    const int finished_rows = greater(step + ROW_LAG - width, 0) / ROW_LAG;
    const int first = lesser(finished_rows, FRONT - LANES);
    int busy = 0;
    EACH_LANE {
        const int32_t y = first + l;
        busy -= place_lane(front->blocks, l, step - ROW_LAG * y, y, width, height);
    }
    front->blocks[0].busy = busy;
    front->first_lane = first;
    /* The lanes that it has left still hold what they did HISTORY steps ago. */
    front_plane *now = front->history[step % HISTORY];
    for (int p = 0; p < PLANES; p++)
        memset(now[p] + ABOVE + first - CARRIED, 0, CARRIED * sizeof(int32_t));
}

/* Puts a finished step's last lanes into the delay line, and what comes out of it above lane 0. */
INLINE TARGET void carry_over_seam(wavefront *front, int step) {
    const int length = delay_line_length(front);
    front_plane *planes = front->history[step % HISTORY];
    carried_lanes *newest = &front->delayed[step % length];
    carried_lanes *oldest = &front->delayed[(step + 1) % length];
    for (int p = 0; p < PLANES; p++) {
        memcpy((*newest)[p], planes[p] + ABOVE + FRONT - CARRIED, CARRIED * sizeof(int32_t));
        memcpy(planes[p] + ABOVE - CARRIED, (*oldest)[p], CARRIED * sizeof(int32_t));
    }
}

/* Moves every lane one pixel to the right, or at the end of a period to the start of its next row.
 */
INLINE TARGET void move_lanes(wavefront *front) {
    const int width = front->segment->image.width;
    const int height = front->segment->image.height;
    const int period = front->period;
    for (int b = 0; b < BLOCKS; b++) {
        block *self = &front->blocks[b];
        int busy = 0;
        EACH_LANE {
            const int32_t wraps = -(self->x[l] + 1 == period);
            const int32_t x = (self->x[l] + 1) & ~wraps;
            const int32_t y = self->y[l] + (FRONT & wraps);
            busy -= place_lane(self, l, x, y, width, height);
        }
        self->busy = busy;
    }
}

/* Goes on to the next step. It is to be called `steps` times. */
KERNEL void wavefront_advance(wavefront *front) {
    front->step++;
    ASSERT(front->step < front->steps);
    if (front->slides) {
        slide_block(front);
        return;
    }
    if (front->step > 0 && front->segment->image.height > FRONT)
        carry_over_seam(front, front->step - 1);
    move_lanes(front);
}

/* How many pixels the step has. */
INLINE TARGET int pixels_in_front(const wavefront *front) {
    int count = 0;
    for (int b = 0; b < BLOCKS; b++)
        count += front->blocks[b].busy;
    return count;
}

/* Where each neighbour of a block's first lane is, in the history's first plane. */
typedef struct {
    const int32_t *at[NEIGHBOURS];
} neighbourhood;

/* Finds block b's neighbours in the history. */
INLINE void find_neighbours(const wavefront *front, int b, neighbourhood *around) {
    const int now = front->step % HISTORY;
    const int lane = ABOVE + front->first_lane + b * LANES;
    UNROLLED for (int i = 0; i < NEIGHBOURS; i++) {
        int then = now + NEIGHBOUR_DX[i] + ROW_LAG * NEIGHBOUR_DY[i];
        then += then < 0 ? HISTORY : 0;
        around->at[i] = (const int32_t *)(front->history + then) + lane + NEIGHBOUR_DY[i];
    }
}

/* One plane of one neighbour, for each lane of the block. */
INLINE const int32_t *plane_of(const neighbourhood *around, int neighbour, int plane) {
    return around->at[neighbour] + plane * PLANE_LENGTH;
}

/* Where channel c of a lane's pixel is in the image, which has them as R, G, B. */
INLINE uint16_t *sample_of(const raster *image, const block *pixels, int l, int c) {
    const int place_in_colour = c == PHOTO_B ? 2 : 1 - c;
    const int place = image->channels == 1 ? 0 : place_in_colour;
    return image->samples + (pixels->y[l] * image->width + pixels->x[l]) * image->channels + place;
}

/* Puts the block's pixels into the image, while their last channel is in `sample`. */
KERNEL void write_pixels(const raster *target, const block *restrict pixels) {
    const raster image = *target; /* a copy, which the stores cannot alias */
    if (image.channels == 1) {
        EACH_LANE
            if (pixels->present[l])
                *sample_of(&image, pixels, l, PHOTO_G) = (uint16_t)pixels->sample[l];
        return;
    }
    EACH_LANE {
        if (!pixels->present[l]) continue;
        const int32_t green = pixels->value[PHOTO_G][l];
        uint16_t *pixel = sample_of(&image, pixels, l, PHOTO_R);
        pixel[0] = (uint16_t)(green + pixels->value[PHOTO_R][l]);
        pixel[1] = (uint16_t)green;
        pixel[2] = (uint16_t)pixels->sample[l];
    }
}

/* Encoder only: takes the block's samples in channel c from the image. */
KERNEL void read_samples(const raster *source, block *restrict pixels, int c) {
    const raster image = *source; /* a copy, which the stores cannot alias */
    EACH_LANE
        pixels->sample[l] = pixels->present[l] ? *sample_of(&image, pixels, l, c) : 0;
}
