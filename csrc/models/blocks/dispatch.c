/* The blocks model's entry points, which pick an instruction set. */
#include "models/blocks/dispatch.h"

iflow_status blocks_encode(int variant, const blocks_weights *weights,
                           const blocks_segment *segment, ubcs *stack) {
    return SIMD_CHOOSE(blocks_kernels, variant)->encode(weights, segment, stack);
}

iflow_status blocks_decode(int variant, const blocks_weights *weights,
                           const blocks_segment *segment, ubcs *stack) {
    return SIMD_CHOOSE(blocks_kernels, variant)->decode(weights, segment, stack);
}

iflow_status blocks_trace_segment(int variant, const blocks_segment *segment, int every,
                                  blocks_trace *traces, size_t *count) {
    return SIMD_CHOOSE(blocks_kernels, variant)->trace(segment, every, traces, count);
}
