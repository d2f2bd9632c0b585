#include "simd/neon_dot.h"

#ifdef SIMD_NAME
#include "survey/kernels_template.h"
#endif
