/* Frozen: the graphics model's "State", and what its files offer one another. */
#ifndef IFLOW_GRAPHICS_STATE_H
#define IFLOW_GRAPHICS_STATE_H

#include "models/graphics/colours.h"
#include "models/graphics/dispatch.h"
#include "models/graphics/graphics.h"
#include "models/network/products.h"

/* The neighbours of the pixel X, by number:
 *
 *       .   .   .   .  23   .   .   .
 *       .   .  21  17  13  16  20   .
 *       .  19  11   9   5   8  10  18
 *       .  15   7   2   1   3   6  14
 *      22  12   4   0   X */
enum { AT_W, AT_N, AT_NW, AT_NE, AT_WW, AT_NN, NAMED_NEIGHBOURS };
enum {
    TOUCHING_NEIGHBOURS = AT_NE + 1,
    COMPARED_NEIGHBOURS = 8, /* with a guess */
    NEAR_NEIGHBOURS = 12,    /* those within two pixels */
    NEIGHBOURS = 24,
    MARGIN = 4 /* the farthest that one lies */
};

static const int8_t NEIGHBOUR_DX[NEIGHBOURS] = {-1, 0, -1, 1,  -2, 0,  2, -2, 1, -1, 2,  -2,
                                                -3, 0, 3,  -3, 1,  -1, 3, -3, 2, -2, -4, 0};
static const int8_t NEIGHBOUR_DY[NEIGHBOURS] = {0, -1, -1, -1, 0,  -2, -1, -1, -2, -2, -2, -2,
                                                0, -3, -1, -1, -3, -3, -2, -2, -3, -3, 0,  -4};

/* What may suggest a pixel. The first six are the memories, from the longest context down. */
enum { MEMORIES = 6, ROW_COPY = MEMORIES, COLUMN_COPY, FRAME_BEFORE, SOURCES };
enum { MOST_COUNTED = 255 }; /* runs, streaks and hits stop here */
enum { LONG_MEMORIES = 3 };  /* those that are trusted to start a copy */

/* How a pixel was coded. */
enum { FIRST_GUESS, LATER_GUESS, COMPLETED, ESCAPED, OUTCOME_BITS = 2 };

/* The kinds of question. Up to KIND_LATE, it is how many guesses were rejected before. */
enum {
    KIND_LATE = 3,
    KIND_FIRST_COMPLETION,
    KIND_LATER_COMPLETION,
    KIND_NEAR_IN_PALETTE,
    KIND_FAR_IN_PALETTE,
    KINDS
};

enum {
    DIRECT_CONTEXTS = 512,
    FLAT_CONTEXTS = 128,
    COMPLETION_LISTS = 4096,
    COMPLETIONS = 3, /* in a list */
    /* Each question rejects at most one. W may be asked when flat, but then not again. */
    MAX_REJECTED = SOURCES + TOUCHING_NEIGHBOURS + COMPLETIONS
};

/* What followed a context when it was last seen. */
typedef struct {
    pixel value;
    int32_t position; /* 0 while it is empty, since position 0 is in the margin */
    uint16_t check;
    uint16_t hits;
} memory;

/* "This pixel repeats the one `distance` back", and how well that has held. */
typedef struct {
    int32_t distance;
    int32_t streak;
} copy;

/* The hashes of pixel x of this row, worked out ahead. */
typedef struct {
    int x;
    uint32_t hashes[GRAPHICS_HASHED];
} foresight;

/* What scout.h has found further along the row. It decides no bit. */
enum { FORESIGHTS = 4 };
typedef struct {
    int x; /* the first pixel that it has not come to */
    unsigned first, end;
    foresight found[FORESIGHTS]; /* by number % FORESIGHTS, from `first` up to `end` */
} scout;

/* Everything known about the pixel being coded. */
typedef struct {
    int x;
    const pixel *at; /* its place in the array of pixels */
    pixel truth;     /* the encoder's; zero in a decoder */
    pixel around[COMPARED_NEIGHBOURS];
    uint32_t hashes[GRAPHICS_HASHED];
    memory *memories[MEMORIES];
    pixel suggested[SOURCES];
    int suggesting; /* a bit for each source that makes a suggestion */
    int recent;     /* the outcomes of the touching neighbours */
    int activity;
    int expected[PARTS];
    pixel rejected[MAX_REJECTED];
    int rejected_count;
} situation;

struct graphics {
    graphics_segment segment;
    const network_product_set *products;
    const graphics_kernel_set *mixing;
    /* In training neither of the first two is set. Tracing skips the mixing too. */
    int is_encoding, is_decoding, is_tracing;
    iflow_status status;
    ubcs *stack;
    int y;

    pixel *pixels;     /* with a margin above, to the left and to the right */
    pixel *row;        /* the one that is being coded. The encoder has it whole from the start. */
    pixel *row_before; /* the same in the frame before, or NULL */
    int stride;
    pixel palette[MAX_TOP + 1];
    uint8_t *outcomes; /* two rows, used in turn, with the same margin */

    int table_bits;
    void *table_allocation; /* of the memories and the counters */
    memory *memories;       /* [MEMORIES][2^table_bits] */
    scout ahead;
    copy row_copy;
    copy *column_copies;
    /* [GRAPHICS_HASHED][2^table_bits], then [KINDS][GRAPHICS_DIRECT][DIRECT_CONTEXTS] */
    graphics_counter *counters;
    graphics_mixer mixers[KINDS];
    int32_t flat_misses[FLAT_CONTEXTS];
    int32_t flat_totals[FLAT_CONTEXTS];
    int32_t flat_run;

