/* Encoder's choice: what the searches hash patches and scatter samples with. */
#ifndef IFLOW_SURVEY_HASHING_H
#define IFLOW_SURVEY_HASHING_H

#include <stdint.h>
#include <string.h>

#include "base/compiler.h"

/* Powers of two over the golden ratio, which spread consecutive numbers best. */
#define GOLDEN_32 0x9E3779B1u
#define GOLDEN_64 0x9E3779B97F4A7C15u
#define SCRAMBLE_64 0xC2B2AE3D27D4EB4Fu

/* Eight bytes as a number. */
INLINE uint64_t eight_bytes(const uint8_t *at) {
    uint64_t word;
    memcpy(&word, at, sizeof word);
    return word;
}

/* Sample n of `count` among so many places. It comes from the nth equal stretch of them, at a
 * scrambled offset, so that no grid in the image aliases. */
INLINE int64_t scattered_place(int64_t n, int64_t count, int64_t places) {
    const int64_t scrambled = (uint32_t)n * GOLDEN_32 >> 24; /* in 256ths of a stretch */
    return (n * 256 + scrambled) * places / (count * 256);
}

#endif
