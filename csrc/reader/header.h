/* The size and kind of a picture's samples. */
#ifndef IFLOW_READER_HEADER_H
#define IFLOW_READER_HEADER_H

#include "reader/geometry.h"

enum { READER_MAX_SIDE = INT32_MAX, READER_MAX_CHANNELS = 4, READER_MAX_PIXEL_BYTES = 8 };

typedef struct {
    int64_t width, height;
    int channels, depth;
    bool is_indexed, is_interlaced, has_two_axes;
} reader_header;

static inline reader_rect reader_header_rect(const reader_header *header) {
    return (reader_rect){0, 0, header->width, header->height};
}

static inline int reader_sample_bytes(const reader_header *header) {
    return header->depth > 8 ? 2 : 1;
}

/* How many of that many channels are not alpha. */
static inline int reader_colour_channels(int channels) {
    return channels >= 3 ? 3 : 1;
}

#endif
