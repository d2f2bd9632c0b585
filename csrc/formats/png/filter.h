/* PNG's filters, for one row of `length` bytes. `step` is the bytes of a pixel, or 1 below 8 bits.
 * `above` is the plain row before, or zeros at the top of an image. */
#ifndef IFLOW_PNG_FILTER_H
#define IFLOW_PNG_FILTER_H

#include <stddef.h>
#include <stdint.h>

enum { PNG_FILTERS = 5 };

/* Frozen: a filter that does not exist counts as Paeth. */
void png_filter(int filter, const uint8_t *plain, const uint8_t *above, uint8_t *filtered,
                size_t length, size_t step);
void png_unfilter(int filter, const uint8_t *filtered, const uint8_t *above, uint8_t *plain,
                  size_t length, size_t step);

/* Frozen: how writers measure a filtered row. Each is a sum over its bytes. */
enum {
    PNG_SIGNED_SIZE,    /* of the byte, taken as signed */
    PNG_UNWRAPPED_SIZE, /* of the difference before it was cut to a byte */
    PNG_FOLDED_SIZE     /* the byte, or 255 less it from 128 up; for no filter, simply the byte */
};

/* Frozen: a mask of those among the `allowed` filters that cost least. `*likely` is tried first, so
 * that the others can stop early, and becomes one of those. */
uint8_t png_cheapest(int measure, int allowed, int *likely, const uint8_t *plain,
                     const uint8_t *above, size_t length, size_t step);

#endif
