/* Frozen: a sample as a walk down the tree of values, and the slots that remember how its halvings
 * went before.
 *
 *                     [0, 8)              level 2: is it at least 4?
 *              [0, 4)        [4, 8)       level 1
 *           [0, 2) [2, 4) [4, 6) [6, 8)   level 0
 *
 * A slot is found by a hash of its context. An absolute slot belongs to a node, and the seven of a
 * small tree like this one share a cache line. A relative slot belongs to a level and to where the
 * node lies from a mark, such as the channel before. A slot's `surprise` is the logit of what
 * happened there less that of what the network expected. An empty slot gives zero, so a picture
 * with nothing to learn loses nothing. */

enum { MOST_COUNTED = 128, COUNT_PRIOR = 77 }; /* then the counts are halved; 0.3 in Q8 */
enum { RELATIVE_COLOUR = 2, COUNTS = (1 << 20) - 1, SETTLED_DECISIONS = 1 << 19 };

#if defined(__GNUC__)
#define FETCH(address) __builtin_prefetch(address, 1)
#else
#define FETCH(address) ((void)(address))
#endif

/* The walks of a block's lanes. */
typedef struct {
    lanes low, width;               /* the interval so far */
    lanes z;                        /* the decoder's place in it */
    lanes truth;                    /* the encoder's sample */
    lanes value;                    /* the lowest that is still possible */
    lanes below, middle, above;     /* the network's knots */
    lanes splits;                   /* a mask: both halves of this level hold values */
    lanes logit, chance;            /* of the upper half */
    lanes keys[COLOUR_SLOTS], mark; /* the colour contexts, and what the relative one counts from */
    lanes trusted[TRUSTED_CANDIDATES];
} descent;

INLINE uint32_t context_key(int context, int c, uint32_t value) {
    return hash_with((uint32_t)(4 * context + c) * SCRAMBLE, value);
}

INLINE uint32_t slot_hash(uint32_t key, int32_t place) {
    const uint32_t hash = (key + (uint32_t)place) * SCRAMBLE;
    return (hash ^ hash >> 15) * 0x2C1B3C6Du;
}

INLINE int32_t check_of(uint32_t hash) {
    return (int32_t)(hash & 0x7FF) << 20;
}
INLINE int32_t absolute_line(int32_t value, int level) {
    return (value >> (level / 3 * 3 + 3)) * 8 + level / 3;
}
INLINE int32_t absolute_place(int32_t value, int level) {
    return (4 >> level % 3) + (value >> (level + 1) & 3 >> level % 3);
}
INLINE int32_t relative_line(int32_t mark, int32_t value, int level) {
    return (mark - value) * 2 + (level >> 3);
}

/* In Q9, from a Q8 part of a Q8 whole. */
INLINE int32_t count_logit(int32_t part, int32_t whole) {
    return log2_q9(part + COUNT_PRIOR) - log2_q9(whole - part + COUNT_PRIOR);
}

/* Halving the counts rounds toward the middle, so that one exception is never forgotten outright.
 */
INLINE int32_t halved_counts(int32_t counts) {
    const int32_t ups = counts >> 10 & 1023;
    return MOST_COUNTED / 2 + ((ups + (ups < MOST_COUNTED / 2)) >> 1 << 10);
}

/* Gives the upper half its share of the interval, but leaves each half one place for every value in
 * it. */
INLINE int32_t lower_width(int32_t width, int32_t chance, int32_t value, int level, int32_t top) {
    const int32_t upper = ((width >> 14) * chance >> 2) + ((width & 16383) * chance >> 16);
    return width -
           clamp(upper, clamp(top + 1 - value - (1 << level), 0, 1 << level), width - (1 << level));
}

INLINE int goes_up(const correction *self, const descent *walk, int l, int32_t chance, int level) {
    if (self->is_encoding) return walk->truth[l] >> level & 1;
    return walk->z[l] - walk->low[l] >=
           lower_width(walk->width[l], chance, walk->value[l], level, self->segment->top);
}

/* In Q6. The weights learn three times as fast at first. */
INLINE int32_t eagerness(const correction *self) {
    return 64 + ((SETTLED_DECISIONS - self->decisions) >> 12);
}

INLINE int16_t bounded_weight(int16_t weight) {
    weight = weight < CORRECTED_MAX_WEIGHT ? weight : CORRECTED_MAX_WEIGHT;
    return weight > -CORRECTED_MAX_WEIGHT ? weight : -CORRECTED_MAX_WEIGHT;
}
