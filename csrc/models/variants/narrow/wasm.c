/* The same variant for blocks of NARROW_LANES. */
#define LANES NARROW_LANES
#include "models/variants/wasm.c"
