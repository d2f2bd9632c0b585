/* What the fuzz targets share. */
#ifndef IFLOW_FUZZING_H
#define IFLOW_FUZZING_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REQUIRE(condition)                                                                         \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition);                        \
            abort();                                                                               \
        }                                                                                          \
    } while (0)

typedef struct {
    const uint8_t *bytes;
    size_t size;
} fuzz_input;

/* Takes a byte off the front, as a number below `count`; 0 once the input has ended. */
static inline int fuzz_choose(fuzz_input *input, int count) {
    if (!input->size) return 0;
    input->size--;
    return *input->bytes++ % count;
}

/* Zeros of exactly that size, so that the sanitizer sees any access past them. */
static inline uint8_t *fuzz_zeros(size_t size) {
    uint8_t *bytes = calloc(size, 1);
    REQUIRE(bytes);
    return bytes;
}

static inline uint8_t *fuzz_copy(const uint8_t *bytes, size_t size) {
    uint8_t *copy = fuzz_zeros(size);
    if (size) memcpy(copy, bytes, size);
    return copy;
}

static inline int fuzz_equal(const uint8_t *a, const uint8_t *b, size_t size) {
    return !size || !memcmp(a, b, size);
}

#endif
