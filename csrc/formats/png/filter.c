#include "formats/png/filter.h"

#include "base/fixmath.h"

enum { NONE, SUB, UP, AVERAGE, PAETH };

INLINE uint8_t predict(int filter, int16_t left, int16_t up, int16_t corner) {
    if (filter != PAETH)
        return (uint8_t)(filter == NONE  ? 0
                         : filter == SUB ? left
                         : filter == UP  ? up
                                         : (left + up) >> 1);
    /* 16-bit steps without branches, so that the encoder's loops vectorise */
    int16_t rise = (int16_t)(up - corner), run = (int16_t)(left - corner),
            both = (int16_t)(rise + run);
    int16_t from_left = (int16_t)(rise < 0 ? -rise : rise),
            from_up = (int16_t)(run < 0 ? -run : run);
    int16_t from_corner = (int16_t)(both < 0 ? -both : both);
    int16_t other = from_up <= from_corner ? up : corner,
            from_other = from_up <= from_corner ? from_up : from_corner;
    return (uint8_t)(from_left <= from_other ? left : other);
}

INLINE void unfilter_row(int filter, const uint8_t *restrict in, const uint8_t *restrict above,
                         uint8_t *restrict out, size_t length, size_t step) {
    for (size_t i = 0; i < step && i < length; i++)
        out[i] = (uint8_t)(in[i] + predict(filter, 0, above[i], 0));
    for (size_t i = step; i < length; i++)
        out[i] = (uint8_t)(in[i] + predict(filter, out[i - step], above[i], above[i - step]));
}

INLINE void filter_row(int filter, const uint8_t *restrict in, const uint8_t *restrict above,
                       uint8_t *restrict out, size_t length, size_t step) {
    for (size_t i = 0; i < step && i < length; i++)
        out[i] = (uint8_t)(in[i] - predict(filter, 0, above[i], 0));
    for (size_t i = step; i < length; i++)
        out[i] = (uint8_t)(in[i] - predict(filter, in[i - step], above[i], above[i - step]));
}

INLINE uint8_t size_of(int filter, int measure, uint8_t value, uint8_t predicted) {
    uint8_t wrapped = (uint8_t)(value - predicted), negated = (uint8_t)(predicted - value);
    if (measure == PNG_UNWRAPPED_SIZE) return value < predicted ? negated : wrapped;
    if (measure == PNG_FOLDED_SIZE)
        return filter == NONE || wrapped < 128 ? wrapped : (uint8_t)~wrapped;
    return wrapped < negated ? wrapped : negated;
}

/* Stops early once the cost is above `most`. A stretch's sum fits 16 bits, which keeps the vectors
 * narrow. */
INLINE uint64_t row_cost(int filter, int measure, const uint8_t *in, const uint8_t *above,
                         size_t length, size_t step, uint64_t most) {
    enum { STRETCH = 256 };
    uint64_t cost = 0;
    for (size_t i = 0; i < step && i < length; i++)
        cost += size_of(filter, measure, in[i], predict(filter, 0, above[i], 0));
    for (size_t start = step; start < length && cost <= most; start += STRETCH) {
        uint16_t part = 0;
        for (size_t i = start, end = start + STRETCH < length ? start + STRETCH : length; i < end;
             i++)
            part = (uint16_t)(part +
                              size_of(filter, measure, in[i],
                                      predict(filter, in[i - step], above[i], above[i - step])));
        cost += part;
    }
    return cost;
}

/* Calls `row` with the filter as a constant, so that each filter gets a loop of its own. */
#define WITH_FILTER(filter, row, ...)                                                              \
    (filter == NONE      ? row(NONE, __VA_ARGS__)                                                  \
     : filter == SUB     ? row(SUB, __VA_ARGS__)                                                   \
     : filter == UP      ? row(UP, __VA_ARGS__)                                                    \
     : filter == AVERAGE ? row(AVERAGE, __VA_ARGS__)                                               \
                         : row(PAETH, __VA_ARGS__))

void png_filter(int filter, const uint8_t *plain, const uint8_t *above, uint8_t *filtered,
                size_t length, size_t step) {
    WITH_FILTER(filter, filter_row, plain, above, filtered, length, step);
}

void png_unfilter(int filter, const uint8_t *filtered, const uint8_t *above, uint8_t *plain,
                  size_t length, size_t step) {
    WITH_FILTER(filter, unfilter_row, filtered, above, plain, length, step);
}

static uint64_t cost_of(int filter, int measure, const uint8_t *in, const uint8_t *above,
                        size_t length, size_t step, uint64_t most) {
    if (measure == PNG_SIGNED_SIZE)
        return WITH_FILTER(filter, row_cost, PNG_SIGNED_SIZE, in, above, length, step, most);
    if (measure == PNG_FOLDED_SIZE)
        return WITH_FILTER(filter, row_cost, PNG_FOLDED_SIZE, in, above, length, step, most);
    return WITH_FILTER(filter, row_cost, PNG_UNWRAPPED_SIZE, in, above, length, step, most);
}

uint8_t png_cheapest(int measure, int allowed, int *likely, const uint8_t *plain,
                     const uint8_t *above, size_t length, size_t step) {
    uint64_t least = UINT64_MAX;
    uint8_t cheapest = 0;
    for (int i = 0, filter = *likely; i < PNG_FILTERS; i++, filter = (filter + 1) % PNG_FILTERS) {
        if (!(allowed >> filter & 1)) continue;
        uint64_t cost = cost_of(filter, measure, plain, above, length, step, least);
        if (cost < least) least = cost, *likely = filter, cheapest = 0;
        cheapest |= (uint8_t)((cost == least) << filter);
    }
    return cheapest;
}
