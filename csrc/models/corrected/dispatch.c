/* Sends a corrected segment to an instruction set's copy of the kernels. */
#include "models/corrected/dispatch.h"

iflow_status corrected_encode(int variant, const network_spec *spec,
                              const corrected_segment *segment, ubcs *stack) {
    return SIMD_CHOOSE(corrected_kernels, variant)->code(spec, segment, stack, 1);
}

iflow_status corrected_decode(int variant, const network_spec *spec,
                              const corrected_segment *segment, ubcs *stack) {
    return SIMD_CHOOSE(corrected_kernels, variant)->code(spec, segment, stack, 0);
}
