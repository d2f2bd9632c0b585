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
#endif
