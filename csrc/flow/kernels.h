/* The deep flows' template; ../kernels.h says what it may use. Each part builds on those before it. */
#include "flow/dispatch.h"

#include "flow/numbers.h"

#include "flow/limbs.h"

#include "flow/layers.h"

#include "flow/attention.h"

#include "flow/tower.h"

const flow_kernel_set SIMD_NAME(flow_kernels) = {run_network};
