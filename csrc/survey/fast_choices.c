/* Encoder's choice: the fast model's predictor and distributions. */
#include <stdlib.h>

#include "models/fast/dispatch.h"
#include "survey/encoders.h"
#include "survey/hashing.h"
#include "survey/solve.h"

enum {
    MOST_SAMPLES = 2048,
    PIXELS_A_SAMPLE = 4, /* at least */
    REACH = 2,           /* of the neighbours: to either side, and up */
    TARGET_TERM = FAST_TERMS,
    ROW = FAST_TERMS + 1, /* the terms, and then what they should predict */
    MOST_TERM = 2047,     /* once its row is scaled, so that a product of two fits */
    WEIGHT_BITS = 19,
    LEAST_ACTIVITY = 4
};

/* Where the predictor's neighbours lie, from FAST_W on. */
static const int8_t NEIGHBOUR_DX[FAST_SPATIAL] = {-1, -2, -1, 1, 0, 1, 2, -2};
static const int8_t NEIGHBOUR_DY[FAST_SPATIAL] = {0, 0, -1, -1, -2, -2, -1, -1};

/* The pixels that the predictors are fitted to. */
typedef struct {
    int count;
    int32_t places[MOST_SAMPLES];
    int32_t rows[MOST_SAMPLES][ROW]; /* of one channel at a time */
} sample_set;

/* What each symbol costs under a shape, in Q9 bits. It is 1 more than that, so that 0 can mean "not
 * worked out yet". */
static const uint16_t *costs_of(fast_costs cache, int shape, int is_off, int count) {
    uint16_t *costs = cache[shape][is_off];
    if (costs[count - 1] != 0) return costs;
    uint16_t knots[FAST_SYMBOLS + 1];
    fast_knots(shape, is_off, count, knots);
    for (int i = 0; i < count; i++)
        costs[i] = (uint16_t)((FAST_BITS << 9) + 1 - log2_q9(knots[i + 1] - knots[i]));
    return costs;
}

/* What all of a class's symbols cost under a shape. */
static int64_t cost_under(uint32_t counts[2][FAST_SYMBOLS], int count, fast_costs cache,
                          int shape) {
    int64_t cost = 0;
    for (int is_off = 0; is_off < 2; is_off++) {
        const uint16_t *costs = costs_of(cache, shape, is_off, count);
        for (int i = 0; i < count; i++)
            cost += (int64_t)counts[is_off][i] * costs[i];
    }
    return cost;
}

/* The scale that goes with a class's mean error, at three to the octave. Some symbol must occur. */
static int likely_scale(uint32_t counts[2][FAST_SYMBOLS], int count) {
    int64_t samples = 0;
    int64_t sizes = 0;
    for (int i = 0; i < count; i++) {
        const int64_t occurrences = (int64_t)counts[0][i] + counts[1][i];
        samples += occurrences;
        sizes += occurrences * fast_first_folded(i);
    }
    ASSERT(samples > 0);
    const int32_t mean = (int32_t)(4 * sizes / samples); /* Q2 */
    return clamp((3 * log2_q8(mean + 1) >> 8) - 1, 0, FAST_SCALES - 1);
}

/* Each spike's cost has one valley over the scales, so `*scale` walks down into it. Returns the
 * cost there. */
static int64_t descend(uint32_t counts[2][FAST_SYMBOLS], int count, fast_costs cache, int spike,
                       int *scale) {
    const int first_shape = spike * FAST_SCALES;
    int64_t least = cost_under(counts, count, cache, first_shape + *scale);
    for (int step = -1; step <= 1; step += 2) {
        for (int next = *scale + step; next >= 0 && next < FAST_SCALES; next += step) {
            const int64_t cost = cost_under(counts, count, cache, first_shape + next);
            if (cost >= least) break;
            least = cost;
            *scale = next;
        }
    }
    return least;
}

/* Tries ever higher spikes, for as long as they do no harm. */
static int choose_shape(uint32_t counts[2][FAST_SYMBOLS], int count, fast_costs cache) {
    int scale = likely_scale(counts, count);
    int64_t least = INT64_MAX;
    int best = 0;
    for (int spike = 0; spike < FAST_SPIKES; spike++) {
        const int64_t cost = descend(counts, count, cache, spike, &scale);
        if (cost > least) break;
        least = cost;
        best = spike * FAST_SCALES + scale;
    }
    return best;
}

