#include "simd/scalar.h"

#ifdef SIMD_NAME
#include "models/kernels_template.h"
#endif
