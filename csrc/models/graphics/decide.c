/* Frozen: yes-or-no decisions. Their chance is mixed from adaptive counters, and they are coded on
 * the stack as an element-wise flow with two levels.
 *
 * The encoder cannot push as it goes, since the decoder needs the first decision on top. It keeps
 * notes of 32 bits: one for a decision (its chance and answer), or three for an interval, of which
 * the last is marked so that the notes can be read backward. */
#include <stdlib.h>

#include "models/graphics/state.h"

enum { CHANCE_BITS = 16, CERTAIN = 1 << CHANCE_BITS, IS_INTERVAL = 1 << 30 };

static void note(graphics *self, uint32_t word) {
    if (self->note_count == self->note_capacity) {
        uint32_t *notes = realloc(self->notes, (2 * self->note_capacity + 4096) * sizeof *notes);
        if (!notes) {
            self->status = IFLOW_NO_MEMORY;
            return;
        }
        self->notes = notes;
        self->note_capacity = 2 * self->note_capacity + 4096;
    }
    self->notes[self->note_count++] = word;
}

void graphics_note_interval(graphics *self, uint32_t low, uint32_t width, uint32_t total) {
    note(self, low);
    note(self, width);
    note(self, total | IS_INTERVAL);
}

void graphics_push_notes(graphics *self) {
    if (!self->status) self->status = ubcs_reserve(self->stack, self->note_count);
    ubcs stack = *self->stack;
    for (size_t i = self->status ? 0 : self->note_count; i;) {
        uint32_t word = self->notes[--i], chance = word >> 1;
        uint32_t total = CERTAIN, width = word & 1 ? chance : CERTAIN - chance,
                 low = word & 1 ? 0 : chance;
        if (word & IS_INTERVAL)
            total = word - IS_INTERVAL, width = self->notes[--i], low = self->notes[--i];
        uint32_t z = low + ubcs_pop_small(&stack, width);
        ubcs_push(&stack, z, total);
    }
    *self->stack = stack;
    self->note_count = 0;
}

int graphics_code_bit(graphics *self, int32_t chance, int yes) {
    uint32_t split = (uint32_t)clamp(chance, 1, CERTAIN - 1);
    if (self->mode == ENCODING) note(self, split << 1 | (uint32_t)yes);
    if (self->mode != DECODING) return yes;
    uint32_t z = ubcs_pop_bits(self->stack, CHANCE_BITS);
    yes = z < split;
    ubcs_push(self->stack, yes ? z : z - split, yes ? split : CERTAIN - split);
    return yes;
}

int graphics_colour_distance(const graphics *self, const situation *here, pixel value) {
    int parts[4], distance = 0;
    split_colour(self->segment.palette ? self->palette[value] : value, parts);
    for (int c = 0; c < 4; c++)
        distance += magnitude(parts[c] - here->expected[c]);
    return distance;
}

INLINE int half_octaves(int x) {
    return lesser(log2_q8(x + 1) >> 7, 15);
}
INLINE int octaves(int x, int most) {
    return lesser(log2_q8(x + 1) >> 8, most);
}

INLINE int first_order(int mask) {
    int order = 0;
    while (order < ORDERS && !(mask >> order & 1))
        order++;
    return order;
}

static void direct_contexts(const graphics *self, const situation *here, pixel guess,
                            int contexts[DIRECT]) {
    int agreeing = 0, equal = 0;
    for (int i = 0; i < SOURCES; i++)
        agreeing |= (here->suggested[i] == guess) << i;
    agreeing &= here->suggesting;
    for (int i = 0; i < 8; i++)
        equal |= (here->around[i] == guess) << i;
    int longest = first_order(agreeing),
        hits = longest < ORDERS ? octaves(here->memories[longest]->hits, 7) : 0;
    int distance = graphics_colour_distance(self, here, guess);
    contexts[0] = agreeing;
    contexts[1] = equal << 1 | (distance == 0);
    contexts[2] = longest << 6 | hits << 3 | first_order(here->suggesting);
    contexts[3] = here->recent << 1 | (longest < 3);
    contexts[4] = (agreeing >> ORDERS) << 6 | octaves(self->row_copy.streak, 7) << 3 |
                  octaves(self->column_copies[here->x].streak, 7);
    contexts[5] = half_octaves(distance) << 5 | half_octaves(here->activity) << 1 | (equal != 0);
}

int graphics_code_guess(graphics *self, const situation *here, int kind, pixel guess) {
    if (self->mode == TRACING) return guess == here->truth;
    int contexts[DIRECT];
    uint32_t places[GRAPHICS_PADDED - HASHED] = {0};
    direct_contexts(self, here, guess, contexts);
    for (int i = 0; i < DIRECT; i++)
        places[i] = direct_place(self, kind, i, contexts[i]);
    /* The odd multipliers only scramble. A completion is hashed apart from a guess at the same
     * colour. */
    const uint32_t salt = (guess + (kind >= KIND_COMPLETION) * 0x9E3779B9u) * 0x2C1B3C6Du;
    graphics_decision decision;
    self->mixing->mix(&decision, self->counters, self->mixers[kind], here->hashes, salt, places,
                      self->table_bits);
    const int yes = graphics_code_bit(self, decision.chance, guess == here->truth);
    self->mixing->learn(&decision, self->counters, self->mixers[kind], yes);
    return yes;
}
