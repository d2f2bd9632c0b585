/* Fetching the graphics model's tables ahead.
 *
 * They are larger than a core's caches, and waiting for them would take half of the time. So a
 * scout runs a few pixels ahead in the row. It hashes those that are not flat, and starts to fetch
 * what they will want. The encoder's row is whole. The decoder's scout writes there what it
 * expects, and starts again wherever that was wrong. */
#ifndef IFLOW_GRAPHICS_SCOUT_H
#define IFLOW_GRAPHICS_SCOUT_H

#include "models/graphics/hashes.h"

enum { LONGEST_LEAD = 64 }; /* pixels, which bounds what a wrong expectation wastes */

/* Starts to fetch a guess's counters. The last hashed input and the direct ones have few. */
INLINE void prefetch_counters(const graphics *self, const uint32_t *hashes, pixel guess) {
    const uint32_t salt = graphics_salt(guess);
    UNROLLED for (int i = 0; i < GRAPHICS_HASHED - 1; i++) {
        const uint32_t salted = graphics_salted(hashes[i], salt);
        PREFETCH(self->counters + graphics_hashed_place(i, salted, self->table_bits));
    }
}

/* What a decoder expects of pixel x, which is not flat: the better copy, or else W. */
INLINE pixel expected_pixel(const graphics *self, int x) {
    const copy *column = &self->column_copies[x];
    const copy *best = column->streak > self->row_copy.streak ? column : &self->row_copy;
    return self->row[x - greater(best->distance, 1)];
}

/* Moves the scout past the pixels amid one colour, which are taken to have it, up to `end`. */
INLINE void pass_flat_pixels(graphics *self, int end) {
    pixel *row = self->row;
    const ptrdiff_t stride = self->stride;
    const int is_decoding = self->is_decoding;
    int x = self->ahead.x;
    for (int follows = 0; x < end && is_amid_one_colour(row + x, stride, follows); follows = 1) {
        if (is_decoding) row[x] = row[x - 1];
        if (row[x] != row[x - 1]) break;
        x++;
    }
    self->ahead.x = x;
}

/* Finds the next pixel before `end` that is not flat, if there is one, and fetches for it. */
OUT_OF_LINE void foresee(graphics *self, int end) {
    scout *ahead = &self->ahead;
    pass_flat_pixels(self, end);
    const int x = ahead->x;
    if (x >= end) return;
    foresight *found = &ahead->found[ahead->end % FORESIGHTS];
    ahead->end++;
    ahead->x++;
    found->x = x;
    hash_contexts(self->row + x, self->stride, found->hashes);
    UNROLLED for (int source = 0; source < MEMORIES; source++) {
        PREFETCH(memory_of(self, source, found->hashes[source]));
    }
    if (self->is_decoding) self->row[x] = expected_pixel(self, x);
    prefetch_counters(self, found->hashes, self->row[x]);
}

/* Makes pixel x the value. Returns whether the scout had it so; if not, it is called back. */
INLINE int settle_for(graphics *self, int x, pixel value) {
    scout *ahead = &self->ahead;
    if (x < ahead->x && self->row[x] == value) return 1;
    self->row[x] = value;
    ahead->x = x + 1;
    ahead->first = ahead->end;
    return 0;
}

/* Sends the scout on from pixel x, taken to be the value. Its lead grows while it is right. */
INLINE void scout_from(graphics *self, int x, pixel value) {
    const scout *ahead = &self->ahead;
    const int end = lesser(x + LONGEST_LEAD, self->segment.image.width);
    const int steps = settle_for(self, x, value) ? 2 : 1;
    for (int step = 0; step < steps && ahead->end - ahead->first < FORESIGHTS; step++)
        foresee(self, end);
}

/* The hashes of pixel x if the scout has them, and otherwise NULL. */
INLINE const foresight *take_foresight(scout *ahead, int x) {
    const foresight *next = &ahead->found[ahead->first % FORESIGHTS];
    if (ahead->first == ahead->end || next->x != x) return NULL;
    ahead->first++;
    return next;
}

#endif
