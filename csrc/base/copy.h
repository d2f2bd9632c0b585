/* Frozen: a rectangle of pixels that repeats what lies before it. */
#ifndef IFLOW_COPY_H
#define IFLOW_COPY_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* For Python */
/* Gives each byte of some rows, in reading order, the value of the one `distance` bytes before. */
static void copy_earlier_bytes(uint8_t *first, size_t stride, size_t row_bytes, size_t rows,
                               size_t distance);
/* End for Python */

static inline void copy_earlier_bytes(uint8_t *first, size_t stride, size_t row_bytes, size_t rows,
                                      size_t distance) {
    for (size_t y = 0; y < rows; y++) {
        uint8_t *row = first + y * stride;
        /* A row that overlaps its source has that period, so each step can take twice as much. */
        for (size_t done = 0; done < row_bytes; done += done + distance) {
            const size_t ready = done + distance;
            memcpy(row + done, row - distance, ready < row_bytes - done ? ready : row_bytes - done);
        }
    }
}

#endif
