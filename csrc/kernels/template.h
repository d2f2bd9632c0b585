/* The kernels of one instruction set. The including file defines:
 *
 *   KERNEL_SET   the name of the table
 *   TARGET       the attribute that enables the instruction set
 *   vector       WIDTH lanes of 32 bits, with load, store, broadcast and these three operations:
 *   add_quads(sum, a, w)   adds each lane's four products of an unsigned byte of a and a signed byte of w
 *   add_pairs(sum, a, b)   adds each lane's two products of signed 16-bit values
 *   activate(a, b, c, d)   the four shifted down and clamped to [0, 127], as each lane's four bytes
 *   TILE_ROWS    how many outputs to keep in registers at once, for two vectors of lanes
 *
 * All else is plain loops over LANES pixels, which the compiler vectorises. */
#include <stdlib.h>

#include "../mixture.h"

#define LANES 32
#define EACH_LANE for (int l = 0; l < LANES; l++)
#define KERNEL static TARGET
#if defined(_MSC_VER) && !defined(__clang__)
#define UNROLLED
#else
#define UNROLLED _Pragma("GCC unroll 32") /* a lane loop only vectorises once the loops inside it are gone */
#endif

typedef int32_t lanes[LANES];

#include "products.h"

#include "context.h"

#include "predict.h"

#include "adapt.h"

#include "sweep.h"

const kernel_set KERNEL_SET = {encode_segment, decode_segment, trace_segment, multiply_pairs, dense_single};
