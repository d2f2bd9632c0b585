/* Frozen: "Step 4 with a palette". The colours nearest to the expected one are asked first, and the
 * rest are all equally likely. */
#include "models/graphics/state.h"

enum { NEAR_GUESSES = 3, MOST_GUESSES = 24, LEVEL_BITS = 8 };

/* The levels that are left, ascending. Each has its distance above it, so the least is the nearest.
 */
typedef struct {
    int32_t ranks[MAX_TOP + 1];
    int count;
} candidates;

INLINE pixel level_of(int32_t rank) {
    return (pixel)rank & ((1 << LEVEL_BITS) - 1);
}

/* The levels that are not rejected. */
static void list_candidates(const graphics *self, const situation *here, candidates *left) {
    uint8_t is_out[MAX_TOP + 1] = {0};
    for (int i = 0; i < here->rejected_count; i++) {
        ASSERT(here->rejected[i] <= (pixel)self->segment.image.top);
        is_out[here->rejected[i]] = 1;
    }
    int count = 0;
    for (int level = 0; level <= self->segment.image.top; level++) {
        if (is_out[level]) continue;
        left->ranks[count] = distance_of(self, here, (pixel)level) << LEVEL_BITS | level;
        count++;
    }
    ASSERT(count >= 1); /* the last level is taken unasked, and so is never rejected */
    left->count = count;
}

/* The rank of the nearest that is left. */
static int32_t nearest_of(const candidates *left) {
    int32_t nearest = INT32_MAX;
    for (int i = 0; i < left->count; i++)
        nearest = lesser(nearest, left->ranks[i]);
    return nearest;
}

/* Takes one out, and keeps the others in order. */
static void take_out(candidates *left, int32_t rank) {
    int place = 0;
    while (left->ranks[place] != rank)
        place++;
    left->count--;
    memmove(left->ranks + place, left->ranks + place + 1,
            (size_t)(left->count - place) * sizeof *left->ranks);
}

/* Encoder only: notes the level's place among those that are left. */
static void note_place(graphics *self, const candidates *left, pixel level) {
    uint32_t place = 0;
    while (level_of(left->ranks[place]) != level)
        place++;
    graphics_note_interval(self, place, 1, (uint32_t)left->count);
}

pixel graphics_search_palette(graphics *self, const situation *here) {
    candidates left;
    list_candidates(self, here, &left);
    for (int asked = 0; asked < MOST_GUESSES && left.count > 1; asked++) {
        const int32_t nearest = nearest_of(&left);
        const int kind = asked < NEAR_GUESSES ? KIND_NEAR_IN_PALETTE : KIND_FAR_IN_PALETTE;
        const int is_right = graphics_ask(self, here, kind, level_of(nearest));
        if (is_right) return level_of(nearest);
        take_out(&left, nearest);
    }
    if (self->is_decoding) return level_of(left.ranks[ubcs_pop(self->stack, (uint32_t)left.count)]);
    if (self->is_encoding) note_place(self, &left, here->truth);
    return here->truth;
}
