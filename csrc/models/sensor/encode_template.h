/* Template: Frozen, encoder only: pushing the sheets so that sweep_template.h pops them, and
 * tracing them for training. Needs that template.
 *
 * As in the photo family, the encoder notes the whole segment, and then pushes from its end. */

/* Which of its symbol's values a pixel has, and the last that it might. */
typedef struct {
    uint16_t place, last;
} place_note;

/* The next free note of each kind. */
typedef struct {
    interval *interval;
    place_note *place;
    uint8_t *part_size;
} sensor_notes;

/* Notes the step's pixels, and how many they are. */
KERNEL iflow_status note_values(sensor_sweep *self) {
    sensor_notes *next = self->purpose;
    int size = 0;
    for (int b = 0; b < BLOCKS; b++) {
        block *pixels = &self->front.blocks[b];
        const reading *own = &self->readings[b];
        mixtures *mix = &self->mixes[b];
        if (!pixels->busy) continue;
        lanes firsts;
        lanes counts;
        find_symbols(pixels, own);
        knots_around(mix, pixels->sample, levels_up_to(TOP_SYMBOL));
        values_of_symbols(pixels, own, self->span, firsts, counts);
        EACH_LANE {
            const uint32_t width = (uint32_t)(mix->high[l] - mix->low[l]);
            next->interval[size] = (interval){.low = (uint32_t)mix->low[l], .width = width};
            next->place[size].place = (uint16_t)(own->value[l] - firsts[l]);
            next->place[size].last = (uint16_t)(counts[l] - 1);
            /* A mask of -1 keeps the notes, and an absent lane's are overwritten. */
            size -= pixels->present[l];
        }
    }
    next->interval += size;
    next->place += size;
    *next->part_size++ = (uint8_t)size;
    return IFLOW_OK;
}

/* Pushes the step whose notes come before `next`, and moves that back to them. */
KERNEL iflow_status push_step(sensor_notes *next, ubcs *stack) {
    const iflow_status status = ubcs_reserve(stack, FRONT);
    if (status) return status;
    const int size = *--next->part_size;
    next->interval -= size;
    next->place -= size;
    for (int i = size - 1; i >= 0; i--) {
        const place_note note = next->place[i];
        if (note.last) ubcs_push(stack, note.place, note.last + 1u);
    }
    return push_part(stack, next->interval, size, CDF_BITS);
}

/* Field 5 of a payload, for this instruction set. */
KERNEL iflow_status encode_sheets(const network_spec *spec, const sensor_segment *segment,
                                  ubcs *stack) {
    const size_t room = sample_count(segment) + 1; /* one for an absent lane */
    const sensor_notes first = {.interval = malloc(room * sizeof(interval)),
                                .place = malloc(room * sizeof(place_note)),
                                .part_size = malloc(room)};
    sensor_notes next = first;
    iflow_status status = IFLOW_NO_MEMORY;
    if (first.interval && first.place && first.part_size)
        status = sweep_sheets(spec, segment, note_values, NULL, &next);
    while (!status && next.part_size != first.part_size)
        status = push_step(&next, stack);
    free(first.interval);
    free(first.place);
    free(first.part_size);
    return status;
}

/* Traces some of the step's pixels. */
KERNEL iflow_status trace_values(sensor_sweep *self) {
    tracer *traces = self->purpose;
    for (int b = 0; b < BLOCKS; b++) {
        block *pixels = &self->front.blocks[b];
        if (!pixels->busy) continue;
        int chosen[LANES];
        const int count = choose_traced_lanes(traces, pixels, chosen);
        find_symbols(pixels, &self->readings[b]);
        for (int i = 0; i < count; i++) {
            trace_pixel(&traces->next[i], pixels, chosen[i], &self->shape.image);
            trace_channel(&traces->next[i], pixels, chosen[i], 0, TOP_SYMBOL);
        }
        traces->next += count;
        traces->room -= (size_t)count;
    }
    return IFLOW_OK;
}

/* sensor_trace, for this instruction set. */
KERNEL iflow_status trace_sheets(const sensor_segment *segment, int every, pixel_trace *traces,
                                 size_t *count) {
    tracer self = {.next = traces, .room = *count, .every = (uint32_t)every, .random = 1};
    const iflow_status status = sweep_sheets(NULL, segment, trace_values, NULL, &self);
    *count -= self.room;
    return status;
}
