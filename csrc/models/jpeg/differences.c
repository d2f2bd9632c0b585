/* Frozen: how a picture differs from its rendered JPEG.
 *
 * A cell is the pixels under one block of Y, and a band is a row of cells. For each band, a
 * decision for each cell says whether it is open, which is whether anything in it may differ. Then
 * pixel.c codes the pixels of the open cells, in reading order. */
#include <stdlib.h>

#include "models/jpeg/pixel.h"

enum { CELL_CONTEXTS = 16 };

typedef struct {
    jpeg_pixel_coder pixels;
    const jpeg_frame *frame;
    size_t stride; /* the levels in a row of the image */
    entropy_counter cell_counters[CELL_CONTEXTS];
    uint8_t *open_cells;     /* with a margin of one; this band's replace the last's as they come */
    uint8_t *components;     /* for each row of the band: a row each of Y, Cb and Cr */
    uint16_t *rendered;      /* the band, laid out as the image is */
    jpeg_history *histories; /* JPEG_HISTORY_ROWS rows with margins, used in turn */
} difference_coder;

/* The rows or the columns of a cell that lie in the image. */
typedef struct {
    int first, count;
} extent;

/* Along one axis: cell number `index`, where `cut` pixels of the first are outside the image. */
INLINE extent extent_of(int index, int cut, int length) {
    const int start = JPEG_SIDE * index - cut;
    const int first = greater(start, 0);
    return (extent){first, lesser(start + JPEG_SIDE, length) - first};
}

/* Y, Cb and Cr for row i of the band. In grey the last two stay 0. */
INLINE uint8_t *components_of(const difference_coder *self, int i) {
    return self->components + i * JPEG_COMPONENTS * self->frame->width;
}

/* "Rendering": row y, as its components at full size and as pixels. */
static void render_row(const jpeg_frame *frame, int y, uint8_t *restrict components,
                       uint16_t *restrict rendered) {
    const int width = frame->width;
    const int is_version_9 = frame->grid.is_version_9;
    for (int c = 0; c < frame->channels; c++)
        jpeg_enlarge_row(frame, &frame->planes[c], y, components + c * width);
    if (frame->channels == 1) {
        for (int x = 0; x < width; x++)
            rendered[x] = components[x];
        return;
    }
    for (int x = 0; x < width; x++) {
        int32_t tints[3];
        jpeg_tints(components[JPEG_CB * width + x], components[JPEG_CR * width + x], is_version_9,
                   tints);
        for (int c = 0; c < 3; c++)
            rendered[3 * x + c] = (uint16_t)clamp(components[x] + tints[c], 0, JPEG_TOP);
    }
}

/* Encoder only: whether any pixel of a cell is not as rendered. `band` is its place in the image.
 */
static int cell_differs(const difference_coder *self, const uint16_t *band, extent columns,
                        int rows) {
    const int channels = self->frame->channels;
    const size_t bytes = (size_t)(columns.count * channels) * sizeof *band;
    for (int i = 0; i < rows; i++) {
        const size_t start = (size_t)i * self->stride + (size_t)(columns.first * channels);
        if (memcmp(band + start, self->rendered + start, bytes) != 0) return 1;
    }
    return 0;
}

/* "Differences": which cells of a band are open. */
static void code_cells(difference_coder *self, const uint16_t *band, int rows) {
    entropy_coder *coder = self->pixels.coder;
    const jpeg_plane *luma = &self->frame->planes[JPEG_Y];
    uint8_t *is_open = self->open_cells + 1;
    for (int cell = 0; cell < luma->blocks.columns; cell++) {
        const extent columns = extent_of(cell, luma->left, self->frame->width);
        const int left = is_open[cell - 1];
        const int above = is_open[cell];
        const int above_right = is_open[cell + 1];
        const int is_cut = columns.count * rows < JPEG_BLOCK;
        const int context = left | above << 1 | above_right << 2 | is_cut << 3;
        const int wanted = coder->out ? cell_differs(self, band, columns, rows) : 0;
        is_open[cell] = (uint8_t)entropy_counted(coder, &self->cell_counters[context], wanted);
    }
}

