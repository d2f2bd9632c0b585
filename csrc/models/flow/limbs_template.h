/* Template: exact products of numbers up to 2^21, from the 16-bit products that vectors are quick
 * at. Needs numbers.h and multiply_pairs. Frozen in what it computes.
 *
 *   left  = low + 2^16 high    Activations. They are seldom beyond 8, so most high limbs are 0.
 *   right = low + 2^8 high     Weights. Both limbs are small, so that long sums fit 32 bits.
 *
 * A left limb is at most 2^15 in size, so a sum is safe while its right limbs' sizes add up to less
 * than 2^16. It is then moved to 64 bits. No value is assumed to be small: large ones only take
 * more passes. */

enum {
    PANEL = 16,         /* columns of the right factor at once */
    STRIP = 64,         /* rows of the left factor at once */
    STRIP_ROW_UNIT = 4, /* multiply_pairs takes a multiple of this */
    LEFT_LOW_BITS = 16,
    RIGHT_LOW_BITS = 8,
    RIGHT_HALF_UNIT = 1 << (RIGHT_LOW_BITS - 1), /* also the largest size of a low limb */
    CACHED_PAIRS = 128 /* so many rows of a panel take half of a small first-level cache */
};

typedef struct {
    int16_t *low, *high;
    int stride; /* even; a row is filled up with zeros */
} left_factor;

/* Two rows of a panel, as the two halves of each word: first the low limbs, then the high. */
typedef uint32_t limb_pair[2 * PANEL];

/* One row's sums with each column of a panel: by limb in 32 bits, and whole in 64. */
typedef int32_t limb_sums[2 * PANEL];
typedef int64_t panel_row[PANEL];

/* Rows of the left factor. Each meets the panel in `runs` stretches of `pairs` pairs that start
 * `run_rows` apart. Up to STRIP_ROW_UNIT - 1 rows after the last are read too. */
typedef struct {
    const left_factor *left;
    int first, rows; /* at most STRIP rows */
    int runs, run_rows, pairs;
    int has_high; /* whether any high limb is not 0 */
} left_strip;

/* Columns of the right factor. */
typedef struct {
    const limb_pair *pairs;
    int most_pairs;       /* from safe_pairs */
    const int64_t *start; /* what each column's sums start from */
} right_panel;

/* The least multiple of `unit` that is not below x. */
INLINE int whole_units(int x, int unit) {
    return (x + unit - 1) / unit * unit;
}

/* Puts `count` values into the left factor from element `at` on, each limited as an activation. The
 * low limb is signed, so the high one is rounded to the nearest. */
INLINE TARGET void split_left(const left_factor *left, int at, const int32_t *restrict values,
                              int count) {
    int16_t *restrict low = left->low + at;
    int16_t *restrict high = left->high + at;
    for (int i = 0; i < count; i++) {
        const int32_t value = limit(values[i], MAX_ACTIVATION);
        low[i] = (int16_t)value;
        high[i] = (int16_t)((value + (1 << (LEFT_LOW_BITS - 1))) >> LEFT_LOW_BITS);
    }
}

/* Sets some rows of the left factor to 0. */
INLINE void clear_left(const left_factor *left, int first, int rows) {
    const size_t size = (size_t)(rows * left->stride) * sizeof *left->low;
    memset(left->low + first * left->stride, 0, size);
    memset(left->high + first * left->stride, 0, size);
}

/* Two signed limbs as the halves of a word. */
INLINE uint32_t pair_of_limbs(int32_t even, int32_t odd) {
    return (uint32_t)(even & UINT16_MAX) | (uint32_t)odd << 16;
}

/* Makes a limb_pair of two rows. Returns the largest size of a value. */
INLINE TARGET int32_t split_right(uint32_t *restrict to, const int32_t *restrict even,
                                  const int32_t *restrict odd) {
    enum { UNIT = 1 << RIGHT_LOW_BITS };
    int32_t largest = 0;
    for (int l = 0; l < PANEL; l++) {
        const int32_t even_high = (even[l] + RIGHT_HALF_UNIT) >> RIGHT_LOW_BITS;
        const int32_t odd_high = (odd[l] + RIGHT_HALF_UNIT) >> RIGHT_LOW_BITS;
        to[l] = pair_of_limbs(even[l] - even_high * UNIT, odd[l] - odd_high * UNIT);
        to[PANEL + l] = pair_of_limbs(even_high, odd_high);
        largest = greater(largest, greater(magnitude(even[l]), magnitude(odd[l])));
    }
    return largest;
}

