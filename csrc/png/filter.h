/* PNG's row filters. A filtered row is its filter's number and then `length` bytes; `step` is the bytes of a
 * pixel, or 1 below 8 bits. `above` is the plain row before the first, zeros at the top of an image. */
#ifndef IFLOW_PNG_FILTER_H
#define IFLOW_PNG_FILTER_H

#include <stddef.h>
#include <stdint.h>

#include "status.h"

/* For Python */
iflow_status png_unfilter(const uint8_t *filtered, const uint8_t *above, uint8_t *plain, size_t rows, size_t length,
                          size_t step);

/* Frozen: gives each row the filter that `filters` names. One that does not exist counts as Paeth. */
void png_apply_filters(const uint8_t *plain, const uint8_t *above, const uint8_t *filters, uint8_t *filtered,
                       size_t rows, size_t length, size_t step);

/* Frozen: how writers measure a filtered row. Each is a sum over its bytes. */
enum {
    PNG_SIGNED_SIZE,    /* of the byte, taken as signed */
    PNG_UNWRAPPED_SIZE, /* of the difference before it was cut to a byte */
    PNG_FOLDED_SIZE     /* the byte, or 255 less it from 128 up; for no filter, simply the byte */
};

/* Frozen: for each row, a mask of those among the `allowed` filters that cost least. */
void png_cheapest_filters(const uint8_t *plain, const uint8_t *above, uint8_t *cheapest, size_t rows, size_t length,
                          size_t step, int measure, int allowed);
/* End for Python */

#endif
