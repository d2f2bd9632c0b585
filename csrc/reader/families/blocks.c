/* The blocks family, which codes a JPEG file's coefficients, and pictures that were once JPEGs. */
#include "models/blocks/blocks.h"

#include "reader/families/families.h"

static blocks_weights experts_of(const reader_weights *weights) {
    const int32_t *widths = reader_array_named(weights, "config.widths")->values;
    return (blocks_weights){.widths = {widths[0], widths[1]},
                            .experts = reader_array_named(weights, "experts")->values,
                            .weights = reader_array_named(weights, "weights")->values,
                            .statistics_weights =
                                reader_array_named(weights, "statistics_weights")->values,
                            .biases = reader_array_named(weights, "biases")->values};
}

static iflow_status pop_blocks(const void *subject, ubcs *stack) {
    const reader_band *band = subject;
    const blocks_weights weights = experts_of(band->weights);
    return blocks_decode(band->variant, &weights, &band->blocks, stack);
}

static iflow_status decode_blocks(const reader_band *band) {
    return reader_pop_payload(band->payload, pop_blocks, band);
}

/* The experts' layers and what they learn, the rows that wait behind the wavefront, and the
 * repeats. */
static uint64_t blocks_working_bytes(const reader_band *band) {
    enum { FIXED = 4 << 20, FOR_EACH_COLUMN = 1024, FOR_EACH_BLOCK = 12 };
    uint64_t bytes = FIXED + (uint64_t)band->payload.size;
    for (int i = 0; i < band->blocks.count; i++) {
        const blocks_plane *plane = &band->blocks.planes[i];
        bytes +=
            (uint64_t)plane->columns * (FOR_EACH_COLUMN + FOR_EACH_BLOCK * (uint64_t)plane->rows);
    }
    return bytes;
}

static iflow_status pop_pixels(const void *subject, ubcs *stack) {
    const reader_tile *tile = subject;
    const blocks_weights weights = experts_of(tile->weights);
    return blocks_decode_pixels(tile->variant, &weights, &tile->image, stack);
}

static iflow_status decode_pixels(const reader_tile *tile) {
    return reader_pop_payload(tile->payload, pop_pixels, tile);
}

/* What the jpeg family takes, what a band of the largest planes would, and the stream, in a buffer
 * that moves as it grows. */
static uint64_t pixels_working_bytes(const reader_tile *tile) {
    enum { SIDE = 8, CUT_BLOCKS = 2, STREAM_COPIES = 3 };
    reader_band band = {.payload = tile->payload, .blocks.count = tile->image.channels};
    for (int i = 0; i < band.blocks.count; i++) {
        band.blocks.planes[i].columns = tile->image.width / SIDE + CUT_BLOCKS;
        band.blocks.planes[i].rows = tile->image.height / SIDE + CUT_BLOCKS;
    }
    return reader_jpeg_family.working_bytes(tile) + blocks_working_bytes(&band) +
           STREAM_COPIES * (uint64_t)tile->payload.size;
}

const reader_family reader_blocks_family = {.name = "blocks",
                                            .accepts = reader_accepts_plain_bytes,
                                            .working_bytes = pixels_working_bytes,
                                            .decode = decode_pixels,
                                            .band_working_bytes = blocks_working_bytes,
                                            .decode_band = decode_blocks};
