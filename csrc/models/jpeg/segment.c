/* Frozen: a segment's one stream: the grid, each component's steps and coefficients, and the
 * differences. */
#include <stdlib.h>

#include "models/jpeg/frame.h"

size_t jpeg_state_size(void) {
    return 2 * sizeof(jpeg_statistics);
}

static void code_grid(entropy_coder *coder, int channels, jpeg_grid *grid) {
    const int is_colour = channels > 1;
    grid->across = 1 + (int)entropy_plain_bits(coder, is_colour, (uint32_t)grid->across - 1);
    grid->down = 1 + (int)entropy_plain_bits(coder, is_colour, (uint32_t)grid->down - 1);
    grid->left = (int)entropy_plain_bits(coder, 2 + grid->across, (uint32_t)grid->left);
    grid->top = (int)entropy_plain_bits(coder, 2 + grid->down, (uint32_t)grid->top);
    grid->enlarging =
        lesser((int)entropy_plain_bits(coder, 2 * is_colour, (uint32_t)grid->enlarging),
               JPEG_WIDE_TRANSFORM);
    grid->is_version_9 = (int)entropy_plain_bits(coder, is_colour, (uint32_t)grid->is_version_9);
}

/* A usual table by its quality; or 0 and then each step against the one before it, or against Cb's
 * for Cr. */
static void code_steps(entropy_coder *coder, jpeg_frame *frame, int c, entropy_counter tree[32]) {
    uint8_t *steps = frame->planes[c].blocks.steps, usual[64];
    int quality = 100;
    for (; coder->out && quality; quality--) {
        jpeg_usual_steps(quality, c > 0, usual);
        if (!memcmp(usual, steps, 64)) break;
    }
    quality = lesser((int)entropy_plain_bits(coder, 7, (uint32_t)quality), 100);
    if (quality) jpeg_usual_steps(quality, c > 0, steps);
    for (int k = 0; k < 64 && !quality; k++) {
        const int expected = c == 2   ? frame->planes[1].blocks.steps[k]
                             : k >= 8 ? steps[k - 8]
                             : k      ? steps[k - 1]
                                      : 1;
        const uint32_t folded =
            entropy_number(coder, tree,
                           (uint32_t)(2 * magnitude(steps[k] - expected) - (steps[k] > expected))) %
            512;
        steps[k] = (uint8_t)clamp(
            expected + (folded % 2 ? (int)(folded + 1) / 2 : -(int)folded / 2), 1, 255);
    }
}

static iflow_status code_frame(entropy_coder *coder, jpeg_frame *frame, jpeg_statistics learnt[2],
                               const raster *image) {
    entropy_counter step_tree[32] = {0};
    uint8_t (*counts)[3] = malloc(2 * (size_t)frame->planes[0].blocks.columns * sizeof *counts);
    iflow_status status = counts ? IFLOW_OK : IFLOW_NO_MEMORY;
    for (int c = 0; c < frame->channels && !status; c++) {
        jpeg_plane *plane = &frame->planes[c];
        const jpeg_grid *grid = &frame->grid;
        /* Luma guides Cb, and Cb guides Cr. */
        const jpeg_guide guides[3] = {
            {NULL, 1, 1, 0, 0},
            {&frame->planes[0].blocks, grid->across, grid->down, grid->left / 8, grid->top / 8},
            {&frame->planes[1].blocks, 1, 1, 0, 0}};
        code_steps(coder, frame, c, step_tree);
        for (int row = 0; row < plane->blocks.rows && !status; row++) {
            jpeg_code_block_row(coder, &learnt[c > 0], &plane->blocks, &guides[c], row, counts);
            for (int column = 0; !coder->out && column < plane->blocks.columns; column++)
                jpeg_render_block(frame, plane, column, row);
            status = raster_advance(image, c ? 0 : 4 * image->width);
        }
    }
    free(counts);
    return status ? status : jpeg_code_differences(coder, frame, image);
}

iflow_status jpeg_encode_frame(jpeg_frame *frame, const raster *image, void *state,
                               iflow_buffer *out) {
    entropy_coder coder = entropy_encoder(out);
    code_grid(&coder, image->channels, &frame->grid);
    const iflow_status status = code_frame(&coder, frame, state, image);
    entropy_finish(&coder);
    return out->failed ? IFLOW_NO_MEMORY : status;
}

iflow_status jpeg_decode(int variant, const raster *image, void *state, const uint8_t *coded,
                         size_t size) {
    jpeg_frame frame;
    jpeg_grid grid = {0};
    entropy_coder coder = entropy_decoder(coded, size);
    code_grid(&coder, image->channels, &grid);
    const int is_whole =
        jpeg_frame_init(&frame, variant, image->width, image->height, image->channels, grid);
    const iflow_status status =
        is_whole ? code_frame(&coder, &frame, state, image) : IFLOW_NO_MEMORY;
    jpeg_frame_free(&frame);
    return status;
}
