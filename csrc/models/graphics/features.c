/* Frozen: what the graphics model's network sees. The offsets only centre each input. */
#include "models/graphics/features.h"

enum {
    DOUBLED_TO_Q4 = 8,
    WHOLE_TO_Q4 = 16,
    LEAST_UNIT = 8,
    FLAG = 32,         /* the feature for a condition that holds */
    LEVEL_CENTRE = 32, /* of a level squeezed into [0, 63] */
    SIZE_CENTRE = 24,  /* of a companded size */
    COUNT_CENTRE = 16
};

/* After a tap for each named neighbour. */
enum { TAP_HINT = NAMED_NEIGHBOURS, TAP_LAST_ERROR };

/* After the errors of ALPHA, GREEN and RED. */
enum { SIDE_ERROR_SIZE = BLUE, SIDE_ALPHA, SIDE_HINT, SIDE_GREEN, SIDE_RED_OFF_BLEND };

/* "What the network sees": m, dark, light, base and unit. */
void graphics_look_around(const graphics *self, const situation *here, surroundings *near) {
    memset(near, 0, sizeof *near);
    for (int i = 0; i < NEIGHBOURS; i++) {
        /* The zeros above the first row would be an edge that is not there. */
        const int is_known = self->y > 0 || NEIGHBOUR_DY[i] == 0;
        split_colour(neighbour_of(here->at, self->stride, is_known ? i : AT_W), near->around[i]);
    }
    for (int i = 1; i < NEAR_NEIGHBOURS; i++) {
        const int green = near->around[i][GREEN];
        if (green < near->around[near->darkest][GREEN]) near->darkest = i;
        if (green > near->around[near->lightest][GREEN]) near->lightest = i;
    }
    ASSERT(here->rejected_count >= 1); /* W, at least */
    split_colour(here->rejected[0], near->first_rejected);
    split_colour(self->last_escape, near->last_escape);
    for (int c = 0; c < PARTS; c++) {
        near->base[c] = near->around[AT_W][c] + near->around[AT_N][c];
        near->unit[c] = LEAST_UNIT;
        for (int i = AT_N; i < NAMED_NEIGHBOURS; i++)
            near->unit[c] += magnitude(2 * near->around[i][c] - near->base[c]);
    }
}

/* How far a value of part c is from the mean of W and N, in Q4. */
INLINE int offset_of(const surroundings *near, int c, int value) {
    return DOUBLED_TO_Q4 * (2 * value - near->base[c]);
}

/* The same, squeezed into a feature. */
INLINE int8_t contrast(const surroundings *near, int c, int value) {
    return (int8_t)compand(offset_of(near, c, value));
}

/* The feature for a condition. */
INLINE int8_t flag(int holds) {
    return (int8_t)(holds * FLAG);
}

/* "What the network sees": the stretch of features for part c. Returns its end. */
INLINE int8_t *write_stretch(const graphics *self, const surroundings *near, int c, int8_t *next) {
    static const int SEEN[PARTS] = {NEAR_NEIGHBOURS, NEIGHBOURS, 8, 8};
    const int (*around)[PARTS] = near->around;
    for (int i = 0; i < SEEN[c]; i++)
        *next++ = contrast(near, c, around[i][c]);
    *next++ = contrast(near, c, near->first_rejected[c]);
    *next++ = contrast(near, c, near->last_escape[c]);
    *next++ = contrast(near, c, around[AT_W][c] + around[AT_N][c] - around[AT_NW][c]);
    *next++ = (int8_t)(compand(near->unit[c]) - SIZE_CENTRE);
    *next++ = (int8_t)((self->escape_errors[c] >> 6) - SIZE_CENTRE);
    /* The base is two levels added, or two differences, which are centred already. */
    *next++ = (int8_t)(near->base[c] / 8 - (c < RED ? LEVEL_CENTRE : 0));
    return next;
}

