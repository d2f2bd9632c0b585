/* The size and kind of a picture's samples. */
#ifndef IFLOW_READER_HEADER_H
#define IFLOW_READER_HEADER_H

#include "reader/geometry.h"

enum { READER_MAX_SIDE = INT32_MAX, READER_MAX_CHANNELS = 4, READER_MAX_PIXEL_BYTES = 8 };

/* What the bits of a sample stand for. */
typedef enum { READER_UNSIGNED, READER_SIGNED, READER_FLOAT } reader_number_kind;

typedef struct {
    int64_t width, height, planes;
    int channels, depth;
    reader_number_kind number;
    bool is_indexed, is_interlaced, has_two_axes;
} reader_header;

static inline reader_rect reader_header_rect(const reader_header *header) {
    return (reader_rect){0, 0, header->width, header->height};
}

static inline int reader_sample_bytes(const reader_header *header) {
    return header->depth > 8 ? header->depth / 8 : 1;
}

/* Whether its samples are unsigned, and of at most 16 bits. */
static inline bool reader_is_plain(const reader_header *header) {
    return header->number == READER_UNSIGNED && header->depth <= 16;
}

/* How many of that many channels are not alpha. */
static inline int reader_colour_channels(int channels) {
    return channels >= 3 ? 3 : 1;
}

#endif
