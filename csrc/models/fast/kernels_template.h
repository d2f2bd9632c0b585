/* Template: the fast family. Needs an instruction set's header from simd/. Each part needs those
 * before it. */
#include <stdlib.h>

#include "models/fast/dispatch.h"

#include "models/fast/rows_template.h"

#include "models/fast/guesses_template.h"

#include "models/fast/decode_template.h"

#include "models/fast/encode_template.h"

const fast_kernel_set SIMD_NAME(fast_kernels) = {fast_encode_segment, fast_decode_segment};
