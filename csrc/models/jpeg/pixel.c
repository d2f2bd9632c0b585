/* Frozen: a pixel of an open cell.
 *
 * One that differs from its rendering may be a copy of W or of N, as under a caption; otherwise its
 * channels follow in the order G, R, B. Their contexts serve three cases: a few wrong coefficients,
 * which leave smooth patches of ones; another decoder's rounding, which goes by Cb and Cr; and a
 * drawing on top. */
#include "models/jpeg/pixel.h"

/* The questions. Each channel has its own, from ASK_CHANNEL on. */
enum { ASK_DIFFERS, ASK_COPY, ASK_CHANNEL };

/* Their turns. Whether a channel's size exceeds m has the turn 2 m, or one more after a minus. */
enum { TURN_ONLY = 0, TURN_WEST = 0, TURN_NORTH = 1, TURN_ZERO = 0, TURN_SIGN = 1 };

/* The bits of the page's `repeats`. */
enum { WEST_IS_RENDERED = 1, NORTH_IS_RENDERED = 2, WEST_IS_NORTH = 4, REPEATS = 8 };

enum {
    CONTEXTS = 5,
    SLOWNESS = 8,
    SMALL = 3 /* sizes up to this are sent in unary */
};

#define HASH_MULTIPLIER 0x9E3779B1u

/* What a pixel looks at. */
typedef struct {
    const jpeg_history *west, *north, *north_west, *north_east;
    const uint16_t *west_levels, *north_levels; /* the rendered ones, outside the segment */
    uint32_t activity;
    uint32_t repeats;
} neighbourhood;

/* The differences of the two channels before in this pixel: the page's d1 and d2. */
typedef struct {
    int32_t last, before_last;
} earlier_channels;

/* "Questions": a decision mixed from five counters, each found by the hash of a context. */
static int ask(jpeg_pixel_coder *self, int question, int turn, const uint32_t contexts[CONTEXTS],
               int answer) {
    ASSERT(question < JPEG_QUESTIONS && turn < JPEG_TURNS);
    entropy_counter *counters[CONTEXTS];
    for (uint32_t i = 0; i < CONTEXTS; i++) {
        const uint32_t key = (contexts[i] * CONTEXTS + i) * JPEG_QUESTIONS + (uint32_t)question;
        const uint32_t place = key * HASH_MULTIPLIER >> (32 - JPEG_TABLE_BITS);
        counters[i] = &self->table[place ^ (uint32_t)turn];
    }
    return entropy_mixed(self->coder, &self->mixers[question][turn], counters, CONTEXTS,
                         JPEG_COUNTER_MEMORY, SLOWNESS, answer);
}

/* A context with one more digit, which is below `radix`. */
INLINE uint32_t with_digit(uint32_t context, uint32_t radix, uint32_t digit) {
    ASSERT(digit < radix);
    return context * radix + digit;
}

/* A context with a difference as one more digit: the page's z(difference, reach). */
INLINE uint32_t with_difference(uint32_t context, int reach, int32_t difference) {
    const uint32_t digit = (uint32_t)(limit(difference, reach) + reach);
    return with_digit(context, (uint32_t)(2 * reach + 1), digit);
}

/* Whether two pixels are equal in all their channels. */
INLINE int is_same(const uint16_t *a, const uint16_t *b, int channels) {
    return a[0] == b[0] && (channels == 1 || (a[1] == b[1] && a[2] == b[2]));
}

/* "A pixel": its neighbours, with `activity` and `repeats`. */
INLINE neighbourhood look_around(const jpeg_pixel_coder *self, const jpeg_pixel *pixel) {
    const int channels = self->image->channels;
    const int stride = channels * self->image->width;
    neighbourhood near = {.west = &self->rows[0][pixel->x - 1],
                          .north = &self->rows[1][pixel->x],
                          .north_west = &self->rows[1][pixel->x - 1],
                          .north_east = &self->rows[1][pixel->x + 1],
                          .west_levels = pixel->x > 0 ? pixel->levels - channels : pixel->rendered,
                          .north_levels = pixel->y > 0 ? pixel->levels - stride : pixel->rendered};
    int32_t total = 0;
    for (int c = 0; c < channels; c++) {
        total += 2 * (magnitude(near.west->differences[c]) + magnitude(near.north->differences[c]));
        total += magnitude(near.north_west->differences[c]);
        total += magnitude(near.north_east->differences[c]);
    }
    /* The total is at most 3 * 6 * 255, below 2^13, so there are 26 half octaves at most. */
    near.activity = (uint32_t)log2_q8(total + 1) >> 7;
    ASSERT(near.activity < JPEG_ACTIVITIES);
    if (is_same(near.west_levels, pixel->rendered, channels)) near.repeats |= WEST_IS_RENDERED;
    if (is_same(near.north_levels, pixel->rendered, channels)) near.repeats |= NORTH_IS_RENDERED;
    if (is_same(near.west_levels, near.north_levels, channels)) near.repeats |= WEST_IS_NORTH;
    return near;
}

