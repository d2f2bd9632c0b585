/* The models' templates, compiled for the instruction set of simd/avxvnni.h. */
#include "simd/avxvnni.h"

#ifdef SIMD_NAME
#include "models/kernels_template.h"
#endif
