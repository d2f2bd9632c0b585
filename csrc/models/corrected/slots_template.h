/* Template: Frozen: the "Slots", which remember how a halving went before. Needs state_template.h.
 *
 * A level is a walk down a tree, and each halving settles one bit:
 *
 *                     [0, 8)              bit 2: is it at least 4?
 *              [0, 4)        [4, 8)       bit 1
 *           [0, 2) [2, 4) [4, 6) [6, 8)   bit 0
 *
 * A slot is found by a hash of its context. An absolute slot belongs to a node, and the seven of a
 * small tree like this one share a line of the table, which is a cache line. A relative slot
 * belongs to a bit, and to where the node lies from an origin, such as the channel before.
 *
 * A slot's surprise is the logit of what happened there, less that of what the network expected. An
 * empty slot gives zero, so a picture with nothing to learn loses nothing.
 *
 * Three of a slot's numbers share its `counts`:
 *
 *   bit  31  30      20 19      10 9        0
 *       +---+----------+----------+----------+
 *       | 0 |  check   |   ups    |    n     |
 *       +---+----------+----------+----------+
 */

enum {
    LINE_SLOTS = 8,
    LINE_DEPTH = 3, /* the bits of a level that one line of absolute slots serves */
    SLOT_UPS_SHIFT = 10,
    SLOT_CHECK_SHIFT = 20,
    SLOT_COUNT_MASK = (1 << SLOT_UPS_SHIFT) - 1,    /* of n, or of ups once it is shifted down */
    SLOT_COUNTS_MASK = (1 << SLOT_CHECK_SHIFT) - 1, /* of both */
    SLOT_CHECK_MASK = (1 << 11) - 1,
    MOST_COUNTED = 128, /* then the counts are halved */
    COUNT_PRIOR = 77,   /* 0.3 in Q8, which each outcome is counted from */
    SETTLED_CORRECTIONS = 1 << 19,
    ROWS_FOR_EACH_CHANNEL = 16 /* of the mixer: one for each bit of a level */
};

/* The page's key(i, x), in channel c. */
INLINE uint32_t context_key(int slot_number, int c, uint32_t context) {
    return hash_with((uint32_t)(4 * slot_number + c) * SCRAMBLE, context);
}

/* The page's slot_hash. */
INLINE uint32_t slot_hash(uint32_t key, int32_t line) {
    const uint32_t hash = (key + (uint32_t)line) * SCRAMBLE;
    return (hash ^ hash >> 15) * SCRAMBLE_AGAIN;
}

/* The check of a hash, in its place in `counts`. */
INLINE int32_t check_of(uint32_t hash) {
    return (int32_t)(hash & SLOT_CHECK_MASK) << SLOT_CHECK_SHIFT;
}

/* An absolute slot's line: which small tree the node is in. */
INLINE int32_t absolute_line(int32_t value, int bit) {
    const int storey = bit / LINE_DEPTH;
    return (value >> (LINE_DEPTH * (storey + 1))) * 8 + storey;
}

/* An absolute slot's place: 1 for the small tree's root, 2 and 3 under that, and then 4 to 7. */
INLINE int32_t absolute_place(int32_t value, int bit) {
    const int32_t nodes_across = (LINE_SLOTS / 2) >> (bit % LINE_DEPTH);
    return nodes_across + (value >> (bit + 1) & (nodes_across - 1));
}

/* A relative slot's line, from its origin less the walk's value. With 0, it is a candidate's. */
INLINE int32_t relative_line(int32_t offset, int bit) {
    return offset * 2 + (bit >> 3);
}

/* A relative slot's place, or a candidate's. */
INLINE int32_t relative_place(int bit) {
    return bit & (LINE_SLOTS - 1);
}

/* The first entry of the line that holds entry `start`. */
INLINE int32_t line_start(int32_t start) {
    return start & ~(LINE_SLOTS - 1);
}

/* The page's n. */
INLINE int32_t times_seen(int32_t counts) {
    return counts & SLOT_COUNT_MASK;
}

/* The page's ups. */
INLINE int32_t times_up(int32_t counts) {
    return counts >> SLOT_UPS_SHIFT & SLOT_COUNT_MASK;
}

/* The page's odds, in Q9, of a Q8 share of n. Since n is below 2^7 and the prior above 2^6, they
 * are below 9 * 2^9 in size, and a surprise is below 2^14. */
INLINE int32_t count_odds(int32_t share, int32_t n) {
    return log2_q9(share + COUNT_PRIOR) - log2_q9((n << 8) - share + COUNT_PRIOR);
}

/* The page's happened. */
INLINE int32_t odds_that_happened(int32_t counts) {
    return count_odds(times_up(counts) << 8, times_seen(counts));
}

/* What is taken off that to give the surprise. */
INLINE int32_t odds_expected(int32_t counts, int32_t expected) {
    return count_odds(expected >> 8, times_seen(counts));
}

/* Counts one more outcome, 0 or 1. */
INLINE int32_t counts_with(int32_t counts, int32_t outcome) {
    return counts + 1 + (outcome << SLOT_UPS_SHIFT);
}

/* Halves counts whose n is MOST_COUNTED, and drops their check. It rounds toward the middle, so
 * that one exception is never forgotten outright. */
INLINE int32_t halved_counts(int32_t counts) {
    const int32_t ups = times_up(counts);
    const int32_t halved_ups = (ups + (ups < MOST_COUNTED / 2)) >> 1;
    return MOST_COUNTED / 2 + (halved_ups << SLOT_UPS_SHIFT);
}

/* The page's eagerness, in Q6. The weights learn three times as fast at first. */
INLINE int32_t eagerness(const correction *self) {
    ASSERT(self->corrections <= SETTLED_CORRECTIONS);
    return 64 + ((SETTLED_CORRECTIONS - self->corrections) >> 12);
}

/* One row of the mixer. */
INLINE int16_t *mixer_row(const correction *self, int row) {
    ASSERT(row >= 0 && row < CORRECTED_WEIGHT_SETS);
    return self->segment->weights + row * CORRECTED_INPUTS;
}
