#include "photo/dispatch.h"

iflow_status photo_encode(int variant, const network_spec *spec, const photo_segment *segment, ubcs *stack) {
    return SIMD_CHOOSE(photo_kernels, variant)->encode(spec, segment, stack);
}

iflow_status photo_decode(int variant, const network_spec *spec, const photo_segment *segment, ubcs *stack) {
    return SIMD_CHOOSE(photo_kernels, variant)->decode(spec, segment, stack);
}

iflow_status photo_trace(int variant, const photo_segment *segment, int every, pixel_trace *traces, size_t *count) {
    return SIMD_CHOOSE(photo_kernels, variant)->trace(segment, every, traces, count);
}

iflow_status photo_fit(int variant, photo_segment *segment) {
    return SIMD_CHOOSE(photo_kernels, variant)->fit(segment);
}
