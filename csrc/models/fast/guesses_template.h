/* Template: the fast model's "Guesses" at whole pixels, for drawings and screenshots, which are
 * Frozen. Needs an instruction set's header from simd/, and dispatch.h.
 *
 * The first guess is what last followed the same W, N, NW and NE, or W itself where those are all
 * alike. Then come what last followed W and N; W; and N, unless already rejected. Each is one
 * decision under a single counter. */

enum { FAST_FIRST_GUESS, FAST_LATER_GUESS, FAST_NO_GUESS, FAST_OUTCOMES };

enum {
    FAST_LEVEL_BITS = 16, /* of each channel in a whole pixel */
    FAST_MEMORY_BITS = 15,
    FAST_GUESSES = 4,
    FAST_RECENTS = FAST_OUTCOMES * FAST_OUTCOMES * FAST_OUTCOMES,
    FAST_AGREEMENTS = 8,
    FAST_CHANCE_BITS = 16,
    FAST_CERTAIN = 1 << FAST_CHANCE_BITS,
    FAST_FLAT_RATE = 7,
    FAST_GUESS_RATE = 5
};

/* Odd numbers that only scramble. */
#define FAST_HASH_A 0x9E3779B97F4A7C15u
#define FAST_HASH_B 0xC2B2AE3D27D4EB4Fu

/* The chance of a no in Q16, plus one half, modulo 1. So zeros are even chances. */
typedef uint16_t fast_doubt;

typedef struct {
    uint64_t by_four[1 << FAST_MEMORY_BITS];
    uint64_t by_two[1 << FAST_MEMORY_BITS];
    fast_doubt flat_doubts[FAST_RECENTS];
    fast_doubt doubts[FAST_GUESSES][FAST_AGREEMENTS * FAST_RECENTS];
    uint64_t *row, *above; /* whole pixels, with a margin of one */
    uint8_t *outcomes;     /* likewise; this row's replace the last's as they come */
    uint64_t storage[];    /* of those three */
} fast_guesser;

/* Where a guesser's decisions go. */
typedef struct {
    int is_encoding;
    ubcs *stack;     /* a decoder's */
    uint32_t *notes; /* where the encoder writes its next: chance of a yes << 1 | yes */
} fast_decisions;

/* What the questions about one pixel came to. */
typedef struct {
    uint64_t *by_four, *by_two; /* the entries that must learn it, or NULL in a flat area */
    int outcome;
} fast_guess;

/* Sets `*result` to a guesser that the caller frees. */
KERNEL iflow_status fast_guesser_new(int width, fast_guesser **result) {
    const size_t padded = (size_t)width + 2;
    fast_guesser *self = calloc(1, sizeof *self + padded * (2 * sizeof(uint64_t) + 1));
    if (!self) return IFLOW_NO_MEMORY;
    self->row = self->storage + 1;
    self->above = self->storage + padded + 1;
    self->outcomes = (uint8_t *)(self->storage + 2 * padded) + 1;
    *result = self;
    return IFLOW_OK;
}

/* Moves on a row. Its left margin is the first pixel of the row above; the right one stays 0. */
INLINE void fast_guesser_next_row(fast_guesser *self) {
    uint64_t *finished = self->row;
    self->row = self->above;
    self->above = finished;
    self->row[-1] = finished[0];
}

/* The page's `ask`. It takes the encoder's answer and returns the true one. */
INLINE int fast_ask(fast_decisions *decisions, fast_doubt *stored, int rate, int yes) {
    const uint32_t doubt = (fast_doubt)(*stored + FAST_CERTAIN / 2);
    const uint32_t no_width = doubt | 1; /* so that neither answer is impossible */
    const uint32_t yes_width = FAST_CERTAIN - no_width;
    if (decisions->is_encoding) {
        *decisions->notes = yes_width << 1 | (uint32_t)yes;
        decisions->notes++;
    } else {
        const uint32_t z = ubcs_pop_bits(decisions->stack, FAST_CHANCE_BITS);
        yes = z < yes_width;
        ubcs_push(decisions->stack, yes ? z : z - yes_width, yes ? yes_width : no_width);
    }
    if (yes)
        *stored = (fast_doubt)(*stored - ((doubt + (1u << rate) - 1) >> rate));
    else
        *stored = (fast_doubt)(*stored + ((FAST_CERTAIN - 1 - doubt) >> rate));
    return yes;
}

/* Asks about pixel x, and leaves a right guess in the row. `truth` is the encoder's. */
INLINE fast_guess fast_try_guesses(fast_guesser *self, fast_decisions *decisions, int x,
                                   uint64_t truth) {
    const uint64_t west = self->row[x - 1];
    const uint64_t north = self->above[x];
    const uint64_t north_west = self->above[x - 1];
    const uint64_t north_east = self->above[x + 1];
    const uint8_t *outcomes = &self->outcomes[x];
    const int recent = outcomes[-1] + FAST_OUTCOMES * (outcomes[0] + FAST_OUTCOMES * outcomes[1]);
    const int is_flat = ((west ^ north) | (west ^ north_west) | (west ^ north_east)) == 0;
    if (is_flat) {
        const int is_west =
            fast_ask(decisions, &self->flat_doubts[recent], FAST_FLAT_RATE, truth == west);
        if (is_west) {
            self->row[x] = west;
            return (fast_guess){NULL, NULL, FAST_FIRST_GUESS};
        }
    }

    const uint64_t two = (west * FAST_HASH_A + north) * FAST_HASH_B;
    const uint64_t four = ((two + north_west) * FAST_HASH_A + north_east) * FAST_HASH_B;
    fast_guess made = {.by_four = &self->by_four[four >> (64 - FAST_MEMORY_BITS)],
                       .by_two = &self->by_two[two >> (64 - FAST_MEMORY_BITS)],
                       .outcome = FAST_NO_GUESS};
    const uint64_t guesses[FAST_GUESSES] = {*made.by_four, *made.by_two, west, north};
    const int agreement =
        (guesses[0] == guesses[1]) + 2 * (west == north_west) + 4 * (north == north_west);
    for (int i = 0; i < FAST_GUESSES; i++) {
        int is_rejected = is_flat && guesses[i] == west;
        for (int earlier = 0; earlier < i; earlier++)
            is_rejected |= guesses[earlier] == guesses[i];
        if (is_rejected) continue;
        fast_doubt *doubt = &self->doubts[i][FAST_RECENTS * agreement + recent];
        const int is_right = fast_ask(decisions, doubt, FAST_GUESS_RATE, truth == guesses[i]);
        if (is_right) {
            self->row[x] = guesses[i];
            made.outcome = i > 0 || is_flat ? FAST_LATER_GUESS : FAST_FIRST_GUESS;
            break;
        }
    }
    return made;
}

/* Keeps the finished pixel x, and how it was coded. */
INLINE void fast_learn_pixel(fast_guesser *self, int x, fast_guess made, uint64_t whole) {
    self->row[x] = whole;
    self->outcomes[x] = (uint8_t)made.outcome;
    if (made.by_four) {
        *made.by_four = whole;
        *made.by_two = whole;
    }
}

#undef FAST_HASH_A
#undef FAST_HASH_B
