/* The blocks family, which codes a JPEG file's coefficients. */
#include "models/blocks/blocks.h"

#include "reader/families/families.h"

static bool accepts_no_pixels(int channels, int top) {
    (void)channels;
    (void)top;
    return false;
}

static iflow_status pop_blocks(const void *subject, ubcs *stack) {
    const reader_band *band = subject;
    const int32_t *widths = reader_array_named(band->weights, "config.widths")->values;
    const blocks_weights weights = {
        .widths = {widths[0], widths[1]},
        .experts = reader_array_named(band->weights, "experts")->values,
        .weights = reader_array_named(band->weights, "weights")->values,
        .statistics_weights = reader_array_named(band->weights, "statistics_weights")->values,
        .biases = reader_array_named(band->weights, "biases")->values};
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

const reader_family reader_blocks_family = {.name = "blocks",
                                            .accepts = accepts_no_pixels,
                                            .band_working_bytes = blocks_working_bytes,
                                            .decode_band = decode_blocks};
