/* The encoder's searches, compiled for the instruction set of simd/avxvnni.h. */
#include "simd/avxvnni.h"

#ifdef SIMD_NAME
#include "survey/kernels_template.h"
#endif
