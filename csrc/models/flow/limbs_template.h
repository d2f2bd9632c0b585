/* Frozen in what it computes: exact products of numbers up to 2^21, from the 16-bit products that
 * vectors are quick at.
 *
 *   left  = low + 2^16 high     Activations. They are seldom beyond 8, so a strip's high limbs are
 * mostly all 0. right = low + 2^8 high      Weights. Both limbs are small, so that long sums of
 * their products fit 32 bits.
 *
 * A left limb is at most 2^15 in size, so a sum is safe while its right limbs' sizes add up to less
 * than 2^16. It is then moved to 64 bits. No value is assumed to be small: large ones only take
 * more passes. */

enum {
    PANEL = 16, /* columns at once */
    STRIP = 64, /* rows at once */
    RIGHT_LOW_BITS = 8,
    CACHED_PAIRS = 128 /* so many rows of a panel take half of a small first-level cache */
};

typedef struct {
    int16_t *low, *high;
    int stride; /* even; a row is filled up with zeros */
} left_factor;

/* Two rows of a panel, as the two halves of each word: first the low limbs, then the high. */
typedef uint32_t limb_pair[2 * PANEL];
typedef int64_t panel_row[PANEL];

/* Rows of the left factor. Each meets the panel in `runs` stretches of `pairs` pairs that start
 * `run_rows` apart. */
typedef struct {
    int first,
        rows; /* at most STRIP rows; up to three more are read, and their sums are made too */
    int runs, run_rows, pairs;
    int has_high;
} strip;

INLINE int round_up(int x, int unit) {
    return (x + unit - 1) / unit * unit;
}

INLINE TARGET void split_left(const left_factor *left, int at, const int32_t *restrict values,
                              int count) {
    int16_t *restrict low = left->low + at, *restrict high = left->high + at;
    for (int i = 0; i < count; i++) {
        int32_t value = limit(values[i], MAX_ACTIVATION);
        low[i] = (int16_t)value;
        high[i] = (int16_t)((value + 0x8000) >> 16);
    }
}

INLINE void clear_left(const left_factor *left, int first, int rows) {
    memset(left->low + first * left->stride, 0, (size_t)(rows * left->stride) * sizeof *left->low);
    memset(left->high + first * left->stride, 0,
           (size_t)(rows * left->stride) * sizeof *left->high);
}

/* Returns the largest size of a value. */
INLINE TARGET int32_t split_right(uint32_t *restrict to, const int32_t *restrict even,
                                  const int32_t *restrict odd) {
    int32_t largest = 0;
    for (int l = 0; l < PANEL; l++) {
        int32_t even_high = (even[l] + 128) >> RIGHT_LOW_BITS,
                odd_high = (odd[l] + 128) >> RIGHT_LOW_BITS;
        to[l] = (uint32_t)((even[l] - even_high * 256) & 0xFFFF) |
                (uint32_t)(odd[l] - odd_high * 256) << 16;
        to[PANEL + l] = (uint32_t)(even_high & 0xFFFF) | (uint32_t)odd_high << 16;
        largest = greater(largest, greater(magnitude(even[l]), magnitude(odd[l])));
    }
    return largest;
}

/* How many pairs a 32-bit sum can take. It is 3 for the largest right factor, 2^21. */
INLINE int safe_pairs(int32_t largest) {
    return lesser(0xFFFF / 2 / greater((largest >> RIGHT_LOW_BITS) + 1, 128), CACHED_PAIRS);
}

INLINE TARGET strip strip_of(const left_factor *left, int first, int rows, int runs, int run_rows,
                             int pairs) {
    strip self = {first, lesser(rows - first, STRIP), runs, run_rows, pairs, 0};
    const int16_t *high = left->high + first * left->stride;
    const int count = (self.rows - 1 + (runs - 1) * run_rows) * left->stride + 2 * pairs;
    int16_t any = 0;
    for (int i = 0; i < count; i++)
        any |= high[i];
    self.has_high = any != 0;
    return self;
}

/* sums = start + the strip times the panel. */
KERNEL void multiply_limbs(const left_factor *left, const strip *part, const limb_pair *panel,
                           int most_pairs, const int64_t *restrict start,
                           panel_row *restrict sums) {
    int32_t products[STRIP][2 * PANEL];
    pair_product job = {.out = products[0],
                        .rows = round_up(part->rows, 4),
                        .columns = 2 * PANEL,
                        .a_row = left->stride,
                        .a_pair = 2,
                        .b_stride = 4 * PANEL,
                        .out_stride = 2 * PANEL};
    const int rows = part->rows;
    for (int is_high = 0; is_high <= part->has_high; is_high++)
        for (int run = 0; run < part->runs; run++)
            for (int done = 0; done < part->pairs; done += most_pairs) {
                job.a = (is_high ? left->high : left->low) +
                        (part->first + run * part->run_rows) * left->stride + 2 * done;
                job.b = (const int16_t *)panel[run * part->pairs + done];
                job.pairs = lesser(most_pairs, part->pairs - done);
                multiply_pairs(&job);
#define EACH_SUM                                                                                   \
    for (int r = 0; r < rows; r++)                                                                 \
        for (int l = 0; l < PANEL; l++)
#define JOINED (products[r][l] + (int64_t)products[r][PANEL + l] * (1 << RIGHT_LOW_BITS))
                if (is_high)
                    EACH_SUM sums[r][l] += JOINED * (1 << 16);
                else if (run || done)
                    EACH_SUM sums[r][l] += JOINED;
                else
                    EACH_SUM sums[r][l] = JOINED + start[l];
#undef JOINED
#undef EACH_SUM
            }
}
