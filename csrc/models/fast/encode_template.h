/* Template: encoding a fast segment, the mirror of decode_template.h. Encoder only. Needs
 * rows_template.h and guesses_template.h.
 *
 * The encoder knows every sample, so a whole row of errors and contexts comes from vector loops.
 * They are noted and counted, the shapes are chosen from the counts, and then the notes are pushed,
 * last first. A note is a decision, as fast_ask writes it, or else a sample:
 *
 *  31  30    27 26             9 8       7 6       0
 * +---+--------+----------------+---------+---------+
 * | 1 |        |  folded error  | channel | context |
 * +---+--------+----------------+---------+---------+ */

enum {
    FAST_CHANNEL_SHIFT = 7,
    FAST_FOLDED_SHIFT = 9,
    FAST_FOLDED_BITS = 18,
    FAST_MOST_DECISIONS = 1 + FAST_GUESSES /* for a pixel */
};
#define FAST_IS_SAMPLE (1u << 31)

/* What the encoder works out for one row. Each has an entry for each pixel, or as it says. */
typedef struct {
    int32_t *errors[2 + FAST_CHANNELS]; /* two rows of zeros, and then each channel's */
    int32_t *is_wanted;                 /* a mask: no guess got the pixel */
    int32_t *sums;
    int32_t *decision_ends;
    uint32_t *sample_notes; /* a row for each channel */
    uint32_t *decisions;    /* up to FAST_MOST_DECISIONS a pixel */
} fast_work;

enum { FAST_WORK_ROWS = 2 + FAST_CHANNELS + 3 + FAST_CHANNELS + FAST_MOST_DECISIONS };

typedef struct {
    fast_rows rows;
    fast_guesser *guesser; /* or NULL */
    fast_work work;
    uint32_t *notes, *notes_end;
    uint32_t counts[FAST_CHANNELS][FAST_CONTEXTS][FAST_SYMBOLS];
    int classes[FAST_CHANNELS]; /* up to the last that occurs */
    uint8_t shapes[FAST_CHANNELS][FAST_CLASSES];
    /* By a note's channel and context together. */
    uint16_t knots[FAST_CHANNELS << FAST_CHANNEL_SHIFT][FAST_SYMBOLS + 1];
    fast_costs costs;
} fast_encoder;

INLINE int32_t fast_noted_folded(uint32_t note) {
    return (int32_t)(note >> FAST_FOLDED_SHIFT & ((1 << FAST_FOLDED_BITS) - 1));
}

/* Takes the encoder's memory, which fast_encoder_free gives back. */
KERNEL iflow_status fast_encoder_init(fast_encoder *self, const raster *image, int guessing) {
    const size_t width = (size_t)image->width;
    const size_t notes_a_pixel = (size_t)(image->channels + (guessing ? FAST_MOST_DECISIONS : 0));
    fast_work *work = &self->work;
    self->notes = malloc(width * (size_t)image->height * notes_a_pixel * sizeof *self->notes);
    self->notes_end = self->notes;
    work->errors[0] = calloc(FAST_WORK_ROWS * width, sizeof(int32_t));
    if (!self->notes || !work->errors[0]) return IFLOW_NO_MEMORY;
    for (int i = 1; i < 2 + FAST_CHANNELS; i++)
        work->errors[i] = work->errors[i - 1] + width;
    work->is_wanted = work->errors[1 + FAST_CHANNELS] + width;
    work->sums = work->is_wanted + width;
    work->decision_ends = work->sums + width;
    work->sample_notes = (uint32_t *)(work->decision_ends + width);
    work->decisions = work->sample_notes + FAST_CHANNELS * width;
    memset(work->is_wanted, -1, width * sizeof *work->is_wanted);

    const iflow_status status = fast_rows_init(&self->rows, image);
    if (status != IFLOW_OK || !guessing) return status;
    return fast_guesser_new(image->width, &self->guesser);
}

KERNEL void fast_encoder_free(fast_encoder *self) {
    free(self->notes);
    free(self->work.errors[0]);
    free(self->rows.memory);
    free(self->guesser);
    free(self);
}

/* "The order of the channels": a row of channel c's values. */
INLINE TARGET void fast_read_values(const uint16_t *restrict samples, int32_t *restrict values,
                                    int width, int channels, int c) {
    const int place = fast_place(channels, c);
    const int green = fast_place(channels, 0);
    const int is_chroma = -fast_is_chroma(channels, c); /* a mask */
    for (int x = 0; x < width; x++)
        values[x] = samples[x * channels + place] - (samples[x * channels + green] & is_chroma);
}

/* "A level", for a row of channel c: its errors, their sizes and their notes. `green` is what was
 * taken off its values, and `last` and `before` are the errors of the two channels before. */
