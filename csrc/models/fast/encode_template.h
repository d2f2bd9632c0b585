/* Encoding a fast segment: the mirror of decode.h. The encoder knows every sample, so a whole row
 * of errors and contexts comes from vector loops. They are noted and counted, the shapes are chosen
 * from the counts, and then the notes are pushed, last first. */

/* A note is a decision, as guesses.h writes it, or has this bit and: its folded error << 9 |
 * channel << 7 | context. */
#define FAST_SAMPLE (1u << 31)

typedef struct {
    fast_rows rows;
    uint32_t counts[4][2 * FAST_CLASSES][FAST_SYMBOLS];
    uint16_t knots[4][128][FAST_SYMBOLS + 1];
    fast_costs costs;
} fast_encoder;

INLINE TARGET void fast_read_row(const uint16_t *restrict samples, int32_t *restrict values,
                                 int width, int channels, int c) {
    const int place = fast_place(channels, c), is_chroma = -fast_is_chroma(channels, c);
    for (int x = 0; x < width; x++)
        values[x] =
            samples[x * channels + place] - (samples[x * channels + (channels > 2)] & is_chroma);
}

/* `wanted` masks the pixels that no guess got. */
INLINE TARGET void fast_note_channel(const fast_plane *plane, const int32_t *restrict green,
                                     const int32_t *restrict last, const int32_t *restrict before,
                                     const int32_t *restrict wanted, int32_t *restrict errors,
                                     int32_t *restrict sizes, int32_t *restrict sums,
                                     uint32_t *restrict notes, int width, int top, int c) {
    const int32_t *restrict values = plane->values[0], *restrict above = plane->above,
                            *restrict activity = plane->activity;
    int32_t weights[FAST_TERMS];
    memcpy(weights, plane->coefficients, sizeof weights);
    for (int x = 0; x < width; x++) {
        sums[x] = fast_sum(weights, above[x], values[x - 1], values[x - 2], last[x], before[x]);
        errors[x] = (values[x] + green[x] - clamp((sums[x] >> 8) + green[x], 0, top)) & wanted[x];
        sizes[x] = magnitude(errors[x]);
    }
    for (int x = 0; x < width; x++) {
        const int32_t mirror = fast_mirror(sums[x]),
                      folded = 2 * sizes[x] - ((errors[x] ^ mirror) - mirror > 0);
        notes[x] = FAST_SAMPLE | (uint32_t)(folded << 9 | c << 7 |
                                            fast_context(sums[x], activity[x], sizes[x - 1],
                                                         sizes[x - 2], last[x]));
    }
}

/* Notes the row's decisions at `decisions`, and where each pixel's end. */
KERNEL void fast_guess_row(fast_guesser *guesser, const raster *image, const uint16_t *samples,
                           uint32_t *decisions, int32_t *ends, int32_t *wanted) {
    const int channels = image->channels;
    uint32_t *next = decisions;
    fast_guesser_next_row(guesser);
    for (int x = 0; x < image->width; x++, samples += channels) {
        uint64_t whole = samples[fast_place(channels, 0)];
        if (channels > 1) whole |= (uint64_t)samples[fast_place(channels, 1)] << 16;
        if (channels > 2)
            whole |= (uint64_t)samples[2] << 32 | (channels > 3 ? (uint64_t)samples[3] << 48 : 0);
        const fast_guess made = fast_try_guesses(guesser, x, whole, NULL, &next);
        guesser->row[x] = whole, fast_learn_guess(guesser, x, made);
        ends[x] = (int32_t)(next - decisions), wanted[x] = -(made.outcome == 2);
    }
}

/* `scratch` has room for 12 rows. Returns the end of the notes. */
KERNEL uint32_t *fast_note_row(fast_encoder *self, fast_guesser *guesser, int y, int32_t *scratch,
                               uint32_t *next) {
    const raster *image = self->rows.image;
    const int width = image->width, channels = image->channels;
    const uint16_t *samples = image->samples + (size_t)y * (size_t)width * (size_t)channels;
    int32_t *wanted = scratch, *sums = wanted + width, *ends = sums + width,
            **errors = self->rows.errors;
    uint32_t *by_channel = (uint32_t *)ends + width, *decisions = by_channel + 4 * width;
    if (guesser)
        fast_guess_row(guesser, image, samples, decisions, ends, wanted);
    else
        memset(wanted, -1, (size_t)width * sizeof *wanted);
    for (int c = 0; c < channels; c++) {
        fast_plane *plane = &self->rows.planes[c];
        fast_begin_row(plane, width);
        if (channels == 3)
            fast_read_row(samples, plane->values[0], width, 3, c);
        else
            fast_read_row(samples, plane->values[0], width, channels, c);
        const int32_t *green =
            fast_is_chroma(channels, c) ? self->rows.planes[0].values[0] : errors[0];
        fast_note_channel(plane, green, errors[c + 1], errors[c], wanted, errors[c + 2],
                          plane->sizes[0], sums, by_channel + c * width, width, image->top, c);
    }
    for (int x = 0, taken = 0; x < width; x++) {
        while (guesser && taken < ends[x])
            *next++ = decisions[taken++];
        for (int c = 0; c < (channels & wanted[x]); c++) {
            const uint32_t note = *next++ = by_channel[c * width + x];
            self->counts[c][note & 127][fast_symbol(note >> 9 & 0x3FFFF)]++;
        }
    }
    return next;
}

