/* Frozen: what the graphics model's network sees. */
#ifndef IFLOW_GRAPHICS_FEATURES_H
#define IFLOW_GRAPHICS_FEATURES_H

#include "models/graphics/state.h"

/* An escaping pixel's surroundings, as parts. Differences are from (W + N) / 2, and are doubled to
 * keep them whole. */
typedef struct {
    int around[NEIGHBOURS][PARTS]; /* the page's m */
    int base[PARTS];               /* W + N */
    int unit[PARTS];
    int darkest, lightest; /* among `around` */
    int first_rejected[PARTS];
    int last_escape[PARTS];
    int value[PARTS], error[PARTS]; /* of the parts coded so far, and otherwise 0 */
} surroundings;

INLINE int has_alpha(const graphics *self) {
    return self->segment.image.channels % 2 == 0;
}

INLINE int has_colour(const graphics *self) {
    return self->segment.image.channels > 2;
}

/* Fills in the surroundings, with no part coded yet. */
void graphics_look_around(const graphics *self, const situation *here, surroundings *near);

/* The trunk's inputs, each within [-64, 63]. */
void graphics_write_features(const graphics *self, const situation *here, const surroundings *near,
                             int8_t features[FEATURES]);

/* The page's blend(c), for RED or BLUE, once GREEN is coded. */
int graphics_blend(const surroundings *near, int c);

/* The unit, the taps and the side inputs of part c, once those before it are coded. */
void graphics_write_part(const surroundings *near, int c, pixel_trace *inputs);

#endif
