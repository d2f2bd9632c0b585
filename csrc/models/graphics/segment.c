/* Frozen: the graphics model's walk over a segment, and the guesses that it makes.
 *
 * Pixels go in reading order, each a 32-bit word in an array with a margin. X's neighbours, by
 * number:
 *
 *       .   .   .   .  23   .   .   .
 *       .   .  21  17  13  16  20   .
 *       .  19  11   9   5   8  10  18
 *       .  15   7   2   1   3   6  14
 *      22  12   4   0   X
 *
 * A pixel ends at the first of: the flat short cut; a guess, from what followed the same neighbours
 * before or from a copy that is under way; the escape. One routine serves both directions, since
 * each coding function takes the encoder's answer and returns the true one. */
#include <stdlib.h>

#include "models/graphics/state.h"

static const int8_t AROUND_DX[AROUND] = {-1, 0, -1, 1,  -2, 0,  2, -2, 1, -1, 2,  -2,
                                         -3, 0, 3,  -3, 1,  -1, 3, -3, 2, -2, -4, 0};
static const int8_t AROUND_DY[AROUND] = {0, -1, -1, -1, 0,  -2, -1, -1, -2, -2, -2, -2,
                                         0, -3, -1, -1, -3, -3, -2, -2, -3, -3, 0,  -4};
static const int ORDER_LENGTHS[ORDERS] = {24, 12, 6, 4, 2, 1};
enum { ROW_COPY = ORDERS, COLUMN_COPY, FRAME_BEFORE, TRUSTED_STREAK = 8, PRIOR_COUNT = 14 };

static pixel pack(const uint16_t *sample, int channels) {
    pixel alpha = channels % 2 ? 0 : (pixel)sample[channels - 1] << 24;
    return alpha |
           (channels < 3 ? sample[0] * 0x010101u
                         : (pixel)sample[1] | (pixel)sample[0] << 8 | (pixel)sample[2] << 16);
}

static pixel read_pixel(const graphics *self, const uint16_t *samples, int x) {
    const raster *image = &self->segment.image;
    const uint16_t *sample =
        samples + ((size_t)self->y * (size_t)image->width + (size_t)x) * (size_t)image->channels;
    return self->segment.palette ? *sample : pack(sample, image->channels);
}

static void write_pixel(const graphics *self, int x, pixel value) {
    const raster *image = &self->segment.image;
    uint16_t *sample = image->samples + ((size_t)self->y * (size_t)image->width + (size_t)x) *
                                            (size_t)image->channels;
    if (image->channels < 3)
        sample[0] = value & 255;
    else
        sample[0] = value >> 8 & 255, sample[1] = value & 255, sample[2] = value >> 16 & 255;
    if (image->channels % 2 == 0) sample[image->channels - 1] = (uint16_t)(value >> 24);
}

#define EACH_WEIGHT                                                                                \
    for (int kind = 0; kind < KINDS; kind++)                                                       \
        for (int input = 0; input < GRAPHICS_INPUTS; input++)                                      \
            for (int confidence = 0; confidence < GRAPHICS_CONFIDENCES; confidence++)

/* A model file has the direct inputs first, and a mixer the hashed ones. */
static int32_t *weight_of(graphics *self, int kind, int input, int confidence) {
    return &self->mixers[kind][confidence][(input + HASHED) % GRAPHICS_INPUTS];
}

void graphics_free(graphics *self) {
    if (!self) return;
    void *owned[] = {self->pixels,   self->outcomes, self->column_copies, self->memories,
                     self->counters, self->weights,  self->notes,         self};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++)
        free(owned[i]);
}

