/* The photo, corrected and lean families, whose segments start with the same side information.
 * docs/format/photo.md, corrected.md and lean.md have its order. */
#include <stdlib.h>
#include <string.h>

#include "models/corrected/corrected.h"
#include "models/lean/lean.h"
#include "models/photo/photo.h"
#include "reader/families/families.h"

enum {
    PREDICTOR_TERMS = 42,
    GREY_PREDICTOR_TERMS = 20,
    LARGEST_COEFFICIENT = 1023,
    DIFFERENCE_LENGTHS = 13, /* a folded difference has 0 to 12 bits below its leading one */
    LEAST_FITTED_PIXELS = 1 << 14,
    LEAST_FITTED_SIDE = 8,
    NO_HOLE = -1
};

bool reader_accepts_grey_or_colour(int channels, int top) {
    (void)top;
    return channels == 1 || channels == 3;
}

/* How many low bits the network does not see. Only samples of over 8 bits have any. */
static int pop_shift(ubcs *stack, int top) {
    if (top <= READER_BYTE_MAX) return 0;
    int bits = 0;
    while (top >> bits)
        bits++;
    return reader_pop_one(stack, bits);
}

/* Each coefficient's difference from the model's own, folded to be positive: the longest bit
 * length, each one's length, and each one's bits below the leading one. Lists pop last first. */
static iflow_status pop_predictor(ubcs *stack, const int32_t *usual, photo_segment *segment) {
    const int count = segment->image.channels == 1 ? GREY_PREDICTOR_TERMS : 3 * PREDICTOR_TERMS;
    const int longest = reader_pop_one(stack, DIFFERENCE_LENGTHS);
    int lengths[3 * PREDICTOR_TERMS] = {0};
    for (int i = count - 1; i >= 0; i--)
        lengths[i] = reader_pop_one(stack, longest + 1);
    for (int i = count - 1; i >= 0; i--) {
        const int folded = (1 << lengths[i]) + reader_pop_one(stack, 1 << lengths[i]);
        const int32_t coefficient = usual[i] + (folded % 2 ? -(folded / 2) : folded / 2);
        if (coefficient < -LARGEST_COEFFICIENT || coefficient > LARGEST_COEFFICIENT)
            return IFLOW_CORRUPT;
        segment->predictor[i / PREDICTOR_TERMS][i % PREDICTOR_TERMS] = coefficient;
    }
    return stack->underflowed ? IFLOW_UNDERFLOW : IFLOW_OK;
}

/* Describes the levels that the flow codes, with the segment's predictor or else the model's. */
static iflow_status pop_flow_segment(const reader_tile *tile, int shift, bool is_fitted,
                                     ubcs *stack, photo_segment *segment) {
    const int32_t *usual = reader_array_named(tile->weights, "predictor")->values;
    *segment = (photo_segment){.image = tile->image, .fitted = is_fitted};
    segment->image.top >>= shift;
    if (is_fitted) return pop_predictor(stack, usual, segment);
    memcpy(segment->predictor, usual, sizeof segment->predictor);
    return stack->underflowed ? IFLOW_UNDERFLOW : IFLOW_OK;
}

/* The low bits are uniform, and come off the stack from the last sample to the first. */
static iflow_status pop_low_bits(ubcs *stack, const raster *image, int shift) {
    enum { AT_ONCE = 1024 };
    const uint32_t range = 1u << shift;
    uint32_t low_bits[AT_ONCE];
    size_t left = (size_t)image->width * (size_t)image->height * (size_t)image->channels;
    while (left) {
        const size_t count = left < AT_ONCE ? left : AT_ONCE;
        const iflow_status status = ubcs_pop_many(stack, low_bits, &range, 0, count);
        if (status) return status;
        left -= count;
        for (size_t i = 0; i < count; i++)
            image->samples[left + i] =
                (uint16_t)((uint32_t)image->samples[left + i] << shift | low_bits[i]);
    }
    return IFLOW_OK;
}

/* From the top down: the shift, the predictor, the levels, and their low bits. */
static iflow_status pop_photo(const void *subject, ubcs *stack) {
    const reader_tile *tile = subject;
    const network_spec spec = reader_network_of(tile->weights);
    const bool is_fitted = reader_tile_pixels(tile) >= LEAST_FITTED_PIXELS &&
                           reader_min(tile->image.width, tile->image.height) >= LEAST_FITTED_SIDE;
    const int shift = pop_shift(stack, tile->image.top);
    photo_segment segment;
    iflow_status status = pop_flow_segment(tile, shift, is_fitted, stack, &segment);
    if (!status) status = photo_decode(tile->variant, &spec, &segment, stack);
    if (!status && shift) status = pop_low_bits(stack, &tile->image, shift);
    return status;
}

static iflow_status decode_photo(const reader_tile *tile) {
    return reader_pop_payload(tile->payload, pop_photo, tile);
}

/* The wavefront, the rows that wait behind it, and an adapting network's copies of its weights. */
static uint64_t photo_working_bytes(const reader_tile *tile) {
    enum { FIXED = 1 << 19, FOR_EACH_COLUMN = 256, FOR_ADAPTING = 1 << 22 };
    const bool adapts = reader_network_of(tile->weights).rate > 0;
    return FIXED + FOR_EACH_COLUMN * (uint64_t)tile->image.width + (adapts ? FOR_ADAPTING : 0);
}

