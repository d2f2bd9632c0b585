/* Frozen: decoding a fast segment. From the top of the stack down it has: whether it guesses; each
 * channel's coefficients, count of classes and their shapes; and the pixels in reading order. */

typedef struct {
    uint8_t symbols[1 << FAST_BITS]; /* whose interval holds each z */
    uint16_t knots[FAST_SYMBOLS + 1];
} fast_table;

typedef struct {
    fast_rows rows;
    fast_table *tables[4][2 * FAST_CLASSES], *by_shape[FAST_SHAPES];
} fast_decoder;

KERNEL iflow_status fast_pop_header(fast_decoder *self, ubcs *stack) {
    const int count = fast_symbol_count(self->rows.image->top);
    for (int c = 0; c < self->rows.image->channels; c++) {
        for (int i = 0; i < FAST_TERMS; i++)
            self->rows.planes[c].coefficients[i] =
                (int32_t)ubcs_pop(stack, 2 * FAST_MAX_COEFFICIENT + 1) - FAST_MAX_COEFFICIENT;
        const int classes = (int)ubcs_pop(stack, FAST_CLASSES + 1);
        for (int k = 0; k < FAST_CLASSES; k++) {
            const int shape = k < classes ? (int)ubcs_pop(stack, FAST_SHAPES) : 0;
            fast_table *pair = self->by_shape[shape];
            if (!pair) {
                if (!(pair = self->by_shape[shape] = malloc(2 * sizeof *pair)))
                    return IFLOW_NO_MEMORY;
                for (fast_table *table = pair; table < pair + 2; table++) {
                    fast_knots(shape, table > pair, count, table->knots);
                    for (int i = 0; i < count; i++)
                        memset(table->symbols + table->knots[i], i,
                               (size_t)(table->knots[i + 1] - table->knots[i]));
                }
            }
            self->tables[c][2 * k] = pair, self->tables[c][2 * k + 1] = pair + 1;
        }
    }
    return IFLOW_OK;
}

INLINE int32_t fast_pop_error(const fast_table *table, ubcs *stack) {
    const uint32_t z = ubcs_pop_bits(stack, FAST_BITS), symbol = table->symbols[z],
                   low = table->knots[symbol];
    ubcs_push(stack, z - low, (table->knots[symbol + 1] - low) & 0xFFFF);
    int32_t folded = (int32_t)symbol;
    if (symbol >= FAST_DIRECT)
        folded = fast_first_folded(folded) + (int32_t)ubcs_pop_bits(stack, fast_plain_bits(folded));
    const int32_t is_even = (folded & 1) - 1;
    return (((folded + 1) >> 1) ^ is_even) - is_even;
}

INLINE TARGET void fast_decode_row(fast_decoder *self, fast_guesser *guesser, uint16_t *samples,
                                   ubcs *shared, int channels) {
    const int width = self->rows.image->width, top = self->rows.image->top;
    ubcs stack = *shared;
    for (int x = 0; x < width; x++, samples += channels) {
        const fast_guess made =
            guesser ? fast_try_guesses(guesser, x, 0, &stack, NULL) : (fast_guess){NULL, NULL, 2};
        uint64_t whole = made.outcome < 2 ? guesser->row[x] : 0;
        int32_t green = 0, last = 0, before = 0;
        UNROLLED for (int c = 0; c < channels; c++) {
            fast_plane *plane = &self->rows.planes[c];
            int32_t *values = plane->values[0] + x, *sizes = plane->sizes[0] + x,
                    base = fast_is_chroma(channels, c) ? green : 0, level;
            if (made.outcome < 2) {
                level = (int32_t)(whole >> 16 * c & 0xFFFF), *sizes = 0;
            } else {
                const int32_t sum = fast_sum(plane->coefficients, plane->above[x], values[-1],
                                             values[-2], last, before);
                const int32_t predicted = clamp((sum >> 8) + base, 0, top),
                              mirror = fast_mirror(sum);
                const int32_t error =
                    fast_pop_error(self->tables[c][fast_context(sum, plane->activity[x], sizes[-1],
                                                                sizes[-2], last)],
                                   &stack);
                level = clamp(predicted + (error ^ mirror) - mirror, 0, top);
                before = last, last = level - predicted, *sizes = magnitude(last);
                whole |= (uint64_t)level << 16 * c;
            }
            samples[fast_place(channels, c)] = (uint16_t)level;
            *values = level - base;
            if (c == 0) green = level;
        }
        if (guesser) guesser->row[x] = whole, fast_learn_guess(guesser, x, made);
    }
    *shared = stack;
}

KERNEL iflow_status fast_decode_segment(const raster *image, ubcs *stack) {
    fast_decoder self = {0};
    const int guessing = (int)ubcs_pop(stack, 2), channels = image->channels;
    fast_guesser *guesser = guessing ? fast_guesser_new(image->width) : NULL;
    const int has_memory =
        fast_rows_init(&self.rows, image) && (guesser || !guessing) && !ubcs_reserve(stack, 4);
    iflow_status status = has_memory ? fast_pop_header(&self, stack) : IFLOW_NO_MEMORY;
    for (int y = 0; y < image->height && !status; y++) {
        uint16_t *samples = image->samples + (size_t)y * (size_t)image->width * (size_t)channels;
        for (int c = 0; c < channels; c++)
            fast_begin_row(&self.rows.planes[c], image->width);
        if (guesser) fast_guesser_next_row(guesser);
        /* The usual cases each get a loop of their own. */
        if (channels == 3 && !guesser)
            fast_decode_row(&self, NULL, samples, stack, 3);
        else if (channels == 3)
            fast_decode_row(&self, guesser, samples, stack, 3);
        else if (channels == 1)
            fast_decode_row(&self, guesser, samples, stack, 1);
        else
            fast_decode_row(&self, guesser, samples, stack, channels == 2 ? 2 : 4);
        status = stack->underflowed ? IFLOW_UNDERFLOW : raster_advance(image, image->width);
    }
    for (int shape = 0; shape < FAST_SHAPES; shape++)
        free(self.by_shape[shape]);
    free(self.rows.memory), free(guesser);
    return status;
}
