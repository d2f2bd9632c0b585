/* The NEON variant for CPUs with the dot-product extension, where a quad's product is one
 * instruction. */
#include "base/fixmath.h"
#include "simd/simd.h"

#ifdef SIMD_HAS_NEON_DOT
#define SIMD_NAME(table) table##_neon_dot
#if defined(__ARM_FEATURE_DOTPROD)
#define TARGET
#elif defined(__clang__)
#define TARGET SIMD_TARGET("dotprod")
#else
#define TARGET SIMD_TARGET("arch=armv8.2-a+dotprod")
#endif
#include "simd/neon_shared_template.h"

INLINE TARGET vector add_quads(vector sum, vector a, vector w) {
    return vdotq_s32(sum, vreinterpretq_s8_s32(a), vreinterpretq_s8_s32(w));
}
#endif
