/* Template: Frozen: the state of the corrected model, its "Hashes", and its symbols on the stack.
 * Needs what kernels_template.h does.
 *
 * All the halvings of one sample narrow one interval of 2^SPAN_BITS, so a sample is still a single
 * symbol, under what is in effect a corrected CDF. As in photo/encode_template.h, the encoder notes
 * intervals, and pushes them last part first. */

enum { SPAN_BITS = 28 }; /* the widest range that UBCS takes in one word */

/* Set in the width of a note that is the first of its part. */
#define STARTS_PART (1u << 31)

/* The "Candidates". The "moved" ones are off by as much as they were in the channel before. */
enum {
    BY_W,
    BY_N,
    BY_NW,
    BY_NE,
    BY_COPY,
    BY_MEMORY,
    BY_PLANE,
    BY_ROW,
    BY_COLUMN,
    BY_W_MOVED,
    BY_N_MOVED,
    BY_PLANE_MOVED,
    CANDIDATES,
    TRUSTED_CANDIDATES = BY_PLANE /* those before this are levels that occurred */
};

/* The slots of one halving, by their contexts. */
enum {
    SLOT_ALONE,
    SLOT_WITH_GREEN,
    SLOT_FROM_GREEN,
    SLOT_WITH_BOTH,
    COLOUR_SLOTS,
    SLOT_W = COLOUR_SLOTS,
    SLOT_W_AND_N,
    SLOT_W_COLOUR,
    SLOT_N_COLOUR,
    SLOT_TWO_COLOURS,
    SLOT_FOUR_COLOURS,
    SLOT_FROM_PLANE,
    CANDIDATE_SLOTS,                             /* the first of them */
    SLOT_NETWORK = CANDIDATE_SLOTS + CANDIDATES, /* never in the table; it rounds the vectors out */
    SLOTS
};

enum {
    CELL_BORDER = 3,
    HOLE_CONTEXTS = 7,
    HOLE_COUNTER_BITS = 16,
    SHORTCUT_CONTEXTS = 128,
    CHANNEL_BITS = 16 /* of each channel in a colour or in hits */
};

/* What a context has seen of one halving. slots_template.h draws `counts`. */
typedef struct {
    int32_t counts;
    int32_t expected; /* the sum of the network's chances of going up, Q16 */
} slot;

/* Where the slots of one lane's halving are, in the full tier. */
typedef struct {
    int32_t index[SLOTS]; /* one that takes no part points at entry 0, which nothing else uses */
    int32_t check[SLOTS];
    int32_t flipped[SLOTS];    /* a mask: it counts the way down */
    int32_t takes_part[SLOTS]; /* a mask */
} slot_set;

/* One of the "Cells". `colour` and `hits` have CHANNEL_BITS for each of G, R and B. */
typedef struct {
    uint64_t colour;
    uint64_t hits;
    int32_t distance;
    uint8_t calm;
    uint8_t misses;
    uint8_t row_holes;
    uint8_t column_holes;
} cell;

/* The pixel that a lane is at, in the full tier. */
typedef struct {
    cell *at;
    uint64_t around[NAMED_NEIGHBOURS]; /* their colours */
    uint64_t copy, memory;             /* the colours that those two candidates come from */
    uint64_t colour, hits;             /* of the channels that are coded so far */
    uint32_t short_place, long_place;
    int32_t distance, misses;
    int has_copy, has_memory;
    int is_hole, took_shortcut, missed_shortcut, calm, near_holes;

    /* For the channel that is being coded. */
    int32_t candidates[CANDIDATES];
    uint32_t keys[SLOTS];
    int32_t origins[SLOTS]; /* a relative slot's origin, or a candidate slot's candidate */
} lane_pixel;

/* How the short cut has done in one context. */
typedef struct {
    int32_t failures, total;
} shortcut_record;

typedef struct {
    /* These come first, so that each starts on a cache line. */
    slot_set slot_sets[LANES]; /* in the full tier, for the lanes that are being corrected */
    lanes colour[BLOCKS][PHOTO_CHANNELS]; /* the levels of the channels that are coded so far */
    lanes open[BLOCKS];                   /* a mask of the pixels that are not settled */
    sweep flow;

    const corrected_segment *segment;
    int is_encoding;
    int depth;           /* the bits of a level */
    interval *next_note; /* the encoder's */

    slot *slots;
    void *slot_allocation;
    int slot_bits;       /* the page's B */
    int32_t corrections; /* so far, up to where the eagerness has settled */

    /* The rest is the full tier's. */
    lane_pixel pixels[BLOCKS][LANES];
    cell *cells;
    void *cell_allocation;
    int stride, cell_count;
    int32_t *short_memory, *long_memory;
    int memory_bits; /* the page's M */
    shortcut_record shortcuts[SHORTCUT_CONTEXTS];
    entropy_counter *hole_counters;
    entropy_mixer hole_mixers[1 << FILLING_NEIGHBOURS];
} correction;

/* Channel c of a colour or of hits. */
INLINE int32_t channel_of(uint64_t channels, int c) {
    return (uint16_t)(channels >> (CHANNEL_BITS * c));
}

/* Odd constants with well-mixed bits. The first is the page's S. */
#define SCRAMBLE 0x9E3779B1u
#define SCRAMBLE_AGAIN 0x2C1B3C6Du
#define SCRAMBLE_WIDE UINT64_C(0x9E3779B97F4A7C15)

/* The page's with. */
INLINE uint32_t hash_with(uint32_t hash, uint32_t more) {
    const uint32_t rotated = hash << 13 | hash >> (32 - 13);
    return (rotated + more + 1) * SCRAMBLE;
}

/* The page's with_colour. */
INLINE uint32_t hash_colour(uint32_t hash, uint64_t colour) {
    return hash_with(hash, (uint32_t)(colour * SCRAMBLE_WIDE >> 32));
}

/* The page's decide: a decision that is a part by itself, with `chance` as the width of a yes. Only
 * the encoder passes the answer in. */
KERNEL int decide_alone(correction *self, uint32_t chance, int answer) {
    const uint32_t total = 1u << SPAN_BITS;
    ASSERT(chance > 0 && chance < total);
    uint32_t z = 0;
    if (!self->is_encoding) {
        z = ubcs_pop_bits(self->flow.stack, SPAN_BITS);
        answer = z < chance;
    }
    const uint32_t low = answer ? 0 : chance;
    const uint32_t width = answer ? chance : total - chance;
    if (self->is_encoding)
        *self->next_note++ = (interval){.low = low, .width = width | STARTS_PART};
    else
        ubcs_push(self->flow.stack, z - low, width);
    return answer;
}
