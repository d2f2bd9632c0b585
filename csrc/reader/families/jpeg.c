/* The jpeg family, for pictures that were once JPEGs. */
#include "models/jpeg/jpeg.h"

#include <stdlib.h>
#include <string.h>

#include "base/assertion.h"
#include "reader/families/families.h"

enum { HALVES = 2 }; /* of the state: luma's, and chroma's */

bool reader_accepts_plain_bytes(int channels, int top) {
    return (channels == 1 || channels == 3) && top == READER_BYTE_MAX;
}

/* Each half has its counters, a lean and a count each, and then its mixers' weights. */
static void load_state(const reader_weights *weights, int16_t *state) {
    const reader_array *leans = reader_array_named(weights, "leans");
    const reader_array *counts = reader_array_named(weights, "counts");
    const reader_array *mixers = reader_array_named(weights, "mixers");
    const size_t counters = leans->count / HALVES;
    const size_t mixer_weights = mixers->count / HALVES;
    ASSERT(jpeg_state_size() == (leans->count + mixers->count) * sizeof(int32_t));
    for (size_t half = 0; half < HALVES; half++) {
        for (size_t i = half * counters; i < (half + 1) * counters; i++) {
            *state++ = ((const int16_t *)leans->values)[i];
            *state++ = ((const int16_t *)counts->values)[i];
        }
        const int32_t *own_weights = (const int32_t *)mixers->values + half * mixer_weights;
        memcpy(state, own_weights, mixer_weights * sizeof *own_weights);
        state += 2 * mixer_weights;
    }
}

static iflow_status decode_jpeg(const reader_tile *tile) {
    int16_t *state = malloc(jpeg_state_size());
    if (!state) return IFLOW_NO_MEMORY;
    load_state(tile->weights, state);
    const iflow_status status =
        jpeg_decode(tile->variant, &tile->image, state, tile->payload.bytes, tile->payload.size);
    free(state);
    return status;
}

/* The state, a few rows, and each channel's coefficients and samples, padded to whole units. */
static uint64_t jpeg_working_bytes(const reader_tile *tile) {
    enum { FIXED = 2 << 20, FOR_EACH_COLUMN = 128, FOR_EACH_SAMPLE = 3, PADDING = 32 };
    const uint64_t width = (uint64_t)tile->image.width + PADDING;
    const uint64_t samples =
        width * (uint64_t)((tile->image.height + PADDING) * tile->image.channels);
    return FIXED + FOR_EACH_COLUMN * width + FOR_EACH_SAMPLE * samples;
}

const reader_family reader_jpeg_family = {.name = "jpeg",
                                          .accepts = reader_accepts_plain_bytes,
                                          .working_bytes = jpeg_working_bytes,
                                          .decode = decode_jpeg};
