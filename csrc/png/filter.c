#include "png/filter.h"

#include "fixmath.h"

enum { NONE, SUB, UP, AVERAGE, PAETH, FILTERS };

INLINE uint8_t predict(int filter, int16_t left, int16_t up, int16_t corner) {
    if (filter != PAETH)
        return (uint8_t)(filter == NONE ? 0 : filter == SUB ? left : filter == UP ? up : (left + up) >> 1);
    /* 16-bit steps without branches, so that the encoder's loops vectorise */
    int16_t rise = (int16_t)(up - corner), run = (int16_t)(left - corner), both = (int16_t)(rise + run);
    int16_t from_left = (int16_t)(rise < 0 ? -rise : rise), from_up = (int16_t)(run < 0 ? -run : run);
    int16_t from_corner = (int16_t)(both < 0 ? -both : both);
    int16_t other = from_up <= from_corner ? up : corner, from_other = from_up <= from_corner ? from_up : from_corner;
    return (uint8_t)(from_left <= from_other ? left : other);
}

INLINE void unfilter_row(int filter, const uint8_t *restrict in, const uint8_t *restrict above, uint8_t *restrict out,
                         size_t length, size_t step) {
    for (size_t i = 0; i < step && i < length; i++) out[i] = (uint8_t)(in[i] + predict(filter, 0, above[i], 0));
    for (size_t i = step; i < length; i++)
        out[i] = (uint8_t)(in[i] + predict(filter, out[i - step], above[i], above[i - step]));
}

INLINE uint64_t filter_row(int filter, const uint8_t *restrict in, const uint8_t *restrict above, uint8_t *restrict out,
                           size_t length, size_t step) {
    for (size_t i = 0; i < step && i < length; i++) out[i] = (uint8_t)(in[i] - predict(filter, 0, above[i], 0));
    for (size_t i = step; i < length; i++)
        out[i] = (uint8_t)(in[i] - predict(filter, in[i - step], above[i], above[i - step]));
    uint64_t cost = 0;
    for (size_t start = 0; start < length; start += 1 << 16) {
        int part = 0;
        for (size_t i = start; i < length && i < start + (1 << 16); i++) part += magnitude((out[i] ^ 128) - 128);
        cost += (uint64_t)part;
    }
    return cost;
}

/* Calls `row` with the filter as a constant, so that each filter gets a loop of its own. */
#define WITH_FILTER(filter, row, ...)                                                                                  \
    (filter == NONE      ? row(NONE, __VA_ARGS__)                                                                      \
     : filter == SUB     ? row(SUB, __VA_ARGS__)                                                                       \
     : filter == UP      ? row(UP, __VA_ARGS__)                                                                        \
     : filter == AVERAGE ? row(AVERAGE, __VA_ARGS__)                                                                   \
                         : row(PAETH, __VA_ARGS__))

iflow_status png_unfilter(const uint8_t *filtered, const uint8_t *above, uint8_t *plain, size_t rows, size_t length,
                          size_t step) {
    for (; rows; rows--, filtered += length + 1, above = plain, plain += length) {
        if (*filtered >= FILTERS) return IFLOW_CORRUPT;
        WITH_FILTER(*filtered, unfilter_row, filtered + 1, above, plain, length, step);
    }
    return IFLOW_OK;
}

void png_filter(const uint8_t *plain, const uint8_t *above, uint8_t *filtered, size_t rows, size_t length,
                size_t step) {
    static const uint8_t ORDER[] = {NONE, UP, SUB, PAETH}; /* AVERAGE looks good by this measure and deflates badly */
    for (; rows; rows--, filtered += length + 1, above = plain, plain += length) {
        uint64_t least = UINT64_MAX;
        uint8_t tried = NONE;
        for (size_t i = 0; i < sizeof ORDER && least; i++) {
            tried = ORDER[i];
            uint64_t cost = WITH_FILTER(tried, filter_row, plain, above, filtered + 1, length, step);
            if (cost < least) least = cost, *filtered = tried;
        }
        if (*filtered != tried) WITH_FILTER(*filtered, filter_row, plain, above, filtered + 1, length, step);
    }
}
