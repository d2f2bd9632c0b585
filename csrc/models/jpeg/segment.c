/* Frozen: a segment's one stream: the grid, each component's steps and coefficients, and the
 * differences. */
#include <stdlib.h>

#include "models/jpeg/frame.h"

enum { ENLARGING_BITS = 2 };

size_t jpeg_state_size(void) {
    return 2 * sizeof(jpeg_statistics);
}

/* A field of the grid, in plain bits. With none it is 0. */
static int code_field(entropy_coder *coder, int bits, int value) {
    return (int)entropy_plain_bits(coder, bits, (uint32_t)value);
}

/* "The grid". Grey gives no bits to the fields about chroma. */
void jpeg_code_grid(entropy_coder *coder, int channels, jpeg_grid *grid) {
    const int is_colour = channels > 1;
    grid->across = 1 + code_field(coder, is_colour, grid->across - 1);
    grid->down = 1 + code_field(coder, is_colour, grid->down - 1);
    /* Three bits count the 8 pixels of a block, and four the 16 of a halved one. */
    grid->left = code_field(coder, 2 + grid->across, grid->left);
    grid->top = code_field(coder, 2 + grid->down, grid->top);
    const int enlarging = code_field(coder, ENLARGING_BITS * is_colour, grid->enlarging);
    grid->enlarging = lesser(enlarging, JPEG_WIDE_TRANSFORM);
    grid->is_version_9 = code_field(coder, is_colour, grid->is_version_9);
}

/* "Its guides": Y guides Cb, and Cb guides Cr. */
static jpeg_guide guide_of(const jpeg_frame *frame, int component) {
    const jpeg_grid *grid = &frame->grid;
    jpeg_guide guide = {.blocks = NULL, .across = 1, .down = 1};
    if (component != JPEG_Y) guide.blocks = &frame->planes[component - 1].blocks;
    if (component == JPEG_CB) {
        guide.across = grid->across;
        guide.down = grid->down;
        guide.left = grid->left / JPEG_SIDE;
        guide.top = grid->top / JPEG_SIDE;
    }
    return guide;
}

/* "Coefficients", of one component. A decoder renders each row of blocks while it is in the cache;
 * the encoder's search has rendered them already. */
static iflow_status code_blocks(entropy_coder *coder, jpeg_frame *frame, int component,
                                jpeg_statistics *learnt, const raster *image) {
    jpeg_plane *plane = &frame->planes[component];
    const jpeg_guide guide = guide_of(frame, component);
    jpeg_counts *counts = malloc(2 * (size_t)plane->blocks.columns * sizeof *counts);
    if (!counts) return IFLOW_NO_MEMORY;
    /* Y's blocks stand for half of the segment's progress, and the differences for the rest. */
    const int progress = component == JPEG_Y ? JPEG_SIDE * image->width / 2 : 0;
    iflow_status status = IFLOW_OK;
    for (int row = 0; row < plane->blocks.rows; row++) {
        jpeg_code_block_row(coder, learnt, &plane->blocks, &guide, row, counts);
        if (!coder->out)
            for (int column = 0; column < plane->blocks.columns; column++)
                jpeg_render_block(frame, plane, column, row);
        status = raster_advance(image, progress);
        if (status == IFLOW_STOPPED) break;
    }
    free(counts);
    return status;
}

/* "A segment": all that follows the grid. `learnt` has luma's statistics and then chroma's. */
static iflow_status code_frame(entropy_coder *coder, jpeg_frame *frame, jpeg_statistics learnt[2],
                               const raster *image) {
    ASSERT((image->channels == 1 || image->channels == JPEG_COMPONENTS) && image->top == JPEG_TOP);
    entropy_counter step_tree[JPEG_STEP_TREE] = {0};
    for (int c = 0; c < frame->channels; c++) {
        jpeg_code_steps(coder, frame, c, step_tree);
        const iflow_status status = code_blocks(coder, frame, c, &learnt[c != JPEG_Y], image);
        if (status != IFLOW_OK) return status; /* IFLOW_NO_MEMORY or IFLOW_STOPPED */
    }
    return jpeg_code_differences(coder, frame, image);
}

/* Encoder only. */
iflow_status jpeg_encode_frame(jpeg_frame *frame, const raster *image, void *state,
                               iflow_buffer *out) {
    entropy_coder coder = entropy_encoder(out);
    jpeg_code_grid(&coder, image->channels, &frame->grid);
    const iflow_status status = code_frame(&coder, frame, state, image);
    entropy_finish(&coder);
    return out->failed ? IFLOW_NO_MEMORY : status;
}

iflow_status jpeg_open_frame(jpeg_frame *frame, entropy_coder *coder, int variant,
                             const raster *image) {
    jpeg_grid grid = {0};
    jpeg_code_grid(coder, image->channels, &grid);
    const int has_memory =
        jpeg_frame_init(frame, variant, image->width, image->height, image->channels, grid);
    return has_memory ? IFLOW_OK : IFLOW_NO_MEMORY;
}

iflow_status jpeg_decode(int variant, const raster *image, void *state, const uint8_t *coded,
                         size_t size) {
    entropy_coder coder = entropy_decoder(coded, size);
    jpeg_frame frame;
    iflow_status status = jpeg_open_frame(&frame, &coder, variant, image);
    if (status != IFLOW_NO_MEMORY) status = code_frame(&coder, &frame, state, image);
    jpeg_frame_free(&frame);
    return status;
}
