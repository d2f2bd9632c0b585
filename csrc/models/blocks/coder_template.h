/* Template: Frozen: a walk's symbols on a stack. Needs walk_template.h.
 *
 * With a knot at every symbol, MST comes to: pop r from U(0, R) for the symbol's width R, and push
 * z = low knot + r with U(0, 2^KNOT_BITS). Within a part all pops come before all pushes, so that
 * the decoder holds every lane's z before it searches. A stack gives back last first, so the
 * encoder notes the whole segment's intervals and then pushes from the last part back.
 *
 * The 16 bits of an escaped coefficient are a part of their own, with equal intervals. */

enum { ESCAPE_SHIFT = KNOT_BITS - 16 };

/* The forecast for the squad in view. */
INLINE TARGET void forecast_squad(block_walk *self) {
    consult_expert(&self->panel, &self->view);
    make_forecast(&self->odds, (const lanes *)self->panel.outputs, &self->view,
                  &self->tallies[self->where.position]);
}

/* Whether any of the walk's symbols is an escape. */
INLINE TARGET int any_escape(const block_walk *self) {
    int32_t any = 0;
    EACH_LANE
        any |= magnitude(self->symbols[l]) == ESCAPE_SYMBOL;
    return any;
}

/* Encoder only: notes a part as its lows, its highs and a byte for their number. */
INLINE TARGET iflow_status note_intervals(iflow_buffer *notes, const int32_t *lows,
                                          const int32_t *highs, int count) {
    const size_t size = (size_t)count * sizeof *lows;
    if (!buffer_reserve(notes, 2 * sizeof(lanes) + 1)) return IFLOW_NO_MEMORY;
    uint8_t *next = notes->bytes + notes->size;
    memcpy(next, lows, sizeof(lanes));
    memcpy(next + size, highs, sizeof(lanes));
    next[2 * size] = (uint8_t)count;
    notes->size += 2 * size + 1;
    return IFLOW_OK;
}

/* Encoder only: notes a squad's symbols, and then its escaped coefficients. */
KERNEL iflow_status note_squad(block_walk *self, const squad *blocks, int count) {
    read_symbols(self, blocks, count);
    forecast_squad(self);
    enclose_symbols(&self->odds, &self->tallies[self->where.position], self->symbols);
    iflow_status status = note_intervals(self->job, self->odds.low, self->odds.high, count);
    if (!any_escape(self)) return status;
    for (int l = 0; l < count && !status; l++) {
        if (magnitude(self->symbols[l]) != ESCAPE_SYMBOL) continue;
        const int32_t bits = coded_value(self, blocks->slot[l]) & 0xFFFF;
        const lanes low = {bits << ESCAPE_SHIFT};
        const lanes high = {(bits + 1) << ESCAPE_SHIFT};
        status = note_intervals(self->job, low, high, 1);
    }
    return status;
}

/* Encoder only: pushes the noted parts, the last first. */
KERNEL iflow_status push_notes(const iflow_buffer *notes, ubcs *stack) {
    for (const uint8_t *end = notes->bytes + notes->size; end > notes->bytes;) {
        const int count = end[-1];
        const size_t size = (size_t)count * sizeof(uint32_t);
        end -= 2 * size + 1;
        if (stack->size + LANES >= stack->capacity && ubcs_reserve(stack, LANES))
            return IFLOW_NO_MEMORY;
        ubcs local = *stack;
        uint32_t z[LANES];
        for (int l = count - 1; l >= 0; l--) {
            const int32_t low = word_at(end + l * sizeof(int32_t));
            const int32_t high = word_at(end + size + l * sizeof(int32_t));
            ASSERT(0 <= low && low < high && high <= 1 << KNOT_BITS);
            z[l] = (uint32_t)low + ubcs_pop_small(&local, (uint32_t)(high - low));
        }
        for (int l = 0; l < count; l++)
            ubcs_push(&local, z[l], 1u << KNOT_BITS);
        *stack = local;
    }
    return stack->underflowed ? IFLOW_UNDERFLOW : IFLOW_OK;
}

/* Encoder only: pushes a segment. */
KERNEL iflow_status encode_blocks(const blocks_weights *weights, const blocks_segment *segment,
                                  const blocks_repeats *repeats, ubcs *stack) {
    iflow_buffer notes = {0};
    block_walk *self = new_walk(weights, segment, repeats, note_squad, &notes);
    if (!self) return IFLOW_NO_MEMORY;
    self->knows_planes = 1;
    iflow_status status = walk_segment(self);
    if (!status) status = push_notes(&notes, stack);
    buffer_release(&notes);
    return status;
}

/* Replaces each escape among `values` by the coefficient that it stands for. */
KERNEL iflow_status pop_escapes(ubcs *stack, int32_t *values, int count) {
    for (int l = 0; l < count; l++) {
        if (magnitude(values[l]) != ESCAPE_SYMBOL) continue;
        const uint32_t z = ubcs_pop_bits(stack, KNOT_BITS);
        ubcs_push(stack, z % (1u << ESCAPE_SHIFT), 1u << ESCAPE_SHIFT);
        const int32_t value = entry_value((int32_t)(z >> ESCAPE_SHIFT));
        if (limit(value, ESCAPE_SYMBOL) != values[l]) return IFLOW_CORRUPT;
        values[l] = value;
    }
    return IFLOW_OK;
}

/* Takes a squad's symbols from the stack, and writes their coefficients. */
KERNEL iflow_status pop_squad(block_walk *self, const squad *blocks, int count) {
    ubcs *stack = self->job;
    if (stack->size + 2 * LANES >= stack->capacity && ubcs_reserve(stack, 2 * LANES))
        return IFLOW_NO_MEMORY;
    const int position = self->where.position;
    ubcs local = *stack;
    lanes z = {0};
    for (int l = count - 1; l >= 0; l--)
        z[l] = (int32_t)ubcs_pop_bits(&local, KNOT_BITS);
    forecast_squad(self);
    const forecast *odds = &self->odds;
    search_symbols(&self->odds, &self->tallies[position], z, count, self->symbols);
    for (int l = 0; l < count; l++)
        ubcs_push(&local, (uint32_t)(z[l] - odds->low[l]),
                  (uint32_t)(odds->high[l] - odds->low[l]));
    *stack = local;

    lanes values;
    int32_t ends_wrongly = 0;
    EACH_LANE {
        const int32_t ends = -(self->symbols[l] == END_SYMBOL);
        values[l] = self->symbols[l] & ~ends;
        ends_wrongly |= ends & ~self->view.may_end[l] & -(l < count);
    }
    const iflow_status status = any_escape(self) ? pop_escapes(stack, values, count) : IFLOW_OK;
    if (stack->underflowed) return IFLOW_UNDERFLOW;
    if (status || ends_wrongly) return IFLOW_CORRUPT;

    if (position == 0)
        for (int l = 0; l < count; l++)
            values[l] = entry_value(values[l] + self->front.anchor[blocks->slot[l]]);
    const int frequency = ZIGZAG[position];
    for (int l = 0; l < count; l++)
        self->blocks[blocks->slot[l]][frequency] = (int16_t)values[l];
    return IFLOW_OK;
}

/* Fills a segment's planes from the stack. */
KERNEL iflow_status decode_blocks(const blocks_weights *weights, const blocks_segment *segment,
                                  const blocks_repeats *repeats, ubcs *stack) {
    block_walk *self = new_walk(weights, segment, repeats, pop_squad, stack);
    return self ? walk_segment(self) : IFLOW_NO_MEMORY;
}