INLINE TARGET void fast_note_channel(const fast_plane *plane, const int32_t *restrict green,
                                     const int32_t *restrict last, const int32_t *restrict before,
                                     const int32_t *restrict is_wanted, int32_t *restrict errors,
                                     int32_t *restrict sizes, int32_t *restrict sums,
                                     uint32_t *restrict notes, int width, int top, int c) {
    const int32_t *restrict values = plane->values[0];
    const int32_t *restrict above = plane->above;
    const int32_t *restrict activity = plane->activity;
    int32_t weights[FAST_TERMS];
    memcpy(weights, plane->coefficients, sizeof weights);
    for (int x = 0; x < width; x++) {
        sums[x] = fast_sum(weights, above[x], values[x - 1], values[x - 2], last[x], before[x]);
        const int32_t level = values[x] + green[x];
        errors[x] = (level - fast_predicted(sums[x], green[x], top)) & is_wanted[x];
        sizes[x] = magnitude(errors[x]);
    }
    for (int x = 0; x < width; x++) {
        const int32_t folded = 2 * sizes[x] - (fast_mirrored(errors[x], sums[x]) > 0);
        const int32_t context =
            fast_context(sums[x], activity[x], sizes[x - 1], sizes[x - 2], last[x]);
        notes[x] = FAST_IS_SAMPLE |
                   (uint32_t)(folded << FAST_FOLDED_SHIFT | c << FAST_CHANNEL_SHIFT | context);
    }
}

/* "Guesses": a pixel's levels as one number. */
INLINE uint64_t fast_whole_pixel(const uint16_t *levels, int channels) {
    uint64_t whole = levels[fast_place(channels, 0)];
    if (channels > 1) whole |= (uint64_t)levels[fast_place(channels, 1)] << FAST_LEVEL_BITS;
    if (channels > 2) whole |= (uint64_t)levels[2] << 2 * FAST_LEVEL_BITS;
    if (channels > 3) whole |= (uint64_t)levels[3] << 3 * FAST_LEVEL_BITS;
    return whole;
}

/* "Guesses", for a row: its decisions, where each pixel's end, and which pixels need their levels.
 */
KERNEL void fast_guess_row(fast_encoder *self, const uint16_t *samples) {
    const int width = self->rows.image->width;
    const int channels = self->rows.image->channels;
    const fast_work work = self->work;
    fast_guesser *guesser = self->guesser;
    fast_decisions decisions = {.is_encoding = 1, .notes = work.decisions};
    fast_guesser_next_row(guesser);
    for (int x = 0; x < width; x++) {
        const uint64_t whole = fast_whole_pixel(samples, channels);
        const fast_guess made = fast_try_guesses(guesser, &decisions, x, whole);
        fast_learn_pixel(guesser, x, made, whole);
        work.decision_ends[x] = (int32_t)(decisions.notes - work.decisions);
        work.is_wanted[x] = -(made.outcome == FAST_NO_GUESS);
        samples += channels;
    }
}

/* Appends a row's decisions and samples to the notes, in the decoder's order, and counts the
 * samples' symbols. */
KERNEL void fast_collect_notes(fast_encoder *self) {
    const int width = self->rows.image->width;
    const int channels = self->rows.image->channels;
    const int is_guessing = self->guesser != NULL;
    const fast_work work = self->work;
    uint32_t *next = self->notes_end;
    int taken = 0;
    for (int x = 0; x < width; x++) {
        for (; is_guessing && taken < work.decision_ends[x]; taken++)
            *next++ = work.decisions[taken];
        const int wanted_channels = channels & work.is_wanted[x];
        for (int c = 0; c < wanted_channels; c++) {
            const uint32_t note = work.sample_notes[c * width + x];
            const uint32_t context = note & ((1 << FAST_CHANNEL_SHIFT) - 1);
            self->counts[c][context][fast_symbol(fast_noted_folded(note))]++;
            *next++ = note;
        }
    }
    self->notes_end = next;
}

/* Notes row y. */
KERNEL void fast_note_row(fast_encoder *self, int y) {
    const raster *image = self->rows.image;
    const int width = image->width;
    const int channels = image->channels;
    const uint16_t *samples = image->samples + (size_t)y * (size_t)width * (size_t)channels;
    const fast_work *work = &self->work;
    if (self->guesser) fast_guess_row(self, samples);
    for (int c = 0; c < channels; c++) {
        fast_plane *plane = &self->rows.planes[c];
        fast_begin_row(plane, width);
        if (channels == 3) /* the usual stride gets a loop of its own */
            fast_read_values(samples, plane->values[0], width, 3, c);
        else
            fast_read_values(samples, plane->values[0], width, channels, c);
        const int32_t *zeros = work->errors[0];
        const int32_t *green = fast_is_chroma(channels, c) ? self->rows.planes[0].values[0] : zeros;
        fast_note_channel(plane, green, work->errors[c + 1], work->errors[c], work->is_wanted,
                          work->errors[c + 2], plane->sizes[0], work->sums,
                          work->sample_notes + c * width, width, image->top, c);
    }
    fast_collect_notes(self);
}

