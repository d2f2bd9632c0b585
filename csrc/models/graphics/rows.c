/* Frozen: the graphics model's walk over a row, and its "Flat pixels". Most pixels of a screenshot
 * end here, with one cheap decision and no table touched. */
#include "models/graphics/state.h"

enum {
    TRUSTED_STREAK = 8,
    FLAT_RING = 4, /* the neighbours beyond the near ones that a flat pixel's context has */
    MOST_FLAT_TOTAL = 1 << 18,
    MOST_FLAT_MISSES = 256
};

/* Where this row starts among the image's levels. */
INLINE size_t start_of_row(const graphics *self) {
    const raster *image = &self->segment.image;
    return (size_t)self->y * (size_t)image->width * (size_t)image->channels;
}

/* "Pixels": a row's levels as colours. */
INLINE void join_levels(const uint16_t *restrict levels, int width, int channels,
                        pixel *restrict row) {
    for (int x = 0; x < width; x++)
        row[x] = colour_of_levels(levels + x * channels, channels);
}

/* The reverse. */
INLINE void split_levels(const pixel *restrict row, int width, int channels,
                         uint16_t *restrict levels) {
    for (int x = 0; x < width; x++)
        levels_of_colour(row[x], channels, levels + x * channels);
}

/* "Pixels": this row, from the image's levels or from those of the frame before. A constant number
 * of channels makes for a quicker loop. */
static void read_row(const graphics *self, const uint16_t *samples, pixel *row) {
    const uint16_t *levels = samples + start_of_row(self);
    const int width = self->segment.image.width;
    const int channels = self->segment.image.channels;
    if (self->segment.palette) {
        for (int x = 0; x < width; x++)
            row[x] = levels[x];
        return;
    }
    UNROLLED for (int count = 1; count <= MAX_CHANNELS; count++) {
        if (count == channels) join_levels(levels, width, count, row);
    }
}

/* Puts this row into the image. */
static void write_row(const graphics *self) {
    const raster *image = &self->segment.image;
    uint16_t *levels = image->samples + start_of_row(self);
    UNROLLED for (int count = 1; count <= MAX_CHANNELS; count++) {
        if (count == image->channels) split_levels(self->row, image->width, count, levels);
    }
}

/* What stays the same through a run of flat pixels. It is a copy, which stays in registers. */
typedef struct {
    pixel *row;
    const pixel *before; /* or NULL */
    const copy *columns;
    ptrdiff_t stride;
    ptrdiff_t row_distance; /* that of the row's copy if it is trusted, and otherwise that of W */
} flat_view;

INLINE flat_view view_of(const graphics *self) {
    const int is_trusted = self->row_copy.streak >= TRUSTED_STREAK;
    return (flat_view){.row = self->row,
                       .before = self->row_before,
                       .columns = self->column_copies,
                       .stride = self->stride,
                       .row_distance = is_trusted ? self->row_copy.distance : 1};
}

/* Whether nothing nearby, and nothing that has been right so far, hints at another colour than
 * W's. */
INLINE int is_flat(const flat_view *view, ptrdiff_t x, int follows_flat) {
    const pixel *at = view->row + x;
    if (!is_amid_one_colour(at, view->stride, follows_flat)) return 0;
    const pixel west = at[-1];
    const copy *column = &view->columns[x];
    pixel differences = at[-view->row_distance] ^ west;
    if (column->streak >= TRUSTED_STREAK) differences |= at[-column->distance] ^ west;
    if (view->before) differences |= view->before[x] ^ west;
    return differences == 0;
}

/* The context of the flat pixel `at`, after a run of so many. */
INLINE int flat_context(const pixel *at, ptrdiff_t stride, int run) {
    int context = run == MOST_COUNTED ? octaves(MOST_COUNTED) : octaves(run);
    UNROLLED for (int i = NEAR_NEIGHBOURS; i < NEAR_NEIGHBOURS + FLAT_RING; i++) {
        context = 2 * context + (neighbour_of(at, stride, i) != at[-1]);
    }
    return context;
}

