/* The portable variant, which defines the result. Its "vector" is a single lane. */
#include "base/fixmath.h"
#include "simd/simd.h"

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "iflow's kernels need a little-endian machine"
#endif

#define SIMD_NAME(table) table##_scalar
#define TARGET
#define WIDTH 1
#define TILE_ROWS 4

typedef int32_t vector;

INLINE vector broadcast(int32_t word) {
    return word;
}

INLINE void store(int32_t *to, vector v) {
    *to = v;
}

INLINE vector load(const void *from) {
    vector v;
    memcpy(&v, from, sizeof v);
    return v;
}

INLINE vector add_quads(vector sum, vector a, vector w) {
    for (int shift = 0; shift < 32; shift += 8)
        sum += (uint8_t)(a >> shift) * (int8_t)(w >> shift);
    return sum;
}

INLINE vector add_pairs(vector sum, vector a, vector b) {
    return sum + (int16_t)a * (int16_t)b + (a >> 16) * (b >> 16);
}

INLINE vector relu(vector sum) {
    return clamp(sum >> ACTIVATION_SHIFT, 0, ACTIVATION_MAX);
}

INLINE vector activate(vector a, vector b, vector c, vector d) {
    return relu(a) | relu(b) << 8 | relu(c) << 16 | relu(d) << 24;
}

INLINE vector subtract(vector a, vector b) {
    return a - b;
}

INLINE vector masked(vector a, vector mask) {
    return a & mask;
}

INLINE vector pair_up(vector a, vector b, int16_t reach) {
    return (limit(a, reach) & UINT16_MAX) + limit(b, reach) * 0x10000;
}

/* The two bytes of `compand_pairs` that one pair gives. */
INLINE vector compand_pair(vector pair) {
    return (compand(8 * (int16_t)pair) + INPUT_ZERO) | (compand(8 * (pair >> 16)) + INPUT_ZERO)
                                                           << 8;
}

INLINE vector compand_pairs(vector a, vector b) {
    return compand_pair(a) | compand_pair(b) << 16;
}
