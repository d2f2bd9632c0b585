/* Frozen: the graphics model's memory and first state, and its walk over a segment's rows. */
#include <stdlib.h>

#include "base/buffer.h"
#include "models/graphics/state.h"

enum {
    /* Tables grow with the segment, so that an icon does not pay for clearing large ones. Beyond
     * 2^16 entries they leave the cache: 2^18 makes files about 1% smaller and takes two thirds
     * longer. */
    LEAST_TABLE_BITS = 10,
    MOST_TABLE_BITS = 16,
    PRIOR_COUNT = 14, /* how much a direct counter's trained chance weighs */
    PALETTE_CHANNELS = 4,
    /* A decoder's push gives back no more than the pop before it took, so its stack never grows by
     * more than a word. */
    SPARE_WORDS = 4
};

/* "State": the page's b. */
static int table_bits_for(const raster *image) {
    int bits = LEAST_TABLE_BITS;
    while (bits < MOST_TABLE_BITS && (1 << bits) < 2 * image->width * image->height)
        bits++;
    return bits;
}

/* Takes the arrays, as zeros, and the network's weights. graphics_free gives them back. */
static iflow_status allocate(graphics *self, const network_spec *spec) {
    const raster *image = &self->segment.image;
    const size_t stride = (size_t)self->stride;
    self->pixels = calloc(stride * (size_t)(image->height + MARGIN), sizeof *self->pixels);
    if (self->segment.before) self->row_before = malloc(stride * sizeof *self->row_before);
    self->outcomes = calloc(2, stride);
    self->column_copies = calloc((size_t)image->width, sizeof *self->column_copies);
    const size_t memories = (size_t)MEMORIES << self->table_bits;
    const size_t table_bytes =
        memories * sizeof(memory) + direct_place(self, KINDS, 0, 0) * sizeof(graphics_counter);
    self->memories = buffer_random_table(table_bytes, &self->table_allocation);
    if (!self->pixels || !self->outcomes || !self->column_copies) return IFLOW_NO_MEMORY;
    if (!self->memories || (self->segment.before && !self->row_before)) return IFLOW_NO_MEMORY;
    self->counters = (graphics_counter *)(self->memories + memories);
    if (!spec) return IFLOW_OK; /* encoder only: training needs no network */
    return graphics_escape_init(self, spec);
}

/* "Pixels": each level's entry, as a colour. */
static void read_palette(graphics *self) {
    for (int level = 0; level <= self->segment.image.top; level++) {
        const uint8_t *entry = self->segment.palette + PALETTE_CHANNELS * level;
        const uint16_t rgba[PALETTE_CHANNELS] = {entry[0], entry[1], entry[2], entry[3]};
        self->palette[level] = colour_of_levels(rgba, PALETTE_CHANNELS);
    }
}

/* The weight for an input as the page numbers it: the direct ones first, where a mixer has the
 * hashed ones first. */
static int32_t *weight_of(graphics *self, int kind, int input, int confidence) {
    return &self->mixers[kind][confidence][(input + GRAPHICS_HASHED) % GRAPHICS_INPUTS];
}

/* "State": the weights and direct counters of one kind of question, from the model file. */
static void read_prior(graphics *self, const graphics_prior *prior, int kind) {
    for (int input = 0; input < GRAPHICS_INPUTS; input++)
        for (int confidence = 0; confidence < GRAPHICS_CONFIDENCES; confidence++)
            *weight_of(self, kind, input, confidence) = prior->mixer[kind][input][confidence];
    for (int input = 0; input < GRAPHICS_DIRECT; input++) {
        graphics_counter *counters = &self->counters[direct_place(self, kind, input, 0)];
        for (int i = 0; i < DIRECT_CONTEXTS; i++)
            counters[i] = prior->direct[kind][input][i] | PRIOR_COUNT << GRAPHICS_COUNT_SHIFT;
    }
}