/* Takes some of the pixels that have all their neighbours. */
static void choose_samples(const raster *image, sample_set *samples) {
    const int64_t columns = greater(image->width - 2 * REACH, 0);
    const int64_t inner = columns * greater(image->height - REACH, 0);
    const int64_t most = inner / PIXELS_A_SAMPLE;
    const int count = (int)(most > MOST_SAMPLES ? MOST_SAMPLES : most);
    for (int n = 0; n < count; n++) {
        const int64_t at = scattered_place(n, count, inner);
        samples->places[n] =
            (int32_t)((at / columns + REACH) * image->width + at % columns + REACH);
        samples->rows[n][FAST_LAST_ERROR] = 0;
        samples->rows[n][FAST_ERROR_BEFORE] = 0;
    }
    samples->count = count;
}

/* What the predictor sees of a pixel's channel c. */
INLINE int32_t value_at(const raster *image, const uint16_t *pixel, int c) {
    const int channels = image->channels;
    const int32_t green = fast_is_chroma(channels, c) ? pixel[fast_place(channels, 0)] : 0;
    return pixel[fast_place(channels, c)] - green;
}

/* Fills in a row's neighbours and its target, each less N. */
INLINE void read_row(const raster *image, int c, int32_t place, int32_t row[ROW]) {
    const uint16_t *pixel = image->samples + (size_t)place * (size_t)image->channels;
    const int32_t north = value_at(image, pixel - image->width * image->channels, c);
    for (int i = 0; i < FAST_SPATIAL; i++) {
        const int offset = NEIGHBOUR_DY[i] * image->width + NEIGHBOUR_DX[i];
        row[i] = value_at(image, pixel + offset * image->channels, c) - north;
    }
    row[TARGET_TERM] = value_at(image, pixel, c) - north;
}

/* Adds a row's products to the upper triangle. The row is divided by its activity, since a code
 * length is the logarithm of the error, not its square. */
INLINE void add_products(const int32_t row[ROW], int64_t gram[ROW * ROW]) {
    int32_t activity = LEAST_ACTIVITY;
    for (int i = 0; i < ROW; i++)
        activity += magnitude(row[i]);
    const int32_t weight = (MOST_TERM << WEIGHT_BITS) / activity;
    int32_t scaled[ROW];
    for (int i = 0; i < ROW; i++)
        scaled[i] = row[i] * weight >> WEIGHT_BITS;
    for (int i = 0; i < ROW; i++)
        for (int j = i; j < ROW; j++)
            gram[i * ROW + j] += scaled[i] * scaled[j];
}

/* Fits channel c, and leaves its errors in the rows as terms for the next. */
static void fit_channel(const raster *image, int c, sample_set *samples, int32_t *coefficients) {
    int64_t gram[ROW * ROW] = {0};
    for (int n = 0; n < samples->count; n++) {
        read_row(image, c, samples->places[n], samples->rows[n]);
        add_products(samples->rows[n], gram);
    }
    survey_solve(gram, ROW, FAST_TERMS, FAST_MAX_COEFFICIENT, coefficients);
    for (int n = 0; n < samples->count; n++) {
        int32_t *row = samples->rows[n];
        int32_t sum = FAST_ONE / 2;
        for (int i = 0; i < FAST_TERMS; i++)
            sum += coefficients[i] * row[i];
        row[FAST_ERROR_BEFORE] = row[FAST_LAST_ERROR];
        row[FAST_LAST_ERROR] = limit(row[TARGET_TERM] - (sum >> FAST_FRACTION_BITS), image->top);
    }
}

/* An image too small to have samples is predicted by the mean of W and N, or if it is low, by W. */
static iflow_status fit_predictors(const raster *image,
                                   int32_t coefficients[FAST_CHANNELS][FAST_TERMS]) {
    sample_set *samples = malloc(sizeof *samples);
    if (!samples) return IFLOW_NO_MEMORY;
    choose_samples(image, samples);
    for (int c = 0; c < image->channels; c++) {
        fit_channel(image, c, samples, coefficients[c]);
        if (samples->count == 0)
            coefficients[c][FAST_W] = image->height <= REACH ? FAST_ONE : FAST_ONE / 2;
    }
    free(samples);
    return IFLOW_OK;
}

iflow_status survey_encode_fast(int variant, const raster *image, int guessing, ubcs *stack) {
    static const fast_choices choices = {fit_predictors, choose_shape};
    return SIMD_CHOOSE(fast_kernels, variant)->encode(image, guessing, &choices, stack);
}
