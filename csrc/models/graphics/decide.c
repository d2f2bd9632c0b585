/* Frozen: yes-or-no decisions. Their chance is mixed from adaptive counters, and they are coded on
 * the stack by a CDF with two levels. */
#include "models/graphics/state.h"

enum { COMPARED_NEIGHBOURS = 8 };

/* It hashes an escape's question apart from a guess at the same colour. */
#define ESCAPE_OFFSET 0x9E3779B9u

int graphics_decide(graphics *self, int32_t chance, int yes) {
    const uint32_t split = (uint32_t)clamp(chance, 1, GRAPHICS_CERTAIN - 1);
    if (self->is_decoding) {
        const uint32_t z = ubcs_pop_bits(self->stack, GRAPHICS_CHANCE_BITS);
        const int answer = z < split;
        ubcs_push(self->stack, answer ? z : z - split, answer ? split : GRAPHICS_CERTAIN - split);
        return answer;
    }
    if (self->is_encoding) graphics_note_decision(self, split, yes);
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

/* "Asking": the contexts of the six direct counters. Each is a few fields in 9 bits. */
INLINE void find_contexts(const graphics *self, const situation *here, pixel guess,
                          int contexts[GRAPHICS_DIRECT]) {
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
    contexts[0] = agreeing;
    contexts[1] = equal << 1 | (distance == 0);
    contexts[2] = longest << 6 | hits << 3 | first_memory(here->suggesting);
    contexts[3] = here->recent << 1 | (longest < LONG_MEMORIES);
    contexts[4] = (agreeing >> MEMORIES) << 6 | row_streak << 3 | column_streak;
    contexts[5] = half_octaves(distance) << 5 | half_octaves(here->activity) << 1 | (equal != 0);
}

/* "Asking": mixes, decides and learns. */
int graphics_ask(graphics *self, const situation *here, int kind, pixel guess) {
    const int is_right = guess == here->truth;
    if (self->is_tracing) return is_right; /* encoder only */

    int contexts[GRAPHICS_DIRECT];
    find_contexts(self, here, guess, contexts);
    uint32_t places[GRAPHICS_PADDED - GRAPHICS_HASHED] = {0};
    for (int i = 0; i < GRAPHICS_DIRECT; i++)
        places[i] = direct_place(self, kind, i, contexts[i]);
    const uint32_t salt = graphics_salt(guess + (kind > KIND_LATE) * ESCAPE_OFFSET);

    graphics_decision decision;
    self->mixing->mix(&decision, self->counters, self->mixers[kind], here->hashes, salt, places,
                      self->table_bits);
    const int yes = graphics_decide(self, decision.chance, is_right);
    self->mixing->learn(&decision, self->counters, self->mixers[kind], yes);
    return yes;
}
