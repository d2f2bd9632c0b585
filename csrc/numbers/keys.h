/* Frozen: "Keys" and "Points" of docs/format/numbers.md. */
#ifndef IFLOW_NUMBERS_KEYS_H
#define IFLOW_NUMBERS_KEYS_H

#include "numbers/numbers.h"
#include "numbers/wide.h"

/* The highest bit of a sample. */
INLINE uint64_t numbers_sign(numbers_type type) {
    return (uint64_t)1 << (type.depth - 1);
}

/* All its bits. */
INLINE uint64_t numbers_mask(numbers_type type) {
    return UINT64_MAX >> (WIDE_BITS - type.depth);
}

/* The bits of a float under its exponent. */
INLINE int numbers_mantissa_bits(numbers_type type) {
    enum { HALF = 10, SINGLE = 23, DOUBLE = 52 };
    return type.depth == 16 ? HALF : type.depth == 32 ? SINGLE : DOUBLE;
}

/* What is added to a float's exponent. */
INLINE int numbers_bias(numbers_type type) {
    return (1 << (type.depth - numbers_mantissa_bits(type) - 2)) - 1;
}

/* Keys are in the order of the samples' values. */
INLINE uint64_t numbers_key_of(numbers_type type, uint64_t sample) {
    if (type.meaning == NUMBERS_UNSIGNED) return sample;
    const int is_reversed = type.meaning == NUMBERS_FLOAT && sample & numbers_sign(type);
    return sample ^ (is_reversed ? numbers_mask(type) : numbers_sign(type));
}

INLINE uint64_t numbers_sample_of(numbers_type type, uint64_t key) {
    if (type.meaning == NUMBERS_UNSIGNED) return key;
    const int is_reversed = type.meaning == NUMBERS_FLOAT && !(key & numbers_sign(type));
    return key ^ (is_reversed ? numbers_mask(type) : numbers_sign(type));
}

/* The nth of an array of the type. */
INLINE uint64_t numbers_load(numbers_type type, const void *samples, size_t n) {
    if (type.depth == 8) return ((const uint8_t *)samples)[n];
    if (type.depth == 16) return ((const uint16_t *)samples)[n];
    if (type.depth == 32) return ((const uint32_t *)samples)[n];
    return ((const uint64_t *)samples)[n];
}

INLINE void numbers_store(numbers_type type, void *samples, size_t n, uint64_t sample) {
    if (type.depth == 8) ((uint8_t *)samples)[n] = (uint8_t)sample;
    if (type.depth == 16) ((uint16_t *)samples)[n] = (uint16_t)sample;
    if (type.depth == 32) ((uint32_t *)samples)[n] = (uint32_t)sample;
    if (type.depth == 64) ((uint64_t *)samples)[n] = sample;
}

/* size / 2^shift to the nearest whole number, and from a tie to the even one. The size is at most
 * 2^63, so that adding less than half of 2^shift cannot overflow. */
INLINE uint64_t numbers_round(uint64_t size, int shift) {
    if (shift <= 0) return size << -shift;
    if (shift >= WIDE_BITS) return 0;
    const uint64_t below_half = ((uint64_t)1 << (shift - 1)) - 1;
    return (size + below_half + (size >> shift & 1)) >> shift;
}

/* `nearest`: the float nearest to value * 2^exponent, where the value is in two's complement. */
INLINE uint64_t numbers_nearest(numbers_type type, uint64_t value, int exponent) {
    if (!value) return 0;
    const int mantissa_bits = numbers_mantissa_bits(type);
    const int bias = numbers_bias(type);
    const uint64_t sign = wide_is_negative(value) ? numbers_sign(type) : 0;
    const uint64_t size = sign ? 0 - value : value;
    const int power = greater(wide_length(size) - 1 + exponent, 1 - bias);
    if (power > bias) return sign | (uint64_t)(2 * bias + 1) << mantissa_bits;
    /* The leading one, and a carry out of the mantissa, add to the exponent. */
    const uint64_t mantissa = numbers_round(size, power - mantissa_bits - exponent);
    return sign | (((uint64_t)(power + bias - 1) << mantissa_bits) + mantissa);
}

/* How many points a tract has, modulo 2^64. */
INLINE uint64_t numbers_points_in(const numbers_tract *tract) {
    return tract->width * (tract->levels ? tract->levels : 1);
}

/* The key or the value of a point of an evenly spaced tract. */
INLINE uint64_t numbers_along(const numbers_tract *tract, uint64_t index) {
    const uint64_t fractions = (index & UINT32_MAX) * tract->fraction + tract->phase;
    return tract->first + index * tract->step + (fractions >> WIDE_HALF_BITS);
}

/* The key of the point with that index in its tract. */
INLINE uint64_t numbers_key_at(const numbers_ruler *ruler, const numbers_tract *tract,
                               uint64_t index) {
    const numbers_type type = ruler->type;
    if (tract->spacing == NUMBERS_LISTED)
        return ruler->listed[tract->first_listed + (size_t)index] & numbers_mask(type);
    const uint64_t along = numbers_along(tract, index);
    if (tract->spacing == NUMBERS_BY_KEY) return along & numbers_mask(type);
    return numbers_key_of(type, numbers_nearest(type, along, tract->exponent));
}

#endif
