#include "simd/avx2.h"

#ifdef SIMD_NAME
#include "models/kernels_template.h"
#endif
