/* What the two NEON variants share. Their byte products take both factors as signed, which
 * activations below 128 allow. */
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
    int16x8_t left = vreinterpretq_s16_s32(a), right = vreinterpretq_s16_s32(b);
    return vaddq_s32(sum, vpaddq_s32(vmull_s16(vget_low_s16(left), vget_low_s16(right)),
                                     vmull_high_s16(left, right)));
}

INLINE vector relu(vector sum) {
    return vminq_s32(vmaxq_s32(vshrq_n_s32(sum, ACTIVATION_SHIFT), broadcast(0)), broadcast(127));
}

INLINE vector activate(vector a, vector b, vector c, vector d) {
    return vsliq_n_s32(vsliq_n_s32(relu(a), relu(b), 8), vsliq_n_s32(relu(c), relu(d), 8), 16);
}
