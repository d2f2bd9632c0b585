/* Frozen: the bounds and roundings of flows/arithmetic.py. None depends on the floating-point
 * rounding mode. */
#include <math.h>

enum {
    ACTIVATION_BITS = 12,
    WEIGHT_BITS = 16,
    PARAMETER_BITS = 16,
    MAX_ACTIVATION = 1 << 21,
    MAX_FLOW_WEIGHT = 1 << 20,
    MAX_PARAMETER = 512 << PARAMETER_BITS,
    TABLE_EDGE = 12 << ACTIVATION_BITS,
    COMPAND_EDGE = 8 << ACTIVATION_BITS,
    /* The definition lets the residual stream grow without limit, but whatever reads it clamps to
     * MAX_ACTIVATION. A block adds no more than that, so a stream cut off here would need 255
     * blocks to come back into sight. */
    MAX_STREAM = 1 << 29
};

INLINE int64_t limit_wide(int64_t x, int64_t reach) {
    return x < -reach ? -reach : x > reach ? reach : x;
}

/* x / 2^bits to the nearest, ties to even. */
INLINE int64_t round_off(int64_t x, int bits) {
    return (x + ((1 << (bits - 1)) - 1) + (x >> bits & 1)) >> bits;
}

INLINE int64_t floor_divide(int64_t x, int64_t positive) {
    return x / positive - (x % positive < 0);
}

/* x 2^bits to the nearest, ties to even, within `reach` <= 2^21. Scaling and taking off the whole
 * part are exact. The bits of a float's size rise with it, and comparing them as integers lets the
 * loop around vectorise. */
INLINE int32_t quantise(float x, int bits, int32_t reach) {
    const float most = (float)reach / (float)(1 << bits), half = 0.5f;
    int32_t given, most_bits, half_bits, rest_bits;
    memcpy(&given, &x, 4), memcpy(&most_bits, &most, 4), memcpy(&half_bits, &half, 4);
    int32_t size_bits = lesser(given & INT32_MAX, most_bits);
    float size;
    memcpy(&size, &size_bits, 4);
    size *= (float)(1 << bits);
    int32_t whole = (int32_t)size;
    float rest = size - (float)whole;
    memcpy(&rest_bits, &rest, 4);
    whole += (rest_bits & INT32_MAX) + (whole & 1) > half_bits;
    return given < 0 ? -whole : whole;
}

/* A bias as it is added to a Q28 sum, within 2^41. It is quantised in two pieces, since `quantise`
 * stops at 2^21. */
INLINE int64_t quantise_bias(float x) {
    const float most = 0x1p13f, scaled = (x < most ? x > -most ? x : -most : most) * 0x1p7f;
    const int32_t whole =
        (int32_t)scaled; /* its share is even, so ties fall as they would for the sum */
    return (int64_t)whole * (1 << 21) + quantise(scaled - (float)whole, 21, 1 << 21);
}

/* floor(sqrt(x)) for x in [0, 2^62). The float root only guesses; it is off by one at most. */
INLINE int64_t square_root(int64_t x) {
    int64_t root = (int64_t)sqrt((double)x);
    root -= root * root > x;
    return root + ((root + 1) * (root + 1) <= x);
}
