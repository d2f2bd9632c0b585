/* The encoder's searches, compiled for the instruction set of simd/avx512.h. */
#include "simd/avx512.h"

#ifdef SIMD_NAME
#include "survey/kernels_template.h"
#endif