/* How many pairs a 32-bit sum can take: their limbs' sizes must add up to less than 2^16. It is 3
 * for the largest right factor, 2^21. */
INLINE int safe_pairs(int32_t largest) {
    ASSERT(largest <= MAX_ACTIVATION);
    const int32_t largest_limb = greater((largest >> RIGHT_LOW_BITS) + 1, RIGHT_HALF_UNIT);
    return lesser(UINT16_MAX / 2 / largest_limb, CACHED_PAIRS);
}

/* The strip that starts at row `first` of `rows`. */
INLINE TARGET left_strip strip_of(const left_factor *left, int first, int rows, int runs,
                                  int run_rows, int pairs) {
    left_strip self = {left, first, lesser(rows - first, STRIP), runs, run_rows, pairs, 0};
    const int16_t *high = left->high + first * left->stride;
    const int last_row = self.rows - 1 + (runs - 1) * run_rows;
    const int count = last_row * left->stride + 2 * pairs;
    int16_t any = 0;
    for (int i = 0; i < count; i++)
        any |= high[i];
    self.has_high = any != 0;
    return self;
}

/* A column's sum, from those with the right factor's two limbs. */
INLINE int64_t joined_limbs(const int32_t *partial, int column) {
    return partial[column] + (int64_t)partial[PANEL + column] * (1 << RIGHT_LOW_BITS);
}

/* sums = start + partial. */
INLINE TARGET void start_wide_sums(panel_row *restrict sums, limb_sums *restrict partial, int rows,
                                   const int64_t *restrict start) {
    for (int r = 0; r < rows; r++)
        for (int l = 0; l < PANEL; l++)
            sums[r][l] = start[l] + joined_limbs(partial[r], l);
}

/* sums += partial times `unit`. */
INLINE TARGET void add_to_wide_sums(panel_row *restrict sums, limb_sums *restrict partial, int rows,
                                    int64_t unit) {
    for (int r = 0; r < rows; r++)
        for (int l = 0; l < PANEL; l++)
            sums[r][l] += joined_limbs(partial[r], l) * unit;
}

/* sums = the panel's start + the strip times the panel. `partial` is room for STRIP rows. */
KERNEL void multiply_limbs(const left_strip *strip, const right_panel *panel,
                           limb_sums *restrict partial, panel_row *restrict sums) {
    const left_factor *left = strip->left;
    const int rows = strip->rows;
    pair_product job = {
        .out = partial[0],
        .rows = whole_units(rows, STRIP_ROW_UNIT),
        .columns = 2 * PANEL,
        .a_row = left->stride,
        .a_pair = 2,
        .b_stride = sizeof(limb_pair) / sizeof(int16_t),
        .out_stride = 2 * PANEL,
    };
    for (int is_high = 0; is_high <= strip->has_high; is_high++) {
        const int16_t *limbs = is_high ? left->high : left->low;
        for (int run = 0; run < strip->runs; run++) {
            const int16_t *first_row =
                limbs + (strip->first + run * strip->run_rows) * left->stride;
            for (int done = 0; done < strip->pairs; done += panel->most_pairs) {
                job.a = first_row + 2 * done;
                job.b = (const int16_t *)panel->pairs[run * strip->pairs + done];
                job.pairs = lesser(panel->most_pairs, strip->pairs - done);
                multiply_pairs(&job);
                if (is_high)
                    add_to_wide_sums(sums, partial, rows, 1 << LEFT_LOW_BITS);
                else if (run > 0 || done > 0)
                    add_to_wide_sums(sums, partial, rows, 1);
                else
                    start_wide_sums(sums, partial, rows, panel->start);
            }
        }
    }
}
