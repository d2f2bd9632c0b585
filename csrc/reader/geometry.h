/* Rectangles, and pixels in memory. */
#ifndef IFLOW_READER_GEOMETRY_H
#define IFLOW_READER_GEOMETRY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum { READER_BYTE_MAX = 255 }; /* some compilers make UINT8_MAX unsigned */

/* No side or area reaches 2^63: a picture has under 2^62 pixels, and its recast under twice that.
 */
typedef struct {
    int64_t x, y, width, height;
} reader_rect;

static inline int64_t reader_min(int64_t a, int64_t b) {
    return a < b ? a : b;
}

static inline int64_t reader_max(int64_t a, int64_t b) {
    return a > b ? a : b;
}

static inline int64_t reader_divide_up(int64_t number, int64_t divisor) {
    return number / divisor + (number % divisor > 0);
}

static inline int64_t reader_area(reader_rect rect) {
    return rect.width * rect.height;
}

/* A rectangle of the same size, at the origin. */
static inline reader_rect reader_extent(reader_rect rect) {
    return (reader_rect){0, 0, rect.width, rect.height};
}

/* The common part; all zeros if there is none. */
static inline reader_rect reader_overlap(reader_rect a, reader_rect b) {
    const int64_t left = reader_max(a.x, b.x);
    const int64_t top = reader_max(a.y, b.y);
    const int64_t right = reader_min(a.x + a.width, b.x + b.width);
    const int64_t bottom = reader_min(a.y + a.height, b.y + b.height);
    if (right <= left || bottom <= top) return (reader_rect){0, 0, 0, 0};
    return (reader_rect){left, top, right - left, bottom - top};
}

static inline bool reader_meets(reader_rect a, reader_rect b) {
    return reader_area(reader_overlap(a, b)) > 0;
}

/* The least rectangle that holds both. */
static inline reader_rect reader_around(reader_rect a, reader_rect b) {
    const int64_t left = reader_min(a.x, b.x);
    const int64_t top = reader_min(a.y, b.y);
    const int64_t right = reader_max(a.x + a.width, b.x + b.width);
    const int64_t bottom = reader_max(a.y + a.height, b.y + b.height);
    return (reader_rect){left, top, right - left, bottom - top};
}

static inline bool reader_contains(reader_rect outer, reader_rect inner) {
    return outer.x <= inner.x && inner.x + inner.width <= outer.x + outer.width &&
           outer.y <= inner.y && inner.y + inner.height <= outer.y + outer.height;
}

typedef struct {
    int64_t dx, dy;
} reader_offset;

/* After that many steps by the offset. */
static inline reader_rect reader_moved(reader_rect rect, reader_offset offset, int64_t steps) {
    rect.x += steps * offset.dx;
    rect.y += steps * offset.dy;
    return rect;
}

/* Memory that holds one rectangle of a picture. It may be the caller's, and so need not be aligned.
 */
typedef struct {
    uint8_t *bytes;
    size_t stride;
    reader_rect rect;
    int channels, sample_bytes;
} reader_window;

static inline size_t reader_pixel_bytes(const reader_window *window) {
    return (size_t)(window->channels * window->sample_bytes);
}

/* The picture's pixel (x, y), which must lie in the window. */
static inline uint8_t *reader_pixel(const reader_window *window, int64_t x, int64_t y) {
    return window->bytes + (size_t)(y - window->rect.y) * window->stride +
           (size_t)(x - window->rect.x) * reader_pixel_bytes(window);
}

/* One of a run of samples. */
static inline uint16_t reader_load(const uint8_t *samples, int sample_bytes, size_t index) {
    if (sample_bytes == 1) return samples[index];
    uint16_t sample;
    memcpy(&sample, samples + 2 * index, 2);
    return sample;
}

static inline void reader_store(uint8_t *samples, int sample_bytes, size_t index, uint16_t sample) {
    if (sample_bytes == 1)
        samples[index] = (uint8_t)sample;
    else
        memcpy(samples + 2 * index, &sample, 2);
}

/* The same for samples of 1, 2, 4 or 8 bytes. */
static inline uint64_t reader_load_wide(const uint8_t *samples, int sample_bytes, size_t index) {
    if (sample_bytes <= 2) return reader_load(samples, sample_bytes, index);
    uint32_t word;
    uint64_t whole;
    if (sample_bytes == sizeof word) {
        memcpy(&word, samples + sizeof word * index, sizeof word);
        return word;
    }
    memcpy(&whole, samples + sizeof whole * index, sizeof whole);
    return whole;
}

static inline void reader_store_wide(uint8_t *samples, int sample_bytes, size_t index,
                                     uint64_t sample) {
    const uint32_t word = (uint32_t)sample;
    if (sample_bytes <= 2)
        reader_store(samples, sample_bytes, index, (uint16_t)sample);
    else if (sample_bytes == sizeof word)
        memcpy(samples + sizeof word * index, &word, sizeof word);
    else
        memcpy(samples + sizeof sample * index, &sample, sizeof sample);
}

#endif
