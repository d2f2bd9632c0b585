/* Template: Frozen: "Parts": the lean model's symbols on the stack. Needs state_template.h.
 *
 * As in photo/encode_template.h, the encoder notes intervals, and pushes them last part first. */

enum { PART_BITS = 16, PART_TOTAL = 1 << PART_BITS };

/* The symbols of a part, in order. */
typedef struct {
    uint16_t z[LANES]; /* the decoder's; 0 past the last symbol */
    uint16_t lows[LANES], widths[LANES];
    int count;
} short_part;

/* The first half of decoding a part of `count` symbols: pops each one's z, the last first. */
KERNEL void begin_part(lean *self, short_part *restrict part, int count) {
    memset(part->z, 0, sizeof part->z);
    part->count = count;
    if (self->is_encoding) return;
    ubcs stack = *self->flow.stack; /* a copy, which stays in registers */
    for (int n = count - 1; n >= 0; n--)
        part->z[n] = (uint16_t)ubcs_pop_bits(&stack, PART_BITS);
    *self->flow.stack = stack;
}

/* Encoder only: notes a part's intervals. */
INLINE void note_short_part(lean *self, const short_part *restrict part) {
    short_interval *restrict notes = self->next_note;
    for (int n = 0; n < part->count; n++)
        notes[n] = (short_interval){.low = part->lows[n], .width = part->widths[n]};
    self->next_note += part->count;
    *self->next_part_size++ = (uint8_t)part->count;
}

/* The second half: pushes back what each z has beyond its symbol's interval. */
KERNEL void end_part(lean *self, const short_part *restrict part) {
    if (self->is_encoding) {
        note_short_part(self, part);
        return;
    }
    ubcs stack = *self->flow.stack;
    for (int n = 0; n < part->count; n++)
        ubcs_push(&stack, (uint32_t)(part->z[n] - part->lows[n]), part->widths[n]);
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
