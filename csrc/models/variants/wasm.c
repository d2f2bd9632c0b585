/* The models' templates, compiled for the instruction set of simd/wasm.h. */
#include "simd/wasm.h"

#ifdef SIMD_NAME
#include "models/kernels_template.h"
#endif
