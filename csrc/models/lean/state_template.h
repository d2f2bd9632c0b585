/* Template: Frozen: the state of the lean model. Needs what kernels_template.h does.
 *
 * Nearly every loop runs across the lanes, the idle ones too, and only look-ups in tables go lane
 * by lane. A sum of `shorts` wraps around, as the page says.
 *
 * In a smooth area few of a block's pixels are open. So the open ones are put side by side, as the
 * members of squads, and the digits are worked out only for the squads that have any. The size of a
 * squad changes no bit. */

enum {
    DIGIT_BITS = 4,
    DIGIT_VALUES = 1 << DIGIT_BITS,
    LEVEL_BITS = 8, /* of each channel in a colour */
    NO_LEVEL = 1 << LEVEL_BITS
};
enum { HIGH_DIGIT, LOW_DIGIT, DIGITS };

/* The "Candidates". Those from FIRST_RECALL on are what followed a context the last time. */
enum {
    FROM_WEST,
    FROM_NORTH,
    FROM_COPY,
    FROM_MEMORY,
    FROM_WEST_MOVED,
    FIRST_RECALL,
    RECALLS = 2,
    LEAN_CANDIDATES = FIRST_RECALL + RECALLS
};

/* A row of the mixer has a pair of weights for each class of each input: first the histograms, and
 * then the candidates. */
enum {
    HISTOGRAMS = 4,
    DIGIT_INPUTS = HISTOGRAMS + LEAN_CANDIDATES,
    HISTOGRAM_CLASSES = 32,
    CANDIDATE_CLASSES = 256
};

enum { COLOUR_BORDER = 2, NO_COLOUR = -1 };

/* A squad is half a block, unless one vector holds a whole block's `shorts`. */
enum { SQUAD_LANES = 2 * WIDTH < LANES ? LANES / 2 : LANES, SQUADS = LANES / SQUAD_LANES };

typedef int32_t words[SQUAD_LANES];
typedef int16_t shorts[SQUAD_LANES];
typedef uint16_t unsigned_shorts[SQUAD_LANES];

#define EACH_MEMBER ROLLED for (int l = 0; l < SQUAD_LANES; l++)
#define EACH_VALUE ROLLED for (int v = 0; v < DIGIT_VALUES; v++)

/* One of the "Histograms". */
typedef struct {
    uint8_t heights[DIGIT_VALUES];
    uint16_t check;
} histogram;

enum { SPARE_HISTOGRAM = -1 }; /* the place of one that is written and never read */

/* The fields of the "Cells". cells_template.h has those within the fortunes. */
enum {
    CELL_COLOUR,
    CELL_MISSES, /* LEAN_CANDIDATES bits for each channel */
    CELL_DISTANCE,
    CELL_FORTUNES,
    CELL_FIELDS
};

/* The cells of the last steps are kept by lane, just as the photo family keeps its history. */
enum {
    CELL_HISTORY = 8, /* steps; the oldest neighbour, NN, was coded 4 steps ago */
    CELLS_CARRIED = 2 /* lanes, over the seam between two strips */
};
typedef int32_t carried_cells[CELL_FIELDS][CELLS_CARRIED];

/* The lanes that take part in something, in ascending order. */
typedef struct {
    int count;
    int lane[LANES];
} lane_list;

/* The pixels that a block's lanes are at. */
typedef struct {
    lanes index;
    lanes around[NAMED_NEIGHBOURS]; /* their colours */
    lanes short_hash, long_hash;
    lanes distance, copy_misses;
    lanes copy, memory;    /* colours, or NO_COLOUR */
    lanes calm;            /* what it will be if the short cut holds */
    lanes missed_shortcut; /* 1 or 0 */
    lanes open;            /* a mask of the pixels that are not settled */
    lanes colour;          /* the encoder's is whole, and the decoder's grows channel by channel */
    lanes misses;          /* the page's wrong */
    const int32_t *misses_around[NAMED_NEIGHBOURS];
    char padding[sizeof(lanes) - NAMED_NEIGHBOURS * sizeof(int32_t *)];
} lean_block;

/* What a squad takes over from its block, and hands back. */
typedef struct {
    words lane; /* in the block. Past the last member it is that one's again. */
    words west, north, north_east, copy, memory;
    words misses_around[NORTH_NORTH];
    words missed_shortcut;
    words colour, misses; /* of the channels that are coded so far */
} squad_pixels;

/* A component of the mixture, in 16 bits. A distance times the slope is split in two products, as
 * (distance factor) fraction >> 16, and the distance is first limited to what keeps that in range.
 */
typedef struct {
    shorts mean, reach, factor, fraction;
    shorts weight;       /* its logarithm */
    shorts gaps[DIGITS]; /* the logarithm of 1 - 2^(a - b) */
} short_component;