    pixel completions[COMPLETION_LISTS][COMPLETIONS];
    pixel last_escape;
    int32_t escape_errors[PARTS]; /* the page's E */
    network net;
    int8_t *weights; /* the network's, regrouped */

    uint32_t *notes; /* the encoder's; see notes.c */
    size_t note_count, note_capacity;
    pixel_trace *traces;
    size_t trace_count, trace_capacity;
};

/* Where a direct counter lies among the counters. */
INLINE uint32_t direct_place(const graphics *self, int kind, int input, int context) {
    ASSERT(context >= 0 && context < DIRECT_CONTEXTS);
    const int hashed_counters = GRAPHICS_HASHED << self->table_bits;
    return (uint32_t)(hashed_counters + (kind * GRAPHICS_DIRECT + input) * DIRECT_CONTEXTS +
                      context);
}

/* Neighbour i of the pixel `at`. */
INLINE pixel neighbour_of(const pixel *at, ptrdiff_t stride, int i) {
    return at[NEIGHBOUR_DY[i] * stride + NEIGHBOUR_DX[i]];
}

/* "Flat pixels": whether all the near neighbours of the pixel `at` are equal. If those of W were,
 * and W is as they are, only two are new. */
INLINE int is_amid_one_colour(const pixel *at, ptrdiff_t stride, int follows_such) {
    const pixel west = at[-1];
    pixel differences = (at[2 - stride] ^ west) | (at[2 - 2 * stride] ^ west);
    if (differences || follows_such) return differences == 0;
    UNROLLED for (int i = AT_N; i < NEAR_NEIGHBOURS; i++) {
        differences |= neighbour_of(at, stride, i) ^ west;
    }
    return differences == 0;
}

/* The page's `decide`, for a decoder. The chance is from 1 to GRAPHICS_CERTAIN - 1. */
INLINE int pop_decision(ubcs *stack, uint32_t chance) {
    const uint32_t z = ubcs_pop_bits(stack, GRAPHICS_CHANCE_BITS);
    const int yes = z < chance;
    ubcs_push(stack, yes ? z : z - chance, yes ? chance : GRAPHICS_CERTAIN - chance);
    return yes;
}

/* A chance within what `decide` takes. */
INLINE uint32_t uncertain(int32_t chance) {
    return (uint32_t)clamp(chance, 1, GRAPHICS_CERTAIN - 1);
}

/* A pixel's parts, which with a palette are those of its entry. */
INLINE void parts_of(const graphics *self, pixel value, int parts[PARTS]) {
    ASSERT(!self->segment.palette || value <= (pixel)self->segment.image.top);
    split_colour(self->segment.palette ? self->palette[value] : value, parts);
}

/* "Suggestions": how far a pixel is from the expected parts. */
INLINE int distance_of(const graphics *self, const situation *here, pixel value) {
    int parts[PARTS];
    parts_of(self, value, parts);
    int distance = 0;
    for (int c = 0; c < PARTS; c++)
        distance += magnitude(parts[c] - here->expected[c]);
    return distance;
}

/* Whether a source makes a suggestion. */
INLINE int suggests(const situation *here, int source) {
    return here->suggesting >> source & 1;
}

/* Whether the pixel is already known not to be `value`. */
INLINE int is_rejected(const situation *here, pixel value) {
    for (int i = 0; i < here->rejected_count; i++)
        if (here->rejected[i] == value) return 1;
    return 0;
}

/* Notes that the pixel is not `value`. */
INLINE void reject(situation *here, pixel value) {
    ASSERT(here->rejected_count < MAX_REJECTED && !is_rejected(here, value));
    here->rejected[here->rejected_count] = value;
    here->rejected_count++;
}

/* The page's `octaves`: the bit length of count + 1, less one, up to 7. */
INLINE int octaves(int count) {
    return lesser(log2_q8(count + 1) >> 8, 7);
}

/* rows.c: codes row `self->y`. */
void graphics_code_row(graphics *self);

/* guesses.c: codes a pixel that the short cut did not settle, and leaves it in the row. Returns its
 * outcome. `recent` is the page's, and `was_flat` says that the short cut was tried. */
int graphics_code_busy_pixel(graphics *self, int x, int recent, int was_flat);

/* decide.c: the page's `ask`, whose answer is whether the guess is right. */
int graphics_ask(graphics *self, const situation *here, int kind, pixel guess);

/* palette.c: codes a level that no guess got. */
pixel graphics_search_palette(graphics *self, const situation *here);

/* escape.c: readies the network; codes a colour that no guess got; and lists a colour for later. */
iflow_status graphics_escape_init(graphics *self, const network_spec *spec);
pixel graphics_code_escape(graphics *self, situation *here, int *outcome);
void graphics_remember_completion(graphics *self, pixel colour);

/* notes.c: keeps a decision, or the interval [low, low + width) of `total`; and pushes them all. */
void graphics_note_decision(graphics *self, uint32_t chance, int yes);
void graphics_note_interval(graphics *self, uint32_t low, uint32_t width, uint32_t total);
void graphics_push_notes(graphics *self);

#endif
