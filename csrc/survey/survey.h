/* Encoder's choice: quick looks at an image, from which the encoder chooses its reductions and its models. */
#ifndef IFLOW_SURVEY_H
#define IFLOW_SURVEY_H

#include <stddef.h>
#include <stdint.h>

#include "status.h"

/* For Python */
/* Adds `count` pixels of 1- or 2-byte samples to one histogram for each channel, of 2^(8 bytes) levels.
 * Returns whether the first three channels are equal in all of them. */
int survey_levels(const void *samples, int bytes, int channels, size_t count, uint64_t *histograms);

/* Adds the pixels' colours, as little-endian words, to the `known` in `colours`. Returns how many there are
 * then, or stops at 257. */
int survey_colours(const uint8_t *samples, int channels, size_t count, uint32_t colours[257], int known);

enum { SURVEY_BLOCK = 32 };

typedef struct {
    int32_t seen, flat, fresh;  /* pixels of every fourth row; those equal to W, N and NW; those unlike W and N */
    int32_t landmarks, repeats; /* sampled patches, and their matches elsewhere in the image */
} block_survey;

/* Fills a zeroed survey for each block, in reading order. A pixel has at most 8 bytes. */
iflow_status survey_blocks(const uint8_t *pixels, int width, int height, int pixel_bytes, block_survey *blocks);

typedef struct {
    int32_t colour_bits;     /* Q9, for each pixel: what knowing which values and colours occur might save */
    int32_t ramps;           /* in a hundred pixels, those that change exactly as the two before them did */
    int32_t is_patterned;    /* W is less like a pixel than WW is, as in a mosaic, or far more so than N is */
    int32_t has_few_colours; /* as under a colour map or a tint */
} mark_survey;

/* For 8-bit samples. */
iflow_status survey_marks(const uint8_t *pixels, int width, int height, int channels, mark_survey *found);
/* End for Python */

#endif
