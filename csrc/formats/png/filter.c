/* Frozen: PNG's filters, and what a row costs under each. */
#include "formats/png/filter.h"

#include "base/fixmath.h"

enum { NONE, SUB, UP, AVERAGE, PAETH };

/* Calls `function` with the filter as a constant, so that each filter gets a loop of its own. */
#define WITH_FILTER(filter, function, ...)                                                         \
    ((filter) == NONE      ? function(NONE, __VA_ARGS__)                                           \
     : (filter) == SUB     ? function(SUB, __VA_ARGS__)                                            \
     : (filter) == UP      ? function(UP, __VA_ARGS__)                                             \
     : (filter) == AVERAGE ? function(AVERAGE, __VA_ARGS__)                                        \
                           : function(PAETH, __VA_ARGS__))

/* |x| in 16 bits, which keeps the vectors narrow. As a maximum it takes SSE2 two instructions. */
INLINE int16_t short_magnitude(int16_t x) {
    const int16_t negated = (int16_t)-x;
    return x > negated ? x : negated;
}

/* Whichever neighbour is nearest to left + up - corner, and the first of them on a tie. It only
 * selects and never branches, so that the loops around it vectorise. */
INLINE int16_t paeth(int16_t left, int16_t up, int16_t corner) {
    const int16_t rise = (int16_t)(up - corner);
    const int16_t run = (int16_t)(left - corner);
    const int16_t from_left = short_magnitude(rise);
    const int16_t from_up = short_magnitude(run);
    const int16_t from_corner = short_magnitude((int16_t)(rise + run));
    const int16_t other = from_up <= from_corner ? up : corner;
    const int16_t from_other = from_up <= from_corner ? from_up : from_corner;
    return from_left <= from_other ? left : other;
}

/* A filter's prediction of a byte. */
INLINE uint8_t predict(int filter, uint8_t left, uint8_t up, uint8_t corner) {
    if (filter == NONE) return 0;
    if (filter == SUB) return left;
    if (filter == UP) return up;
    if (filter == AVERAGE) return (uint8_t)((left + up) >> 1);
    return (uint8_t)paeth(left, up, corner);
}

/* The first pixel has zeros to its left. */
INLINE void filter_row(int filter, const uint8_t *restrict row, const uint8_t *restrict above,
                       uint8_t *restrict out, size_t length, size_t step) {
    for (size_t i = 0; i < step; i++)
        out[i] = (uint8_t)(row[i] - predict(filter, 0, above[i], 0));
    for (size_t i = step; i < length; i++)
        out[i] = (uint8_t)(row[i] - predict(filter, row[i - step], above[i], above[i - step]));
}

void png_filter(int filter, const png_surroundings *around, const uint8_t *row, uint8_t *filtered) {
    ASSERT(around->step <= around->length);
    WITH_FILTER(filter, filter_row, row, around->above, filtered, around->length, around->step);
}

/* Encoder only: `predict` where each byte waits for the one before. Such a loop cannot vectorise,
 * and whole registers are then the quicker. */
INLINE uint8_t predict_singly(int filter, uint8_t left, uint8_t up, uint8_t corner) {
    if (filter != PAETH) return predict(filter, left, up, corner);
    const int32_t from_left = magnitude(up - corner);
    const int32_t from_up = magnitude(left - corner);
    const int32_t from_corner = magnitude(left + up - 2 * corner);
    const uint8_t other = from_up <= from_corner ? up : corner;
    return from_left <= lesser(from_up, from_corner) ? left : other;
}

/* Encoder only: undoes the filter from the second pixel on, a pixel at a time, and returns how far
 * it got. Each pixel waits for the one before, but its own bytes make a vector. The lanes past them
 * write bytes that the next pixels overwrite. */
INLINE size_t unfilter_pixels(int filter, const uint8_t *restrict in, const uint8_t *restrict above,
                              uint8_t *restrict row, size_t length, size_t step) {
    enum { LANES = 8 }; /* the bytes of the largest pixel */
    ASSERT(step <= LANES);
    int16_t pixel[LANES] = {0};
    for (size_t lane = 0; lane < step; lane++)
        pixel[lane] = row[lane];
    size_t i = step;
    for (; i + LANES <= length; i += step) {
        ROLLED
        for (size_t lane = 0; lane < LANES; lane++) {
            const size_t at = i + lane;
            int16_t predicted = pixel[lane];
            if (filter == AVERAGE) predicted = (int16_t)(pixel[lane] + above[at]) >> 1;
            if (filter == PAETH) predicted = paeth(pixel[lane], above[at], above[at - step]);
            pixel[lane] = (int16_t)((in[at] + predicted) & UINT8_MAX);
            row[at] = (uint8_t)pixel[lane];
        }
    }
    return i;
}