graphics *graphics_new(int variant, const network_spec *spec, const graphics_prior *prior,
                       const graphics_segment *segment) {
    graphics *self = calloc(1, sizeof *self);
    if (!self) return NULL;
    const raster *image = &segment->image;
    self->segment = *segment;
    self->kernels = SIMD_CHOOSE(network_products, variant);
    self->mixing = SIMD_CHOOSE(graphics_kernels, variant);
    self->stride = image->width + 2 * MARGIN;
    /* Tables grow with the segment, so that an icon does not pay for clearing large ones. Beyond
     * 2^16 entries they leave the cache: 2^18 makes files about 1% smaller and takes two thirds
     * longer. */
    for (self->table_bits = 10;
         self->table_bits < 16 && 1 << self->table_bits < 2 * image->width * image->height;)
        self->table_bits++;
    self->pixels =
        calloc((size_t)self->stride * (size_t)(image->height + MARGIN), sizeof *self->pixels);
    self->outcomes = calloc(2, (size_t)self->stride);
    self->column_copies = calloc((size_t)image->width, sizeof *self->column_copies);
    self->memories = calloc((size_t)ORDERS << self->table_bits, sizeof *self->memories);
    self->counters = calloc(direct_place(self, KINDS, 0, 0), sizeof *self->counters);
    if (!self->pixels || !self->outcomes || !self->column_copies || !self->memories ||
        !self->counters || (spec && !graphics_escape_init(self, spec))) {
        graphics_free(self);
        return NULL;
    }
    for (int i = 0; i < AROUND; i++)
        self->offsets[i] = AROUND_DY[i] * self->stride + AROUND_DX[i];
    for (int index = 0; segment->palette && index <= image->top; index++) {
        const uint8_t *entry = segment->palette + 4 * index;
        self->palette[index] = pack((uint16_t[]){entry[0], entry[1], entry[2], entry[3]}, 4);
    }
    EACH_WEIGHT *weight_of(self, kind, input, confidence) = prior->mixer[kind][input][confidence];
    for (int kind = 0; kind < KINDS; kind++)
        for (int i = 0; i < DIRECT; i++)
            for (int context = 0; context < DIRECT_SIZE; context++)
                self->counters[direct_place(self, kind, i, context)] =
                    prior->direct[kind][i][context] | PRIOR_COUNT << 16;
    return self;
}

/* Whether nothing nearby, and nothing that has been right so far, hints at another colour than W's.
 */
static int is_flat(const graphics *self, const pixel *at, int x) {
    pixel west = at[-1], differences = 0;
    for (int i = 1; i < 12; i++)
        differences |= at[self->offsets[i]] ^ west;
    const copy *column = &self->column_copies[x];
    if (self->row_copy.streak >= TRUSTED_STREAK) differences |= at[-self->row_copy.distance] ^ west;
    if (column->streak >= TRUSTED_STREAK) differences |= at[-column->distance] ^ west;
    if (self->segment.before) differences |= read_pixel(self, self->segment.before, x) ^ west;
    return differences == 0;
}

/* Most pixels of a screenshot end here, with one cheap decision and no table touched. */
static int continues_flat(graphics *self, const pixel *at, pixel truth) {
    int context = lesser(log2_q8(self->flat_run + 1) >> 8, 7);
    for (int i = 12; i < 16; i++)
        context = 2 * context + (at[self->offsets[i]] != at[-1]);
    int32_t *misses = &self->flat_misses[context], *total = &self->flat_totals[context];
    /* The chance of a miss is (misses + 1/8) / (total + 4); halving the counts keeps its numerator
     * below 2^25. */
    int same = graphics_code_bit(
        self, 65536 - (int32_t)((uint32_t)(*misses * 8 + 1) * 8192 / (uint32_t)(*total + 4)),
        truth == at[-1]);
    *misses += !same;
    if (++*total == 1 << 18 || *misses == 256) *misses >>= 1, *total >>= 1;
    self->flat_run = same ? lesser(self->flat_run + 1, 255) : 0;
    return same;
}

INLINE uint32_t extend_hash(uint32_t hash, pixel more) {
    return ((hash << 13 | hash >> 19) + more + 1) * GOLDEN_RATIO;
}

INLINE memory *memory_of(const graphics *self, int order, uint32_t hash) {
    return self->memories + ((size_t)order << self->table_bits) + (hash >> (32 - self->table_bits));
}

/* One running hash over the neighbours, nearest first, gives each order its context. */
static void gather_suggestions(graphics *self, situation *here, const pixel *at) {
    uint32_t hash = 0;
    UNROLLED for (int i = 0, order = ORDERS - 1; i < AROUND; i++) {
        here->around[i] = at[self->offsets[i]];
        hash = extend_hash(hash, here->around[i]);
        if (i + 1 == ORDER_LENGTHS[order]) here->hashes[order--] = hash;
    }
    here->hashes[ORDERS] = (here->around[AT_N] + 1) * GOLDEN_RATIO;
    here->hashes[ORDERS + 1] = 0;
    here->suggesting = 0;
    for (int order = 0; order < ORDERS; order++) {
        const memory *found = here->memories[order] = memory_of(self, order, here->hashes[order]);
        here->suggested[order] = found->value;
        here->suggesting |= (found->position && found->check == (uint16_t)here->hashes[order])
                            << order;
    }
    const copy *copies[2] = {&self->row_copy, &self->column_copies[here->x]};
    for (int i = 0; i < 2; i++) {
        here->suggested[ROW_COPY + i] = at[-copies[i]->distance];
        here->suggesting |= (copies[i]->distance > 0) << (ROW_COPY + i);
    }
    here->suggested[FRAME_BEFORE] =
        self->segment.before ? read_pixel(self, self->segment.before, here->x) : 0;
    here->suggesting |= (self->segment.before != NULL) << FRAME_BEFORE;
}

