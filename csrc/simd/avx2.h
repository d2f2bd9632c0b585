/* The AVX2 variant. A quad's product takes up to three instructions, and the first saturates at 16
 * bits, which is why activations have only 7. */
#include "base/fixmath.h"
#include "simd/simd.h"

#ifdef SIMD_X86
#define SIMD_NAME(table) table##_avx2
#define TARGET SIMD_TARGET("avx2,bmi2")
#include "simd/ymm_template.h"

/* A quad's product is made in steps. `short_quads` gives each lane two sums of 16 bits, for its
 * first two bytes and for its last two. `add_shorts` adds such sums up, for as long as they are
 * sure to fit. `widen` adds each lane's two to its sum of 32 bits. */
#define SHORT_SUMS

#if defined(__GNUC__) && !defined(__clang__)
/* Given the intrinsics, GCC puts every product first and then runs out of registers. It also copies
 * every sum before and after a loop, since it sees 16-bit lanes as a type of their own. */
INLINE TARGET vector add_pairs(vector sum, vector a, vector b) {
    __asm__ volatile("vpaddd %1, %0, %0" : "+x"(sum) : "x"(_mm256_madd_epi16(a, b)));
    return sum;
}

INLINE TARGET vector short_quads(vector a, vector w) {
    vector shorts;
    __asm__("vpmaddubsw %2, %1, %0" : "=x"(shorts) : "x"(a), "xm"(w));
    return shorts;
}

INLINE TARGET vector add_shorts(vector sum, vector more) {
    __asm__ volatile("vpaddw %1, %0, %0" : "+x"(sum) : "x"(more));
    return sum;
}

INLINE TARGET vector widen(vector sum, vector shorts) {
    __asm__("vpmaddwd %1, %0, %0" : "+x"(shorts) : "x"(_mm256_set1_epi16(1)));
    return _mm256_add_epi32(sum, shorts);
}
#else
INLINE TARGET vector add_pairs(vector sum, vector a, vector b) {
    return _mm256_add_epi32(sum, _mm256_madd_epi16(a, b));
}

INLINE TARGET vector short_quads(vector a, vector w) {
    return _mm256_maddubs_epi16(a, w);
}

INLINE TARGET vector add_shorts(vector sum, vector more) {
    return _mm256_add_epi16(sum, more);
}

INLINE TARGET vector widen(vector sum, vector shorts) {
    return add_pairs(sum, shorts, _mm256_set1_epi16(1));
}
#endif

INLINE TARGET vector add_quads(vector sum, vector a, vector w) {
    return add_pairs(sum, short_quads(a, w), _mm256_set1_epi16(1));
}
#endif