/* Encoder only: undoes filter_row. */
INLINE void unfilter_row(int filter, const uint8_t *restrict in, const uint8_t *restrict above,
                         uint8_t *restrict row, size_t length, size_t step) {
    for (size_t i = 0; i < step; i++)
        row[i] = (uint8_t)(in[i] + predict(filter, 0, above[i], 0));
    const int goes_by_pixels = filter != NONE && filter != UP && step > 1;
    size_t i = goes_by_pixels ? unfilter_pixels(filter, in, above, row, length, step) : step;
    for (; i < length; i++)
        row[i] =
            (uint8_t)(in[i] + predict_singly(filter, row[i - step], above[i], above[i - step]));
}

/* Encoder only. */
void png_unfilter(int filter, const png_surroundings *around, const uint8_t *filtered,
                  uint8_t *row) {
    ASSERT(around->step <= around->length);
    WITH_FILTER(filter, unfilter_row, filtered, around->above, row, around->length, around->step);
}

/* What one byte costs by a measure. */
INLINE uint8_t byte_cost(int filter, int measure, uint8_t value, uint8_t predicted) {
    const uint8_t wrapped = (uint8_t)(value - predicted);
    const uint8_t negated = (uint8_t)(predicted - value);
    if (measure == PNG_UNWRAPPED_SIZE) return value < predicted ? negated : wrapped;
    if (measure == PNG_FOLDED_SIZE)
        return filter == NONE || wrapped <= INT8_MAX ? wrapped : (uint8_t)~wrapped;
    return wrapped < negated ? wrapped : negated;
}

/* What a row costs, or else some sum above `most`. It is added up in stretches, whose sums of up to
 * 256 * 255 fit 16 bits and so keep the vectors narrow. */
INLINE uint64_t row_cost(int filter, int measure, const png_surroundings *around,
                         const uint8_t *row, uint64_t most) {
    enum { STRETCH = 256 };
    const uint8_t *above = around->above;
    const size_t length = around->length;
    const size_t step = around->step;
    uint64_t cost = 0;
    for (size_t i = 0; i < step; i++)
        cost += byte_cost(filter, measure, row[i], predict(filter, 0, above[i], 0));
    for (size_t start = step; start < length && cost <= most; start += STRETCH) {
        const size_t end = start + STRETCH < length ? start + STRETCH : length;
        uint16_t part = 0;
        for (size_t i = start; i < end; i++) {
            const uint8_t predicted = predict(filter, row[i - step], above[i], above[i - step]);
            part = (uint16_t)(part + byte_cost(filter, measure, row[i], predicted));
        }
        cost += part;
    }
    return cost;
}

/* row_cost, with both the filter and the measure as constants. */
static uint64_t cost_of(int filter, int measure, const png_surroundings *around, const uint8_t *row,
                        uint64_t most) {
    if (measure == PNG_SIGNED_SIZE)
        return WITH_FILTER(filter, row_cost, PNG_SIGNED_SIZE, around, row, most);
    if (measure == PNG_FOLDED_SIZE)
        return WITH_FILTER(filter, row_cost, PNG_FOLDED_SIZE, around, row, most);
    return WITH_FILTER(filter, row_cost, PNG_UNWRAPPED_SIZE, around, row, most);
}

uint8_t png_cheapest(int measure, int allowed, int *likely, const png_surroundings *around,
                     const uint8_t *row) {
    ASSERT(around->step <= around->length);
    const int first = *likely;
    uint64_t least = UINT64_MAX;
    int cheapest = 0;
    for (int i = 0; i < PNG_FILTERS; i++) {
        const int filter = (first + i) % PNG_FILTERS;
        if (!(allowed >> filter & 1)) continue;
        const uint64_t cost = cost_of(filter, measure, around, row, least);
        if (cost < least) {
            least = cost;
            *likely = filter;
            cheapest = 0;
        }
        if (cost == least) cheapest |= 1 << filter;
    }
    return (uint8_t)cheapest;
}
