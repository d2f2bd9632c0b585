/* The encoder's searches, compiled for the instruction set of simd/scalar.h. */
#include "simd/scalar.h"

#ifdef SIMD_NAME
#include "survey/kernels_template.h"
#endif