/* Encoder only: the reverse, for training. */
static void write_prior(graphics *self, graphics_prior *prior, int kind) {
    for (int input = 0; input < GRAPHICS_INPUTS; input++)
        for (int confidence = 0; confidence < GRAPHICS_CONFIDENCES; confidence++)
            prior->mixer[kind][input][confidence] = *weight_of(self, kind, input, confidence);
    for (int input = 0; input < GRAPHICS_DIRECT; input++) {
        const graphics_counter *counters = &self->counters[direct_place(self, kind, input, 0)];
        for (int i = 0; i < DIRECT_CONTEXTS; i++)
            prior->direct[kind][input][i] = (uint16_t)counters[i];
    }
}

graphics *graphics_new(int variant, const network_spec *spec, const graphics_prior *prior,
                       const graphics_segment *segment) {
    const raster *image = &segment->image;
    ASSERT(image->top >= 1 && image->top <= MAX_TOP);
    ASSERT(!segment->palette || image->channels == 1);
    graphics *self = calloc(1, sizeof *self);
    if (!self) return NULL; /* IFLOW_NO_MEMORY, to the caller */
    self->segment = *segment;
    self->products = SIMD_CHOOSE(network_products, variant);
    self->mixing = SIMD_CHOOSE(graphics_kernels, variant);
    self->stride = image->width + 2 * MARGIN;
    self->table_bits = table_bits_for(image);
    const iflow_status status = allocate(self, spec);
    if (status == IFLOW_NO_MEMORY) {
        graphics_free(self);
        return NULL;
    }
    if (segment->palette) read_palette(self);
    for (int kind = 0; kind < KINDS; kind++)
        read_prior(self, prior, kind);
    return self;
}

void graphics_free(graphics *self) {
    if (!self) return; /* as graphics_new gives it for IFLOW_NO_MEMORY */
    free(self->pixels);
    free(self->row_before);
    free(self->outcomes);
    free(self->column_copies);
    free(self->table_allocation);
    free(self->weights);
    free(self->notes);
    free(self);
}

/* Codes the next rows. A row always runs to its end, and what went wrong in it is seen then. */
static iflow_status code_rows(graphics *self, int rows) {
    const raster *image = &self->segment.image;
    const int end = self->y + lesser(rows, image->height - self->y);
    while (self->y < end && self->status == IFLOW_OK) {
        graphics_code_row(self);
        self->y++;
        if (self->is_decoding && self->stack->underflowed) self->status = IFLOW_UNDERFLOW;
        if (self->status == IFLOW_OK) self->status = raster_advance(image, image->width);
    }
    return self->status;
}

iflow_status graphics_decode(graphics *self, int rows, ubcs *stack) {
    self->is_decoding = 1;
    self->stack = stack;
    const iflow_status status = ubcs_reserve(stack, SPARE_WORDS);
    if (status != IFLOW_OK) return IFLOW_NO_MEMORY;
    return code_rows(self, rows);
}

/* Encoder only. */
iflow_status graphics_encode(graphics *self, int rows, ubcs *stack) {
    self->is_encoding = 1;
    self->stack = stack;
    code_rows(self, rows);
    graphics_push_notes(self);
    if (self->status != IFLOW_OK) return self->status;
    return stack->underflowed ? IFLOW_UNDERFLOW : IFLOW_OK;
}

/* Encoder only. */
iflow_status graphics_trace(graphics *self, pixel_trace *traces, size_t *count) {
    self->is_tracing = 1;
    self->traces = traces;
    self->trace_capacity = *count;
    code_rows(self, self->segment.image.height);
    *count = self->trace_count;
    return self->status;
}

/* Encoder only. */
iflow_status graphics_learn(graphics *self, graphics_prior *learnt) {
    code_rows(self, self->segment.image.height);
    for (int kind = 0; kind < KINDS; kind++)
        write_prior(self, learnt, kind);
    return self->status;
}
