/* The fast family, which has no weights. */
#include "models/fast/fast.h"

#include "reader/families/families.h"

static bool accepts_anything(int channels, int top) {
    (void)channels;
    (void)top;
    return true;
}

static iflow_status pop_fast(const void *subject, ubcs *stack) {
    const reader_tile *tile = subject;
    return fast_decode(tile->variant, &tile->image, stack);
}

static iflow_status decode_fast(const reader_tile *tile) {
    return reader_pop_payload(tile->payload, pop_fast, tile);
}

/* The distributions, the table of guesses, and a few rows. */
static uint64_t fast_working_bytes(const reader_tile *tile) {
    enum { FIXED = 2 << 20, FOR_EACH_COLUMN = 192 };
    return FIXED + FOR_EACH_COLUMN * (uint64_t)tile->image.width;
}

const reader_family reader_fast_family = {.name = "fast",
                                          .accepts = accepts_anything,
                                          .working_bytes = fast_working_bytes,
                                          .decode = decode_fast};
