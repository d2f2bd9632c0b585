/* For training: a sweep that runs no network, and writes down what the network would have seen. */

INLINE int8_t input_at(const lanes *quads, int input, int l) {
    return (int8_t)((quads[input / 4][l] >> (8 * (input % 4)) & 127) - INPUT_ZERO);
}

KERNEL void trace_channel(pixel_trace *trace, const block *pixels, int l, int c,
                          const raster *image) {
    if (c == 0) {
        memset(trace, 0, sizeof *trace);
        memset(trace->edge, 4, sizeof trace->edge);
        trace->position = pixels->y[l] * image->width + pixels->x[l];
        for (int i = 0; i < FEATURES; i++)
            trace->features[i] = input_at(pixels->feature_quads, i, l);
    }
    for (int i = 0; i < SIDE; i++)
        trace->side[c][i] = input_at(pixels->side_quads, i, l);
    for (int t = 0; t < TAPS; t++)
        trace->taps[c][t] = (int16_t)pixels->taps[t][l];
    trace->unit[c] = (int16_t)pixels->unit[c][l];
    trace->error[c] = pixels->sample[l] * 64 - pixels->anchor[l];
    trace->edge[c] = (int8_t)((pixels->sample[l] == 0) + 2 * (pixels->sample[l] == image->top));
}

KERNEL iflow_status trace_segment(const photo_segment *segment, int every, pixel_trace *traces,
                                  size_t *count) {
    sweep *self = sweep_new(NULL, segment, NULL);
    if (!self) return IFLOW_NO_MEMORY;
    size_t written = 0;
    uint32_t random = 1;
    while (wavefront_advance(&self->front))
        for (int b = 0; b < BLOCKS; b++) {
            block *pixels = &self->front.blocks[b];
            int chosen[LANES], chosen_count = 0;
            EACH_LANE {
                random = random * 1664525 + 1013904223; /* any generator would do */
                if (pixels->present[l] && (random >> 16) * (uint32_t)every < 65536 &&
                    written + (size_t)chosen_count < *count)
                    chosen[chosen_count++] = l;
            }
            if (pixels->busy) gather_context(&self->front, b);
            for (int c = 0; pixels->busy && c < segment->image.channels; c++) {
                open_channel(&self->front, pixels, c);
                read_samples(&segment->image, pixels, c);
                for (int i = 0; i < chosen_count; i++)
                    trace_channel(traces + written + i, pixels, chosen[i], c, &segment->image);
                close_channel(pixels, c);
            }
            remember(&self->front, b);
            written += (size_t)chosen_count;
        }
    *count = written;
    sweep_free(self);
    return IFLOW_OK;
}
