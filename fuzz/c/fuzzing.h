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

/* The same from two bytes, the high one first. */
static inline int fuzz_choose_widely(fuzz_input *input, int count) {
    const int high = fuzz_choose(input, 256);
    return (high << 8 | fuzz_choose(input, 256)) % count;
}

/* Takes that many bytes off the front, or all that are left. */
static inline fuzz_input fuzz_take(fuzz_input *input, size_t count) {
    const fuzz_input taken = {input->bytes, count < input->size ? count : input->size};
    input->bytes += taken.size;
    input->size -= taken.size;
    return taken;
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

typedef struct {
    uint8_t *bytes;
    size_t size;
} fuzz_part;

/* Takes a length and up to 255 bytes off the front, into memory of their own. */
static inline fuzz_part fuzz_take_part(fuzz_input *input) {
    const fuzz_input taken = fuzz_take(input, (size_t)fuzz_choose(input, 256));
    return (fuzz_part){fuzz_copy(taken.bytes, taken.size), taken.size};
}

static inline int fuzz_equal(const uint8_t *a, const uint8_t *b, size_t size) {
    return !size || !memcmp(a, b, size);
}

#endif
