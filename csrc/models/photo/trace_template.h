/* Template: for training, a sweep that runs no network, and writes down what the network would have
 * seen. Needs channel_template.h. */

/* The bits of a pixel_trace's `edge`. */
enum { TRACE_LOWEST = 1, TRACE_HIGHEST = 2, TRACE_NOT_CODED = 4 };

/* Which pixels are traced, and where their traces go. */
typedef struct {
    pixel_trace *next;
    size_t room;
    uint32_t every, random;
} tracer;

/* A lane's signed input, out of its quad. */
INLINE int8_t input_at(const lanes *quads, int input, int l) {
    const int32_t stored = quads[input / 4][l] >> (8 * (input % 4)) & ACTIVATION_MAX;
    return (int8_t)(stored - INPUT_ZERO);
}

/* Starts a lane's trace with what all its channels share. */
KERNEL void trace_pixel(pixel_trace *trace, const block *pixels, int l, const raster *image) {
    memset(trace, 0, sizeof *trace);
    memset(trace->edge, TRACE_NOT_CODED, sizeof trace->edge);
    trace->position = pixels->y[l] * image->width + pixels->x[l];
    for (int i = 0; i < FEATURES; i++)
        trace->features[i] = input_at(pixels->feature_quads, i, l);
}

/* Adds channel c to a lane's trace. */
KERNEL void trace_channel(pixel_trace *trace, const block *pixels, int l, int c, int32_t top) {
    const int32_t level = pixels->sample[l];
    for (int i = 0; i < SIDE; i++)
        trace->side[c][i] = input_at(pixels->side_quads, i, l);
    for (int t = 0; t < TAPS; t++)
        trace->taps[c][t] = (int16_t)pixels->taps[t][l];
    trace->unit[c] = (int16_t)pixels->unit[c][l];
    trace->error[c] = level * MIXTURE_LEVEL - pixels->anchor[l];
    trace->edge[c] = (int8_t)((level == 0) * TRACE_LOWEST + (level == top) * TRACE_HIGHEST);
}

/* Lists about one in `every` of a block's pixels, and returns how many. */
KERNEL int choose_traced_lanes(tracer *self, const block *pixels, int chosen[LANES]) {
    int count = 0;
    EACH_LANE {
        self->random = self->random * 1664525 + 1013904223; /* any generator would do */
        const int is_drawn = (self->random >> 16) * self->every < 1 << 16;
        if (pixels->present[l] && is_drawn && (size_t)count < self->room) chosen[count++] = l;
    }
    return count;
}

/* Takes block b through its channels, and traces some of its pixels. */
KERNEL void trace_block(tracer *self, wavefront *front, int b) {
    const raster *image = &front->segment->image;
    block *pixels = &front->blocks[b];
    int chosen[LANES];
    const int count = choose_traced_lanes(self, pixels, chosen);
    if (!pixels->busy) return;
    gather_context(front, b);
    for (int i = 0; i < count; i++)
        trace_pixel(&self->next[i], pixels, chosen[i], image);
    for (int c = 0; c < image->channels; c++) {
        open_channel(front, pixels, c);
        read_samples(image, pixels, c);
        for (int i = 0; i < count; i++)
            trace_channel(&self->next[i], pixels, chosen[i], c, image->top);
        close_channel(pixels, c);
    }
    self->next += count;
    self->room -= (size_t)count;
}

/* photo_trace, for this instruction set. */
KERNEL iflow_status trace_segment(const photo_segment *segment, int every, pixel_trace *traces,
                                  size_t *count) {
    void *allocation;
    wavefront *front = buffer_random_table(sizeof *front, &allocation);
    if (!front) return IFLOW_NO_MEMORY;
    tracer self = {.next = traces, .room = *count, .every = (uint32_t)every, .random = 1};
    const iflow_status status = wavefront_init(front, segment);
    for (int step = 0; step < front->steps && !status; step++) {
        wavefront_advance(front);
        for (int b = 0; b < BLOCKS; b++) {
            trace_block(&self, front, b);
            remember(front, b);
        }
    }
    *count -= self.room;
    wavefront_free(front);
    free(allocation);
    return status;
}
