/* Frozen: "Candidates" in the format's page. */
#include "formats/deflate/candidates.h"

enum { MAX_LINKS = 128, KEY_BITS = 15 };

#define KEY_MULTIPLIER 0x9E3779B1u

/* Lists the positions up to and with this one. Those over a window back can never be reached. */
static void list_through(candidate_chains *self, const uint8_t *bytes, int32_t position) {
    ASSERT(position >= self->listed);
    int32_t from = greater(self->listed, position - WINDOW);
    while (from <= position) {
        const int count = batch_size(from, position + 1);
        uint16_t keys[BATCH];
        for (int i = 0; i < count; i++)
            keys[i] =
                (uint16_t)(three_bytes_at(bytes + from + i) * KEY_MULTIPLIER >> (32 - KEY_BITS));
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

void deflate_find_candidates(candidate_chains *self, matcher *guesser, int32_t position,
                             candidate_list *found) {
    found->count = 0;
    found->stairs = 0;
    const int most = lesser(guesser->size - position, MAX_MATCH);
    if (most < MIN_MATCH) return;
    list_through(self, guesser->bytes, position);

    const uint8_t *at = guesser->bytes + position;
    match others[MAX_OTHERS];
    int other_count = 0;
    int stairs = 0;
    int longest = MIN_MATCH - 1;
    int to_beat = MIN_MATCH - 1; /* what a match must be longer than to be kept at all */
    int distance = 0;
    int hops = 0;
    while (hops < MAX_LINKS) {
        const int link = self->by_key.links[in_ring(position - distance)];
        distance += link;
        if (link == 0 || distance >= WINDOW) break;
        hops++;
        if (to_beat == most) break;
        if (!may_exceed(at, distance, to_beat)) continue;
        const match candidate = match_at(common_length(at - distance, at, most), distance, hops);
        if (candidate.length > longest) {
            longest = candidate.length;
            stairs = add_stair(found->matches, stairs, candidate);
        } else if (candidate.length > to_beat) {
            other_count = add_other(others, other_count, candidate);
            if (other_count == MAX_OTHERS) to_beat = others[MAX_OTHERS - 1].length;
        }
    }
    guesser->work += hops;
    memcpy(found->matches + stairs, others, (size_t)other_count * sizeof *others);
    found->stairs = stairs;
    found->count = stairs + other_count;
}
