#include "simd/avx512.h"

#ifdef SIMD_NAME
#include "models/kernels_template.h"
#endif
