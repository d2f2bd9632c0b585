/* Template: the operations of simd.h that the two variants with 256-bit vectors share. Needs
 * TARGET. */
#include <immintrin.h>

#define WIDTH 8
#define TILE_ROWS 4

typedef __m256i vector;

INLINE TARGET vector broadcast(int32_t word) {
    return _mm256_set1_epi32(word);
}

INLINE TARGET vector load(const void *from) {
    return _mm256_loadu_si256(from);
}

INLINE TARGET void store(void *to, vector v) {
    _mm256_storeu_si256(to, v);
}

/* Saturating to 16 bits before the shift is safe: 2^15 >> ACTIVATION_SHIFT is past the clamp.
 * Packing leaves each 128 bits as aaaa bbbb cccc dddd, and the shuffle makes that abcd abcd abcd
 * abcd. */
INLINE TARGET vector activate(vector a, vector b, vector c, vector d) {
    const vector ab = _mm256_srai_epi16(_mm256_packs_epi32(a, b), ACTIVATION_SHIFT);
    const vector cd = _mm256_srai_epi16(_mm256_packs_epi32(c, d), ACTIVATION_SHIFT);
    const vector bytes = _mm256_max_epi8(_mm256_packs_epi16(ab, cd), _mm256_setzero_si256());
    const __m128i by_lane = _mm_setr_epi8(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15);
    return _mm256_shuffle_epi8(bytes, _mm256_broadcastsi128_si256(by_lane));
}
