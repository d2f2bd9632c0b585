/* Encoder's choice: quick looks at an image, from which the encoder chooses its layout and its
 * models. W, N and NW are a pixel's neighbours to the left, above, and above the left one. */
#ifndef IFLOW_SURVEY_H
#define IFLOW_SURVEY_H

#include <stddef.h>
#include <stdint.h>

#include "base/status.h"

/* For Python */
/* Adds `count` pixels of 1- or 2-byte samples to two histograms of 2^(8 bytes) values, for colour
 * and for alpha. Returns whether the first three channels are equal in all of them. */
int survey_levels(const void *samples, int bytes, int channels, size_t count, uint64_t *histograms);

typedef struct {
    int32_t first, last, count; /* of the values in use */
    int32_t step; /* the greatest common divisor of the gaps between those, or 0 for one value */
    int32_t least_gap; /* and the least of the gaps, likewise */
    uint64_t samples;
} level_survey;

/* Of a histogram that is not empty. */
level_survey survey_spacing(const uint64_t *histogram, int size);

/* Whether a table of the values in use would beat these `values`, which are ascending and include
 * them all. */
int survey_wants_table(const uint64_t *histogram, const uint16_t *values, int count);

/* Adds the pixels' colours, as little-endian words, to the `known` in `colours`. Returns how many
 * there are then, or stops at 257. */
int survey_colours(const uint8_t *samples, int channels, size_t count, uint32_t colours[257],
                   int known);

enum { SURVEY_BLOCK = 32 }; /* pixels on a side */

typedef struct {
    int32_t seen;      /* pixels: those of every fourth row */
    int32_t flat;      /* of those, the ones equal to W, N and NW */
    int32_t fresh;     /* and the ones unlike both W and N */
    int32_t landmarks; /* sampled patches */
    int32_t repeats;   /* and their matches elsewhere in the image */
    int32_t likeness;  /* to a photograph: 0 for none, 1 for some, 2 for beyond doubt */
} block_survey;

typedef struct {
    int64_t seen, flat, fresh, landmarks, repeats;
    int64_t natural; /* pixels that are not flat, in blocks of some likeness */
} block_totals;

/* Fills a zeroed survey for each block, in reading order, and zeroed totals. A pixel has at most 8
 * bytes. */
iflow_status survey_blocks(const uint8_t *pixels, int width, int height, int pixel_bytes,
                           block_survey *blocks, block_totals *totals);

typedef struct {
    /* Q9, for each pixel: what knowing which values and colours occur might save. */
    int32_t colour_bits;
    /* In a hundred pixels, those that change from N exactly as the two before them did. */
    int32_t ramps;
    /* W is less like a pixel than the one before W is, as in a mosaic; or far more so than N is. */
    int32_t is_patterned;
    /* As under a colour map or a tint. */
    int32_t has_few_colours;
} mark_survey;

/* For 8-bit samples. Counting colours takes most of the time; without it, the two fields about
 * colours are 0. */
iflow_status survey_marks(const uint8_t *pixels, int width, int height, int channels,
                          int counts_colours, mark_survey *found);
/* End for Python */

#endif
