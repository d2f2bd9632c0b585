/* Frozen: the graphics model's walk over a row, and the guesses that it makes.
 *
 * A pixel ends at the first of: the flat short cut; a guess, from what followed the same neighbours
 * before or from a copy that is under way; the escape. */
#include "models/graphics/state.h"

enum {
    TRUSTED_STREAK = 8,
    MOST_COUNTED = 255, /* runs, streaks and hits stop here */
    FADE_SHIFT = 3,     /* a copy that is wrong keeps an eighth of its streak */
    FLAT_RING = 4,      /* the neighbours beyond the near ones that a flat pixel's context has */
    MOST_FLAT_TOTAL = 1 << 18,
    MOST_FLAT_MISSES = 256,
    HASH_ROTATION = 13
};

/* The prime next to 2^32 / 1.618, which spreads consecutive numbers best. */
#define GOLDEN_RATIO 0x9E3779B1u

/* How many neighbours each memory's context has. */
static const int CONTEXT_LENGTHS[MEMORIES] = {24, 12, 6, 4, 2, 1};

/* The sources, the most trusted first. */
static const int8_t PREFERENCE[SOURCES] = {0, COLUMN_COPY, ROW_COPY, FRAME_BEFORE, 1, 2, 3, 4, 5};

/* Where pixel x of this row starts among the image's levels. */
INLINE size_t place_in_image(const graphics *self, int x) {
    const raster *image = &self->segment.image;
    return ((size_t)self->y * (size_t)image->width + (size_t)x) * (size_t)image->channels;
}

/* "Pixels": pixel x of this row, from the image's levels or from those of the frame before. */
INLINE pixel read_pixel(const graphics *self, const uint16_t *samples, int x) {
    const uint16_t *own = samples + place_in_image(self, x);
    return self->segment.palette ? *own : colour_of_levels(own, self->segment.image.channels);
}

/* "Flat pixels": whether nothing nearby, and nothing that has been right so far, hints at another
 * colour than W's. If W took the short cut, only two of the near neighbours are new. */
INLINE int is_flat(const graphics *self, const pixel *at, int x, int follows_flat) {
    const pixel west = at[-1];
    const copy *row = &self->row_copy;
    const copy *column = &self->column_copies[x];
    pixel differences = (at[2 - self->stride] ^ west) | (at[2 - 2 * self->stride] ^ west);
    if (differences) return 0;
    if (!follows_flat) {
        for (int i = AT_N; i < NEAR_NEIGHBOURS; i++)
            differences |= at[self->offsets[i]] ^ west;
    }
    if (row->streak >= TRUSTED_STREAK) differences |= at[-row->distance] ^ west;
    if (column->streak >= TRUSTED_STREAK) differences |= at[-column->distance] ^ west;
    if (self->segment.before) differences |= read_pixel(self, self->segment.before, x) ^ west;
    return differences == 0;
}

/* "Flat pixels": whether a flat pixel is W. Most pixels of a screenshot end here, with one cheap
 * decision and no table touched. */
INLINE int code_flat(graphics *self, const pixel *at, pixel truth) {
    const pixel west = at[-1];
    int context = octaves(self->flat_run);
    for (int i = NEAR_NEIGHBOURS; i < NEAR_NEIGHBOURS + FLAT_RING; i++)
        context = 2 * context + (at[self->offsets[i]] != west);
    int32_t *misses = &self->flat_misses[context];
    int32_t *total = &self->flat_totals[context];
    /* (misses + 1/8) / (total + 4). With fewer than 2^8 misses, the dividend is below 2^24. */
    const uint32_t miss_chance =
        (uint32_t)(8 * *misses + 1) * (GRAPHICS_CERTAIN / 8) / (uint32_t)(*total + 4);
    const int is_west =
        graphics_decide(self, GRAPHICS_CERTAIN - (int32_t)miss_chance, truth == west);
    *misses += !is_west;
    *total += 1;
    if (*total == MOST_FLAT_TOTAL || *misses == MOST_FLAT_MISSES) {
        *misses >>= 1;
        *total >>= 1;
    }
    if (is_west) self->flat_run = lesser(self->flat_run + 1, MOST_COUNTED);
    return is_west;
}

/* "Suggestions": a hash with one more neighbour. */
INLINE uint32_t extend_hash(uint32_t hash, pixel more) {
    const uint32_t rotated = hash << HASH_ROTATION | hash >> (32 - HASH_ROTATION);
    return (rotated + more + 1) * GOLDEN_RATIO;
}

/* The memory that a context's hash leads to, in a source's table. */
INLINE memory *memory_of(const graphics *self, int source, uint32_t hash) {
    memory *table = self->memories + ((size_t)source << self->table_bits);
    return &table[hash >> (32 - self->table_bits)];
}

/* "Suggestions": one running hash over the neighbours of the pixel `at` gives each memory its
 * context. Its W need not be stored yet. */
INLINE void foresee(graphics *self, const pixel *at, pixel west) {
    uint32_t hash = 0;
    int source = MEMORIES - 1;
    UNROLLED for (int i = 0; i < NEIGHBOURS; i++) {
        hash = extend_hash(hash, i == AT_W ? west : at[self->offsets[i]]);
        if (i + 1 == CONTEXT_LENGTHS[source]) {
            self->next.hashes[source] = hash;
            PREFETCH(memory_of(self, source, hash));
            source--;
        }
    }
    self->next.at = at;
    self->next.west = west;
}

