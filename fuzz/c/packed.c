/* libFuzzer target for packed fields: bzip2, the metadata model and the general coder.
 *
 * The first byte chooses. Either the rest is a packed field, which must unpack or be refused; or it
 * lists stretches and their bytes, which must come back from the general coder. */
#include "reader/packed.h"

#include "entropy/general.h"
#include "fuzzing.h"

enum { MOST_BYTES = 1 << 13, MOST_STRETCHES = 64, LONGEST_DISTANCE = 1024, VERSION = 3 };

static void check_field(fuzz_input input) {
    reader_context context = {.max_memory = UINT64_MAX};
    reader_cursor cursor = reader_cursor_at(&context, (reader_span){input.bytes, input.size});
    const reader_packed packed = reader_take_packed(&cursor, VERSION);
    if (!reader_is_well(&context)) return;
    reader_blob blob;
    if (reader_unpack(&context, packed, MOST_BYTES, &blob)) {
        REQUIRE(blob.span.size == (size_t)packed.size);
        free(fuzz_copy(blob.span.bytes, blob.span.size));
    }
    reader_blob_free(&context, &blob);
    REQUIRE(!context.held);
}

/* Appends a stretch's bytes to the `size` that the text has. */
static entropy_stretch take_stretch(fuzz_input *input, uint8_t *text, uint32_t size) {
    entropy_stretch stretch = {.way = (uint32_t)fuzz_choose(input, ENTROPY_COPIED + 1)};
    stretch.length = 1 + (uint32_t)fuzz_choose(input, MOST_BYTES / MOST_STRETCHES);
    stretch.distance = 1 + (uint32_t)fuzz_choose_widely(input, LONGEST_DISTANCE);
    if (stretch.way == ENTROPY_COPIED && stretch.distance > size) stretch.way = ENTROPY_MODELLED;
    for (uint32_t at = size; at < size + stretch.length; at++)
        text[at] = stretch.way == ENTROPY_COPIED ? text[at - stretch.distance]
                                                 : (uint8_t)fuzz_choose(input, 256);
    return stretch;
}

static void check_round_trip(fuzz_input input) {
    uint8_t room[MOST_BYTES];
    entropy_stretch stretches[MOST_STRETCHES];
    uint32_t size = 0;
    for (int i = 0; i < MOST_STRETCHES && input.size; i++) {
        stretches[i] = take_stretch(&input, room, size);
        size += stretches[i].length;
    }
    uint8_t *text = fuzz_copy(room, size);
    uint8_t *again = fuzz_zeros(size);
    iflow_buffer coded = {0};
    REQUIRE(!entropy_encode_general(text, size, stretches, &coded, NULL));
    REQUIRE(!entropy_decode_general(again, size, coded.bytes, coded.size, NULL));
    REQUIRE(fuzz_equal(text, again, size));
    buffer_release(&coded);
    free(text);
    free(again);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    fuzz_input input = {bytes, size};
    if (fuzz_choose(&input, 2))
        check_round_trip(input);
    else
        check_field(input);
    return 0;
}
