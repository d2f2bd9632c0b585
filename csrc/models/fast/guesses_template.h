/* Frozen: the fast model's guesses at whole pixels, for drawings and screenshots.
 *
 * The first guess is what last followed the same W, N, NW and NE, or W itself where those are all
 * alike. Then come what last followed W and N; W; and N, unless already refused. Each is one
 * decision under a single counter. */

enum { FAST_MEMORY_BITS = 15, FAST_GUESSES = 4, FAST_CHANCE_BITS = 16 };

typedef struct {
    uint64_t memories[2][1 << FAST_MEMORY_BITS];
    uint16_t doubts[FAST_GUESSES][256]; /* the chance of a no, in Q16, less one half */
    uint64_t *row, *above;              /* whole pixels, with a margin of one */
    uint8_t
        *outcomes; /* 0 to 2 for the first, a later or no guess; this row's replace the last's */
    uint64_t storage[];
} fast_guesser;

KERNEL fast_guesser *fast_guesser_new(int width) {
    fast_guesser *self = calloc(1, sizeof *self + 3 * ((size_t)width + 2) * sizeof(uint64_t));
    if (!self) return NULL;
    self->row = self->storage + 1, self->above = self->row + width + 2;
    self->outcomes = (uint8_t *)(self->above + width + 2);
    return self;
}

INLINE void fast_guesser_next_row(fast_guesser *self) {
    uint64_t *last = self->row;
    self->row = self->above, self->above = last;
    self->row[-1] = last[0];
}

/* The encoder notes its decisions at `*notes`; the decoder has NULL there. */
INLINE int fast_decide(uint16_t *doubt, int shift, int yes, ubcs *stack, uint32_t **notes) {
    const uint32_t no = (uint16_t)(*doubt + 32768) | 1, split = (1 << FAST_CHANCE_BITS) - no;
    if (notes) {
        *(*notes)++ = split << 1 | (uint32_t)yes;
    } else {
        const uint32_t z = ubcs_pop_bits(stack, FAST_CHANCE_BITS);
        yes = z < split;
        ubcs_push(stack, yes ? z : z - split, yes ? split : no);
    }
    const uint32_t exact = (uint16_t)(*doubt + 32768);
    *doubt = (uint16_t)((yes ? exact - ((exact + (1u << shift) - 1) >> shift)
                             : exact + ((65535 - exact) >> shift)) -
                        32768);
    return yes;
}

typedef struct {
    uint64_t *far, *near; /* the memories to update, or NULL in a flat area */
    int outcome;
} fast_guess;

/* Leaves a right guess in the row. `truth` is the encoder's. */
INLINE fast_guess fast_try_guesses(fast_guesser *self, int x, uint64_t truth, ubcs *stack,
                                   uint32_t **notes) {
    const uint64_t west = self->row[x - 1], north = self->above[x], corner = self->above[x - 1],
                   east = self->above[x + 1];
    const int recent = self->outcomes[x - 1] + 3 * self->outcomes[x] + 9 * self->outcomes[x + 1];
    const int is_flat = !((west ^ north) | (west ^ corner) | (west ^ east));
    if (is_flat && fast_decide(&self->doubts[0][224 + recent], 7, truth == west, stack, notes))
        return self->row[x] = west, (fast_guess){NULL, NULL, 0};
    const uint64_t two = (west * 0x9E3779B97F4A7C15u + north) * 0xC2B2AE3D27D4EB4Fu;
    const uint64_t four = ((two + corner) * 0x9E3779B97F4A7C15u + east) * 0xC2B2AE3D27D4EB4Fu;
    fast_guess made = {&self->memories[0][four >> (64 - FAST_MEMORY_BITS)],
                       &self->memories[1][two >> (64 - FAST_MEMORY_BITS)], 2};
    const uint64_t guesses[FAST_GUESSES] = {*made.far, *made.near, west, north};
    const int agreement = (guesses[0] == guesses[1]) + 2 * (west == corner) + 4 * (north == corner);
    for (int i = 0; i < FAST_GUESSES; i++) {
        int is_refused = is_flat && guesses[i] == west;
        for (int k = 0; k < i; k++)
            is_refused |= guesses[k] == guesses[i];
        if (is_refused || !fast_decide(&self->doubts[i][27 * agreement + recent], 5,
                                       truth == guesses[i], stack, notes))
            continue;
        self->row[x] = guesses[i], made.outcome = i > 0 || is_flat;
        break;
    }
    return made;
}

/* Once the pixel is in the row. */
INLINE void fast_learn_guess(fast_guesser *self, int x, fast_guess made) {
    self->outcomes[x] = (uint8_t)made.outcome;
    if (made.far) *made.far = *made.near = self->row[x];
}
