/* Template: Frozen: what the sensor model keeps while it sweeps a sheet. Needs the photo family's
 * templates.
 *
 * A value is a level less the segment's lowest. */

enum { FIRST_GUIDE, SECOND_GUIDE, TRAIL_GUIDE, GUIDES };

/* The planes of the wavefront's history, after PRESENT: "What a pixel leaves behind". */
enum {
    KEPT_VALUE = PRESENT + 1, /* the page's v, in Q4 like the next two */
    KEPT_GUIDE,
    KEPT_RESIDUAL = KEPT_GUIDE + GUIDES,
    KEPT_COLUMN, /* this mood and the next come from N alone */
    KEPT_COLUMN_SHAPE,
    KEPT_ROW,       /* this one from W alone */
    KEPT_NEAR_MEAN, /* and the rest from W and NE */
    KEPT_FAR_MEAN,
    KEPT_SIZE,
    KEPT_WIDE_SIZE,
    KEPT_SHAPE,
    KEPT_TRAIL_RATIO,
    KEPT_AS_WEST,
    KEPT_AS_NORTH,
    KEPT_PLANES
};
typedef char the_history_must_have_the_planes[(int)KEPT_PLANES <= (int)PLANES ? 1 : -1];

enum {
    TO_Q4 = 16, /* the factor from whole levels to Q4, and from Q4 to Q8 */
    MISSING = -1,
    TOP_SYMBOL = 1023,
    SHADES = 128,
    EQUATION_BATCH = 256 /* so many products of two terms fit 31 bits */
};

/* What the sheets along the first lag had at one place. */
typedef struct {
    int32_t mean;   /* of the values, in Q8 */
    uint16_t size;  /* the mean size of the residuals, in Q4 */
    uint16_t count; /* of those sheets */
} trail;

/* How the prediction has fared at one brightness. */
typedef struct {
    int32_t size; /* Q8 */
    int32_t bias; /* Q6 */
    int32_t count;
} shade;

/* What a block of the wavefront has besides that block's own fields. */
typedef struct {
    lanes place;          /* in the sheet, or 0 where there is no pixel */
    lanes value;          /* once it is known */
    lanes guides[GUIDES]; /* Q4, or MISSING */
    lanes east, south;    /* the first guide's, likewise */
    lanes trail_size, trail_count;

    lanes is_lone;           /* a mask */
    lanes kept[KEPT_PLANES]; /* what the pixel inherits, and then what it leaves */
    lanes west, north, base; /* Q4 */
    lanes near, far;         /* Q4: the mean sizes of the neighbours' residuals */
    lanes unit, exponent, reciprocal, log_unit;
    lanes terms[SENSOR_TERMS];

    lanes prediction;   /* Q6 */
    lanes lead;         /* the prediction as a term */
    lanes pattern_part; /* what the column and the row add to it */
    lanes guided_part;  /* and the guides */
    lanes shade;
    lanes origin, shift; /* of the window */
} reading;

typedef struct {
    mixtures mixes[BLOCKS];
    activations fixed_state[BLOCKS]; /* for a step that the network does not learn from */
    reading readings[BLOCKS];
    lanes inputs[FEATURES + SIDE];
    int16_t equations[SENSOR_TERMS + 1][EQUATION_BATCH]; /* yet to join the regression's sums */
    wavefront front; /* after the arrays, which it would put out of line with the cache */
    int batched;
    regression fit;
    shade shades[SHADES];
    network net;
    adaptation *learning; /* or NULL */

    const sensor_segment *segment;
    int span;       /* the greatest value */
    int busy_steps; /* so far, counted around the stride */
    trail *trails;  /* a sheet of them for each sheet in a first lag */

    photo_segment shape; /* a sheet, as the wavefront takes it */
    uint16_t *samples;
    const uint16_t *guide_samples[TRAIL_GUIDE]; /* or NULL */
    int is_followed;                            /* whether a later sheet reads the trails */
    trail *trail;                               /* or NULL */
    int has_guide[GUIDES];
    int32_t latest[KEPT_PLANES]; /* what the last pixel left */

    ubcs *stack;
    void *purpose; /* the encoder's notes, or a tracer */
} sensor_sweep;

/* One of two values, by a mask. */
INLINE int32_t either(int32_t mask, int32_t if_set, int32_t otherwise) {
    return (if_set & mask) | (otherwise & ~mask);
}
