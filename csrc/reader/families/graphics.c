/* The graphics family. Each run of rows has a stack of its own, and all but the last are prefixed.
 */
#include "models/graphics/graphics.h"

#include <stdlib.h>
#include <string.h>

#include "reader/families/families.h"

enum { RUN_PIXELS = 1 << 19 };

typedef struct {
    graphics *model;
    int rows;
} run_of_rows;

static bool accepts_bytes(int channels, int top) {
    (void)channels;
    return top <= READER_BYTE_MAX;
}

static iflow_status pop_run(const void *subject, ubcs *stack) {
    const run_of_rows *run = subject;
    return graphics_decode(run->model, run->rows, stack);
}

/* Takes a prefixed payload off the front of `left`. */
static iflow_status take_payload(reader_span *left, reader_span *payload) {
    int64_t size = 0;
    if (reader_parse_varint(left, READER_ANY_NUMBER, &size) != READER_VARINT_SOUND)
        return IFLOW_CORRUPT;
    if ((uint64_t)size > left->size) return IFLOW_UNDERFLOW;
    *payload = (reader_span){left->bytes, (size_t)size};
    *left = reader_span_after(*left, (uint64_t)size);
    return IFLOW_OK;
}

static iflow_status decode_runs(const reader_tile *tile, graphics *model) {
    const run_of_rows run = {model, RUN_PIXELS / tile->image.width};
    reader_span left = tile->payload;
    iflow_status status = IFLOW_OK;
    for (int row = 0; row < tile->image.height && !status; row += run.rows) {
        reader_span payload = left;
        if (row + run.rows < tile->image.height) status = take_payload(&left, &payload);
        if (!status) status = reader_pop_payload(payload, pop_run, &run);
    }
    return status;
}

static iflow_status decode_graphics(const reader_tile *tile) {
    graphics_prior *prior = malloc(sizeof *prior);
    if (!prior) return IFLOW_NO_MEMORY;
    memcpy(prior->mixer, reader_array_named(tile->weights, "mixer")->values, sizeof prior->mixer);
    memcpy(prior->direct, reader_array_named(tile->weights, "direct")->values,
           sizeof prior->direct);
    const network_spec spec = reader_network_of(tile->weights);
    const graphics_segment segment = {tile->image, tile->before, tile->palette};
    graphics *model = graphics_new(tile->variant, &spec, prior, &segment);
    const iflow_status status = model ? decode_runs(tile, model) : IFLOW_NO_MEMORY;
    graphics_free(model);
    free(prior);
    return status;
}

/* Hash tables, which grow with the pixels up to a bound, and a word for each pixel, with a margin.
 */
static uint64_t graphics_working_bytes(const reader_tile *tile) {
    enum { FIXED = 1 << 20, TABLES_FOR_EACH_PIXEL = 512, MOST_TABLES = 8 << 20, MARGINS = 16 };
    const uint64_t tables = TABLES_FOR_EACH_PIXEL * reader_tile_pixels(tile);
    const uint64_t words =
        (uint64_t)(tile->image.width + MARGINS) * (uint64_t)(tile->image.height + MARGINS);
    return FIXED + (tables < MOST_TABLES ? tables : MOST_TABLES) + sizeof(uint32_t) * words;
}

const reader_family reader_graphics_family = {.name = "graphics",
                                              .accepts = accepts_bytes,
                                              .working_bytes = graphics_working_bytes,
                                              .decode = decode_graphics};
