/* Sends a lean segment to an instruction set's copy of the kernels. */
#include "models/lean/dispatch.h"

iflow_status lean_encode(int variant, const network_spec *spec, const lean_segment *segment,
                         ubcs *stack) {
    return SIMD_CHOOSE(lean_kernels, variant)->code(spec, segment, stack, 1);
}

iflow_status lean_decode(int variant, const network_spec *spec, const lean_segment *segment,
                         ubcs *stack) {
    return SIMD_CHOOSE(lean_kernels, variant)->code(spec, segment, stack, 0);
}
