/* The AVX2 variant. A quad's product takes up to three instructions, and the first saturates at 16
 * bits, which is why activations have only 7. */
#include "base/fixmath.h"
#include "simd/simd.h"

#ifdef SIMD_X86
#define SIMD_NAME(table) table##_avx2
#define TARGET SIMD_TARGET("avx2,bmi2")
#include "simd/ymm_template.h"

INLINE TARGET vector add_pairs(vector sum, vector a, vector b) {
#if defined(__GNUC__) && !defined(__clang__)
    /* Given the intrinsic, GCC puts every product first and then runs out of registers. */
    __asm__ volatile("vpaddd %1, %0, %0" : "+x"(sum) : "x"(_mm256_madd_epi16(a, b)));
    return sum;
#else
    return _mm256_add_epi32(sum, _mm256_madd_epi16(a, b));
#endif
}

/* A quad's product in steps. First each lane has two sums of 16 bits, for its first two bytes and
 * for its last two. */
#define SHORT_SUMS
INLINE TARGET vector short_quads(vector a, vector w) {
    return _mm256_maddubs_epi16(a, w);
}

/* Such sums may be added up for as long as they are sure to fit 16 bits. */
INLINE TARGET vector add_shorts(vector sum, vector more) {
#if defined(__GNUC__) && !defined(__clang__)
    __asm__ volatile("vpaddw %1, %0, %0" : "+x"(sum) : "x"(more));
    return sum;
#else
    return _mm256_add_epi16(sum, more);
#endif
}

/* Last, each lane's two go into its sum of 32 bits. */
INLINE TARGET vector widen(vector sum, vector shorts) {
    return _mm256_add_epi32(sum, _mm256_madd_epi16(shorts, _mm256_set1_epi16(1)));
}

INLINE TARGET vector add_quads(vector sum, vector a, vector w) {
    return add_pairs(sum, short_quads(a, w), _mm256_set1_epi16(1));
}
#endif
