/* Encoder's choice: what the searches hash patches with. */
#ifndef IFLOW_SURVEY_HASHING_H
#define IFLOW_SURVEY_HASHING_H

#include <stdint.h>
#include <string.h>

#include "base/compiler.h"

#define GOLDEN_64 0x9E3779B97F4A7C15u
#define SCRAMBLE_64 0xC2B2AE3D27D4EB4Fu

/* Eight bytes as a number. */
INLINE uint64_t eight_bytes(const uint8_t *at) {
    uint64_t word;
    memcpy(&word, at, sizeof word);
    return word;
}

#endif
