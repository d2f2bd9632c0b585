/* Sends a photo segment to the right copy of the kernels. All copies give the same bits. */
#include "models/photo/dispatch.h"

/* The narrow copy keeps fewer lanes idle, but a network only adapts by blocks of USUAL_LANES. */
static const photo_coder *coder_for(int variant, const network_spec *spec,
                                    const photo_segment *segment) {
    if (!spec->rate && photo_fits_one_block(segment, NARROW_LANES))
        return SIMD_CHOOSE(photo_narrow_coder, variant);
    return &SIMD_CHOOSE(photo_kernels, variant)->coder;
}

iflow_status photo_encode(int variant, const network_spec *spec, const photo_segment *segment,
                          ubcs *stack) {
    return coder_for(variant, spec, segment)->encode(spec, segment, stack);
}

iflow_status photo_decode(int variant, const network_spec *spec, const photo_segment *segment,
                          ubcs *stack) {
    return coder_for(variant, spec, segment)->decode(spec, segment, stack);
}

iflow_status photo_trace(int variant, const photo_segment *segment, int every, pixel_trace *traces,
                         size_t *count) {
    return SIMD_CHOOSE(photo_kernels, variant)->trace(segment, every, traces, count);
}
