/* Frozen: the level that stands in for a hole, as "Holes" in docs/format/corrected.md says. */
#ifndef IFLOW_CORRECTED_FILLING_H
#define IFLOW_CORRECTED_FILLING_H

#include "base/fixmath.h"
#include "models/photo/neighbours.h"

enum { FILLING_NEIGHBOURS = NORTH_EAST + 1 };

/* The mean of W, N, NW and NE, leaving out those that are holes themselves, which `holes` has as
 * bits 0 to 3. If all are, it is the mean of what stands in for W and NE. */
INLINE int32_t corrected_filling(const int32_t around[FILLING_NEIGHBOURS], int holes) {
    int32_t sum = 0;
    int32_t count = 0;
    for (int i = 0; i < FILLING_NEIGHBOURS; i++) {
        const int32_t has_value = !(holes >> i & 1);
        sum += has_value * around[i];
        count += has_value;
    }
    if (count == 0) return (around[WEST] + around[NORTH_EAST] + 1) >> 1;
    return (sum + count / 2) / count;
}

#endif
