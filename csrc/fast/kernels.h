/* The fast family's template; ../kernels.h says what it may use. */
#include "fast/dispatch.h"
#include "fast/tables.h"

#include "fast/rows.h"

#include "fast/guesses.h"

#include "fast/decode.h"

#include "fast/encode.h"

const fast_kernel_set SIMD_NAME(fast_kernels) = {fast_encode_segment, fast_decode_segment};
