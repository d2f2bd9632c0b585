/* The NEON variant, which every 64-bit ARM runs. */
#include "base/fixmath.h"
#include "simd/simd.h"

#ifdef SIMD_ARM
#define SIMD_NAME(table) table##_neon
#define TARGET
#include "simd/neon_shared_template.h"

INLINE vector add_quads(vector sum, vector a, vector w) {
    int8x16_t left = vreinterpretq_s8_s32(a), right = vreinterpretq_s8_s32(w);
    return vpadalq_s16(sum, vpaddq_s16(vmull_s8(vget_low_s8(left), vget_low_s8(right)),
                                       vmull_high_s8(left, right)));
}
#endif
