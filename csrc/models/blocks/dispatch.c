/* The blocks model's entry points, which pick an instruction set. The encoder's is in choices.c. */
#include "models/blocks/dispatch.h"

iflow_status blocks_decode(int variant, const blocks_weights *weights,
                           const blocks_segment *segment, ubcs *stack) {
    blocks_repeats repeats = {{NULL}};
    iflow_status status = blocks_pop_repeats(segment, stack, &repeats);
    if (!status)
        status = SIMD_CHOOSE(blocks_kernels, variant)->decode(weights, segment, &repeats, stack);
    blocks_release_repeats(&repeats);
    return status;
}

iflow_status blocks_trace_segment(int variant, const blocks_segment *segment, int every,
                                  blocks_trace *traces, size_t *count) {
    return SIMD_CHOOSE(blocks_kernels, variant)->trace(segment, every, traces, count);
}