/* Where a digit's histograms are, and the checks that they must have. */
typedef struct {
    words places[HISTOGRAMS];
    unsigned_shorts checks[HISTOGRAMS];
} histogram_set;

/* What both digits of a channel share. */
typedef struct {
    shorts candidates[LEAN_CANDIDATES]; /* levels, or NO_LEVEL */
    shorts candidate_classes[LEAN_CANDIDATES];
    words recall_hashes[RECALLS];
    shorts recall_runs[RECALLS];
    words keys[HISTOGRAMS];
    words origins[HISTOGRAMS];
    short_component parts[COMPONENTS];
    histogram_set histograms[DIGITS];
    shorts level; /* as far as its digits are known */
} channel_work;

/* One digit, from its inputs to its lesson. */
typedef struct {
    shorts scores[DIGIT_VALUES];              /* Q7 */
    shorts rarities[DIGIT_VALUES];            /* Q11 */
    shorts heights[HISTOGRAMS][DIGIT_VALUES]; /* Q11 */
    unsigned_shorts widths[DIGIT_VALUES];
    shorts errors[DIGIT_VALUES]; /* Q15 */
    shorts votes[LEAN_CANDIDATES];
    shorts vote_rarities[LEAN_CANDIDATES];
    unsigned_shorts pair_places[DIGIT_INPUTS];
    shorts firsts[DIGIT_INPUTS], seconds[DIGIT_INPUTS]; /* the weights of those pairs */
    shorts digit;
} digit_work;

typedef struct {
    squad_pixels pixels;
    channel_work channel;
    digit_work work;
    int count;                                 /* of its members */
    char padding[sizeof(words) - sizeof(int)]; /* to a multiple of 64 bytes */
} lean_squad;

/* An interval of a part. */
typedef struct {
    uint16_t low, width;
} short_interval;

typedef struct {
    /* These come first, so that each starts on a cache line. */
    lean_block here;
    lean_squad squads[SQUADS];
    block narrowed; /* the network's inputs for a squad that is alone, by its members */
    front_plane cells[CELL_HISTORY][CELL_FIELDS]; /* by step % CELL_HISTORY */
    sweep flow;

    lane_list edge; /* the block's pixels that have a neighbour in the border */
    int open_count; /* of the block's pixels */
    raster image;
    int is_encoding;
    short_interval *next_note; /* the encoder's */
    uint8_t *next_part_size;

    int stride, colour_count;
    int memory_bits, histogram_bits; /* the page's M and H */
    void *allocation;                /* of all these tables */
    int32_t *colours;                /* of all the cells, by their indices */
    carried_cells *delayed;
    int32_t *short_memory, *long_memory;
    uint16_t *recalls;
    histogram *histograms; /* with a SPARE_HISTOGRAM before them */

    shortcut_record shortcuts[SHORTCUT_CONTEXTS];
    /* Each pair is first + 2^16 second, so that one addition moves both. */
    int32_t mixer[LEAN_MIXER_ROWS][LEAN_ROW_PAIRS];
    int32_t lessons; /* so far, up to where the eagerness has settled */
    uint32_t dice;
    uint16_t growth[UINT8_MAX + 1];
} lean;

/* Runs `squad` over those that have members. */
#define EACH_SQUAD(self)                                                                           \
    for (lean_squad *squad = (self)->squads,                                                       \
                    *end = squad + ((self)->open_count + SQUAD_LANES - 1) / SQUAD_LANES;           \
         squad != end; squad++)

INLINE int16_t lesser_short(int16_t a, int16_t b) {
    return a < b ? a : b;
}

INLINE int16_t greater_short(int16_t a, int16_t b) {
    return a > b ? a : b;
}

INLINE int16_t limit_short(int16_t x, int16_t reach) {
    return lesser_short(greater_short(x, (int16_t)-reach), reach);
}

/* A condition as a mask of 16 bits. */
INLINE int16_t mask_if(int condition) {
    return (int16_t)-condition;
}

/* The page's high. */
INLINE int16_t high_product(int16_t a, int16_t b) {
    return (int16_t)(a * b >> 16);
}

/* The page's rounded. */
INLINE int16_t rounded_product(int16_t a, int16_t b) {
    return (int16_t)(((a * b >> 14) + 1) >> 1);
}

/* Channel c of a colour. */
INLINE int32_t level_in(int32_t colour, int c) {
    return colour >> (LEVEL_BITS * c) & LEAN_MAX_TOP;
}

/* Lists the lanes whose mask is set. It is quick to find that none is. */
INLINE TARGET void list_lanes(const int32_t *restrict mask, lane_list *restrict list) {
    int32_t any = 0;
    EACH_LANE
        any |= mask[l];
    list->count = 0;
    if (!any) return;
    int count = 0;
    EACH_LANE {
        list->lane[count] = l;
        count -= mask[l];
    }
    list->count = count;
}
