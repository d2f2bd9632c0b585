/* Frozen: the state of the corrected model, and its symbols on the stack.
 *
 * All the halvings of one sample narrow one interval of 2^SPAN_BITS, so a sample is still a single
 * symbol, under what is in effect a corrected CDF. As in photo/sweep.h, the encoder notes intervals
 * and pushes them last part first. */

enum { SPAN_BITS = 28 }; /* the widest that UBCS takes in one word */
enum {
    CONTEXTS = 11,
    CANDIDATES = 12,
    SLOTS = 24,
    COLOUR_SLOTS = 4
}; /* the last of the SLOTS is the network's own */
enum { BORDER = 3, MEMORY_BITS = 18, HOLE_CONTEXTS = 7, HOLE_BITS = 16, SHORTCUT_CONTEXTS = 128 };
#define SCRAMBLE 0x9E3779B1u
#define STARTS_PART (1u << 31) /* marks an interval's width */

/* What a context has seen of one halving. */
typedef struct {
    int32_t counts; /* bits 0-9: how often; 10-19: how often it went up; 20-30: more of the hash, to
                       tell contexts apart */
    int32_t expected; /* the sum of the network's chances of going up, Q16 */
} slot;

/* A coded pixel. `colour` and `hits` have 16 bits for each of G, R and B. */
typedef struct {
    uint64_t colour;
    uint64_t hits;    /* which candidates were right */
    int32_t distance; /* to the cell that it copied, or 0 */
    uint8_t calm;     /* how long the short cut has held here */
    uint8_t misses;   /* how the copy has done, a bit for each pixel */
    uint8_t row_holes,
        column_holes; /* this pixel and the seven before it; this one and the seven above */
} cell;

/* The pixel that a lane is at. */
typedef struct {
    cell *at;
    uint64_t around[6];    /* W, N, NW, NE, WW, NN */
    uint64_t recalled[2];  /* by the copy, and by what followed W, N and NW last time */
    uint64_t colour, hits; /* of the channels coded so far */
    uint32_t short_hash, long_hash;
    int32_t distance, misses;
    int has_recalled; /* a mask of the two */
    int is_hole, took_shortcut, missed_shortcut, calm, near_holes;
    int32_t candidates[CANDIDATES];
    uint32_t keys[SLOTS];
    int32_t
        marks[SLOTS]; /* a candidate's value, or what a relative context counts from; see slots.h */
} lane_pixel;

typedef struct {
    sweep *flow;
    const corrected_segment *segment;
    int is_encoding, depth, stride, cell_count, slot_bits;
    int32_t decisions; /* so far, up to where the learning rate has settled */
    interval *notes, *next_note;

    slot *slots; /* in lines of 8 */
    void *slot_allocation, *cell_allocation;
    lane_pixel pixels[BLOCKS][LANES];
    lanes colour[BLOCKS][3]; /* the samples of the channels coded so far */
    lanes open[BLOCKS];      /* a mask of the lanes whose pixel needs its channels coded */

    cell *cells;                         /* with a BORDER all round */
    int32_t *short_memory, *long_memory; /* the cell that last followed a hash of neighbours */
    int memory_bits;
    int32_t shortcut_misses[SHORTCUT_CONTEXTS], shortcut_totals[SHORTCUT_CONTEXTS];
    entropy_counter *hole_counters;
    entropy_mixer hole_mixers[16];
} correction;

INLINE int32_t channel_of(uint64_t packed, int c) {
    return (int32_t)(packed >> 16 * c & 0xFFFF);
}
INLINE uint32_t hash_with(uint32_t hash, uint32_t more) {
    return ((hash << 13 | hash >> 19) + more + 1) * SCRAMBLE;
}
INLINE uint32_t hash_colour(uint32_t hash, uint64_t colour) {
    return hash_with(hash, (uint32_t)(colour * 0x9E3779B97F4A7C15u >> 32));
}

/* A decision that is a symbol by itself. `chance` is that of a yes, in [1, 2^SPAN_BITS). */
KERNEL int code_alone(correction *self, uint32_t chance, int yes) {
    ubcs *stack = self->flow->stack;
    const uint32_t z = self->is_encoding ? 0 : ubcs_pop_bits(stack, SPAN_BITS);
    if (!self->is_encoding) yes = z < chance;
    const interval taken = {yes ? 0 : chance, yes ? chance : (1u << SPAN_BITS) - chance};
    if (self->is_encoding)
        *self->next_note++ = (interval){taken.low, taken.width | STARTS_PART};
    else
        ubcs_push(stack, z - taken.low, taken.width);
    return yes;
}
