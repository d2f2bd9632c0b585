/* libFuzzer target for the decoders of all the models that the library runs.
 *
 * The input names a model and describes a segment, and the rest is its payload. Two instruction
 * sets must make the same of it. */
#include "fuzzing.h"
#include "reader/layout.h"
#include "reader/model.h"
#include "simd/simd.h"

enum { LONGEST_SIDE = 160, MOST_PIXELS = 4096, HIGHEST_TOP = 65535, VERSION = 3 };

/* Its family is NULL if it is a deep flow. */
static reader_model take_model(fuzz_input *input) {
    const uint8_t number = (uint8_t)(1 + fuzz_choose(input, reader_shipped_count));
    reader_context context = {0};
    reader_cursor cursor = reader_cursor_at(&context, (reader_span){&number, 1});
    reader_model model = {0};
    reader_take_model(&cursor, VERSION, &model);
    return model;
}

static raster take_shape(fuzz_input *input) {
    raster image = {.width = 1 + fuzz_choose_widely(input, LONGEST_SIDE)};
    image.height = 1 + fuzz_choose_widely(input, LONGEST_SIDE);
    image.channels = 1 + fuzz_choose(input, READER_MAX_CHANNELS);
    image.top = 1 + fuzz_choose_widely(input, HIGHEST_TOP);
    return image;
}

static size_t bytes_in(const raster *image) {
    return (size_t)(image->width * image->height * image->channels) * sizeof *image->samples;
}

/* Repeats the pattern. NULL if that is empty, or if the format gives such a segment none. */
static uint8_t *palette_of(const raster *image, fuzz_input pattern) {
    if (!pattern.size || image->channels > 1 || image->top > READER_BYTE_MAX) return NULL;
    uint8_t *palette = fuzz_zeros(sizeof(reader_palette));
    for (size_t i = 0; i < sizeof(reader_palette); i++)
        palette[i] = pattern.bytes[i % pattern.size];
    return palette;
}

/* The same for the levels that it is shown. */
static uint16_t *before_of(const raster *image, fuzz_input pattern) {
    if (!pattern.size || image->top > READER_BYTE_MAX) return NULL;
    uint16_t *levels = (void *)fuzz_zeros(bytes_in(image));
    for (size_t i = 0; i < bytes_in(image) / sizeof *levels; i++)
        levels[i] = (uint16_t)(pattern.bytes[i % pattern.size] % (image->top + 1));
    return levels;
}

/* The fastest that runs here and is not above `variant`. */
static int supported_up_to(int variant) {
    while (!simd_supported(variant))
        variant--;
    return variant;
}

static iflow_status decode(const reader_family *family, reader_tile *tile, int variant) {
    tile->variant = variant;
    tile->image.samples = (void *)fuzz_zeros(bytes_in(&tile->image));
    return family->decode(tile);
}

/* Most payloads end wrongly, but their levels have been decoded by then, and are compared too. */
static void check_variants(const reader_family *family, reader_tile tile, int other_variant) {
    reader_tile other = tile;
    const iflow_status status = decode(family, &tile, supported_up_to(SIMD_WASM));
    REQUIRE(status == IFLOW_OK || status == IFLOW_CORRUPT || status == IFLOW_UNDERFLOW);
    REQUIRE(decode(family, &other, supported_up_to(other_variant)) == status);
    REQUIRE(status == IFLOW_UNDERFLOW ||
            !memcmp(tile.image.samples, other.image.samples, bytes_in(&tile.image)));
    free(tile.image.samples);
    free(other.image.samples);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    fuzz_input input = {bytes, size};
    const reader_model model = take_model(&input);
    const raster image = take_shape(&input);
    const int other_variant = fuzz_choose(&input, SIMD_AVX512);
    if (!model.family || !model.family->accepts(image.channels, image.top)) return 0;
    if (image.width * image.height > MOST_PIXELS) return 0;
    uint8_t *palette = palette_of(&image, fuzz_take(&input, (size_t)fuzz_choose(&input, 256)));
    uint16_t *before = before_of(&image, fuzz_take(&input, (size_t)fuzz_choose(&input, 256)));
    const reader_tile tile = {.weights = model.weights,
                              .payload = {input.bytes, input.size},
                              .image = image,
                              .palette = palette,
                              .before = before};
    check_variants(model.family, tile, other_variant);
    free(palette);
    free(before);
    return 0;
}
