/* Frozen: the graphics model's guesses, at a pixel that is not flat. They are what followed the
 * same neighbours before, and the copies that are under way. If all fail, the pixel escapes. */
#include "models/graphics/scout.h"

enum { FADE_SHIFT = 3 }; /* a copy that is wrong keeps an eighth of its streak */

/* The sources, the most trusted first. */
static const int8_t PREFERENCE[SOURCES] = {0, COLUMN_COPY, ROW_COPY, FRAME_BEFORE, 1, 2, 3, 4, 5};

/* "Suggestions": reads the neighbours, and finds their hashes unless those were foreseen. */
INLINE void hash_neighbours(graphics *self, situation *here) {
    UNROLLED for (int i = 0; i < COMPARED_NEIGHBOURS; i++) {
        here->around[i] = neighbour_of(here->at, self->stride, i);
    }
    const foresight *found = take_foresight(&self->ahead, here->x);
    if (found)
        memcpy(here->hashes, found->hashes, sizeof here->hashes);
    else
        hash_contexts(here->at, self->stride, here->hashes);
}

/* "Suggestions": what each source says. */
INLINE void gather_suggestions(const graphics *self, situation *here) {
    int suggesting = 0;
    for (int source = 0; source < MEMORIES; source++) {
        memory *entry = memory_of(self, source, here->hashes[source]);
        const int is_found = entry->position != 0 && entry->check == (uint16_t)here->hashes[source];
        here->memories[source] = entry;
        here->suggested[source] = entry->value;
        suggesting |= is_found << source;
    }
    /* A distance led back to a pixel when it was taken up, and positions only grow. */
    const int32_t row_distance = self->row_copy.distance;
    const int32_t column_distance = self->column_copies[here->x].distance;
    ASSERT(greater(row_distance, column_distance) < here->at - self->pixels);
    here->suggested[ROW_COPY] = here->at[-row_distance];
    here->suggested[COLUMN_COPY] = here->at[-column_distance];
    suggesting |= (row_distance > 0) << ROW_COPY | (column_distance > 0) << COLUMN_COPY;

    const pixel *before = self->row_before;
    here->suggested[FRAME_BEFORE] = before ? before[here->x] : 0;
    here->suggesting = suggesting | (before != NULL) << FRAME_BEFORE;
}

/* "Suggestions": the activity, and the colour that smoothness predicts. That is a gradient, or with
 * a palette a mean, which sees through dithering. */
INLINE void expect_colour(const graphics *self, situation *here) {
    int near[NAMED_NEIGHBOURS][PARTS];
    for (int i = 0; i < NAMED_NEIGHBOURS; i++)
        parts_of(self, here->around[i], near[i]);
    here->activity = 0;
    for (int c = 0; c < PARTS; c++) {
        const int nearest = near[AT_W][c] + near[AT_N][c];
        const int further = near[AT_NW][c] + near[AT_NE][c] + near[AT_WW][c] + near[AT_NN][c];
        const int mean = (2 * nearest + further + 4) >> 3;
        here->expected[c] = self->segment.palette ? mean : nearest - near[AT_NW][c];
        here->activity += magnitude(near[AT_W][c] - near[AT_NW][c]);
        here->activity += magnitude(near[AT_N][c] - near[AT_NE][c]);
    }
}

/* "Guesses": whether one that is not yet rejected is right. The last level of a palette must be. */
INLINE int code_guess(graphics *self, const situation *here, pixel guess) {
    if (self->is_decoding) scout_from(self, here->x, guess);
    if (self->segment.palette && here->rejected_count == self->segment.image.top) return 1;
    return graphics_ask(self, here, lesser(here->rejected_count, KIND_LATE), guess);
}

enum { POSSIBLE_GUESSES = SOURCES + TOUCHING_NEIGHBOURS };

/* "Guesses": whether there is one at that place in their order. */
INLINE int has_guess(const situation *here, int i) {
    return i >= SOURCES || suggests(here, PREFERENCE[i]);
}

/* That guess. */
INLINE pixel guess_at(const situation *here, int i) {
    return i < SOURCES ? here->suggested[PREFERENCE[i]] : here->around[i - SOURCES];
}

