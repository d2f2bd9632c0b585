/* Frozen in what it computes: the Modular Scale Transform (Alg. 1), as flows/mst.py orders its
 * symbols. */
#include <stdlib.h>

#include "models/flow/flow.h"

/* Copies a part of every patch's factors, patch after patch, which is the order of the part's
 * symbols. */
static void gather(uint32_t *to, const flow_factors *factors, const flow_scaling *job, size_t start,
                   size_t length) {
    for (size_t patch = 0; patch < job->patches; patch++)
        for (size_t i = 0; i < length; i++) {
            const int64_t factor =
                factors->each ? factors->each[patch * job->size + start + i] : factors->all;
            *to++ =
                (uint64_t)factor >> 32 ? 0 : (uint32_t)factor; /* a range of 0 is refused later */
        }
}

static iflow_status scale_part(ubcs *stack, const flow_scaling *job, size_t start, size_t length,
                               uint32_t *room) {
    const size_t count = job->patches * length;
    uint32_t *times = room, *over = times + count, *symbols = over + count;
    gather(times, &job->times, job, start, length), gather(over, &job->over, job, start, length);
    iflow_status status = ubcs_pop_many(stack, symbols, times, 1, count);
    if (status) return status;
    for (size_t patch = 0, n = 0; patch < job->patches; patch++)
        for (int64_t *x = job->values + patch * job->size + start, *end = x + length; x < end;
             x++, n++) {
            if (!over[n]) return IFLOW_BAD_RANGE;
            /* A damaged file may overflow this, so it wraps as torch's does. */
            const int64_t product = (int64_t)((uint64_t)*x * times[n] + symbols[n]),
                          rest = product % over[n];
            *x = product / over[n] - (rest < 0);
            symbols[n] = (uint32_t)(rest < 0 ? rest + over[n] : rest);
        }
    return ubcs_push_many(stack, symbols, over, 1, count);
}

iflow_status flow_scale(ubcs *stack, const flow_scaling *job) {
    const size_t parts = (job->size + job->part - 1) / job->part;
    uint32_t *room = malloc((3 * job->patches * job->part + 1) * sizeof *room);
    iflow_status status = room ? IFLOW_OK : IFLOW_NO_MEMORY;
    for (size_t i = 0; i < parts && !status; i++) {
        const size_t start = (job->backwards ? parts - 1 - i : i) * job->part,
                     left = job->size - start;
        status = scale_part(stack, job, start, left < job->part ? left : job->part, room);
    }
    free(room);
    return status;
}
