/* libFuzzer target for csrc/formats/tiff: LZW and PackBits.
 *
 * After a few choices, the input is a coded strip, which is read and written again. Then it is
 * notes and plain bytes, which must be followed or refused. */
#include "formats/tiff/tiff.h"

#include "fuzzing.h"

typedef struct {
    iflow_status (*read)(const uint8_t *coded, size_t size, tiff_strip *strip, iflow_buffer *notes);
    iflow_status (*write)(const uint8_t *notes, size_t size, const tiff_strip *strip,
                          iflow_buffer *coded);
} coding;

static const coding CODINGS[] = {{tiff_read_lzw, tiff_write_lzw},
                                 {tiff_read_packbits, tiff_write_packbits},
                                 {tiff_read_old_lzw, tiff_write_old_lzw}};

/* What was written must read as the strip's bytes, or as their start if its last code is cut. */
static void check_written(const coding *way, const iflow_buffer *coded,
                          const tiff_strip *original) {
    tiff_strip strip = {fuzz_zeros(original->size), original->size, original->row_size, 0};
    iflow_buffer notes = {0};
    REQUIRE(!way->read(coded->bytes, coded->size, &strip, &notes));
    REQUIRE(fuzz_equal(strip.plain, original->plain, strip.size));
    buffer_release(&notes);
    free(strip.plain);
}

/* PackBits must come back as it was. LZW does only if its writer took the longest matches. */
static void check_strip(const coding *way, fuzz_input coded, size_t room, size_t row_size) {
    tiff_strip strip = {fuzz_zeros(room), room, row_size, 0};
    iflow_buffer notes = {0};
    iflow_buffer again = {0};
    if (!way->read(coded.bytes, coded.size, &strip, &notes)) {
        REQUIRE(strip.size <= room && strip.used <= coded.size);
        REQUIRE(!way->write(notes.bytes, notes.size, &strip, &again));
        check_written(way, &again, &strip);
        if (way->read == tiff_read_packbits)
            REQUIRE(again.size == strip.used && fuzz_equal(again.bytes, coded.bytes, strip.used));
    }
    buffer_release(&notes);
    buffer_release(&again);
    free(strip.plain);
}

/* Damaged notes may write another strip, but must stay within their memory. */
static void check_notes(const coding *way, fuzz_input input, size_t notes_size, size_t row_size) {
    if (notes_size > input.size) return;
    uint8_t *notes = fuzz_copy(input.bytes, notes_size);
    const size_t size = input.size - notes_size;
    const tiff_strip strip = {fuzz_copy(input.bytes + notes_size, size), size, row_size, 0};
    iflow_buffer coded = {0};
    way->write(notes, notes_size, &strip, &coded);
    buffer_release(&coded);
    free(strip.plain);
    free(notes);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    fuzz_input input = {bytes, size};
    const coding *way = &CODINGS[fuzz_choose(&input, 3)];
    const size_t row_size = 1 + (size_t)fuzz_choose(&input, 256);
    const size_t rows = 1 + (size_t)fuzz_choose(&input, 256);
    const size_t notes_size = (size_t)fuzz_choose(&input, 32);
    check_strip(way, input, rows * row_size, row_size);
    check_notes(way, input, notes_size, row_size);
    return 0;
}
