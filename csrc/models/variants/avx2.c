/* The models' templates, compiled for the instruction set of simd/avx2.h. */
#include "simd/avx2.h"

#ifdef SIMD_NAME
#include "models/kernels_template.h"
#endif
