/* libFuzzer target for csrc/numbers.
 *
 * The input gives a type, a ruler, and a slab's size, levels and two streams. Whatever samples
 * those decode to must come back when they are encoded again. */
#include "numbers/numbers.h"

#include "fuzzing.h"

enum { MOST_LISTED = 1 << 12, LONGEST_SIDE = 32 };

static numbers_type take_type(fuzz_input *input) {
    numbers_type type = {.meaning = (numbers_meaning)fuzz_choose(input, NUMBERS_FLOAT + 1)};
    type.depth = 8 << fuzz_choose(input, 4);
    if (type.meaning == NUMBERS_FLOAT && type.depth == 8) type.depth = 16;
    return type;
}

/* Returns whether it is sound. Its arrays must be freed either way. */
static int take_ruler(fuzz_input *input, numbers_ruler *ruler) {
    ruler->type = take_type(input);
    ruler->tract_count = 1 + fuzz_choose(input, NUMBERS_MOST_TRACTS);
    ruler->listed_count = (size_t)fuzz_choose_widely(input, MOST_LISTED);
    ruler->tracts = (void *)fuzz_zeros((size_t)ruler->tract_count * sizeof *ruler->tracts);
    ruler->listed = (void *)fuzz_zeros(ruler->listed_count * sizeof *ruler->listed);
    const fuzz_part coded = fuzz_take_part(input);
    const iflow_status status = numbers_code_ruler(ruler, coded.bytes, coded.size, NULL);
    REQUIRE(status == IFLOW_OK || status == IFLOW_CORRUPT);
    free(coded.bytes);
    return status == IFLOW_OK;
}

static size_t sample_bytes_in(const numbers_ruler *ruler, const numbers_slab *slab) {
    return slab->width * slab->height * (size_t)(ruler->type.depth / 8);
}

/* Its levels repeat the pattern, which has two bytes for each. */
static numbers_slab new_slab(const numbers_ruler *ruler, size_t width, size_t height,
                             fuzz_input pattern) {
    numbers_slab slab = {.width = width, .height = height, .has_nudges = 1};
    const size_t count = width * height;
    slab.samples = fuzz_zeros(sample_bytes_in(ruler, &slab));
    slab.levels = (void *)fuzz_zeros(count * sizeof *slab.levels);
    slab.tracts = fuzz_zeros(count);
    slab.points = (void *)fuzz_zeros(count * sizeof *slab.points);
    fuzz_input left = pattern;
    for (size_t i = 0; i < count; i++) {
        if (!left.size) left = pattern;
        slab.levels[i] = (uint16_t)fuzz_choose_widely(&left, NUMBERS_MOST_LEVELS);
    }
    return slab;
}

static void free_slab(const numbers_slab *slab) {
    free(slab->samples);
    free(slab->levels);
    free(slab->tracts);
    free(slab->points);
}

static void check_round_trip(const numbers_ruler *ruler, const numbers_slab *slab,
                             const numbers_slab *again) {
    iflow_buffer decisions = {0};
    iflow_buffer bits = {0};
    REQUIRE(!numbers_encode_slab(ruler, slab, &decisions, &bits));
    REQUIRE(
        !numbers_decode_slab(ruler, again, decisions.bytes, decisions.size, bits.bytes, bits.size));
    REQUIRE(fuzz_equal(slab->samples, again->samples, sample_bytes_in(ruler, slab)));
    buffer_release(&decisions);
    buffer_release(&bits);
}

static void check_slab(const numbers_ruler *ruler, fuzz_input input) {
    const size_t width = 1 + (size_t)fuzz_choose(&input, LONGEST_SIDE);
    const size_t height = 1 + (size_t)fuzz_choose(&input, LONGEST_SIDE);
    const fuzz_input levels = fuzz_take(&input, (size_t)fuzz_choose(&input, 256));
    const numbers_slab slab = new_slab(ruler, width, height, levels);
    const numbers_slab again = new_slab(ruler, width, height, levels);
    const fuzz_part decisions = fuzz_take_part(&input);
    REQUIRE(!numbers_decode_slab(ruler, &slab, decisions.bytes, decisions.size, input.bytes,
                                 input.size));
    check_round_trip(ruler, &slab, &again);
    free(decisions.bytes);
    free_slab(&slab);
    free_slab(&again);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    fuzz_input input = {bytes, size};
    numbers_ruler ruler;
    if (take_ruler(&input, &ruler)) check_slab(&ruler, input);
    free(ruler.tracts);
    free(ruler.listed);
    return 0;
}
