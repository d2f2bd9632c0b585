/* Template: the operations of simd.h that the two NEON variants share. Needs simd.h. Their byte
 * products take both factors as signed, which activations below 128 allow. */
#include <arm_neon.h>

#define WIDTH 4
#define TILE_ROWS 8

typedef int32x4_t vector;

INLINE vector broadcast(int32_t word) {
    return vdupq_n_s32(word);
}

INLINE vector load(const void *from) {
    return vreinterpretq_s32_u8(vld1q_u8(from));
}

INLINE void store(int32_t *to, vector v) {
    vst1q_s32(to, v);
}

INLINE vector add_pairs(vector sum, vector a, vector b) {
    const int16x8_t left = vreinterpretq_s16_s32(a);
    const int16x8_t right = vreinterpretq_s16_s32(b);
    const int32x4_t low = vmull_s16(vget_low_s16(left), vget_low_s16(right));
    const int32x4_t high = vmull_high_s16(left, right);
    return vaddq_s32(sum, vpaddq_s32(low, high));
}

INLINE vector relu(vector sum) {
    const vector shifted = vshrq_n_s32(sum, ACTIVATION_SHIFT);
    return vminq_s32(vmaxq_s32(shifted, broadcast(0)), broadcast(ACTIVATION_MAX));
}

INLINE vector activate(vector a, vector b, vector c, vector d) {
    const vector ab = vsliq_n_s32(relu(a), relu(b), 8);
    const vector cd = vsliq_n_s32(relu(c), relu(d), 8);
    return vsliq_n_s32(ab, cd, 16);
}
