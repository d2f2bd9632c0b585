/* Frozen: the coder of a pixel that may differ from its rendering. */
#ifndef IFLOW_JPEG_PIXEL_H
#define IFLOW_JPEG_PIXEL_H

#include "models/jpeg/frame.h"

/* How a pixel was coded. */
enum { JPEG_AS_RENDERED, JPEG_BY_CHANNELS, JPEG_COPIED, JPEG_STATES };

/* What later pixels see of one. All zeros stands for a pixel as rendered, or outside the segment.
 */
typedef struct {
    int16_t differences[JPEG_COMPONENTS]; /* each channel's level, less the rendered one */
    int16_t state;
} jpeg_history;

enum {
    JPEG_HISTORY_ROWS = 3,   /* a pixel's own, and the two above */
    JPEG_HISTORY_MARGIN = 2, /* the farthest that it looks to either side */
    JPEG_QUESTIONS = 5,
    JPEG_TURNS = 8,
    JPEG_TABLE_BITS = 16,
    JPEG_ACTIVITIES = 32,
    JPEG_LARGE_BITS = 4 /* of the length of a large difference */
};

/* Its counters and mixers start as zeros. */
typedef struct {
    entropy_coder *coder;
    const raster *image;
    jpeg_history *rows[JPEG_HISTORY_ROWS]; /* the pixel's own first; each has a margin */
    entropy_counter table[1 << JPEG_TABLE_BITS];
    entropy_counter large[2][JPEG_ACTIVITIES][1 << JPEG_LARGE_BITS];
    entropy_mixer mixers[JPEG_QUESTIONS][JPEG_TURNS];
} jpeg_pixel_coder;

typedef struct {
    int x, y;
    int place;        /* in its block of Y, in reading order */
    uint16_t *levels; /* in the image: the encoder's, or for the decoder to fill */
    const uint16_t *rendered;
    uint32_t cb, cr; /* as rendered; 0 in grey */
} jpeg_pixel;

/* Codes a pixel of an open cell, and writes its history. */
void jpeg_code_pixel(jpeg_pixel_coder *self, const jpeg_pixel *pixel);

#endif
