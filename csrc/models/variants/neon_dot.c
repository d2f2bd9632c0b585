#include "simd/neon_dot.h"

#ifdef SIMD_NAME
#include "models/kernels_template.h"
#endif