/* Chooses a shape, and makes its knots, for each class of channel c that occurs. */
KERNEL void fast_choose_shapes(fast_encoder *self, const fast_choices *choices, int c) {
    const int count = fast_symbol_count(self->rows.image->top);
    for (int k = 0; k < FAST_CLASSES; k++) {
        uint32_t (*counts)[FAST_SYMBOLS] = &self->counts[c][2 * k];
        uint32_t occurs = 0;
        for (int i = 0; i < count; i++)
            occurs |= counts[0][i] | counts[1][i];
        if (!occurs) continue;
        const int shape = choices->shape(counts, count, self->costs);
        self->classes[c] = k + 1;
        self->shapes[c][k] = (uint8_t)shape;
        for (int is_off = 0; is_off < 2; is_off++)
            fast_knots(shape, is_off, count,
                       self->knots[(c << FAST_CHANNEL_SHIFT) + 2 * k + is_off]);
    }
}

/* Undoes fast_pop_error. */
INLINE void fast_push_sample(const fast_encoder *self, uint32_t note, ubcs *stack) {
    const int32_t folded = fast_noted_folded(note);
    const int32_t symbol = fast_symbol(folded);
    const uint16_t *knots = &self->knots[note & ((1 << FAST_FOLDED_SHIFT) - 1)][symbol];
    if (symbol >= FAST_DIRECT)
        ubcs_push(stack, (uint32_t)(folded - fast_first_folded(symbol)),
                  1u << fast_plain_bits(symbol));
    const uint32_t z = knots[0] + ubcs_pop(stack, (uint16_t)(knots[1] - knots[0]));
    ubcs_push(stack, z, 1 << FAST_BITS);
}

/* Undoes a decoder's fast_ask. */
INLINE void fast_push_decision(uint32_t note, ubcs *stack) {
    const uint32_t yes_width = (uint16_t)(note >> 1);
    const int yes = note & 1;
    const uint32_t low = yes ? 0 : yes_width;
    const uint32_t z = low + ubcs_pop(stack, yes ? yes_width : FAST_CERTAIN - yes_width);
    ubcs_push(stack, z, FAST_CERTAIN);
}

/* Pushes the pixels, last first. */
KERNEL void fast_push_notes(const fast_encoder *self, ubcs *shared) {
    ubcs stack = *shared; /* a copy can stay in registers */
    const uint32_t *first = self->notes;
    for (const uint32_t *end = self->notes_end; end > first; end--) {
        const uint32_t note = end[-1];
        if (note & FAST_IS_SAMPLE)
            fast_push_sample(self, note, &stack);
        else
            fast_push_decision(note, &stack);
    }
    *shared = stack;
}

/* "The header", last field first. */
KERNEL void fast_push_header(const fast_encoder *self, ubcs *stack) {
    for (int c = self->rows.image->channels - 1; c >= 0; c--) {
        const int32_t *coefficients = self->rows.planes[c].coefficients;
        for (int k = self->classes[c] - 1; k >= 0; k--)
            ubcs_push(stack, self->shapes[c][k], FAST_SHAPES);
        ubcs_push(stack, (uint32_t)self->classes[c], FAST_CLASSES + 1);
        for (int i = FAST_TERMS - 1; i >= 0; i--)
            ubcs_push(stack, (uint32_t)(coefficients[i] + FAST_MAX_COEFFICIENT),
                      FAST_COEFFICIENT_RANGE);
    }
    ubcs_push(stack, self->guesser != NULL, 2);
}

/* Fits the predictors, notes every row, chooses the shapes, and pushes it all. */
KERNEL iflow_status fast_run_encoder(fast_encoder *self, const fast_choices *choices, ubcs *stack) {
    const raster *image = self->rows.image;
    int32_t coefficients[FAST_CHANNELS][FAST_TERMS];
    iflow_status status = choices->fit(image, coefficients);
    if (status != IFLOW_OK) return status;
    for (int c = 0; c < image->channels; c++)
        memcpy(self->rows.planes[c].coefficients, coefficients[c], sizeof coefficients[c]);
    for (int y = 0; y < image->height; y++) {
        fast_note_row(self, y);
        status = raster_advance(image, image->width);
        if (status != IFLOW_OK) return status;
    }
    for (int c = 0; c < image->channels; c++)
        fast_choose_shapes(self, choices, c);

    /* A note takes under 32 bits, and so does each field of the header. */
    const size_t header_fields = FAST_CHANNELS * (FAST_TERMS + FAST_CLASSES + 2);
    status = ubcs_reserve(stack, (size_t)(self->notes_end - self->notes) + header_fields);
    if (status != IFLOW_OK) return status;
    fast_push_notes(self, stack);
    fast_push_header(self, stack);
    return stack->underflowed ? IFLOW_UNDERFLOW : IFLOW_OK;
}

/* "A segment". */
KERNEL iflow_status fast_encode_segment(const raster *image, int guessing,
                                        const fast_choices *choices, ubcs *stack) {
    fast_encoder *self = calloc(1, sizeof *self);
    if (!self) return IFLOW_NO_MEMORY;
    iflow_status status = fast_encoder_init(self, image, guessing);
    if (status == IFLOW_OK) status = fast_run_encoder(self, choices, stack);
    fast_encoder_free(self);
    return status;
}

#undef FAST_IS_SAMPLE
