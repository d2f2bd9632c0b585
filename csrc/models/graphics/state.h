/* Frozen: the state of the graphics model, shared by its three parts. */
#ifndef IFLOW_GRAPHICS_STATE_H
#define IFLOW_GRAPHICS_STATE_H

#include "base/fixmath.h"
#include "models/graphics/dispatch.h"
#include "models/graphics/graphics.h"
#include "models/network/products.h"

enum {
    AROUND = 24,          /* neighbours; segment.c draws them */
    MARGIN = 4,           /* the farthest that one lies */
    ORDERS = 6,           /* context lengths that each remember a pixel */
    SOURCES = ORDERS + 3, /* those, two copies and the frame before */
    COMPLETIONS = 3,
    MAX_REFUSED =
        20 /* above the flat guess, the SOURCES, four neighbours and the COMPLETIONS together */
};
enum {
    KINDS = 8,
    DIRECT = GRAPHICS_DIRECT,
    DIRECT_SIZE = 512,
    HASHED = GRAPHICS_HASHED
}; /* of decisions */
#define GOLDEN_RATIO                                                                               \
    0x9E3779B1u /* the prime next to 2^32 / 1.618, which spreads consecutive numbers best */
enum { AT_W, AT_N, AT_NW, AT_NE, AT_WW, AT_NN };
enum { FIRST_GUESS, LATER_GUESS, COMPLETED, ESCAPED };         /* how a pixel was coded */
enum { KIND_LATE = 3, KIND_COMPLETION = 4, KIND_PALETTE = 6 }; /* kinds 0 to 3 are a guess's rank */

/* A pixel is a palette index, or its G, R, B and A bytes from the lowest up. */
typedef uint32_t pixel;

/* What followed a context when it was last seen. */
typedef struct {
    pixel value;
    int32_t position;
    uint16_t check, hits;
} memory;

/* "This pixel repeats the one `distance` back", and how well that has held. */
typedef struct {
    int32_t distance, streak;
} copy;

/* Everything known about the pixel being coded. */
typedef struct {
    int x;
    const pixel *at;
    pixel truth; /* the encoder's; zero in the decoder */
    pixel around[AROUND];
    uint32_t hashes[HASHED];
    memory *memories[ORDERS];
    pixel suggested[SOURCES]; /* by the memories, the two copies and the frame before */
    int suggesting;           /* which of those exist, as a mask */
    int recent, activity, expected[4];
    pixel refused[MAX_REFUSED];
    int refused_count;
} situation;

struct graphics {
    graphics_segment segment;
    const network_product_set *kernels;
    const graphics_kernel_set *mixing;
    enum {
        ENCODING,
        DECODING,
        LEARNING,
        TRACING
    } mode; /* the last two code nothing; TRACING skips the mixing too */
    iflow_status status;
    int y, stride, table_bits;
    int offsets[AROUND];
    pixel *pixels, palette[256];
    uint8_t *outcomes; /* two rows */
    copy *column_copies, row_copy;
    memory *memories;
    graphics_counter *counters; /* [HASHED][2^table_bits], then [KINDS][DIRECT][DIRECT_SIZE] */
    graphics_mixer mixers[KINDS];
    int32_t flat_misses[128], flat_totals[128], flat_run;
    pixel completions[4096][COMPLETIONS], last_escape;
    int32_t escape_errors[4];
    network net;
    int8_t *weights;

    ubcs *stack;
    uint32_t *notes; /* the encoder's intervals, which it pushes last first */
    size_t note_count, note_capacity;
    pixel_trace *traces;
    size_t trace_count, trace_capacity;
};

INLINE uint32_t direct_place(const graphics *self, int kind, int input, int context) {
    return (uint32_t)((HASHED << self->table_bits) + (kind * DIRECT + input) * DIRECT_SIZE +
                      context);
}

/* A, G, R - G and B - G. */
INLINE void split_colour(pixel colour, int parts[4]) {
    parts[0] = (int)(colour >> 24);
    parts[1] = (int)(colour & 255);
    parts[2] = (int)(colour >> 8 & 255) - parts[1];
    parts[3] = (int)(colour >> 16 & 255) - parts[1];
}

INLINE int is_refused(const situation *here, pixel value) {
    for (int i = 0; i < here->refused_count; i++)
        if (here->refused[i] == value) return 1;
    return 0;
}

/* decide.c. Each coding function takes the encoder's answer and returns the answer in either
 * direction. */
int graphics_code_bit(graphics *self, int32_t chance, int yes);
int graphics_code_guess(graphics *self, const situation *here, int kind, pixel guess);
void graphics_note_interval(graphics *self, uint32_t low, uint32_t width, uint32_t total);
void graphics_push_notes(graphics *self);
int graphics_colour_distance(const graphics *self, const situation *here, pixel value);

/* escape.c */
int graphics_escape_init(graphics *self, const network_spec *spec);
pixel graphics_code_escape(graphics *self, situation *here, int *outcome);
pixel graphics_code_from_palette(graphics *self, situation *here);
void graphics_remember_completion(graphics *self, pixel colour);

#endif