/* Whether a flat pixel is W. A decoder pops that from `stack`. Any other has none, and knows. */
INLINE int code_flat(graphics *self, int context, ubcs *stack, int is_west) {
    int32_t misses = self->flat_misses[context];
    int32_t total = self->flat_totals[context];
    /* (misses + 1/8) / (total + 4). With fewer than 2^8 misses, the dividend is below 2^24. */
    const uint32_t miss_chance =
        (uint32_t)(8 * misses + 1) * (GRAPHICS_CERTAIN / 8) / (uint32_t)(total + 4);
    const uint32_t chance = uncertain(GRAPHICS_CERTAIN - (int32_t)miss_chance);
    if (stack)
        is_west = pop_decision(stack, chance);
    else if (self->is_encoding)
        graphics_note_decision(self, chance, is_west);
    if (!is_west) misses++;
    total++;
    if (total == MOST_FLAT_TOTAL || misses == MOST_FLAT_MISSES) {
        misses >>= 1;
        total >>= 1;
    }
    self->flat_misses[context] = misses;
    self->flat_totals[context] = total;
    return is_west;
}

/* Where a run of flat pixels ends, and whether that is at one which turned out not to be W. */
typedef struct {
    int x;
    int is_miss;
} run_end;

/* Takes the short cut from the flat pixel x on, for as long as it holds. */
INLINE run_end follow_flat_run(graphics *self, int x, ubcs *stack) {
    const int width = self->segment.image.width;
    const flat_view view = view_of(self);
    const pixel west = view.row[x - 1];
    int run = self->flat_run;
    do {
        pixel *at = view.row + x;
        const int context = flat_context(at, view.stride, run);
        if (!code_flat(self, context, stack, *at == west)) return (run_end){.x = x, .is_miss = 1};
        *at = west;
        run = lesser(run + 1, MOST_COUNTED);
        x++;
    } while (x < width && is_flat(&view, x, 1));
    self->flat_run = run;
    return (run_end){.x = x, .is_miss = 0};
}

/* The same in either direction. */
OUT_OF_LINE run_end code_flat_run(graphics *self, int x) {
    if (!self->is_decoding) return follow_flat_run(self, x, NULL);
    ubcs stack = *self->stack; /* a copy, which stays in registers */
    const run_end end = follow_flat_run(self, x, &stack);
    *self->stack = stack;
    return end;
}

/* "State": the page's `recent`, from a pixel's place in this row of outcomes and in the last. */
INLINE int recent_outcomes(const uint8_t *own, const uint8_t *above) {
    return own[-1] << OUTCOME_BITS * AT_W | above[0] << OUTCOME_BITS * AT_N |
           above[-1] << OUTCOME_BITS * AT_NW | above[1] << OUTCOME_BITS * AT_NE;
}

/* "Decoding a pixel", for each in the row. */
INLINE void code_pixels(graphics *self) {
    const int width = self->segment.image.width;
    uint8_t *outcomes = self->outcomes + self->y % 2 * self->stride + MARGIN;
    const uint8_t *outcomes_above = self->outcomes + (1 - self->y % 2) * self->stride + MARGIN;
    memset(outcomes, FIRST_GUESS, (size_t)width); /* which a flat pixel keeps */
    for (int x = 0; x < width; x++) {
        run_end end = {.x = x, .is_miss = 0};
        const flat_view view = view_of(self);
        if (is_flat(&view, x, 0)) end = code_flat_run(self, x);
        x = end.x;
        if (x == width) return;
        const int recent = recent_outcomes(&outcomes[x], &outcomes_above[x]);
        outcomes[x] = (uint8_t)graphics_code_busy_pixel(self, x, recent, end.is_miss);
    }
}

/* A row, and its margins as "Pixels" has them. */
void graphics_code_row(graphics *self) {
    const raster *image = &self->segment.image;
    pixel *row = self->pixels + (size_t)(self->y + MARGIN) * (size_t)self->stride + MARGIN;
    self->row = row;
    self->ahead = (scout){.x = 0};
    if (self->row_before) read_row(self, self->segment.before, self->row_before);
    if (!self->is_decoding) read_row(self, image->samples, row);
    for (int i = 1; i <= MARGIN; i++)
        row[-i] = row[-self->stride];
    code_pixels(self);
    for (int i = 0; i < MARGIN; i++)
        row[image->width + i] = row[image->width - 1];
    if (self->is_decoding) write_row(self);
}
