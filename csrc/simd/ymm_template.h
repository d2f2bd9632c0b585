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

INLINE TARGET vector subtract(vector a, vector b) {
    return _mm256_sub_epi32(a, b);
}

INLINE TARGET vector masked(vector a, vector mask) {
    return _mm256_and_si256(a, mask);
}

/* Packing leaves each 128 bits as two halves, whose 16-bit values this takes by turns. */
INLINE TARGET vector interleave_halves(vector packed) {
    const __m128i by_lane = _mm_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15);
    return _mm256_shuffle_epi8(packed, _mm256_broadcastsi128_si256(by_lane));
}

INLINE TARGET vector pair_up(vector a, vector b, int16_t reach) {
    const vector pairs = interleave_halves(_mm256_packs_epi32(a, b));
    const vector raised = _mm256_max_epi16(pairs, _mm256_set1_epi16((int16_t)-reach));
    return _mm256_min_epi16(raised, _mm256_set1_epi16(reach));
}

INLINE TARGET vector compand_pairs(vector a, vector b) {
    const vector one = _mm256_set1_epi16(1);
    const vector table = _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)COMPAND_TABLE));
    const vector bytes = _mm256_packs_epi16(a, b);
    const vector places = _mm256_min_epu8(_mm256_abs_epi8(bytes), _mm256_set1_epi8(15));
    vector sizes = _mm256_shuffle_epi8(table, places);
    vector line = _mm256_packus_epi16(_mm256_avg_epu16(_mm256_abs_epi16(a), one),
                                      _mm256_avg_epu16(_mm256_abs_epi16(b), one));
    sizes = _mm256_min_epu8(sizes, _mm256_adds_epu8(line, _mm256_set1_epi8(COMPAND_FIRST_LINE)));
    UNROLLED for (int i = 0; i < COMPAND_LATER_LINES; i++) {
        line = _mm256_avg_epu8(line, _mm256_set1_epi8((char)COMPAND_MEANS[i]));
        sizes = _mm256_min_epu8(sizes, line);
    }
    const vector zero = _mm256_set1_epi8(INPUT_ZERO);
    return interleave_halves(_mm256_add_epi8(zero, _mm256_sign_epi8(sizes, bytes)));
}