/* The tables are larger than a core's caches, and waiting for them would take a quarter of the
 * time. So while one guess is decided, the memories that the next pixel will want if it is right
 * are fetched. Unless this is inlined, GCC takes it to have no effect. */
INLINE void expect_next_pixel(const graphics *self, const pixel *at, pixel value) {
    uint32_t hash = 0;
    UNROLLED for (int i = 0, order = ORDERS - 1; i < AROUND; i++) {
        hash = extend_hash(hash, i == AT_W ? value : at[1 + self->offsets[i]]);
        if (i + 1 == ORDER_LENGTHS[order]) PREFETCH(memory_of(self, order--, hash));
    }
}

/* The colour that smoothness predicts: a gradient, or for a palette a mean, which sees through
 * dithering. */
static void expect_colour(const graphics *self, situation *here) {
    int near[6][4];
    for (int i = 0; i < 6; i++)
        split_colour(self->segment.palette ? self->palette[here->around[i]] : here->around[i],
                     near[i]);
    here->activity = 0;
    for (int c = 0; c < 4; c++) {
        int sum = near[AT_W][c] + near[AT_N][c];
        here->expected[c] = self->segment.palette ? (2 * sum + near[AT_NW][c] + near[AT_NE][c] +
                                                     near[AT_WW][c] + near[AT_NN][c] + 4) >>
                                                        3
                                                  : sum - near[AT_NW][c];
        here->activity +=
            magnitude(near[AT_W][c] - near[AT_NW][c]) + magnitude(near[AT_N][c] - near[AT_NE][c]);
    }
}

/* Asks each distinct suggestion in turn, the most trusted first. */
static pixel code_by_guessing(graphics *self, situation *here, int *outcome) {
    static const int8_t PREFERENCE[SOURCES] = {0, COLUMN_COPY, ROW_COPY, FRAME_BEFORE, 1, 2,
                                               3, 4,           5};
    for (int i = 0; i < SOURCES + 4; i++) {
        if (i < SOURCES && !(here->suggesting >> PREFERENCE[i] & 1)) continue;
        pixel guess = i < SOURCES ? here->suggested[PREFERENCE[i]] : here->around[i - SOURCES];
        if (is_refused(here, guess)) continue;
        *outcome = here->refused_count ? LATER_GUESS : FIRST_GUESS;
        int only_one_left = self->segment.palette && here->refused_count == self->segment.image.top;
        if (self->mode == DECODING) expect_next_pixel(self, here->at, guess);
        if (only_one_left ||
            graphics_code_guess(self, here, lesser(here->refused_count, KIND_LATE), guess))
            return guess;
        here->refused[here->refused_count++] = guess;
    }
    *outcome = ESCAPED;
    return self->segment.palette ? graphics_code_from_palette(self, here)
                                 : graphics_code_escape(self, here, outcome);
}

/* Keeps the copy that was right; failing that, takes up the place that a long context pointed to.
 */
static void update_copies(graphics *self, const situation *here, int32_t position, pixel value) {
    copy *copies[2] = {&self->row_copy, &self->column_copies[here->x]}, best = {0, -1};
    for (int i = 0; i < 2; i++)
        if (copies[i]->distance && here->suggested[ROW_COPY + i] == value &&
            copies[i]->streak > best.streak)
            best = *copies[i];
    for (int order = 0; order < 3 && best.streak < 0; order++)
        if (here->suggesting >> order & 1 && here->suggested[order] == value)
            best = (copy){position - here->memories[order]->position, 0};
    for (int i = 0; i < 2; i++) {
        if (copies[i]->distance && here->suggested[ROW_COPY + i] == value)
            copies[i]->streak = lesser(copies[i]->streak + 1, 255);
        else if (best.streak >= copies[i]->streak >> 3)
            *copies[i] = (copy){best.distance, lesser(best.streak + 1, 255)};
        else
            copies[i]->streak >>= 3;
    }
    if (best.streak > 2 * copies[1]->streak) *copies[1] = best;
}

