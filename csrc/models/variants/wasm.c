#include "simd/wasm.h"

#ifdef SIMD_NAME
#include "models/kernels_template.h"
#endif
