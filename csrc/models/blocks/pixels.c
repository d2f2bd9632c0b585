/* Frozen: "A segment of pixels" in docs/format/blocks.md. All but the coefficients is the jpeg
 * model's. */
#include "models/blocks/pixels.h"

#include "entropy/stacked.h"

/* The frame's components as planes, which share its coefficients. They have no meter, since the
 * image's counts pixels. */
static blocks_segment planes_of(const jpeg_frame *frame) {
    blocks_segment segment = {.count = frame->channels, .meter = NULL};
    for (int c = 0; c < frame->channels; c++) {
        const jpeg_blocks *blocks = &frame->planes[c].blocks;
        blocks_plane *plane = &segment.planes[c];
        plane->coefficients = (int16_t *)blocks->coefficients;
        plane->columns = blocks->columns;
        plane->rows = blocks->rows;
        plane->across = c == JPEG_Y ? frame->grid.across : 1;
        plane->down = c == JPEG_Y ? frame->grid.down : 1;
        for (int f = 0; f < JPEG_BLOCK; f++)
            plane->steps[f] = blocks->steps[f];
    }
    return segment;
}

/* The steps of every component. */
static void code_tables(entropy_coder *coder, jpeg_frame *frame) {
    entropy_counter tree[JPEG_STEP_TREE] = {0};
    for (int c = 0; c < frame->channels; c++)
        jpeg_code_steps(coder, frame, c, tree);
}

/* The coefficients stand for half of the segment's progress, and the differences for the rest. */
static iflow_status count_coefficients_done(const raster *image) {
    return raster_advance(image, image->width * image->height / 2);
}

/* Encoder only. */
iflow_status blocks_encode_frame(const blocks_weights *weights, jpeg_frame *frame,
                                 const raster *image, ubcs *stack) {
    iflow_buffer stream = {0};
    entropy_coder coder = entropy_encoder(&stream);
    jpeg_code_grid(&coder, image->channels, &frame->grid);
    code_tables(&coder, frame);
    const blocks_segment segment = planes_of(frame);
    iflow_status status = blocks_encode(frame->variant, weights, &segment, stack);
    if (!status) status = count_coefficients_done(image);
    if (!status) status = jpeg_code_differences(&coder, frame, image);
    if (!status) status = entropy_close(&coder);
    if (!status) status = entropy_push_stream(&stream, stack);
    buffer_release(&stream);
    return status;
}

/* Fills every plane's samples from its coefficients. */
static void render(jpeg_frame *frame) {
    for (int c = 0; c < frame->channels; c++) {
        jpeg_plane *plane = &frame->planes[c];
        for (int row = 0; row < plane->blocks.rows; row++)
            for (int column = 0; column < plane->blocks.columns; column++)
                jpeg_render_block(frame, plane, column, row);
    }
}

/* All that follows the grid. */
static iflow_status decode_frame(const blocks_weights *weights, jpeg_frame *frame,
                                 const raster *image, entropy_coder *coder, ubcs *stack) {
    code_tables(coder, frame);
    const blocks_segment segment = planes_of(frame);
    iflow_status status = blocks_decode(frame->variant, weights, &segment, stack);
    if (!status) status = count_coefficients_done(image);
    if (status) return status;
    render(frame);
    return jpeg_code_differences(coder, frame, image);
}

/* Decodes the image from its stream, and from the stack that lay under that. */
static iflow_status decode_with_stream(int variant, const blocks_weights *weights,
                                       const raster *image, const iflow_buffer *stream,
                                       ubcs *stack) {
    entropy_coder coder = entropy_decoder(stream->bytes, stream->size);
    jpeg_frame frame;
    iflow_status status = jpeg_open_frame(&frame, &coder, variant, image);
    if (status != IFLOW_NO_MEMORY) status = decode_frame(weights, &frame, image, &coder, stack);
    jpeg_frame_free(&frame);
    return status;
}

iflow_status blocks_decode_pixels(int variant, const blocks_weights *weights, const raster *image,
                                  ubcs *stack) {
    ASSERT((image->channels == 1 || image->channels == JPEG_COMPONENTS) && image->top == JPEG_TOP);
    iflow_buffer stream = {0};
    iflow_status status = entropy_pop_stream(stack, &stream);
    if (!status) status = decode_with_stream(variant, weights, image, &stream, stack);
    buffer_release(&stream);
    return status;
}
