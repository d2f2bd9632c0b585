/* Every template, compiled once for each instruction set. The including file in simd/ defines:
 *
 *   SIMD_NAME(table)       the table's name for this set
 *   TARGET                 the attribute that enables the set
 *   vector                 WIDTH lanes of 32 bits, with load, store, broadcast and these three
 * operations: add_quads(sum, a, w)   adds each lane's four products of an unsigned byte of a and a
 * signed byte of w add_pairs(sum, a, b)   adds each lane's two products of signed 16-bit values
 *   activate(a, b, c, d)   the four shifted down and clamped to [0, 127], as each lane's four bytes
 *   SHORT_SUMS             if add_quads is slow, with its three steps as in avx2.c
 *   TILE_ROWS              how many outputs to keep in registers at once, for up to two vectors of
 * lanes LANES                  only in simd/narrow, which wants the photo coder alone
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

#include "models/fast/kernels_template.h"

#include "models/jpeg/transform_template.h"

#include "models/graphics/kernels_template.h"

#ifndef IFLOW_WITHOUT_FLOWS /* the C library has no deep flows */
#include "models/flow/kernels_template.h"
#endif
#endif