/* "Suggestions": reads the neighbours, and finds their hashes unless those were foreseen. */
INLINE void hash_neighbours(graphics *self, situation *here) {
    UNROLLED for (int i = 0; i < NEIGHBOURS; i++) {
        here->around[i] = here->at[self->offsets[i]];
    }
    if (self->next.at != here->at || self->next.west != here->around[AT_W])
        foresee(self, here->at, here->around[AT_W]);
    memcpy(here->hashes, self->next.hashes, sizeof self->next.hashes);
    /* Two more serve only the counters: N alone, and no context at all. */
    here->hashes[MEMORIES] = extend_hash(0, here->around[AT_N]);
    here->hashes[MEMORIES + 1] = 0;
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

    const uint16_t *before = self->segment.before;
    here->suggested[FRAME_BEFORE] = before ? read_pixel(self, before, here->x) : 0;
    here->suggesting = suggesting | (before != NULL) << FRAME_BEFORE;
}

/* What will probably be asked first about the pixel after this one, if this one is `value`. */
INLINE pixel likely_next_guess(const graphics *self, const situation *here, pixel value) {
    if (!self->is_decoding) return read_pixel(self, self->segment.image.samples, here->x + 1);
    const copy *column = &self->column_copies[here->x + 1];
    const copy *best = column->streak > self->row_copy.streak ? column : &self->row_copy;
    return best->distance > 1 ? here->at[1 - best->distance] : value;
}

/* The tables are larger than a core's caches, and waiting for them would take half of the time. So
 * while one guess is decided, the memories and the counters that the next pixel will want if it is
 * right are fetched. */
INLINE void prefetch_next_pixel(graphics *self, const situation *here, pixel value) {
    if (here->x + 1 == self->segment.image.width) return;
    foresee(self, here->at + 1, value);
    prefetch_counters(self, self->next.hashes, likely_next_guess(self, here, value));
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
    if (self->is_decoding) prefetch_next_pixel(self, here, guess);
    if (self->segment.palette && here->rejected_count == self->segment.image.top) return 1;
    return graphics_ask(self, here, lesser(here->rejected_count, KIND_LATE), guess);
}

/* Steps 3 and 4: asks about each suggestion and each touching neighbour, and failing all, escapes.
 */
INLINE pixel code_by_guessing(graphics *self, situation *here, int *outcome) {
    for (int i = 0; i < SOURCES + TOUCHING_NEIGHBOURS; i++) {
        if (i < SOURCES && !suggests(here, PREFERENCE[i])) continue;
        const pixel guess =
            i < SOURCES ? here->suggested[PREFERENCE[i]] : here->around[i - SOURCES];
        if (is_rejected(here, guess)) continue;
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
INLINE pixel code_busy_pixel(graphics *self, situation *here, int *outcome) {
    self->flat_run = 0;
    hash_neighbours(self, here);
    gather_suggestions(self, here);
    if (!self->is_decoding) prefetch_next_pixel(self, here, here->truth);
    expect_colour(self, here);
    const pixel value = code_by_guessing(self, here, outcome);
    learn_pixel(self, here, value);
    return value;
}

/* "State": the page's `recent`, from a pixel's place in this row of outcomes and in the last. */
INLINE int recent_outcomes(const uint8_t *own, const uint8_t *above) {
    return own[-1] << OUTCOME_BITS * AT_W | above[0] << OUTCOME_BITS * AT_N |
           above[-1] << OUTCOME_BITS * AT_NW | above[1] << OUTCOME_BITS * AT_NE;
}

/* "Decoding a pixel", for each in the row, and the row's margins as "Pixels" has them. */
void graphics_code_row(graphics *self) {
    const raster *image = &self->segment.image;
    const int width = image->width;
    pixel *row = self->pixels + (size_t)(self->y + MARGIN) * (size_t)self->stride + MARGIN;
    uint8_t *outcomes = self->outcomes + self->y % 2 * self->stride + MARGIN;
    const uint8_t *outcomes_above = self->outcomes + (1 - self->y % 2) * self->stride + MARGIN;
    for (int i = 1; i <= MARGIN; i++)
        row[-i] = row[-self->stride];
    int is_west = 0;
    for (int x = 0; x < width; x++) {
        const pixel truth = self->is_decoding ? 0 : read_pixel(self, image->samples, x);
        const int flat = is_flat(self, &row[x], x, is_west);
        is_west = flat ? code_flat(self, &row[x], truth) : 0;
        pixel value = row[x - 1];
        int outcome = FIRST_GUESS;
        if (!is_west) {
            situation here; /* too large to clear for each pixel */
            here.x = x;
            here.at = &row[x];
            here.truth = truth;
            here.recent = recent_outcomes(&outcomes[x], &outcomes_above[x]);
            here.rejected[0] = value; /* which counts if the short cut was tried */
            here.rejected_count = flat ? 1 : 0;
            value = code_busy_pixel(self, &here, &outcome);
        }
        row[x] = value;
        outcomes[x] = (uint8_t)outcome;
        if (self->is_decoding)
            levels_of_colour(value, image->channels, image->samples + place_in_image(self, x));
    }
    for (int i = 0; i < MARGIN; i++)
        row[width + i] = row[width - 1];
}