static void update_memories(const situation *here, int32_t position, pixel value) {
    for (int order = 0; order < ORDERS; order++) {
        memory *found = here->memories[order];
        int held = here->suggesting >> order & 1 && found->value == value;
        *found = (memory){value, position, (uint16_t)here->hashes[order],
                          (uint16_t)(held ? lesser(found->hits + 1, 255) : 0)};
    }
}

static void code_row(graphics *self) {
    const int width = self->segment.image.width;
    pixel *row = self->pixels + (size_t)(self->y + MARGIN) * (size_t)self->stride + MARGIN;
    uint8_t *outcomes = self->outcomes + self->y % 2 * self->stride + MARGIN,
            *above = self->outcomes + (1 - self->y % 2) * self->stride + MARGIN;
    for (int i = 1; i <= MARGIN; i++)
        row[-i] = row[-self->stride];
    for (int x = 0; x < width; x++) {
        situation here;
        pixel *at = row + x, value = at[-1];
        int outcome = FIRST_GUESS, flat = is_flat(self, at, x);
        here.truth = self->mode == DECODING ? 0 : read_pixel(self, self->segment.image.samples, x);
        if (!flat || !continues_flat(self, at, here.truth)) {
            here.x = x, here.at = at;
            here.refused[0] = value;
            here.refused_count = flat;
            here.recent = outcomes[x - 1] | above[x] << 2 | above[x - 1] << 4 | above[x + 1] << 6;
            gather_suggestions(self, &here, at);
            if (self->mode != DECODING) expect_next_pixel(self, at, here.truth);
            expect_colour(self, &here);
            value = code_by_guessing(self, &here, &outcome);
            update_copies(self, &here, (int32_t)(at - self->pixels), value);
            update_memories(&here, (int32_t)(at - self->pixels), value);
            graphics_remember_completion(self, value);
            self->flat_run = 0;
        }
        *at = value;
        outcomes[x] = (uint8_t)outcome;
        if (self->mode == DECODING) write_pixel(self, x, value);
    }
    for (int i = 0; i < MARGIN; i++)
        row[width + i] = row[width - 1];
}

static iflow_status code_rows(graphics *self, int rows, ubcs *stack) {
    self->stack = stack;
    for (; rows > 0 && self->y < self->segment.image.height && !self->status; rows--, self->y++) {
        code_row(self);
        if (stack && stack->underflowed) self->status = IFLOW_UNDERFLOW;
        if (!self->status)
            self->status = raster_advance(&self->segment.image, self->segment.image.width);
    }
    return self->status;
}

iflow_status graphics_encode(graphics *self, int rows, ubcs *stack) {
    self->mode = ENCODING;
    code_rows(self, rows, stack);
    graphics_push_notes(self);
    return self->status ? self->status : stack->underflowed ? IFLOW_UNDERFLOW : IFLOW_OK;
}

iflow_status graphics_decode(graphics *self, int rows, ubcs *stack) {
    self->mode = DECODING;
    /* Every push gives back no more than the pop before it took, so the stack never grows by more
     * than a word. */
    return ubcs_reserve(stack, 4) ? IFLOW_NO_MEMORY : code_rows(self, rows, stack);
}

iflow_status graphics_trace(graphics *self, pixel_trace *traces, size_t *count) {
    self->mode = TRACING;
    self->traces = traces;
    self->trace_capacity = *count;
    code_rows(self, self->segment.image.height, NULL);
    *count = self->trace_count;
    return self->status;
}

iflow_status graphics_learn(graphics *self, graphics_prior *learnt) {
    self->mode = LEARNING;
    code_rows(self, self->segment.image.height, NULL);
    EACH_WEIGHT learnt->mixer[kind][input][confidence] = *weight_of(self, kind, input, confidence);
    for (int kind = 0; kind < KINDS; kind++)
        for (int i = 0; i < DIRECT; i++)
            for (int context = 0; context < DIRECT_SIZE; context++)
                learnt->direct[kind][i][context] =
                    (uint16_t)self->counters[direct_place(self, kind, i, context)];
    return self->status;
}
