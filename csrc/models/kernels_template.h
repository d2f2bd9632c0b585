/* Template: every family's kernels, compiled once for each instruction set. Needs that set's
 * header, which defines what simd/simd.h lists, from the including file in variants/. Those in
 * variants/narrow also define LANES, and get only the coders that work on 16 lanes.
 *
 * All else is plain loops over LANES pixels, which the compiler vectorises. So conditions are
 * written as masks, -1 for true and 0 for false, and `x & mask` stands where a branch would. */
#include <stdlib.h>

#ifndef LANES
#define LANES USUAL_LANES
#endif
#if LANES == USUAL_LANES
#define EACH_LANE for (int l = 0; l < LANES; l++)
#else
#define EACH_LANE ROLLED for (int l = 0; l < LANES; l++)
#endif

typedef int32_t lanes[LANES];

#include "models/network/products_template.h"

#include "models/photo/kernels_template.h"

#if LANES == NARROW_LANES
#include "models/blocks/kernels_template.h"
#else
#include "models/corrected/kernels_template.h"

#include "models/lean/kernels_template.h"

#include "models/sensor/kernels_template.h"

#include "models/fast/kernels_template.h"

#include "models/jpeg/transform_template.h"

#include "models/graphics/kernels_template.h"

#ifndef IFLOW_WITHOUT_FLOWS /* the C library has no deep flows */
#include "models/flow/kernels_template.h"
#endif
#endif
