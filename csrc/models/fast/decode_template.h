/* Template: decoding a fast segment, which is Frozen. Needs rows_template.h and guesses_template.h.
 *
 * From the top down, the stack has: whether it guesses; each channel's coefficients, count of
 * classes and their shapes; and the pixels in reading order. */

/* A push gives back no more than the pop before it took, so the stack never grows by more than a
 * word. */
enum { FAST_SPARE_WORDS = 4 };

/* A distribution, ready for decoding. */
typedef struct {
    uint8_t symbols[1 << FAST_BITS]; /* whose interval holds each z */
    uint16_t knots[FAST_SYMBOLS + 1];
} fast_table;

typedef struct {
    fast_rows rows;
    fast_guesser *guesser;             /* or NULL */
    fast_table *by_shape[FAST_SHAPES]; /* a pair, near and off, for each shape in use */
    const fast_table *tables[FAST_CHANNELS][FAST_CONTEXTS];
} fast_decoder;

/* Makes a shape's pair of tables, unless an earlier class has. */
KERNEL iflow_status fast_make_tables(fast_decoder *self, int shape) {
    if (self->by_shape[shape]) return IFLOW_OK;
    fast_table *pair = malloc(2 * sizeof *pair);
    if (!pair) return IFLOW_NO_MEMORY;
    self->by_shape[shape] = pair;
    const int count = fast_symbol_count(self->rows.image->top);
    for (int is_off = 0; is_off < 2; is_off++) {
        uint16_t *knots = pair[is_off].knots;
        fast_knots(shape, is_off, count, knots);
        for (int i = 0; i < count; i++)
            memset(pair[is_off].symbols + knots[i], i, (size_t)(knots[i + 1] - knots[i]));
    }
    return IFLOW_OK;
}

/* "The header": one channel's coefficients and shapes. */
KERNEL iflow_status fast_pop_channel(fast_decoder *self, int c, ubcs *stack) {
    int32_t *coefficients = self->rows.planes[c].coefficients;
    for (int i = 0; i < FAST_TERMS; i++)
        coefficients[i] = (int32_t)ubcs_pop(stack, FAST_COEFFICIENT_RANGE) - FAST_MAX_COEFFICIENT;
    const int classes = (int)ubcs_pop(stack, FAST_CLASSES + 1);
    for (int k = 0; k < FAST_CLASSES; k++) {
        const int shape = k < classes ? (int)ubcs_pop(stack, FAST_SHAPES) : 0;
        const iflow_status status = fast_make_tables(self, shape);
        if (status == IFLOW_NO_MEMORY) return status;
        self->tables[c][2 * k] = &self->by_shape[shape][0];
        self->tables[c][2 * k + 1] = &self->by_shape[shape][1];
    }
    return IFLOW_OK;
}

/* "A level": a symbol and its plain bits, unfolded, but not yet mirrored. */
INLINE int32_t fast_pop_error(const fast_table *table, ubcs *stack) {
    const uint32_t z = ubcs_pop_bits(stack, FAST_BITS);
    const int32_t symbol = table->symbols[z];
    const uint32_t low = table->knots[symbol];
    /* The 16 bits tell the compiler that this push is a narrow one. */
    ubcs_push(stack, z - low, (uint16_t)(table->knots[symbol + 1] - low));
    int32_t folded = symbol;
    if (symbol >= FAST_DIRECT)
        folded = fast_first_folded(symbol) + (int32_t)ubcs_pop_bits(stack, fast_plain_bits(symbol));
    const int32_t is_even = (folded & 1) - 1; /* a mask */
    return (((folded + 1) >> 1) ^ is_even) - is_even;
}

/* "A pixel" that no guess got: a level for each channel. Returns the whole pixel. */
INLINE TARGET uint64_t fast_decode_levels(fast_decoder *self, ubcs *stack, int x, int channels,
                                          int top, uint16_t *samples) {
    uint64_t whole = 0;
    int32_t green = 0;
    int32_t last = 0;
    int32_t before = 0;
    UNROLLED for (int c = 0; c < channels; c++) {
        const fast_plane *plane = &self->rows.planes[c];
        int32_t *value = plane->values[0] + x;
        int32_t *size = plane->sizes[0] + x;
        const int32_t base = fast_is_chroma(channels, c) ? green : 0;
        const int32_t sum =
            fast_sum(plane->coefficients, plane->above[x], value[-1], value[-2], last, before);
        const int32_t predicted = fast_predicted(sum, base, top);
        const int32_t context = fast_context(sum, plane->activity[x], size[-1], size[-2], last);
        ASSERT(context < FAST_CONTEXTS);
        const int32_t error = fast_pop_error(self->tables[c][context], stack);
        const int32_t level = clamp(predicted + fast_mirrored(error, sum), 0, top);

        before = last;
        last = level - predicted;
        *size = magnitude(last);
        *value = level - base;
        samples[fast_place(channels, c)] = (uint16_t)level;
        whole |= (uint64_t)level << FAST_LEVEL_BITS * c;
        if (c == 0) green = level;
    }
    return whole;
}

