/* The models' templates, compiled for the instruction set of simd/scalar.h. */
#include "simd/scalar.h"

#ifdef SIMD_NAME
#include "models/kernels_template.h"
#endif