KERNEL void fast_push_notes(const fast_encoder *self, const uint32_t *first, const uint32_t *note,
                            ubcs *shared) {
    ubcs stack = *shared;
    while (note-- > first) {
        if (*note & FAST_SAMPLE) {
            const int32_t folded = *note >> 9 & 0x3FFFF, symbol = fast_symbol(folded);
            const uint16_t *knots = self->knots[*note >> 7 & 3][*note & 127] + symbol;
            if (symbol >= FAST_DIRECT)
                ubcs_push(&stack, (uint32_t)(folded - fast_first_folded(symbol)),
                          1u << fast_plain_bits(symbol));
            ubcs_push(&stack, knots[0] + ubcs_pop(&stack, (uint16_t)(knots[1] - knots[0])),
                      1 << FAST_BITS);
        } else {
            const uint32_t split = *note >> 1 & 0xFFFF, yes = *note & 1;
            ubcs_push(&stack, (yes ? 0 : split) + ubcs_pop(&stack, yes ? split : 65536 - split),
                      1 << FAST_CHANCE_BITS);
        }
    }
    *shared = stack;
}

/* Returns how many of the channel's classes occur. */
KERNEL int fast_choose_shapes(fast_encoder *self, const fast_choices *choices, int c) {
    const int count = fast_symbol_count(self->rows.image->top);
    int classes = 0;
    for (int k = 0; k < FAST_CLASSES; k++) {
        uint32_t any = 0;
        for (int i = 0; i < count; i++)
            any |= self->counts[c][2 * k][i] | self->counts[c][2 * k + 1][i];
        if (!any) continue;
        classes = k + 1;
        self->rows.shapes[c][k] =
            (uint8_t)choices->shape(self->counts[c] + 2 * k, count, self->costs);
        for (int is_off = 0; is_off < 2; is_off++)
            fast_knots(self->rows.shapes[c][k], is_off, count, self->knots[c][2 * k + is_off]);
    }
    return classes;
}

KERNEL iflow_status fast_encode_segment(const raster *image, int guessing,
                                        const fast_choices *choices, ubcs *stack) {
    const size_t most_notes =
        (size_t)image->width * (size_t)image->height * (size_t)(image->channels + 5 * !!guessing);
    fast_encoder *self = calloc(1, sizeof *self);
    fast_guesser *guesser = guessing ? fast_guesser_new(image->width) : NULL;
    uint32_t *notes = malloc((most_notes + 1) * sizeof *notes), *end = notes + 1;
    int32_t *scratch = malloc(12 * (size_t)image->width * sizeof *scratch),
            coefficients[4][FAST_TERMS];
    iflow_status status =
        self && fast_rows_init(&self->rows, image) && notes && scratch && (guesser || !guessing)
            ? IFLOW_OK
            : IFLOW_NO_MEMORY;
    if (!status) status = choices->fit(image, coefficients);
    for (int c = 0; c < image->channels && !status; c++)
        memcpy(self->rows.planes[c].coefficients, coefficients[c], sizeof coefficients[c]);
    for (int y = 0; y < image->height && !status; y++) {
        end = fast_note_row(self, guesser, y, scratch, end);
        status = raster_advance(image, image->width);
    }
    /* A note takes under 32 bits, and so does each field of the header. */
    if (!status)
        status = ubcs_reserve(stack, (size_t)(end - notes) + 4 * (FAST_TERMS + FAST_CLASSES + 2));
    if (!status) {
        int classes[4];
        for (int c = 0; c < image->channels; c++)
            classes[c] = fast_choose_shapes(self, choices, c);
        fast_push_notes(self, notes + 1, end, stack);
        for (int c = image->channels; c--;) {
            for (int k = classes[c]; k--;)
                ubcs_push(stack, self->rows.shapes[c][k], FAST_SHAPES);
            ubcs_push(stack, (uint32_t)classes[c], FAST_CLASSES + 1);
            for (int i = FAST_TERMS; i--;)
                ubcs_push(stack, (uint32_t)(coefficients[c][i] + FAST_MAX_COEFFICIENT),
                          2 * FAST_MAX_COEFFICIENT + 1);
        }
        ubcs_push(stack, guessing != 0, 2);
    }
    if (self) free(self->rows.memory);
    free(self), free(guesser), free(notes), free(scratch);
    return status ? status : stack->underflowed ? IFLOW_UNDERFLOW : IFLOW_OK;
}