const reader_family reader_photo_family = {.name = "photo",
                                           .accepts = reader_accepts_grey_or_colour,
                                           .working_bytes = photo_working_bytes,
                                           .decode = decode_photo};

static bool is_full_tier(const reader_weights *weights) {
    return !strcmp(reader_array_named(weights, "config.tier")->values, "full");
}

/* From the top down: the hole, the shift, the predictor and the levels. */
static iflow_status pop_corrected(const void *subject, ubcs *stack) {
    const reader_tile *tile = subject;
    const network_spec spec = reader_network_of(tile->weights);
    corrected_segment segment = {
        .top = tile->image.top, .is_full = is_full_tier(tile->weights), .hole = NO_HOLE};
    if (segment.is_full && tile->image.channels == 1 && reader_pop_one(stack, 2))
        segment.hole = reader_pop_one(stack, segment.top + 1);
    segment.shift = pop_shift(stack, segment.top);
    const bool is_fitted = reader_pop_one(stack, 2);
    iflow_status status = pop_flow_segment(tile, segment.shift, is_fitted, stack, &segment.flow);
    if (status) return status;
    const size_t mixer_bytes = CORRECTED_WEIGHT_SETS * CORRECTED_INPUTS * sizeof *segment.weights;
    segment.weights = malloc(mixer_bytes);
    if (!segment.weights) return IFLOW_NO_MEMORY;
    memcpy(segment.weights, reader_array_named(tile->weights, "mixer")->values, mixer_bytes);
    status = corrected_decode(tile->variant, &spec, &segment, stack);
    free(segment.weights);
    return status;
}

static iflow_status decode_corrected(const reader_tile *tile) {
    return reader_pop_payload(tile->payload, pop_corrected, tile);
}

/* Counts, whose table grows with the pixels up to a bound; and in the full tier two memories of
 * matches, and a cell for each pixel, with a border. Aligning a table may take a huge page more. */
static uint64_t corrected_working_bytes(const reader_tile *tile) {
    enum { FIXED = 1 << 20, HUGE_PAGE = 1 << 21, MEMORIES = 1 << 21, CELL_BYTES = 24, BORDERS = 6 };
    enum { COLOUR_COUNTS_FOR_EACH = 64, MOST_COLOUR_COUNTS = 8 << 20 };
    enum { FULL_COUNTS_FOR_EACH = 640, MOST_FULL_COUNTS = 20 << 20 };
    const int64_t pixels = (int64_t)reader_tile_pixels(tile);
    const uint64_t common = photo_working_bytes(tile) + FIXED + HUGE_PAGE;
    if (!is_full_tier(tile->weights))
        return common + (uint64_t)reader_min(COLOUR_COUNTS_FOR_EACH * pixels, MOST_COLOUR_COUNTS);
    const int64_t cells = (int64_t)(tile->image.width + BORDERS) * (tile->image.height + BORDERS);
    const int64_t counts = reader_min(FULL_COUNTS_FOR_EACH * pixels, MOST_FULL_COUNTS);
    return common + MEMORIES + HUGE_PAGE + (uint64_t)(counts + CELL_BYTES * cells);
}

const reader_family reader_corrected_family = {.name = "corrected",
                                               .accepts = reader_accepts_grey_or_colour,
                                               .working_bytes = corrected_working_bytes,
                                               .decode = decode_corrected};

static bool lean_accepts(int channels, int top) {
    return reader_accepts_grey_or_colour(channels, top) && top <= LEAN_MAX_TOP;
}

/* From the top down: the predictor and the levels. */
static iflow_status pop_lean(const void *subject, ubcs *stack) {
    const reader_tile *tile = subject;
    const network_spec spec = reader_network_of(tile->weights);
    lean_segment segment = {.mixer = reader_array_named(tile->weights, "mixer")->values};
    const bool is_fitted = reader_pop_one(stack, 2);
    const iflow_status status = pop_flow_segment(tile, 0, is_fitted, stack, &segment.flow);
    return status ? status : lean_decode(tile->variant, &spec, &segment, stack);
}

static iflow_status decode_lean(const reader_tile *tile) {
    return reader_pop_payload(tile->payload, pop_lean, tile);
}

/* Tables, which grow with the pixels up to a bound; a colour for each pixel, with a border; and
 * the cells that wait behind the wavefront. Aligning them may take a huge page more. */
static uint64_t lean_working_bytes(const reader_tile *tile) {
    enum { FIXED = 1 << 18, HUGE_PAGE = 1 << 21, TABLES_FOR_EACH = 96, MOST_TABLES = 11 << 20 };
    enum { BORDERS = 4, COLOUR_BYTES = 4, DELAYED_BYTES = 32 };
    const int64_t pixels = (int64_t)reader_tile_pixels(tile);
    const int64_t rows = tile->image.height + BORDERS;
    const int64_t column = COLOUR_BYTES * rows + DELAYED_BYTES;
    const int64_t tables = reader_min(TABLES_FOR_EACH * pixels, MOST_TABLES);
    return photo_working_bytes(tile) + FIXED + HUGE_PAGE +
           (uint64_t)(tables + column * (tile->image.width + BORDERS));
}

const reader_family reader_lean_family = {.name = "lean",
                                          .accepts = lean_accepts,
                                          .working_bytes = lean_working_bytes,
                                          .decode = decode_lean};
