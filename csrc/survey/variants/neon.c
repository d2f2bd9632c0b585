#include "simd/neon.h"

#ifdef SIMD_NAME
#include "survey/kernels_template.h"
#endif
