/* Frozen in what it computes: the Modular Scale Transform (MST) of docs/format/flows.md, with its
 * symbols in the order that flows/mst.py gives them. */
#include <stdlib.h>

#include "base/assertion.h"
#include "models/flow/flow.h"

/* The same stretch of every patch's values. Its lists go patch after patch. */
typedef struct {
    size_t start, length;
    uint32_t *times, *over, *symbols;
} scaled_part;

/* Lists a part's factors. */
static void gather(uint32_t *to, const flow_factors *factors, const flow_scaling *job,
                   const scaled_part *part) {
    for (size_t patch = 0; patch < job->patches; patch++) {
        const size_t first = patch * job->size + part->start;
        for (size_t i = 0; i < part->length; i++) {
            const int64_t factor = factors->each ? factors->each[first + i] : factors->all;
            ASSERT(factor >= 1 && factor <= UINT32_MAX);
            to[patch * part->length + i] = (uint32_t)factor;
        }
    }
}

/* Divides value * times + symbol by `over`, rounding down. The value becomes the quotient and the
 * symbol the remainder. A damaged file may overflow the product, so it wraps as torch's does. */
static inline void scale_value(int64_t *value, uint32_t times, uint32_t over, uint32_t *symbol) {
    const int64_t product = (int64_t)((uint64_t)*value * times + *symbol);
    const int64_t rest = product % over;
    *value = product / over - (rest < 0);
    *symbol = (uint32_t)(rest < 0 ? rest + over : rest);
}

/* Pops the part's new low digits, and pushes its remainders. */
static iflow_status scale_part(ubcs *stack, const flow_scaling *job, const scaled_part *part) {
    const size_t count = job->patches * part->length;
    gather(part->times, &job->times, job, part);
    gather(part->over, &job->over, job, part);
    const iflow_status status = ubcs_pop_many(stack, part->symbols, part->times, 1, count);
    if (status != IFLOW_OK) return status;
    for (size_t patch = 0; patch < job->patches; patch++) {
        int64_t *values = job->values + patch * job->size + part->start;
        for (size_t i = 0; i < part->length; i++) {
            const size_t n = patch * part->length + i;
            scale_value(&values[i], part->times[n], part->over[n], &part->symbols[n]);
        }
    }
    return ubcs_push_many(stack, part->symbols, part->over, 1, count);
}

iflow_status flow_scale(ubcs *stack, const flow_scaling *job) {
    const size_t longest = job->patches * job->part;
    uint32_t *room = malloc((3 * longest + 1) * sizeof *room); /* never of 0 bytes */
    if (!room) return IFLOW_NO_MEMORY;
    scaled_part part = {.times = room, .over = room + longest, .symbols = room + 2 * longest};
    const size_t parts = (job->size + job->part - 1) / job->part;
    iflow_status status = IFLOW_OK;
    for (size_t i = 0; i < parts && status == IFLOW_OK; i++) {
        part.start = (job->backwards ? parts - 1 - i : i) * job->part;
        const size_t left = job->size - part.start;
        part.length = left < job->part ? left : job->part;
        status = scale_part(stack, job, &part);
    }
    free(room);
    return status;
}
