/* Frozen: from a position's counts to its bounds and its statistics. */
#include "models/blocks/tally.h"

enum {
    /* A count is a gap if it falls short of a later one by the root of so many variances. It takes
     * much to believe in a first gap, and then little to believe in more. */
    SURE_GAP = 16,
    LIKELY_GAP = 2
};

/* Flags the magnitudes from 1 to `last` that are gaps, and returns whether there are any. */
static int find_gaps(const int32_t *counts, int last, int variances, uint8_t *is_gap) {
    int64_t highest_later = 0;
    int any = 0;
    for (int size = last; size > 0; size--) {
        const int64_t shortfall = highest_later - counts[size];
        is_gap[size] =
            shortfall > 0 && shortfall * shortfall > variances * (highest_later + counts[size]);
        any |= is_gap[size];
        if (shortfall < 0) highest_later = counts[size];
    }
    is_gap[0] = 0;
    return any;
}

/* Divides the stretch that the magnitudes `first` to `last` span among them, by their counts. */
static void share_cell(tally *self, int first, int last) {
    const int32_t start = greater(plain_bound(first), 0);
    const int64_t spare = plain_bound(last + 1) - start - (last + 1 - first);
    int64_t whole = 0;
    for (int size = first; size <= last; size++)
        whole += 2 * self->counts[size] + 1;
    int64_t below = 0;
    for (int size = first; size < last; size++) {
        below += 2 * self->counts[size] + 1;
        self->bounds[size + 1] = start + (size + 1 - first) + (int32_t)(spare * below / whole);
    }
}

/* Every magnitude that is no gap is a peak, and has a cell. A run of gaps is split between the
 * cells on either side, unless the peak before it is only the foot of a slope. */
static void move_bounds(tally *self) {
    for (int size = 1; size <= TALLIED_MAGNITUDES; size++)
        self->bounds[size] = plain_bound(size);
    int last = TALLIED_MAGNITUDES - 1;
    while (last > 0 && !self->counts[last])
        last--;
    uint8_t is_gap[TALLIED_MAGNITUDES];
    self->has_gaps = find_gaps(self->counts, last, SURE_GAP, is_gap);
    if (!self->has_gaps) return;

    find_gaps(self->counts, last, LIKELY_GAP, is_gap);
    int cell_start = 0;
    int peak = 0;
    for (int size = 1; size <= last; size++) {
        if (is_gap[size]) continue;
        const int stands_out = peak == 0 || is_gap[peak - 1];
        const int cell_end = stands_out ? (peak + size - 1) / 2 : peak;
        share_cell(self, cell_start, cell_end);
        cell_start = cell_end + 1;
        peak = size;
    }
    share_cell(self, cell_start, last);
}

/* A feature for the ratio of two positive numbers: 8 for each doubling. */
static uint8_t ratio_feature(int32_t upper, int32_t lower) {
    return (uint8_t)clamp(MIDDLE_FEATURE + ((log2_q8(upper) - log2_q8(lower)) >> 5), 0,
                          MAX_FEATURE);
}

/* The same for two counts, which say little while they are small. */
static uint8_t odds_feature(int32_t upper, int32_t lower) {
    return ratio_feature(upper + 4, lower + 4);
}

void blocks_review_tally(tally *tallies, int position, const blocks_segment *segment, int plane) {
    tally *self = &tallies[position];
    const int32_t *counts = self->counts;
    self->due = self->total + self->total / 8 + 8;
    move_bounds(self);

    const blocks_plane *own = &segment->planes[plane];
    const blocks_plane *first = &segment->planes[0];
    const int frequency = ZIGZAG[position];
    const int32_t step = step_at(own, frequency);
    const int leftward = frequency % BLOCK_SIDE ? frequency - 1 : frequency;
    const int upward = frequency >= BLOCK_SIDE ? frequency - BLOCK_SIDE : frequency;
    const int32_t values = self->total - counts[TALLIED_ENDS];
    const int32_t beyond_three = values - counts[0] - counts[1] - counts[2] - counts[3];
    const uint8_t statistics[BLOCKS_STATISTICS] = {
        ratio_feature(step, 8),
        ratio_feature(step * step, step_at(own, leftward) * step_at(own, upward)),
        ratio_feature(step, step_at(own, 0)),
        ratio_feature(step, step_at(own, BLOCK_AREA - 1)),
        ratio_feature(step, step_at(first, frequency)),
        (uint8_t)(plane > 1 ? MIDDLE_FEATURE + 16 : MIDDLE_FEATURE),
        ratio_feature(first->across * first->down, own->across * own->down),
        odds_feature(lesser(self->total, 1024), 256),
        odds_feature(self->total, tallies[0].total),
        odds_feature(counts[TALLIED_ENDS], counts[1]),
        odds_feature(counts[1], counts[0]),
        odds_feature(counts[2], counts[1]),
        odds_feature(counts[3], counts[2]),
        odds_feature(beyond_three, counts[3]),
        ratio_feature(self->bounds[1], WHOLE_STEP / 2),
        ratio_feature(self->bounds[2] - self->bounds[1], WHOLE_STEP),
    };
    memcpy(self->statistics, statistics, sizeof statistics);
}
