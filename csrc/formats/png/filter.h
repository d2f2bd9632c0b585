/* Frozen: PNG's filters, for one row at a time. See "Rows" and "Filters" in docs/format/png.md. */
#ifndef IFLOW_PNG_FILTER_H
#define IFLOW_PNG_FILTER_H

#include <stddef.h>
#include <stdint.h>

enum { PNG_FILTERS = 5 };

/* What a row is filtered against. */
typedef struct {
    const uint8_t *above; /* the unfiltered row before, or zeros at the top of a pass */
    size_t length;        /* of both rows, in bytes */
    size_t step;          /* the bytes of a pixel, or 1 below 8 bits; at most `length` */
} png_surroundings;

/* Takes the filter's prediction off each byte. A filter that does not exist counts as Paeth's. */
void png_filter(int filter, const png_surroundings *around, const uint8_t *row, uint8_t *filtered);

/* Undoes png_filter. */
void png_unfilter(int filter, const png_surroundings *around, const uint8_t *filtered,
                  uint8_t *row);

/* How writers measure a filtered row. Each is a sum over its bytes. */
enum {
    PNG_SIGNED_SIZE,    /* of the byte, taken as signed */
    PNG_UNWRAPPED_SIZE, /* of the difference before it was cut to a byte */
    PNG_FOLDED_SIZE     /* the byte, or 255 less it from 128 up; for no filter, simply the byte */
};

/* A mask of those among the `allowed` filters that cost least. `*likely` is tried first, so that
 * the others can stop early, and becomes one of the cheapest. */
uint8_t png_cheapest(int measure, int allowed, int *likely, const png_surroundings *around,
                     const uint8_t *row);

#endif
