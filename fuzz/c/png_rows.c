/* libFuzzer target for csrc/formats/png.
 *
 * The input describes a frame, and the rest, repeated as needed, is what its deflate stream holds.
 * That is read in two bands, and must be written back as it was, whole and in part. */
#include "formats/png/filter.h"
#include "formats/png/rows.h"
#include "fuzzing.h"

enum { MOST_WIDTH = 256, MOST_HEIGHT = 24 };

/* With room for its samples and its padding. */
static png_frame take_frame(fuzz_input *input) {
    png_frame frame = {.depth = 1 << fuzz_choose(input, 5)};
    frame.channels = frame.depth < 8 ? 1 : 1 + fuzz_choose(input, 4);
    frame.width = 1 + (size_t)fuzz_choose(input, MOST_WIDTH);
    frame.height = 1 + (size_t)fuzz_choose(input, MOST_HEIGHT);
    frame.interlaced = fuzz_choose(input, 2);
    frame.blue_first = fuzz_choose(input, 2);
    png_measure(&frame);
    frame.samples =
        fuzz_zeros(frame.width * frame.height * (size_t)frame.channels * (frame.depth > 8 ? 2 : 1));
    if (frame.depth < 8) frame.padding = fuzz_zeros(frame.rows);
    return frame;
}

/* Mostly the filters are made valid, since otherwise few streams would be. */
static uint8_t *take_stream(fuzz_input input, const png_frame *frame) {
    const int filter_limit = fuzz_choose(&input, 16) ? PNG_FILTERS : 256;
    uint8_t *stream = fuzz_zeros(frame->size);
    for (size_t i = 0; input.size && i < frame->size; i++)
        stream[i] = input.bytes[i % input.size];
    for (size_t row = 0; row < frame->rows; row++) {
        const size_t start = png_row_start(frame, row);
        REQUIRE(png_row_at(frame, start) == row);
        stream[start] = (uint8_t)(stream[start] % filter_limit);
    }
    REQUIRE(png_row_start(frame, frame->rows) == frame->size);
    return stream;
}

/* Those bytes of the stream must come back. */
static void check_written(const png_frame *frame, const uint8_t *filters, const uint8_t *stream,
                          size_t start, size_t stop) {
    uint8_t *written = fuzz_zeros(stop - start);
    REQUIRE(!png_write_stream(frame, filters, start, stop, written));
    REQUIRE(fuzz_equal(written, stream + start, stop - start));
    free(written);
}

/* Each row has a cheapest filter among those allowed, whichever row the search starts from. */
static void check_cheapest(const png_frame *frame, size_t first, int measure, int allowed) {
    uint8_t *all = fuzz_zeros(frame->rows);
    uint8_t *some = fuzz_zeros(frame->rows);
    REQUIRE(!png_cheapest_filters(frame, 0, frame->rows, measure, allowed, all));
    REQUIRE(!png_cheapest_filters(frame, first, frame->rows, measure, allowed, some));
    for (size_t row = 0; row < frame->rows; row++)
        REQUIRE(all[row] && !(all[row] & ~allowed) && (row < first || some[row] == all[row]));
    free(all);
    free(some);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    fuzz_input input = {bytes, size};
    const png_frame frame = take_frame(&input);
    const size_t middle = frame.rows * (size_t)fuzz_choose(&input, 256) / 256;
    const size_t start = frame.size * (size_t)fuzz_choose(&input, 256) / 256;
    const size_t stop = start + (frame.size - start) * (size_t)fuzz_choose(&input, 256) / 255;
    const int measure = fuzz_choose(&input, PNG_FOLDED_SIZE + 1);
    const int allowed = 1 + fuzz_choose(&input, (1 << PNG_FILTERS) - 1);
    uint8_t *stream = take_stream(input, &frame);
    uint8_t *filters = fuzz_zeros(frame.rows);
    if (!png_read_rows(&frame, 0, middle, stream, filters) &&
        !png_read_rows(&frame, middle, frame.rows, stream + png_row_start(&frame, middle),
                       filters)) {
        check_written(&frame, filters, stream, 0, frame.size);
        check_written(&frame, filters, stream, start, stop);
        check_cheapest(&frame, middle, measure, allowed);
    }
    free(filters);
    free(stream);
    free(frame.padding);
    free(frame.samples);
    return 0;
}
