/* Template: Frozen: the state of the lean model. Needs what kernels_template.h does.
 *
 * Nearly every loop runs across the lanes, the idle ones too, and only look-ups in tables go lane
 * by lane. A sum of `shorts` wraps around, as the page says. */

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

typedef int16_t shorts[LANES];
typedef uint16_t unsigned_shorts[LANES];

#define EACH_VALUE ROLLED for (int v = 0; v < DIGIT_VALUES; v++)

/* One of the "Histograms". */
typedef struct {
    uint8_t heights[DIGIT_VALUES];
    uint16_t check;
} histogram;

/* All of one of the "Cells" but its colour. pixels_template.h has the fields of `fortunes`. */
typedef struct {
    int32_t misses; /* LEAN_CANDIDATES bits for each channel */
    int32_t distance;
    int32_t fortunes;
} pixel_record;

/* The lanes that take part in something, in ascending order. */
typedef struct {
    int count;
    int lane[LANES];
} lane_list;

/* The pixels that a block's lanes are at. */
typedef struct {
    lanes index;
    lanes around[NAMED_NEIGHBOURS]; /* their colours */
    lanes misses_around[NAMED_NEIGHBOURS];
    lanes short_hash, long_hash;
    lanes distance, copy_misses;
    lanes copy, memory;    /* colours, or NO_COLOUR */
    lanes calm;            /* what it will be if the short cut holds */
    lanes missed_shortcut; /* 1 or 0 */
    lanes open;            /* a mask of the pixels that are not settled */
    lanes colour;          /* the encoder's is whole, and the decoder's grows channel by channel */
    lanes misses;          /* of the channels that are coded so far */
} lean_block;

/* What both digits of a channel share. */
typedef struct {
    shorts candidates[LEAN_CANDIDATES]; /* levels, or NO_LEVEL */
    shorts candidate_classes[LEAN_CANDIDATES];
    lanes recall_hashes[RECALLS];
    shorts recall_runs[RECALLS];
    lanes keys[HISTOGRAMS];
    lanes origins[HISTOGRAMS];
    shorts level; /* as far as its digits are known */
} channel_work;

/* One digit, from its inputs to its lesson. */
typedef struct {
    shorts scores[DIGIT_VALUES];              /* Q7 */
    shorts rarities[DIGIT_VALUES];            /* Q11 */
    shorts heights[HISTOGRAMS][DIGIT_VALUES]; /* Q11 */
    unsigned_shorts widths[DIGIT_VALUES];
    shorts errors[DIGIT_VALUES]; /* Q15 */
    lanes places[HISTOGRAMS];
    unsigned_shorts checks[HISTOGRAMS];
    shorts votes[LEAN_CANDIDATES];
    shorts vote_rarities[LEAN_CANDIDATES];
    shorts pair_places[DIGIT_INPUTS];
    lanes pairs[DIGIT_INPUTS]; /* the weights, and then their steps */
    shorts digit;
} digit_work;

/* An interval of a part. */
typedef struct {
    uint16_t low, width;
} short_interval;

typedef struct {
    /* These come first, so that each starts on a cache line. */
    lean_block here;
    channel_work channel;
    digit_work work;
    sweep flow;

    raster image;
    int is_encoding;
    short_interval *next_note; /* the encoder's */
    uint8_t *next_part_size;

    int stride, colour_count;
    int record_rows; /* that are kept: a power of two, for those under way and the border */
    int memory_bits, histogram_bits; /* the page's M and H */
    void *allocation;                /* of all these tables */
    int32_t *colours;
    pixel_record *records;
    int32_t *short_memory, *long_memory;
    uint16_t *recalls;
    histogram *histograms;

    shortcut_record shortcuts[SHORTCUT_CONTEXTS];
    /* Each pair is first + 2^16 second, so that one addition moves both. */
    int32_t mixer[LEAN_MIXER_ROWS][LEAN_ROW_PAIRS];
    int32_t lessons; /* so far, up to where the eagerness has settled */
    uint32_t dice;
    uint16_t growth[UINT8_MAX + 1];
} lean;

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

/* Lists the lanes whose mask is set. */
INLINE void list_lanes(const int32_t *restrict mask, lane_list *restrict list) {
    int count = 0;
    EACH_LANE {
        list->lane[count] = l;
        count -= mask[l];
    }
    list->count = count;
}
