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

/* Gives each row the filter whose output has the least sum of sizes, as the PNG specification suggests. */
void png_filter(const uint8_t *plain, const uint8_t *above, uint8_t *filtered, size_t rows, size_t length, size_t step);
/* End for Python */

#endif
