/* The encoder's searches, compiled for the instruction set of simd/neon.h. */
#include "simd/neon.h"

#ifdef SIMD_NAME
#include "survey/kernels_template.h"
#endif
