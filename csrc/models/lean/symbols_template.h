/* Template: Frozen: "Parts": the lean model's symbols on the stack. Needs state_template.h.
 *
 * As in photo/encode_template.h, the encoder notes intervals, and pushes them last part first. */

enum { PART_BITS = 16, PART_TOTAL = 1 << PART_BITS };

/* The first half of decoding a part: pops each listed lane's z, last lane first. */
KERNEL void begin_part(lean *self, const lane_list *list, uint16_t *z) {
    memset(z, 0, sizeof(unsigned_shorts));
    if (self->is_encoding) return;
    ubcs stack = *self->flow.stack; /* a copy, which stays in registers */
    for (int n = list->count - 1; n >= 0; n--)
        z[list->lane[n]] = (uint16_t)ubcs_pop_bits(&stack, PART_BITS);
    *self->flow.stack = stack;
}

/* Encoder only: notes the listed lanes' intervals as one part. */
INLINE void note_short_part(lean *self, const lane_list *list, const uint16_t *lows,
                            const uint16_t *widths) {
    const int count = list->count;
    short_interval *notes = self->next_note;
    for (int n = 0; n < count; n++)
        notes[n] = (short_interval){.low = lows[list->lane[n]], .width = widths[list->lane[n]]};
    self->next_note += count;
    *self->next_part_size++ = (uint8_t)count;
}

/* The second half: pushes back what each z has beyond its symbol's interval. */
KERNEL void end_part(lean *self, const lane_list *list, const uint16_t *z, const uint16_t *lows,
                     const uint16_t *widths) {
    if (self->is_encoding) {
        note_short_part(self, list, lows, widths);
        return;
    }
    ubcs stack = *self->flow.stack;
    const int count = list->count;
    for (int n = 0; n < count; n++) {
        const int l = list->lane[n];
        ubcs_push(&stack, (uint32_t)(z[l] - lows[l]), widths[l]);
    }
    *self->flow.stack = stack;
}

/* Encoder only: pushes the noted parts, from the last back. */
KERNEL iflow_status push_short_parts(const lean *self, const uint8_t *first_size) {
    const short_interval *notes = self->next_note;
    for (const uint8_t *end = self->next_part_size; end != first_size; end--) {
        const int size = end[-1];
        notes -= size;
        interval part[LANES];
        for (int n = 0; n < size; n++)
            part[n] = (interval){.low = notes[n].low, .width = notes[n].width};
        const iflow_status status = push_part(self->flow.stack, part, size, PART_BITS);
        if (status) return status;
    }
    return IFLOW_OK;
}
