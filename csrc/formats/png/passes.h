/* Frozen: which of a frame's pixels make up each row of its stream. */
#ifndef IFLOW_PNG_PASSES_H
#define IFLOW_PNG_PASSES_H

#include "formats/png/rows.h"

/* The pixels from a corner on, at steps that are powers of two. */
typedef struct {
    uint8_t top, left, down_bits, across_bits;
} png_lattice;

/* A lattice as it falls on a frame. */
typedef struct {
    png_lattice grid;
    size_t first_row, start; /* in the stream: the number of its first row, and its first byte */
    size_t rows, columns;
    size_t length; /* of a row, without the byte for its filter */
} png_pass;

/* The bytes of a row with so many pixels. */
static inline size_t png_row_length(const png_frame *frame, size_t columns) {
    return (columns * (size_t)(frame->channels * frame->depth) + 7) / 8;
}

/* The pass that holds a row. Past the last row it is an empty one. */
png_pass png_pass_of_row(const png_frame *frame, size_t row);

#endif