/* "A pixel": the contexts of whether it differs, and of whether it is a copy. */
INLINE void find_outlook(const jpeg_pixel_coder *self, const jpeg_pixel *pixel,
                         const neighbourhood *near, uint32_t outlook[CONTEXTS]) {
    const int x = pixel->x;
    uint32_t close = (uint32_t)near->west->state;
    close = with_digit(close, JPEG_STATES, (uint32_t)near->north->state);
    close = with_digit(close, JPEG_STATES, (uint32_t)near->north_west->state);
    close = with_digit(close, JPEG_STATES, (uint32_t)near->north_east->state);

    uint32_t wider = with_digit(close, 2, self->rows[1][x - 2].state != JPEG_AS_RENDERED);
    wider = with_digit(wider, 2, self->rows[1][x + 2].state != JPEG_AS_RENDERED);
    wider = with_digit(wider, 2, self->rows[2][x].state != JPEG_AS_RENDERED);
    wider = with_digit(wider, 2, self->rows[0][x - 2].state != JPEG_AS_RENDERED);

    uint32_t placed = with_digit(close, 2, pixel->y == self->image->height - 1);
    placed = with_digit(placed, 2, pixel->y == 0);
    placed = with_digit(placed, 2, x == 0);

    uint32_t clipped = 0;
    for (int c = 0; c < self->image->channels; c++)
        clipped += pixel->rendered[c] == 0 || pixel->rendered[c] == JPEG_TOP;
    const uint32_t busy = with_digit(near->activity, JPEG_COMPONENTS + 1, clipped);

    outlook[0] = wider;
    outlook[1] = with_digit(busy, REPEATS, near->repeats);
    outlook[2] = with_digit(placed, REPEATS, near->repeats);
    outlook[3] = with_digit((uint32_t)pixel->place, JPEG_STATES, (uint32_t)near->west->state);
    outlook[4] = with_digit(pixel->cb, JPEG_TOP + 1, pixel->cr);
}

/* "A pixel": the levels that it copies from W or N, or NULL. A neighbour that is already known to
 * be wrong is not asked about. */
INLINE const uint16_t *code_copy(jpeg_pixel_coder *self, const jpeg_pixel *pixel,
                                 const neighbourhood *near, const uint32_t outlook[CONTEXTS]) {
    const int channels = self->image->channels;
    if (!(near->repeats & WEST_IS_RENDERED)) {
        const int wanted = is_same(pixel->levels, near->west_levels, channels);
        const int is_west = ask(self, ASK_COPY, TURN_WEST, outlook, wanted);
        if (is_west) return near->west_levels;
    }
    if (!(near->repeats & (NORTH_IS_RENDERED | WEST_IS_NORTH))) {
        const int wanted = is_same(pixel->levels, near->north_levels, channels);
        const int is_north = ask(self, ASK_COPY, TURN_NORTH, outlook, wanted);
        if (is_north) return near->north_levels;
    }
    return NULL;
}

/* "A pixel's channels": the chroma that decides how channel c is rounded. Grey counts as red. */
INLINE uint32_t tint_of(const jpeg_pixel *pixel, int c) {
    if (c == JPEG_RED) return pixel->cr;
    if (c == JPEG_BLUE) return pixel->cb;
    return with_digit(pixel->cb, JPEG_TOP + 1, pixel->cr);
}

/* "A pixel's channels": the contexts of channel c. */
INLINE void find_contexts(const jpeg_pixel *pixel, const neighbourhood *near, int c,
                          earlier_channels earlier, uint32_t contexts[CONTEXTS]) {
    /* How far each digit tells differences apart. */
    enum { COARSE = 2, USUAL = 4, FINE = 6, BOUNDS = 3, TINTS = 1 << 16 };
    const int32_t rendered = pixel->rendered[c];
    const int32_t west = near->west->differences[c];
    const int32_t north = near->north->differences[c];
    const int32_t gradient = west + north - near->north_west->differences[c];
    const uint32_t bound = (rendered == 0) + 2u * (rendered == JPEG_TOP);
    const uint32_t last = with_difference(0, COARSE, earlier.last);
    const uint32_t both =
        with_difference(with_difference(0, USUAL, earlier.last), USUAL, earlier.before_last);

    contexts[0] = with_digit(both, BOUNDS, bound);
    contexts[0] = with_digit(contexts[0], JPEG_ACTIVITIES, near->activity);
    contexts[1] = with_difference(both, USUAL, west);
    contexts[1] = with_difference(contexts[1], USUAL, north);
    contexts[2] = with_difference(last, FINE, gradient);
    contexts[2] = with_difference(contexts[2], COARSE, near->north_east->differences[c]);
    contexts[3] = with_difference(last, USUAL, near->west_levels[c] - rendered);
    contexts[3] = with_difference(contexts[3], USUAL, near->north_levels[c] - rendered);
    contexts[4] = with_digit(both, TINTS, tint_of(pixel, c));
}

