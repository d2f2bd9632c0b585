/* The WebAssembly variant, with 128-bit vectors. It has no product of bytes, so a quad's product
 * widens its even and its odd bytes to 16 bits, and takes two products of pairs. */
#include "base/fixmath.h"
#include "simd/simd.h"

#ifdef SIMD_WASM32
#include <wasm_simd128.h>

#define SIMD_NAME(table) table##_wasm
#define TARGET
#define WIDTH 4
#define TILE_ROWS 4

typedef v128_t vector;

INLINE vector broadcast(int32_t word) {
    return wasm_i32x4_splat(word);
}

INLINE vector load(const void *from) {
    return wasm_v128_load(from);
}

INLINE void store(void *to, vector value) {
    wasm_v128_store(to, value);
}

INLINE vector add_pairs(vector sum, vector a, vector b) {
    return wasm_i32x4_add(sum, wasm_i32x4_dot_i16x8(a, b));
}

#define SPLIT_QUADS

INLINE vector from_words(int32_t a, int32_t b, int32_t c, int32_t d) {
    return wasm_i32x4_make(a, b, c, d);
}

/* Signed bytes, widened to 16 bits. */
INLINE vector odd_bytes(vector weights) {
    return wasm_i16x8_shr(weights, 8);
}

INLINE vector even_bytes(vector weights) {
    return odd_bytes(wasm_i16x8_shl(weights, 8));
}

/* The same for bytes that have no sign. */
INLINE vector activations_of(vector quads, int is_odd) {
    return is_odd ? wasm_u16x8_shr(quads, 8) : wasm_v128_and(quads, wasm_i16x8_splat(UINT8_MAX));
}

INLINE vector add_quads(vector sum, vector activations, vector weights) {
    sum = add_pairs(sum, activations_of(activations, 0), even_bytes(weights));
    return add_pairs(sum, activations_of(activations, 1), odd_bytes(weights));
}

/* Saturating to 16 bits before the shift is safe, since 2^15 >> ACTIVATION_SHIFT is past the clamp.
 * Narrowing leaves the bytes as aaaa bbbb cccc dddd, and the shuffle makes that abcd four times. */
INLINE vector activate(vector a, vector b, vector c, vector d) {
    const vector first = wasm_i16x8_shr(wasm_i16x8_narrow_i32x4(a, b), ACTIVATION_SHIFT);
    const vector second = wasm_i16x8_shr(wasm_i16x8_narrow_i32x4(c, d), ACTIVATION_SHIFT);
    const vector bytes = wasm_i8x16_max(wasm_i8x16_narrow_i16x8(first, second), broadcast(0));
    return wasm_i8x16_shuffle(bytes, bytes, 0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15);
}

INLINE vector subtract(vector a, vector b) {
    return wasm_i32x4_sub(a, b);
}

INLINE vector masked(vector a, vector mask) {
    return wasm_v128_and(a, mask);
}

/* Narrowing leaves two halves, whose 16-bit values this takes by turns. */
INLINE vector interleave_halves(vector packed) {
    return wasm_i16x8_shuffle(packed, wasm_i64x2_shuffle(packed, packed, 1, 1), 0, 8, 1, 9, 2, 10,
                              3, 11);
}

INLINE vector pair_up(vector a, vector b, int16_t reach) {
    const vector pairs = interleave_halves(wasm_i16x8_narrow_i32x4(a, b));
    const vector raised = wasm_i16x8_max(pairs, wasm_i16x8_splat((int16_t)-reach));
    return wasm_i16x8_min(raised, wasm_i16x8_splat(reach));
}

INLINE vector compand_pairs(vector a, vector b) {
    const vector one = wasm_i16x8_splat(1);
    const vector bytes = wasm_i8x16_narrow_i16x8(a, b);
    const vector places = wasm_u8x16_min(wasm_i8x16_abs(bytes), wasm_i8x16_splat(15));
    vector sizes = wasm_i8x16_swizzle(load(COMPAND_TABLE), places);
    vector line = wasm_u8x16_narrow_i16x8(wasm_u16x8_avgr(wasm_i16x8_abs(a), one),
                                          wasm_u16x8_avgr(wasm_i16x8_abs(b), one));
    sizes = wasm_u8x16_min(sizes, wasm_u8x16_add_sat(line, wasm_i8x16_splat(COMPAND_FIRST_LINE)));
    UNROLLED for (int i = 0; i < COMPAND_LATER_LINES; i++) {
        line = wasm_u8x16_avgr(line, wasm_u8x16_splat(COMPAND_MEANS[i]));
        sizes = wasm_u8x16_min(sizes, line);
    }
    const vector is_negative = wasm_i8x16_lt(bytes, broadcast(0));
    const vector inputs = wasm_i8x16_sub(wasm_v128_xor(sizes, is_negative), is_negative);
    return interleave_halves(wasm_i8x16_add(inputs, wasm_i8x16_splat(INPUT_ZERO)));
}
#endif
