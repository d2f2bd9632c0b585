/* Frozen: what the symbols so far say about one position of one plane.
 *
 * A picture that was saved twice has gaps in each position's histogram, which a smooth mixture
 * cannot follow. So the bounds between symbols move: a gap gives its stretch of the number line to
 * the peaks beside it, and the mixture then describes the coefficient as it was before either
 * saving. A histogram that only falls leaves every bound half way between two integers. */
#ifndef IFLOW_BLOCKS_TALLY_H
#define IFLOW_BLOCKS_TALLY_H

#include "models/blocks/blocks.h"
#include "models/blocks/symbols.h"

enum {
    TALLIED_MAGNITUDES = 128, /* larger ones share one count, and their bounds never move */
    TALLIED_ENDS = TALLIED_MAGNITUDES + 1, /* where END_SYMBOL is counted */
    WHOLE_STEP = 256                       /* bounds are Q8 */
};

typedef struct {
    int32_t counts[TALLIED_ENDS + 1];
    int32_t total; /* of the counts */
    int32_t due;   /* the total at which to review next */
    int has_gaps;
    int32_t bounds[TALLIED_MAGNITUDES + 1]; /* under each magnitude from 1 on */
    uint8_t statistics[BLOCKS_STATISTICS];
} tally;

/* Renews the bounds and the statistics of one of a plane's 64 tallies from the counts. */
void blocks_review_tally(tally *tallies, int position, const blocks_segment *segment, int plane);

/* The step as the model takes it. */
INLINE int32_t step_at(const blocks_plane *plane, int frequency) {
    return clamp(plane->steps[frequency], 1, MAX_STEP);
}

/* The bound under a magnitude where there are no gaps. */
INLINE int32_t plain_bound(int32_t size) {
    return size * WHOLE_STEP - WHOLE_STEP / 2;
}

#endif
