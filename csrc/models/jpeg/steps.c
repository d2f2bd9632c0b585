/* Frozen: quantisation tables, as in the page's "Steps". */
#include "models/jpeg/frame.h"

enum {
    QUALITY_BITS = 7,
    UNUSUAL = 0,       /* in place of a quality: each step follows */
    FOLDED_RANGE = 512 /* holds every difference of two steps */
};

/* The example tables of the JPEG standard, annex K, for luma and for chroma. */
/* clang-format off */
static const uint8_t USUAL_STEPS[2][JPEG_BLOCK] = {
    {16, 11, 10, 16,  24,  40,  51,  61,
     12, 12, 14, 19,  26,  58,  60,  55,
     14, 13, 16, 24,  40,  57,  69,  56,
     14, 17, 22, 29,  51,  87,  80,  62,
     18, 22, 37, 56,  68, 109, 103,  77,
     24, 35, 55, 64,  81, 104, 113,  92,
     49, 64, 78, 87, 103, 121, 120, 101,
     72, 92, 95, 98, 112, 100, 103,  99},
    {17, 18, 24, 47,  99,  99,  99,  99,
     18, 21, 26, 66,  99,  99,  99,  99,
     24, 26, 56, 99,  99,  99,  99,  99,
     47, 66, 99, 99,  99,  99,  99,  99,
     99, 99, 99, 99,  99,  99,  99,  99,
     99, 99, 99, 99,  99,  99,  99,  99,
     99, 99, 99, 99,  99,  99,  99,  99,
     99, 99, 99, 99,  99,  99,  99,  99}};
/* clang-format on */

void jpeg_usual_steps(int quality, int is_chroma, uint8_t steps[JPEG_BLOCK]) {
    ASSERT(quality >= 1 && quality <= JPEG_MAX_QUALITY);
    const uint8_t *usual = USUAL_STEPS[is_chroma != 0];
    const int percent = quality < 50 ? 5000 / quality : 200 - 2 * quality;
    for (int k = 0; k < JPEG_BLOCK; k++)
        steps[k] = (uint8_t)clamp((usual[k] * percent + 50) / 100, 1, JPEG_MAX_STEP);
}

/* Encoder only: the highest quality that gives these steps, or UNUSUAL. */
static int quality_of(const uint8_t *steps, int is_chroma) {
    for (int quality = JPEG_MAX_QUALITY; quality >= 1; quality--) {
        uint8_t usual[JPEG_BLOCK];
        jpeg_usual_steps(quality, is_chroma, usual);
        if (memcmp(usual, steps, sizeof usual) == 0) return quality;
    }
    return UNUSUAL;
}

/* What step k is sent against: Cb's for Cr, and otherwise the one above or before it. */
static int expected_step(const jpeg_frame *frame, int component, int k) {
    const uint8_t *steps = frame->planes[component].blocks.steps;
    if (component == JPEG_CR) return frame->planes[JPEG_CB].blocks.steps[k];
    if (k >= JPEG_SIDE) return steps[k - JPEG_SIDE];
    return k > 0 ? steps[k - 1] : 1;
}

/* A difference, folded so that 0, 1, 2, 3 and so on stand for 0, 1, -1, 2. */
static int code_step_difference(entropy_coder *coder, entropy_counter *tree, int difference) {
    const int wanted = 2 * magnitude(difference) - (difference > 0);
    const int folded = (int)(entropy_number(coder, tree, (uint32_t)wanted) % FOLDED_RANGE);
    return folded % 2 ? (folded + 1) / 2 : -(folded / 2);
}

void jpeg_code_steps(entropy_coder *coder, jpeg_frame *frame, int component,
                     entropy_counter tree[JPEG_STEP_TREE]) {
    uint8_t *steps = frame->planes[component].blocks.steps;
    const int is_chroma = component != JPEG_Y;
    const int wanted = coder->out ? quality_of(steps, is_chroma) : UNUSUAL;
    const int quality = (int)entropy_plain_bits(coder, QUALITY_BITS, (uint32_t)wanted);
    if (quality != UNUSUAL) {
        jpeg_usual_steps(lesser(quality, JPEG_MAX_QUALITY), is_chroma, steps);
        return;
    }
    for (int k = 0; k < JPEG_BLOCK; k++) {
        const int expected = expected_step(frame, component, k);
        const int difference = code_step_difference(coder, tree, steps[k] - expected);
        steps[k] = (uint8_t)clamp(expected + difference, 1, JPEG_MAX_STEP);
    }
}
