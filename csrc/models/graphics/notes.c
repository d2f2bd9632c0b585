/* Encoder only: from decisions to the stack.
 *
 * The encoder cannot push as it goes, since the decoder needs the first decision on top. It keeps
 * notes of 32 bits instead, which can be read backward:
 *
 *   a decision    chance << 1 | yes
 *   an interval   low, width, and total | IS_INTERVAL */
#include <stdlib.h>

#include "models/graphics/state.h"

enum { IS_INTERVAL = 1 << 30, FIRST_CAPACITY = 4096 };

/* Makes room for more notes. Returns whether it could. */
OUT_OF_LINE int grow(graphics *self) {
    const size_t capacity = 2 * self->note_capacity + FIRST_CAPACITY;
    uint32_t *notes = realloc(self->notes, capacity * sizeof *notes);
    if (!notes) {
        self->status = IFLOW_NO_MEMORY;
        return 0;
    }
    self->notes = notes;
    self->note_capacity = capacity;
    return 1;
}

/* Appends a word, or drops it once memory has run out. */
INLINE void note(graphics *self, uint32_t word) {
    const int has_room = self->note_count < self->note_capacity || grow(self);
    if (!has_room) return;
    self->notes[self->note_count] = word;
    self->note_count++;
}

void graphics_note_decision(graphics *self, uint32_t chance, int yes) {
    note(self, chance << 1 | (uint32_t)yes);
}

void graphics_note_interval(graphics *self, uint32_t low, uint32_t width, uint32_t total) {
    ASSERT(width >= 1 && low + width <= total && total <= UBCS_SMALL_RANGE);
    note(self, low);
    note(self, width);
    note(self, total | IS_INTERVAL);
}

/* Undoes decoding by a CDF, for each note from the last to the first. */
void graphics_push_notes(graphics *self) {
    if (self->status == IFLOW_OK) self->status = ubcs_reserve(self->stack, self->note_count);
    if (self->status != IFLOW_OK) return;
    ubcs stack = *self->stack; /* a copy can stay in registers */
    const uint32_t *notes = self->notes;
    size_t left = self->note_count;
    while (left > 0) {
        const uint32_t word = notes[left - 1];
        const uint32_t chance = word >> 1;
        const int yes = word & 1;
        uint32_t low = yes ? 0 : chance;
        uint32_t width = yes ? chance : GRAPHICS_CERTAIN - chance;
        uint32_t total = GRAPHICS_CERTAIN;
        left--;
        if (word & IS_INTERVAL) {
            left -= 2;
            low = notes[left];
            width = notes[left + 1];
            total = word - IS_INTERVAL;
        }
        const uint32_t z = low + ubcs_pop_small(&stack, width);
        ubcs_push(&stack, z, total);
    }
    *self->stack = stack;
    self->note_count = 0;
}