/* "What the network sees": a stretch for each part, and then the other 20. */
void graphics_write_features(const graphics *self, const situation *here, const surroundings *near,
                             int8_t features[FEATURES]) {
    int8_t *next = features;
    for (int c = 0; c < PARTS; c++)
        next = write_stretch(self, near, c, next);
    for (int i = 0; i < TOUCHING_NEIGHBOURS; i++) {
        const int outcome = here->recent >> OUTCOME_BITS * i & ((1 << OUTCOME_BITS) - 1);
        *next++ = (int8_t)(12 * outcome - COUNT_CENTRE);
    }
    const pixel *around = here->around;
    *next++ = flag(around[AT_N] == around[AT_W]);
    *next++ = flag(around[AT_NW] == around[AT_W]);
    *next++ = flag(around[AT_NE] == around[AT_N]);
    *next++ = flag(around[AT_WW] == around[AT_W]);
    *next++ = flag(around[AT_NN] == around[AT_N]);
    *next++ = contrast(near, GREEN, near->around[near->darkest][GREEN]);
    *next++ = contrast(near, GREEN, near->around[near->lightest][GREEN]);
    *next++ = (int8_t)(4 * here->rejected_count - COUNT_CENTRE);
    *next++ = flag(has_alpha(self));
    *next++ = flag(has_colour(self));
    *next++ = flag(here->x == 0);
    *next++ = flag(self->y == 0);
    *next++ = flag(here->x == self->segment.image.width - 1);
    for (int source = 0; source < MEMORIES; source += 2)
        *next++ = flag(suggests(here, source));
    ASSERT(next == features + FEATURES);
}

/* Antialiasing blends two colours, so chroma tends to lie on the line from the darkest neighbour to
 * the lightest. */
int graphics_blend(const surroundings *near, int c) {
    const int *dark = near->around[near->darkest];
    const int *light = near->around[near->lightest];
    const int span = light[GREEN] - dark[GREEN];
    if (span == 0) return dark[c];
    const int along = near->value[GREEN] - dark[GREEN];
    return limit(dark[c] + (light[c] - dark[c]) * along / span, MAX_TOP);
}

/* "The parts": the taps. A doubled difference of two parts is within 1,020, so each fits 16 bits.
 */
INLINE void write_taps(const surroundings *near, int c, int hint, int16_t taps[TAPS]) {
    for (int i = 0; i < NAMED_NEIGHBOURS; i++)
        taps[i] = (int16_t)offset_of(near, c, near->around[i][c]);
    if (c == BLUE) taps[AT_NN] = (int16_t)(DOUBLED_TO_Q4 * near->error[GREEN]);
    taps[TAP_HINT] = (int16_t)offset_of(near, c, hint);
    taps[TAP_LAST_ERROR] = (int16_t)(c > ALPHA ? DOUBLED_TO_Q4 * near->error[c - 1] : 0);
}

/* "The parts": the side inputs. */
INLINE void write_side(const surroundings *near, int c, int hint, int8_t side[SIDE]) {
    memset(side, 0, SIDE);
    for (int earlier = ALPHA; earlier < BLUE; earlier++)
        side[earlier] = (int8_t)compand(DOUBLED_TO_Q4 * near->error[earlier]);
    side[SIDE_ERROR_SIZE] = (int8_t)magnitude(side[c < RED ? ALPHA : GREEN]);
    side[SIDE_HINT] = contrast(near, c, hint);
    if (c > ALPHA)
        side[SIDE_ALPHA] = (int8_t)(compand(WHOLE_TO_Q4 * near->value[ALPHA]) - LEVEL_CENTRE);
    if (c > GREEN) side[SIDE_GREEN] = (int8_t)(near->value[GREEN] / 4 - LEVEL_CENTRE);
    if (c > RED) {
        const int off_blend = near->value[RED] - graphics_blend(near, RED);
        side[SIDE_RED_OFF_BLEND] = (int8_t)compand(WHOLE_TO_Q4 * off_blend);
    }
}

void graphics_write_part(const surroundings *near, int c, pixel_trace *inputs) {
    const int hint = c < RED ? near->first_rejected[c] : graphics_blend(near, c);
    inputs->unit[c] = (int16_t)near->unit[c];
    write_taps(near, c, hint, inputs->taps[c]);
    write_side(near, c, hint, inputs->side[c]);
}
