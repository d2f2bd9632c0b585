/* Template: Encoder only: a walk that writes down the network's inputs, for training. Needs
 * walk_template.h. */

typedef struct {
    blocks_trace *next, *end;
    uint32_t every;
    uint32_t chance; /* a linear congruential generator */
    int skip;        /* symbols to pass over before the next trace */
} block_tracer;

/* The tally's bound under a symbol. */
INLINE int32_t bound_under(const tally *counted, int32_t symbol) {
    return signed_as(tallied_bound(counted, size_beyond(symbol)), symbol - 1);
}

/* Writes down one lane. */
KERNEL void trace_lane(const block_walk *self, int l, blocks_trace *trace) {
    const tally *counted = &self->tallies[self->where.position];
    memset(trace, 0, sizeof *trace);
    for (int q = 0; q < BLOCKS_FEATURES / 4; q++)
        memcpy(&trace->features[4 * q], &self->view.quads[q][l], sizeof(int32_t));
    memcpy(trace->statistics, counted->statistics, sizeof trace->statistics);
    for (int t = 0; t < BLOCKS_TAPS; t++)
        trace->taps[t] = (int16_t)self->view.taps[t][l];
    trace->bounds[0] = bound_under(counted, self->symbols[l]);
    trace->bounds[1] = bound_under(counted, self->symbols[l] + 1);
    trace->bounds[2] = counted->bounds[1];
    trace->bounds[3] = counted->bounds[2];
    trace->symbol = (int16_t)self->symbols[l];
    trace->log_unit = (int16_t)self->view.log_unit[l];
    trace->place = (uint8_t)self->place;
    trace->may_end = self->view.may_end[l] != 0;
}

/* Writes down some of a squad's lanes, at random distances. */
KERNEL iflow_status trace_squad(block_walk *self, const squad *blocks, int count) {
    block_tracer *tracer = self->job;
    read_symbols(self, blocks, count);
    while (tracer->skip < count && tracer->next < tracer->end) {
        trace_lane(self, tracer->skip, tracer->next++);
        tracer->chance = tracer->chance * 1664525u + 1013904223u;
        tracer->skip += 1 + (int)((tracer->chance >> 16) % (2 * tracer->every - 1));
    }
    tracer->skip = greater(tracer->skip - count, 0);
    return IFLOW_OK;
}

/* Traces a segment. */
KERNEL iflow_status trace_blocks(const blocks_segment *segment, int every, blocks_trace *traces,
                                 size_t *count) {
    block_tracer tracer = {traces, traces + *count, (uint32_t)every, (uint32_t)*count, 0};
    const blocks_repeats none = {{NULL}};
    block_walk *self = new_walk(NULL, segment, &none, trace_squad, &tracer);
    if (!self) return IFLOW_NO_MEMORY;
    self->knows_planes = 1;
    const iflow_status status = walk_segment(self);
    *count = (size_t)(tracer.next - traces);
    return status;
}
