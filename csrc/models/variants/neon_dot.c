/* The models' templates, compiled for the instruction set of simd/neon_dot.h. */
#include "simd/neon_dot.h"

#ifdef SIMD_NAME
#include "models/kernels_template.h"
#endif
