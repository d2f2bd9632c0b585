#include "fast/dispatch.h"

iflow_status fast_encode(int variant, const raster *image, int guessing, ubcs *stack) {
    return SIMD_CHOOSE(fast_kernels, variant)->encode(image, guessing, stack);
}

iflow_status fast_decode(int variant, const raster *image, ubcs *stack) {
    return SIMD_CHOOSE(fast_kernels, variant)->decode(image, stack);
}