/* Points the pixel coder at the histories of row y and of the two above, and clears row y's. */
static void begin_history(difference_coder *self, int y) {
    const size_t width = (size_t)self->frame->width;
    const size_t padded = width + 2 * JPEG_HISTORY_MARGIN;
    for (int back = 0; back < JPEG_HISTORY_ROWS; back++) {
        const size_t turn = (size_t)(y + JPEG_HISTORY_ROWS - back) % JPEG_HISTORY_ROWS;
        self->pixels.rows[back] = self->histories + turn * padded + JPEG_HISTORY_MARGIN;
    }
    memset(self->pixels.rows[0], 0, width * sizeof(jpeg_history));
}

/* "Differences": those pixels of row y, the band's row i, that lie in open cells. */
static void code_open_pixels(difference_coder *self, int y, int i) {
    const jpeg_plane *luma = &self->frame->planes[JPEG_Y];
    const int width = self->frame->width;
    const int channels = self->frame->channels;
    const int cells = luma->blocks.columns;
    const uint8_t *is_open = self->open_cells + 1;
    const uint8_t *components = components_of(self, i);
    const uint16_t *rendered = self->rendered + (size_t)i * self->stride;
    uint16_t *levels = self->pixels.image->samples + (size_t)y * self->stride;
    const int row_in_block = (y + luma->top) % JPEG_SIDE;
    begin_history(self, y);
    for (int cell = 0; cell < cells; cell++) {
        if (!is_open[cell]) continue;
        const extent columns = extent_of(cell, luma->left, width);
        for (int x = columns.first; x < columns.first + columns.count; x++) {
            const int column_in_block = x + luma->left - JPEG_SIDE * cell;
            const jpeg_pixel pixel = {.x = x,
                                      .y = y,
                                      .place = JPEG_SIDE * row_in_block + column_in_block,
                                      .levels = levels + x * channels,
                                      .rendered = rendered + x * channels,
                                      .cb = components[JPEG_CB * width + x],
                                      .cr = components[JPEG_CR * width + x]};
            jpeg_code_pixel(&self->pixels, &pixel);
        }
    }
}

/* "Differences": one row of cells. A decoder's image starts as the rendering. */
static void code_band(difference_coder *self, extent rows) {
    uint16_t *band = self->pixels.image->samples + (size_t)rows.first * self->stride;
    for (int i = 0; i < rows.count; i++)
        render_row(self->frame, rows.first + i, components_of(self, i),
                   self->rendered + (size_t)i * self->stride);
    if (!self->pixels.coder->out)
        memcpy(band, self->rendered, (size_t)rows.count * self->stride * sizeof *band);
    code_cells(self, band, rows.count);
    for (int i = 0; i < rows.count; i++)
        code_open_pixels(self, rows.first + i, i);
}

/* Takes the memory for a band, which the caller frees, and codes each band. */
static iflow_status code_bands(difference_coder *self) {
    const raster *image = self->pixels.image;
    const jpeg_plane *luma = &self->frame->planes[JPEG_Y];
    const size_t width = (size_t)image->width;
    self->open_cells = calloc((size_t)luma->blocks.columns + 2, 1);
    self->components = calloc(JPEG_SIDE * JPEG_COMPONENTS, width);
    self->rendered = malloc(JPEG_SIDE * self->stride * sizeof *self->rendered);
    self->histories =
        calloc(JPEG_HISTORY_ROWS * (width + 2 * JPEG_HISTORY_MARGIN), sizeof *self->histories);
    if (!self->open_cells || !self->components) return IFLOW_NO_MEMORY;
    if (!self->rendered || !self->histories) return IFLOW_NO_MEMORY;

    for (int band = 0; band < luma->blocks.rows; band++) {
        const extent rows = extent_of(band, luma->top, image->height);
        code_band(self, rows);
        /* The coefficients had the other half of the progress. */
        const iflow_status status = raster_advance(image, rows.count * image->width / 2);
        if (status == IFLOW_STOPPED) return status;
    }
    return IFLOW_OK;
}

iflow_status jpeg_code_differences(entropy_coder *coder, const jpeg_frame *frame,
                                   const raster *image) {
    difference_coder *self = calloc(1, sizeof *self);
    if (!self) return IFLOW_NO_MEMORY;
    self->pixels.coder = coder;
    self->pixels.image = image;
    self->frame = frame;
    self->stride = (size_t)image->width * (size_t)image->channels;
    const iflow_status status = code_bands(self);
    free(self->open_cells);
    free(self->components);
    free(self->rendered);
    free(self->histories);
    free(self);
    return status;
}
