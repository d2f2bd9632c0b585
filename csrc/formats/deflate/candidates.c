/* Frozen: "Candidates" in the format's page. */
#include "formats/deflate/candidates.h"

enum { MAX_LINKS = 128, KEY_BITS = 15, TRIPLE_MASK = 0xFFFFFF };

#define KEY_MULTIPLIER 0x9E3779B1u

/* The `key` of three bytes. */
INLINE uint16_t key_of(uint32_t triple) {
    return (uint16_t)(triple * KEY_MULTIPLIER >> (32 - KEY_BITS));
}

/* Lists the positions up to and with this one. Those over a window back can never be reached. */
static void list_through(candidate_chains *self, const uint8_t *bytes, int32_t position) {
    ASSERT(position >= self->listed);
    int32_t from = greater(self->listed, position - WINDOW);
    while (from <= position) {
        const int count = batch_size(from, position + 1);
        uint16_t keys[BATCH];
        /* All but the last have a fourth byte, and so can be read as words. */
        for (int i = 0; i < count - 1; i++)
            keys[i] = key_of(word_at(bytes + from + i) & TRIPLE_MASK);
        keys[count - 1] = key_of(three_bytes_at(bytes + from + count - 1));
        link_batch(&self->by_key, keys, from, count);
        from += count;
    }
    self->listed = position + 1;
}

/* Puts a stair before the shorter ones, and returns their new count. A full staircase loses its
 * shortest. */
INLINE int add_stair(match *stairs, int count, match stair) {
    const int kept = lesser(count, MAX_STAIRS - 1);
    memmove(stairs + 1, stairs, (size_t)kept * sizeof *stairs);
    stairs[0] = stair;
    return kept + 1;
}

/* Puts a match after all that are at least as long, and returns their new count. A full list loses
 * its last. */
INLINE int add_other(match *others, int count, match other) {
    const int kept = lesser(count, MAX_OTHERS - 1);
    int place = kept;
    for (; place > 0 && others[place - 1].length < other.length; place--)
        others[place] = others[place - 1];
    others[place] = other;
    return kept + 1;
}

/* The distance to the next position down the chain, or 0 where that ends. */
INLINE int next_distance(const candidate_chains *self, int32_t position, int distance) {
    const int link = self->by_key.links[in_ring(position - distance)];
    return link == 0 || distance + link >= WINDOW ? 0 : distance + link;
}

/* Whether the match so far back may be longer than `length`: a quick look at where it would end. */
INLINE int may_exceed(const uint8_t *at, int distance, int length) {
    if (length < WORD - 1) return at[length - distance] == at[length];
    return recurs(at + length + 1 - WORD, distance);
}

/* Whether the three bytes here are also so far back. The byte after them may not exist, but the one
 * after those far back does. */
INLINE int triple_recurs(const uint8_t *at, int distance) {
    return (word_at(at - distance) & TRIPLE_MASK) == three_bytes_at(at);
}

void deflate_find_stairs(candidate_chains *self, matcher *guesser, int32_t position,
                         candidate_list *found) {
    found->count = 0;
    found->stairs = 0;
    const int most = lesser(guesser->size - position, MAX_MATCH);
    if (most < MIN_MATCH) return;
    list_through(self, guesser->bytes, position);

    const uint8_t *at = guesser->bytes + position;
    int matches = 0;
    int all_stairs = 0; /* with those that the list has lost */
    int stairs = 0;
    int longest = MIN_MATCH - 1;
    int distance = 0;
    int hops = 0;
    /* Once the staircase is at its top, only the count of the others is still open. */
    while (hops < MAX_LINKS && (longest < most || matches - all_stairs < MAX_OTHERS)) {
        distance = next_distance(self, position, distance);
        if (distance == 0) break;
        hops++;
        matches += triple_recurs(at, distance);
        if (longest == most || !may_exceed(at, distance, longest)) continue;
        const int length = common_length(at - distance, at, most);
        if (length <= longest) continue;
        longest = length;
        stairs = add_stair(found->matches, stairs, match_at(length, distance, hops));
        all_stairs++;
    }
    guesser->work += hops;
    found->stairs = stairs;
    found->count = stairs + lesser(matches - all_stairs, MAX_OTHERS);
}

void deflate_find_others(const candidate_chains *self, const matcher *guesser, int32_t position,
                         candidate_list *found) {
    const int most = lesser(guesser->size - position, MAX_MATCH);
    const uint8_t *at = guesser->bytes + position;
    match *others = found->matches + found->stairs;
    int count = 0;
    int longest = MIN_MATCH - 1;
    int to_beat = MIN_MATCH - 1; /* what a match must be longer than to be kept at all */
    int distance = 0;
    for (int hops = 1; hops <= MAX_LINKS && to_beat < most; hops++) {
        distance = next_distance(self, position, distance);
        if (distance == 0) break;
        if (!may_exceed(at, distance, to_beat)) continue;
        const int length = common_length(at - distance, at, most);
        if (length > longest) {
            longest = length;
        } else if (length > to_beat) {
            count = add_other(others, count, match_at(length, distance, hops));
            if (count == MAX_OTHERS) to_beat = others[MAX_OTHERS - 1].length;
        }
    }
    ASSERT(found->stairs + count == found->count);
}
