/* The AVX-VNNI variant, for CPUs that have AVX-512's dot products without the rest of it.
 *
 * With IFLOW_VNNI_BY_AVX512 the same two instructions are written in AVX-512's encoding, so that a
 * test can run this variant on a CPU that has only that. */
#include "base/fixmath.h"
#include "simd/simd.h"

#ifdef SIMD_HAS_AVXVNNI
#define SIMD_NAME(table) table##_avxvnni

#if defined(__GNUC__) && !defined(__clang__)
#define TARGET SIMD_TARGET("avx2,bmi2")
#include "simd/ymm_template.h"

#ifdef IFLOW_VNNI_BY_AVX512
#define ENCODING "%{evex%} "
#else
#define ENCODING "%{vex%} "
#endif

/* Given the intrinsics, GCC copies every sum to another register and back on each round. */
INLINE TARGET vector add_quads(vector sum, vector a, vector w) {
    __asm__(ENCODING "vpdpbusd %2, %1, %0" : "+x"(sum) : "x"(a), "x"(w));
    return sum;
}

INLINE TARGET vector add_pairs(vector sum, vector a, vector b) {
    __asm__(ENCODING "vpdpwssd %2, %1, %0" : "+x"(sum) : "x"(a), "x"(b));
    return sum;
}
#else
#define TARGET SIMD_TARGET("avx2,bmi2,avxvnni")
#include "simd/ymm_template.h"

INLINE TARGET vector add_quads(vector sum, vector a, vector w) {
    return _mm256_dpbusd_avx_epi32(sum, a, w);
}

INLINE TARGET vector add_pairs(vector sum, vector a, vector b) {
    return _mm256_dpwssd_avx_epi32(sum, a, b);
}
#endif
#endif
