#include "simd/avx2.h"

#ifdef SIMD_NAME
#include "survey/kernels_template.h"
#endif
