/* The encoder's searches, compiled for the instruction set of simd/avx2.h. */
#include "simd/avx2.h"

#ifdef SIMD_NAME
#include "survey/kernels_template.h"
#endif
