/* The NEON variant, which every 64-bit ARM runs. */
#include "base/fixmath.h"
#include "simd/simd.h"

#ifdef SIMD_ARM
#define SIMD_NAME(table) table##_neon
#define TARGET
#include "simd/neon_shared_template.h"

/* Two products add up to at most 2 * 127 * 128, which fits the 16 bits of the pairwise sum. */
INLINE vector add_quads(vector sum, vector a, vector w) {
    const int8x16_t left = vreinterpretq_s8_s32(a);
    const int8x16_t right = vreinterpretq_s8_s32(w);
    const int16x8_t low = vmull_s8(vget_low_s8(left), vget_low_s8(right));
    const int16x8_t high = vmull_high_s8(left, right);
    return vpadalq_s16(sum, vpaddq_s16(low, high));
}
#endif
