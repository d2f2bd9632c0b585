/* The models' templates, compiled for the instruction set of simd/neon.h. */
#include "simd/neon.h"

#ifdef SIMD_NAME
#include "models/kernels_template.h"
#endif