/* Starts to fetch the counters of the guesses from place `first` on, which the scout did not. */
INLINE void prefetch_guesses(const graphics *self, const situation *here, int first) {
    pixel last = ~guess_at(here, first);
    for (int i = first; i < POSSIBLE_GUESSES; i++) {
        const pixel guess = guess_at(here, i);
        if (!has_guess(here, i) || guess == last) continue;
        if (guess == here->truth && !self->is_decoding) return;
        prefetch_counters(self, here->hashes, guess);
        last = guess;
    }
}

/* Steps 3 and 4: asks about each suggestion and each touching neighbour, and failing all, escapes.
 */
INLINE pixel code_by_guessing(graphics *self, situation *here, int *outcome) {
    const pixel foreseen = *here->at;
    int is_fetched = 0;
    for (int i = 0; i < POSSIBLE_GUESSES; i++) {
        if (!has_guess(here, i)) continue;
        const pixel guess = guess_at(here, i);
        if (is_rejected(here, guess)) continue;
        if (guess != foreseen && !is_fetched) {
            prefetch_guesses(self, here, i);
            is_fetched = 1;
        }
        const int is_right = code_guess(self, here, guess);
        if (is_right) {
            *outcome = here->rejected_count == 0 ? FIRST_GUESS : LATER_GUESS;
            return guess;
        }
        reject(here, guess);
    }
    if (!self->segment.palette) return graphics_code_escape(self, here, outcome);
    *outcome = ESCAPED;
    return graphics_search_palette(self, here);
}

/* Whether a source suggested the pixel that came. */
INLINE int was_right(const situation *here, int source, pixel value) {
    return suggests(here, source) && here->suggested[source] == value;
}

/* "Learning": the copy that was right, or failing that the place that a long context pointed to. */
INLINE copy best_copy(const graphics *self, const situation *here, int32_t position, pixel value) {
    const copy *column = &self->column_copies[here->x];
    copy best = {.distance = 0, .streak = -1};
    if (was_right(here, ROW_COPY, value)) best = self->row_copy;
    if (was_right(here, COLUMN_COPY, value) && column->streak > best.streak) best = *column;
    if (best.streak >= 0) return best;
    for (int source = 0; source < LONG_MEMORIES; source++)
        if (was_right(here, source, value))
            return (copy){.distance = position - here->memories[source]->position, .streak = 0};
    return best;
}

/* "Learning": a copy that was wrong gives way to the best, unless its own streak was far longer. */
INLINE void update_copy(copy *own, int is_right, copy best) {
    if (is_right) {
        own->streak = lesser(own->streak + 1, MOST_COUNTED);
    } else if (best.streak >= own->streak >> FADE_SHIFT) {
        own->distance = best.distance;
        own->streak = lesser(best.streak + 1, MOST_COUNTED);
    } else {
        own->streak >>= FADE_SHIFT;
    }
}

/* "Learning": the copies, then the memories, and the completions. */
INLINE void learn_pixel(graphics *self, const situation *here, pixel value) {
    const int32_t position = (int32_t)(here->at - self->pixels);
    copy *column = &self->column_copies[here->x];
    const copy best = best_copy(self, here, position, value);
    update_copy(&self->row_copy, was_right(here, ROW_COPY, value), best);
    update_copy(column, was_right(here, COLUMN_COPY, value), best);
    if (best.streak > 2 * column->streak) *column = best;

    for (int source = 0; source < MEMORIES; source++) {
        memory *entry = here->memories[source];
        const int hits = was_right(here, source, value) ? lesser(entry->hits + 1, MOST_COUNTED) : 0;
        *entry = (memory){.value = value,
                          .position = position,
                          .check = (uint16_t)here->hashes[source],
                          .hits = (uint16_t)hits};
    }
    graphics_remember_completion(self, value);
}

/* "Decoding a pixel", steps 2 to 5. */
int graphics_code_busy_pixel(graphics *self, int x, int recent, int was_flat) {
    situation here; /* too large to clear for each pixel */
    here.x = x;
    here.at = self->row + x;
    here.truth = self->is_decoding ? 0 : *here.at;
    here.recent = recent;
    here.rejected[0] = here.at[-1];
    here.rejected_count = was_flat ? 1 : 0;
    self->flat_run = 0;
    hash_neighbours(self, &here);
    if (!self->is_decoding) scout_from(self, x, here.truth);
    gather_suggestions(self, &here);
    expect_colour(self, &here);
    int outcome;
    const pixel value = code_by_guessing(self, &here, &outcome);
    settle_for(self, x, value);
    learn_pixel(self, &here, value);
    return outcome;
}