/* "A pixel's channels": by how much a size exceeds SMALL, as its length and then plain bits. */
static int32_t code_excess(entropy_coder *coder, entropy_counter *tree, int32_t wanted) {
    /* A decoder's `wanted` means nothing, but must still have a length. */
    const int wanted_length = bit_length(greater(wanted, 1)) - 1;
    const int length = entropy_symbol(coder, tree, JPEG_LARGE_BITS, wanted_length);
    return (1 << length) + (int32_t)entropy_plain_bits(coder, length, (uint32_t)wanted);
}

/* "A pixel's channels": the page's `rest`, for the channel that is coded i-th. Is it zero? Is it
 * negative? Then comes its size, in unary up to SMALL. */
static int32_t code_rest(jpeg_pixel_coder *self, int i, const uint32_t contexts[CONTEXTS],
                         uint32_t activity, int may_be_zero, int32_t wanted) {
    const int question = ASK_CHANNEL + i;
    if (may_be_zero) {
        const int is_zero = ask(self, question, TURN_ZERO, contexts, wanted == 0);
        if (is_zero) return 0;
    }
    const int is_negative = ask(self, question, TURN_SIGN, contexts, wanted < 0);
    int32_t size = 1;
    for (; size <= SMALL; size++) {
        const int turn = 2 * size + is_negative;
        const int is_larger = ask(self, question, turn, contexts, magnitude(wanted) > size);
        if (!is_larger) break;
    }
    if (size > SMALL) {
        entropy_counter *tree = self->large[i > 0][activity];
        size = SMALL + code_excess(self->coder, tree, magnitude(wanted) - SMALL);
    }
    return is_negative ? -size : size;
}

/* "A pixel's channels": codes them, and leaves their levels in `levels`. */
INLINE void code_channels(jpeg_pixel_coder *self, const jpeg_pixel *pixel,
                          const neighbourhood *near, uint16_t levels[JPEG_COMPONENTS]) {
    static const int COLOUR_ORDER[JPEG_COMPONENTS] = {JPEG_GREEN, JPEG_RED, JPEG_BLUE};
    const int channels = self->image->channels;
    earlier_channels earlier = {0, 0};
    for (int i = 0; i < channels; i++) {
        const int c = channels == 1 ? 0 : COLOUR_ORDER[i];
        uint32_t contexts[CONTEXTS];
        find_contexts(pixel, near, c, earlier, contexts);
        /* Where differences are large, the channels tend to share them. */
        const int32_t lead = magnitude(earlier.last) > SMALL ? earlier.last : 0;
        const int32_t expected = pixel->rendered[c] + lead;
        /* Some channel differs, so if none has yet, the last one must. */
        const int may_be_zero = i < channels - 1 || earlier.last != 0 || earlier.before_last != 0;
        const int32_t rest =
            code_rest(self, i, contexts, near->activity, may_be_zero, pixel->levels[c] - expected);
        levels[c] = (uint16_t)clamp(expected + rest, 0, JPEG_TOP);
        earlier.before_last = earlier.last;
        earlier.last = levels[c] - pixel->rendered[c];
    }
}

/* "A pixel". In a decoder its levels start as rendered, and in both directions its history starts
 * as zeros, so one that does not differ needs no writing. */
void jpeg_code_pixel(jpeg_pixel_coder *self, const jpeg_pixel *pixel) {
    const int channels = self->image->channels;
    const neighbourhood near = look_around(self, pixel);
    uint32_t outlook[CONTEXTS];
    find_outlook(self, pixel, &near, outlook);
    const int wanted = !is_same(pixel->levels, pixel->rendered, channels);
    const int differs = ask(self, ASK_DIFFERS, TURN_ONLY, outlook, wanted);
    if (!differs) return;

    jpeg_history *history = &self->rows[0][pixel->x];
    uint16_t coded[JPEG_COMPONENTS];
    const uint16_t *levels = code_copy(self, pixel, &near, outlook);
    history->state = JPEG_COPIED;
    if (!levels) {
        code_channels(self, pixel, &near, coded);
        levels = coded;
        history->state = JPEG_BY_CHANNELS;
    }
    for (int c = 0; c < channels; c++) {
        history->differences[c] = (int16_t)(levels[c] - pixel->rendered[c]);
        if (!self->coder->out) pixel->levels[c] = levels[c];
    }
}
