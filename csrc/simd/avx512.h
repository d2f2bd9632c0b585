/* The AVX-512 variant. With VNNI a quad's product is one instruction, and 32 registers hold a tile
 * twice as tall. */
#include "base/fixmath.h"
#include "simd/simd.h"

#ifdef SIMD_X86
#include <immintrin.h>

#define SIMD_NAME(table) table##_avx512
#define TARGET SIMD_TARGET("avx2,bmi2,avx512f,avx512bw,avx512dq,avx512vl,avx512vnni")
#define WIDTH 16
#define TILE_ROWS 8

typedef __m512i vector;

INLINE TARGET vector broadcast(int32_t word) {
    return _mm512_set1_epi32(word);
}

INLINE TARGET vector load(const void *from) {
    return _mm512_loadu_si512(from);
}

INLINE TARGET void store(void *to, vector v) {
    _mm512_storeu_si512(to, v);
}

#if defined(__GNUC__) && !defined(__clang__)
/* Given the intrinsics, GCC copies every sum to another register and back on each round. */
INLINE TARGET vector add_quads(vector sum, vector a, vector w) {
    __asm__("vpdpbusd %2, %1, %0" : "+v"(sum) : "v"(a), "v"(w));
    return sum;
}

INLINE TARGET vector add_pairs(vector sum, vector a, vector b) {
    __asm__("vpdpwssd %2, %1, %0" : "+v"(sum) : "v"(a), "v"(b));
    return sum;
}
#else
INLINE TARGET vector add_quads(vector sum, vector a, vector w) {
    return _mm512_dpbusd_epi32(sum, a, w);
}

INLINE TARGET vector add_pairs(vector sum, vector a, vector b) {
    return _mm512_dpwssd_epi32(sum, a, b);
}
#endif

/* Saturating to 16 bits before the shift is safe: 2^15 >> ACTIVATION_SHIFT is past the clamp.
 * Packing leaves each 128 bits as aaaa bbbb cccc dddd, and the shuffle makes that abcd abcd abcd
 * abcd. */
INLINE TARGET vector activate(vector a, vector b, vector c, vector d) {
    const vector ab = _mm512_srai_epi16(_mm512_packs_epi32(a, b), ACTIVATION_SHIFT);
    const vector cd = _mm512_srai_epi16(_mm512_packs_epi32(c, d), ACTIVATION_SHIFT);
    const vector bytes = _mm512_max_epi8(_mm512_packs_epi16(ab, cd), _mm512_setzero_si512());
    const __m128i by_lane = _mm_setr_epi8(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15);
    return _mm512_shuffle_epi8(bytes, _mm512_broadcast_i32x4(by_lane));
}

INLINE TARGET vector subtract(vector a, vector b) {
    return _mm512_sub_epi32(a, b);
}

INLINE TARGET vector masked(vector a, vector mask) {
    return _mm512_and_si512(a, mask);
}

/* Packing leaves each 128 bits as two halves, whose 16-bit values this takes by turns. */
INLINE TARGET vector interleave_halves(vector packed) {
    const __m128i by_lane = _mm_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15);
    return _mm512_shuffle_epi8(packed, _mm512_broadcast_i32x4(by_lane));
}

INLINE TARGET vector pair_up(vector a, vector b, int16_t reach) {
    const vector pairs = interleave_halves(_mm512_packs_epi32(a, b));
    const vector raised = _mm512_max_epi16(pairs, _mm512_set1_epi16((int16_t)-reach));
    return _mm512_min_epi16(raised, _mm512_set1_epi16(reach));
}

INLINE TARGET vector compand_pairs(vector a, vector b) {
    const vector one = _mm512_set1_epi16(1);
    const vector table = _mm512_broadcast_i32x4(_mm_loadu_si128((const void *)COMPAND_TABLE));
    const vector bytes = _mm512_packs_epi16(a, b);
    const vector places = _mm512_min_epu8(_mm512_abs_epi8(bytes), _mm512_set1_epi8(15));
    vector sizes = _mm512_shuffle_epi8(table, places);
    vector line = _mm512_packus_epi16(_mm512_avg_epu16(_mm512_abs_epi16(a), one),
                                      _mm512_avg_epu16(_mm512_abs_epi16(b), one));
    sizes = _mm512_min_epu8(sizes, _mm512_adds_epu8(line, _mm512_set1_epi8(COMPAND_FIRST_LINE)));
    UNROLLED for (int i = 0; i < COMPAND_LATER_LINES; i++) {
        line = _mm512_avg_epu8(line, _mm512_set1_epi8((char)COMPAND_MEANS[i]));
        sizes = _mm512_min_epu8(sizes, line);
    }
    const vector zero = _mm512_set1_epi8(INPUT_ZERO);
    const vector above_zero = _mm512_add_epi8(zero, sizes);
    return interleave_halves(
        _mm512_mask_sub_epi8(above_zero, _mm512_movepi8_mask(bytes), zero, sizes));
}
#endif
