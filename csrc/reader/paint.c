#include "reader/paint.h"

#include "reader/window.h"

/* Writes the one sample of channels that have only one. */
static void set_constant(const reader_levels *group, int sample_bytes, uint8_t *pixel) {
    for (int i = 0; i < group->channels && !group->top; i++)
        reader_store(pixel, sample_bytes, (size_t)(group->first_channel + i), group->samples[0]);
}

void reader_paint_background(const reader_layout *layout, const reader_window *out) {
    uint8_t pixel[READER_MAX_PIXEL_BYTES] = {0};
    if (!layout->has_list) {
        set_constant(&layout->colour, out->sample_bytes, pixel);
        set_constant(&layout->alpha, out->sample_bytes, pixel);
    } else if (!layout->colour.top) {
        memcpy(pixel, layout->list[0], READER_MAX_CHANNELS);
    }
    reader_window_fill(out, out->rect, pixel);
}

/* Some pixels of a row. */
typedef struct {
    const uint16_t *levels;
    size_t level_step; /* from pixel to pixel */
    uint8_t *pixels;
    size_t count, channels;
    int sample_bytes;
} row;

/* A level may pass its channel's top, since a segment has only one. It then counts as the top. */
static inline uint16_t at_most(uint16_t level, int top) {
    return level < top ? level : (uint16_t)top;
}

/* Levels that are places in the colour list. */
static void paint_listed(const reader_layout *layout, row run) {
    const int top = layout->colour.top;
    for (size_t x = 0; x < run.count; x++) {
        const uint8_t *colour = layout->list[at_most(run.levels[x], top)];
        for (size_t channel = 0; channel < run.channels; channel++)
            run.pixels[x * run.channels + channel] = colour[channel];
    }
}

/* The colour channels, or alpha. A grey level is written to all three. */
static void paint_group(const reader_levels *group, row run) {
    const uint16_t *samples = group->samples;
    const int top = group->top;
    for (int i = 0; i < group->channels && group->coded; i++) {
        const uint16_t *levels = run.levels + i % group->coded;
        const size_t channel = (size_t)(group->first_channel + i);
        for (size_t x = 0; x < run.count; x++) {
            const uint16_t sample = samples[at_most(levels[x * run.level_step], top)];
            reader_store(run.pixels, run.sample_bytes, x * run.channels + channel, sample);
        }
    }
}

void reader_paint(const reader_layout *layout, reader_groups groups, const uint16_t *levels,
                  reader_rect rect, const reader_window *out) {
    const reader_rect common = reader_overlap(rect, out->rect);
    const size_t step = (size_t)reader_groups_channels(layout, groups);
    for (int64_t y = common.y; y < common.y + common.height; y++) {
        const size_t first = (size_t)((y - rect.y) * rect.width + common.x - rect.x);
        row run = {.levels = levels + first * step,
                   .level_step = step,
                   .pixels = reader_pixel(out, common.x, y),
                   .count = (size_t)common.width,
                   .channels = (size_t)out->channels,
                   .sample_bytes = out->sample_bytes};
        if (layout->has_list) {
            paint_listed(layout, run);
            continue;
        }
        if (groups != READER_ALPHA) {
            paint_group(&layout->colour, run);
            run.levels += layout->colour.coded;
        }
        if (groups != READER_COLOUR) paint_group(&layout->alpha, run);
    }
}

/* What orders the levels: a listed pixel as a little-endian number, or else a sample. */
static uint32_t key_of(const reader_layout *layout, const reader_levels *group, int level) {
    if (layout->has_list) return reader_little_endian(layout->list[level], group->channels);
    return group->samples[level];
}

/* The first level whose key is not below `key`. So the zeros of a pixel that no segment covered
 * give level 0. */
static uint16_t level_of(const reader_layout *layout, const reader_levels *group, uint32_t key) {
    if (!layout->has_list && group->spacing == READER_IDENTITY) return (uint16_t)key;
    int low = 0;
    int high = group->top;
    while (low < high) {
        const int middle = (low + high) / 2;
        if (key_of(layout, group, middle) < key)
            low = middle + 1;
        else
            high = middle;
    }
    return (uint16_t)low;
}

/* Writes a pixel's levels for the colour channels or for alpha, and returns their end. */
static uint16_t *put_levels(const reader_layout *layout, const reader_levels *group,
                            const uint8_t *pixel, int sample_bytes, uint16_t *levels) {
    for (int i = 0; i < group->coded; i++) {
        const uint32_t key =
            layout->has_list ? reader_little_endian(pixel, group->channels)
                             : reader_load(pixel, sample_bytes, (size_t)(group->first_channel + i));
        *levels++ = level_of(layout, group, key);
    }
    return levels;
}

void reader_levels_of(const reader_layout *layout, const reader_window *samples, reader_rect rect,
                      uint16_t *levels) {
    for (int64_t y = rect.y; y < rect.y + rect.height; y++) {
        for (int64_t x = rect.x; x < rect.x + rect.width; x++) {
            const uint8_t *pixel = reader_pixel(samples, x, y);
            levels = put_levels(layout, &layout->colour, pixel, samples->sample_bytes, levels);
            levels = put_levels(layout, &layout->alpha, pixel, samples->sample_bytes, levels);
        }
    }
}
