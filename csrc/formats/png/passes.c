/* Frozen: a frame's one pass, or Adam7's seven. */
#include "formats/png/passes.h"

enum { ADAM7_PASSES = 7 };

static const png_lattice EVERY_PIXEL = {0, 0, 0, 0};
static const png_lattice ADAM7[ADAM7_PASSES] = {
    {0, 0, 3, 3}, {0, 4, 3, 3}, {4, 0, 3, 2}, {0, 2, 2, 2},
    {2, 0, 2, 1}, {0, 1, 1, 1}, {1, 0, 1, 0},
};

/* How many steps of a lattice fall within an extent. */
static size_t places(size_t extent, size_t first, int step_bits) {
    if (extent <= first) return 0;
    return ((extent - first - 1) >> step_bits) + 1;
}

/* The first pass that holds that row or that byte of the stream. A pass with no columns has no
 * rows either. Past the end it is an empty one. */
static png_pass pass_holding(const png_frame *frame, size_t row, size_t offset) {
    const png_lattice *grids = frame->interlaced ? ADAM7 : &EVERY_PIXEL;
    const int count = frame->interlaced ? ADAM7_PASSES : 1;
    size_t first_row = 0;
    size_t start = 0;
    for (int number = 0; number < count; number++) {
        const png_lattice grid = grids[number];
        const size_t columns = places(frame->width, grid.left, grid.across_bits);
        const size_t rows = columns ? places(frame->height, grid.top, grid.down_bits) : 0;
        const png_pass pass = {grid, first_row, start,
                               rows, columns,   png_row_length(frame, columns)};
        first_row += rows;
        start += rows * (pass.length + 1);
        if (row < first_row || offset < start) return pass;
    }
    return (png_pass){.first_row = first_row, .start = start};
}

png_pass png_pass_of_row(const png_frame *frame, size_t row) {
    return pass_holding(frame, row, SIZE_MAX);
}

void png_measure(png_frame *frame) {
    const png_pass beyond = png_pass_of_row(frame, SIZE_MAX);
    frame->rows = beyond.first_row;
    frame->size = beyond.start;
}

size_t png_row_start(const png_frame *frame, size_t row) {
    const png_pass pass = png_pass_of_row(frame, row);
    return pass.start + (row - pass.first_row) * (pass.length + 1);
}

size_t png_row_at(const png_frame *frame, size_t offset) {
    const png_pass pass = pass_holding(frame, SIZE_MAX, offset);
    return pass.first_row + (offset - pass.start) / (pass.length + 1);
}
