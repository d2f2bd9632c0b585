/* GIF's LZW. Any codes must come back from their indices and departures, a plain writer's codes
 * must give the indices again, and any bytes as departures must do no harm. */
#include "formats/gif/gif.h"

#include "fuzzing.h"

enum { MOST_ROOT_BITS = 11, INDICES_IN_A_STEP = 40 };

static iflow_status replay(const uint8_t *coded, size_t size, const gif_frame *frame,
                           iflow_buffer *codes) {
    gif_departures *departures = gif_open_departures(coded, size, NULL);
    REQUIRE(departures);
    const iflow_status status = gif_replay(departures, frame, codes);
    gif_free_departures(departures);
    return status;
}

static void check_round_trip(const gif_frame *frame, fuzz_input input) {
    iflow_buffer coded = {0};
    iflow_buffer codes = {0};
    size_t used = 0;
    gif_departures *departures = gif_open_departures(NULL, 0, &coded);
    REQUIRE(departures && !gif_describe(departures, frame, input.bytes, input.size, &used));
    gif_finish_departures(departures);
    gif_free_departures(departures);
    REQUIRE(!replay(coded.bytes, coded.size, frame, &codes));
    REQUIRE(used <= input.size && codes.size == used && fuzz_equal(codes.bytes, input.bytes, used));
    buffer_release(&coded);
    buffer_release(&codes);
}

static void check_plain_writer(const gif_frame *frame) {
    iflow_buffer codes = {0};
    const gif_frame again = {fuzz_zeros(frame->count), frame->count, frame->root_bits};
    REQUIRE(!gif_replay(NULL, frame, &codes) && !gif_decode(codes.bytes, codes.size, &again));
    REQUIRE(fuzz_equal(again.indices, frame->indices, frame->count));
    free(again.indices);
    buffer_release(&codes);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    fuzz_input input = {bytes, size};
    gif_frame frame;
    frame.root_bits = 1 + fuzz_choose(&input, MOST_ROOT_BITS);
    frame.count = 1 + (size_t)fuzz_choose(&input, 256) * INDICES_IN_A_STEP;
    frame.indices = fuzz_zeros(frame.count);
    REQUIRE(!gif_decode(input.bytes, input.size, &frame));
    check_round_trip(&frame, input);
    check_plain_writer(&frame);

    iflow_buffer codes = {0};
    const iflow_status status = replay(input.bytes, input.size, &frame, &codes);
    REQUIRE(status == IFLOW_OK || status == IFLOW_CORRUPT);
    buffer_release(&codes);
    free(frame.indices);
    return 0;
}
