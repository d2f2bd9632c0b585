/* libFuzzer target for csrc/formats/deflate, and for the library's inflater.
 *
 * The first byte chooses. Either the rest is a raw stream, whose recipe must give it back span by
 * span; or it is a recipe and plain bytes, which must be followed or refused. */
#include "formats/deflate/deflate.h"

#include "fuzzing.h"
#include "reader/inflate.h"

enum { MOST_PLAIN_BYTES = 1 << 16, ZLIB_HEADER_BYTES = 2, ADLER_BYTES = 4 };
enum { MOST_STREAM_FOR_EACH_BYTE = 16 }; /* a recipe may refuse to write more */

/* The plain bytes of a raw stream, or NULL. This build does not check the Adler sum. */
static uint8_t *inflated(const uint8_t *stream, size_t size, size_t *plain_size) {
    reader_context context = {.max_memory = UINT64_MAX};
    const size_t wrapped_size = ZLIB_HEADER_BYTES + size + ADLER_BYTES;
    uint8_t *wrapped = fuzz_zeros(wrapped_size);
    memcpy(wrapped, "\x78\x01", ZLIB_HEADER_BYTES);
    if (size) memcpy(wrapped + ZLIB_HEADER_BYTES, stream, size);
    reader_blob blob;
    REQUIRE(
        reader_inflate(&context, (reader_span){wrapped, wrapped_size}, MOST_PLAIN_BYTES, &blob));
    uint8_t *plain = blob.span.bytes ? fuzz_copy(blob.span.bytes, blob.span.size) : NULL;
    *plain_size = blob.span.size;
    reader_blob_free(&context, &blob);
    free(wrapped);
    return plain;
}

/* Describes a span and replays it, which must give its bits. */
static void check_span(deflate_span *span, const deflate_plain *plain, deflate_extent extent,
                       const uint8_t *stream) {
    iflow_buffer blocks = {0};
    iflow_buffer tokens = {0};
    iflow_buffer out = {0};
    const int phase = (int)(extent.first_bit % 8);
    const int is_modest = extent.bits / 8 < (uint64_t)MOST_STREAM_FOR_EACH_BYTE * extent.plain_size;
    uint64_t bits = 0;
    deflate_describe(span, plain, 1, &blocks, &tokens); /* presumed, so only its safety counts */
    buffer_release(&blocks);
    buffer_release(&tokens);
    iflow_status status = deflate_describe(span, plain, 0, &blocks, &tokens);
    if (!status)
        status = deflate_replay(plain, blocks.bytes, blocks.size, tokens.bytes, tokens.size, phase,
                                &out, &bits);
    REQUIRE(!status || !is_modest);
    REQUIRE(status || bits == extent.bits);
    for (uint64_t bit = (uint64_t)phase; !status && bit < phase + bits; bit++) {
        const uint8_t original = stream[extent.first_bit / 8 + bit / 8];
        REQUIRE(!((out.bytes[bit / 8] ^ original) >> bit % 8 & 1));
    }
    buffer_release(&blocks);
    buffer_release(&tokens);
    buffer_release(&out);
}

/* An invalid stream is parsed too, which must end cleanly. */
static void check_stream(fuzz_input input) {
    const uint32_t span_tokens = fuzz_choose(&input, 2) ? 1 << 16 : 64;
    deflate_plain plain = {.window_bits = 8 + fuzz_choose(&input, 8)};
    plain.effort = fuzz_choose(&input, 5) - 1;
    size_t plain_size = 0;
    uint8_t *bytes = inflated(input.bytes, input.size, &plain_size);
    deflate_parser *parser = deflate_parser_new(input.bytes, input.size);
    REQUIRE(parser);
    plain.bytes = bytes;
    deflate_extent extent = {0};
    for (iflow_status status = IFLOW_OK; !status && !extent.is_last;) {
        deflate_span *span = NULL;
        status = deflate_parse(parser, span_tokens, UINT32_MAX, &span, &extent);
        if (!status && bytes) {
            plain.start = plain.end;
            plain.end += (int32_t)extent.plain_size;
            REQUIRE(extent.is_last ? (size_t)plain.end == plain_size
                                   : (size_t)plain.end <= plain_size);
            const size_t seen = (size_t)plain.end + DEFLATE_FUTURE;
            plain.size = (int32_t)(seen < plain_size ? seen : plain_size);
            check_span(span, &plain, extent, input.bytes);
        }
        deflate_span_free(span);
    }
    deflate_parser_free(parser);
    free(bytes);
}

/* A damaged recipe may write another stream, but must stay within its memory. */
static void check_recipe(fuzz_input input) {
    const int phase = fuzz_choose(&input, 8);
    const int history = fuzz_choose(&input, 256);
    const fuzz_part blocks = fuzz_take_part(&input);
    const fuzz_part tokens = fuzz_take_part(&input);
    const int32_t size = (int32_t)input.size;
    const deflate_plain plain = {input.bytes, history < size ? history : size, size, size, 15, -1};
    iflow_buffer out = {0};
    uint64_t bits = 0;
    if (!deflate_replay(&plain, blocks.bytes, blocks.size, tokens.bytes, tokens.size, phase, &out,
                        &bits))
        REQUIRE(out.size == (phase + bits + 7) / 8);
    buffer_release(&out);
    free(blocks.bytes);
    free(tokens.bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    fuzz_input input = {bytes, size};
    if (fuzz_choose(&input, 2))
        check_recipe(input);
    else
        check_stream(input);
    return 0;
}
