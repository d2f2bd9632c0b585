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

INLINE vector subtract(vector a, vector b) {
    return vsubq_s32(a, b);
}

INLINE vector masked(vector a, vector mask) {
    return vandq_s32(a, mask);
}

INLINE vector pair_up(vector a, vector b, int16_t reach) {
    const int16x8_t halves = vqmovn_high_s32(vqmovn_s32(a), b);
    const int16x8_t pairs = vzip1q_s16(halves, vextq_s16(halves, halves, 4));
    const int16x8_t raised = vmaxq_s16(pairs, vdupq_n_s16((int16_t)-reach));
    return vreinterpretq_s32_s16(vminq_s16(raised, vdupq_n_s16(reach)));
}

INLINE vector compand_pairs(vector a, vector b) {
    const int16x8_t low = vreinterpretq_s16_s32(vzip1q_s32(a, b));
    const int16x8_t high = vreinterpretq_s16_s32(vzip2q_s32(a, b));
    const int16x8_t one = vdupq_n_s16(1);
    const int8x16_t bytes = vqmovn_high_s16(vqmovn_s16(low), high);
    const uint8x16_t places = vminq_u8(vreinterpretq_u8_s8(vabsq_s8(bytes)), vdupq_n_u8(15));
    uint8x16_t sizes = vqtbl1q_u8(vld1q_u8(COMPAND_TABLE), places);
    uint8x16_t line = vqmovun_high_s16(vqmovun_s16(vrhaddq_s16(vabsq_s16(low), one)),
                                       vrhaddq_s16(vabsq_s16(high), one));
    sizes = vminq_u8(sizes, vqaddq_u8(line, vdupq_n_u8(COMPAND_FIRST_LINE)));
    UNROLLED for (int i = 0; i < COMPAND_LATER_LINES; i++) {
        line = vrhaddq_u8(line, vdupq_n_u8(COMPAND_MEANS[i]));
        sizes = vminq_u8(sizes, line);
    }
    const uint8x16_t zero = vdupq_n_u8(INPUT_ZERO);
    return vreinterpretq_s32_u8(
        vbslq_u8(vcltzq_s8(bytes), vsubq_u8(zero, sizes), vaddq_u8(zero, sizes)));
}