/* "A pixel" that a guess got: it has values too, and errors of size 0. */
INLINE TARGET void fast_take_guess(fast_decoder *self, uint64_t whole, int x, int channels,
                                   uint16_t *samples) {
    const int32_t green = (uint16_t)whole;
    UNROLLED for (int c = 0; c < channels; c++) {
        const fast_plane *plane = &self->rows.planes[c];
        const uint16_t level = (uint16_t)(whole >> FAST_LEVEL_BITS * c);
        plane->sizes[0][x] = 0;
        plane->values[0][x] = level - (fast_is_chroma(channels, c) ? green : 0);
        samples[fast_place(channels, c)] = level;
    }
}

/* "A pixel", for each in a row. */
INLINE TARGET void fast_decode_pixels(fast_decoder *self, fast_guesser *guesser, uint16_t *samples,
                                      ubcs *shared, int channels) {
    const int width = self->rows.image->width;
    const int top = self->rows.image->top;
    ubcs stack = *shared; /* a copy can stay in registers */
    fast_decisions decisions = {.is_encoding = 0, .stack = &stack};
    for (int x = 0; x < width; x++) {
        fast_guess made = {NULL, NULL, FAST_NO_GUESS};
        if (guesser) made = fast_try_guesses(guesser, &decisions, x, 0);
        uint64_t whole;
        if (made.outcome == FAST_NO_GUESS) {
            whole = fast_decode_levels(self, &stack, x, channels, top, samples);
        } else {
            whole = guesser->row[x];
            fast_take_guess(self, whole, x, channels, samples);
        }
        if (guesser) fast_learn_pixel(guesser, x, made, whole);
        samples += channels;
    }
    *shared = stack;
}

/* Row y. Each count of channels gets a loop of its own, and so do photographs in colour. */
INLINE TARGET void fast_decode_row(fast_decoder *self, int y, ubcs *stack) {
    const raster *image = self->rows.image;
    const int channels = image->channels;
    fast_guesser *guesser = self->guesser;
    uint16_t *samples = image->samples + (size_t)y * (size_t)image->width * (size_t)channels;
    for (int c = 0; c < channels; c++)
        fast_begin_row(&self->rows.planes[c], image->width);
    if (guesser) fast_guesser_next_row(guesser);
    if (channels == 3 && !guesser)
        fast_decode_pixels(self, NULL, samples, stack, 3);
    else if (channels == 3)
        fast_decode_pixels(self, guesser, samples, stack, 3);
    else if (channels == 1)
        fast_decode_pixels(self, guesser, samples, stack, 1);
    else
        fast_decode_pixels(self, guesser, samples, stack, channels == 2 ? 2 : 4);
}

/* "The header", and the memory that it calls for, which the caller frees. */
KERNEL iflow_status fast_pop_header(fast_decoder *self, const raster *image, ubcs *stack) {
    iflow_status status = ubcs_reserve(stack, FAST_SPARE_WORDS);
    if (status != IFLOW_NO_MEMORY) status = fast_rows_init(&self->rows, image);
    if (status == IFLOW_NO_MEMORY) return status;
    const int guessing = (int)ubcs_pop(stack, 2);
    if (guessing) status = fast_guesser_new(image->width, &self->guesser);
    for (int c = 0; c < image->channels && status != IFLOW_NO_MEMORY; c++)
        status = fast_pop_channel(self, c, stack);
    return status;
}

/* "A segment". A stack that runs out yields zeros, so it is enough to look after each row. */
KERNEL iflow_status fast_decode_segment(const raster *image, ubcs *stack) {
    fast_decoder self = {0};
    iflow_status status = fast_pop_header(&self, image, stack);
    for (int y = 0; y < image->height && status == IFLOW_OK; y++) {
        fast_decode_row(&self, y, stack);
        status = stack->underflowed ? IFLOW_UNDERFLOW : raster_advance(image, image->width);
    }
    for (int shape = 0; shape < FAST_SHAPES; shape++)
        free(self.by_shape[shape]);
    free(self.rows.memory);
    free(self.guesser);
    return status;
}
