#include "simd/avx512.h"

#ifdef SIMD_NAME
#include "survey/kernels_template.h"
#endif
