/* The encoder's searches, compiled for the instruction set of simd/neon_dot.h. */
#include "simd/neon_dot.h"

#ifdef SIMD_NAME
#include "survey/kernels_template.h"
#endif
