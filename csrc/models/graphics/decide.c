/* Frozen: yes-or-no decisions. Their chance is mixed from adaptive counters, and they are coded on
 * the stack by a CDF with two levels. */
#include "models/graphics/state.h"

/* It hashes an escape's question apart from a guess at the same colour. */
#define ESCAPE_OFFSET 0x9E3779B9u

/* The page's `decide`. */
INLINE int decide(graphics *self, int32_t chance, int yes) {
    if (self->is_decoding) return pop_decision(self->stack, uncertain(chance));
    if (self->is_encoding) graphics_note_decision(self, uncertain(chance), yes);
    return yes;
}

/* The page's `halves`: two classes to the octave, up to 15. */
INLINE int half_octaves(int size) {
    return lesser(log2_q8(size + 1) >> 7, 15);
}

/* The first memory among a set of sources, or MEMORIES if there is none. */
INLINE int first_memory(int sources) {
    int source = 0;
    while (source < MEMORIES && !(sources >> source & 1))
        source++;
    return source;
}

/* "Asking": the places of the six direct counters. Each one's context is a few fields in 9 bits. */
INLINE void find_direct_places(const graphics *self, const situation *here, int kind, pixel guess,
                               uint32_t places[GRAPHICS_DIRECT]) {
    int agreeing = 0;
    for (int source = 0; source < SOURCES; source++)
        agreeing |= (here->suggested[source] == guess) << source;
    agreeing &= here->suggesting;
    int equal = 0;
    for (int i = 0; i < COMPARED_NEIGHBOURS; i++)
        equal |= (here->around[i] == guess) << i;

    const int longest = first_memory(agreeing);
    const int hits = longest < MEMORIES ? octaves(here->memories[longest]->hits) : 0;
    const int row_streak = octaves(self->row_copy.streak);
    const int column_streak = octaves(self->column_copies[here->x].streak);
    const int distance = distance_of(self, here, guess);
    int contexts[GRAPHICS_DIRECT];
    contexts[0] = agreeing;
    contexts[1] = equal << 1 | (distance == 0);
    contexts[2] = longest << 6 | hits << 3 | first_memory(here->suggesting);
    contexts[3] = here->recent << 1 | (longest < LONG_MEMORIES);
    contexts[4] = (agreeing >> MEMORIES) << 6 | row_streak << 3 | column_streak;
    contexts[5] = half_octaves(distance) << 5 | half_octaves(here->activity) << 1 | (equal != 0);
    UNROLLED for (int i = 0; i < GRAPHICS_DIRECT; i++) {
        places[i] = direct_place(self, kind, i, contexts[i]);
    }
}

/* "Asking": mixes, decides and learns. */
int graphics_ask(graphics *self, const situation *here, int kind, pixel guess) {
    const int is_right = guess == here->truth;
    if (self->is_tracing) return is_right; /* encoder only */

    graphics_decision decision;
    find_direct_places(self, here, kind, guess, decision.places + GRAPHICS_HASHED);
    const uint32_t salt = graphics_salt(guess + (kind > KIND_LATE) * ESCAPE_OFFSET);

    self->mixing->mix(&decision, self->counters, self->mixers[kind], here->hashes, salt,
                      self->table_bits);
    const int yes = decide(self, decision.chance, is_right);
    self->mixing->learn(&decision, self->counters, self->mixers[kind], yes);
    return yes;
}
