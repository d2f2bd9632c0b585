#include "models/fast/dispatch.h"

iflow_status fast_decode(int variant, const raster *image, ubcs *stack) {
    return SIMD_CHOOSE(fast_kernels, variant)->decode(image, stack);
}
