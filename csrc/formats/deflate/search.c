/* Frozen: "Searching" in the format's page.
 *
 * A search follows the chain of earlier positions with the same hash, nearest first, for so many
 * links. `walk` is the search as it is defined, and `leap` finds the same for a lazy writer in far
 * fewer steps. Their counts of work must not grow, since a recipe that takes too much is refused.
 *
 * Their time goes to branches that the CPU cannot foresee. So conditions that are seldom all true
 * are joined with `&`, which makes one branch of them. */
#include "formats/deflate/matcher.h"

enum { LISTED_AHEAD = 4 * MAX_MATCH }; /* a lazy writer's positions are listed so many at once */

/* What a search is for: a match at `position` of more than `best` bytes and at most `most`, within
 * `depth` links and `reach` bytes. */
typedef struct {
    int32_t position;
    int best, most, depth, reach;
} quest;

/* Whether the match so far back may be longer than `length`, by the word in which it would end. For
 * three bytes that starts one before them, which is there because the floor is at least 1. */
INLINE int may_be_longer(const uint8_t *at, int distance, int length) {
    const uint8_t *last_word = at + length + 1 - WORD;
    const uint32_t counted = length < WORD - 1 ? ~(uint32_t)UINT8_MAX : UINT32_MAX;
    return ((word_at(last_word - distance) ^ word_at(last_word)) & counted) == 0;
}

/* Follows the writer's own chain, link by link. */
INLINE match walk(matcher *self, quest wanted) {
    ASSERT(wanted.best >= MIN_MATCH - 1 && self->floor >= 1);
    const uint8_t *at = self->bytes + wanted.position;
    const int nice = lesser(self->settings.nice, wanted.most);
    /* Only the first link may lie at the very edge of the window. */
    int farthest = lesser(wanted.reach, wanted.position - self->floor);
    const int farthest_after_first = lesser(farthest, wanted.reach - 1);
    match found = NO_MATCH;
    int best = wanted.best;
    int32_t place = in_ring(wanted.position);
    int distance = 0;
    int passed = 0;
    for (; passed < wanted.depth; passed++) {
        const int link = self->own.links[place];
        place = in_ring(place - link);
        distance += link;
        if (link == 0 || distance > farthest) break;
        farthest = farthest_after_first;
        if (!may_be_longer(at, distance, best)) continue;
        const int length = common_length(at - distance, at, wanted.most);
        if (length <= best) continue;
        best = length;
        found = match_at(length, distance, passed + 1);
        if (length >= nice) break;
    }
    self->work += passed;
    return found;
}

/* How many links of the writer's chain lead from `position` to a place with the same hash. Within
 * a window there are fewer than 2^16. */
INLINE int hops_to(const matcher *self, int32_t position, int distance) {
    return (uint16_t)(self->ranks[in_ring(position)] - self->ranks[in_ring(position - distance)]);
}

/* A longer match shares two stretches of `longer_bytes` with the bytes at `position`: their start,
 * and the `tail` that ends with the byte after the best match. So the longer chains of both are
 * followed in turn, and whatever either passes over is ruled out. */
INLINE match leap(matcher *self, quest wanted) {
    ASSERT(wanted.best >= WORD - 1 && wanted.best < wanted.most);
    const int32_t position = wanted.position;
    const uint8_t *at = self->bytes + position;
    const uint16_t *links = self->longer.links;
    const int nice = lesser(self->settings.nice, wanted.most);
    const int farthest = lesser(wanted.reach, position - self->floor);
    const int stretch = longer_bytes(self);
    match found = NO_MATCH;
    int best = wanted.best;
    int tail = greater(best + 1 - stretch, 0);
    int start_distance = 0; /* how far each chain has been followed */
    int tail_distance = 0;
    int ruled_out = 0; /* no distance up to this one is left to try */
    int steps = 0;
    for (;; steps++) {
        int link = links[in_ring(position - start_distance)];
        start_distance += link;
        int distance = start_distance;
        if (link == 0 || distance > farthest) break;
        const int is_untried = distance > ruled_out;
        ruled_out = greater(ruled_out, distance);
        if (is_untried & recurs(at + best + 1 - WORD, distance)) {
            if (!recurs(at, distance)) continue;
        } else {
            /* This is no longer match, but it may show that the writer has run out of links. */
            const int is_too_deep = hops_to(self, position, distance) > wanted.depth;
            if (is_untried & recurs(at, distance) & is_too_deep) break;
            if (tail == 0) continue;
            link = links[in_ring(position + tail - tail_distance)];
            tail_distance += link;
            distance = tail_distance;
            if (link == 0 || distance > farthest) break;
            const int is_worth_trying = (distance > ruled_out) & recurs(at, distance);
            ruled_out = greater(ruled_out, distance);
            if (!is_worth_trying) continue;
        }
        const int hops = hops_to(self, position, distance);
        if (hops > wanted.depth || (distance == wanted.reach && hops > 1)) break;
        const int length = common_length(at - distance, at, wanted.most);
        if (length >= stretch) start_distance = distance; /* it is on that chain too */
        if (length <= best) continue;
        best = length;
        found = match_at(length, distance, hops);
        if (length >= nice) break;
        tail = best + 1 - stretch;
        tail_distance = 0;
    }
    self->work += steps;
    return found;
}

/* A lazy writer drops a match of three bytes that is too far. */
INLINE match unless_far_triple(const matcher *self, match found) {
    const int is_dropped =
        found.length == MIN_MATCH && found.distance > self->settings.triple_reach;
    return is_dropped ? NO_MATCH : found;
}

/* The first match of three bytes, which `leap` cannot see. */
INLINE match nearest_triple(matcher *self, quest wanted) {
    wanted.most = MIN_MATCH;
    wanted.reach = lesser(wanted.reach, self->settings.triple_reach + 1);
    return unless_far_triple(self, walk(self, wanted));
}

/* The search for a lazy writer. `leap` follows links from up to a whole match ahead. */
INLINE match search_lazily(matcher *self, quest wanted) {
    if (self->listed <= wanted.position + MAX_MATCH)
        deflate_list_up_to(self, wanted.position + LISTED_AHEAD);
    if (!self->leaps) return unless_far_triple(self, walk(self, wanted));
    if (wanted.most >= WORD) {
        quest of_words = wanted;
        of_words.best = greater(wanted.best, WORD - 1);
        const match found = leap(self, of_words);
        if (found.length) return found;
    }
    return wanted.best < MIN_MATCH ? nearest_triple(self, wanted) : NO_MATCH;
}

match deflate_search(matcher *self, int32_t position, int beat) {
    const writer_settings *settings = &self->settings;
    const quest wanted = {
        .position = position,
        .best = greater(beat, settings->shortest - 1),
        .most = lesser(self->ceiling - position, MAX_MATCH),
        .depth = beat >= settings->good ? settings->depth >> 2 : settings->depth,
        .reach = settings->reach,
    };
    if (wanted.best >= wanted.most) return NO_MATCH;
    /* There is room for the shortest match, which is no shorter than what is hashed. */
    ASSERT(position + hashed_bytes(settings->hash_family) <= self->size);
    if (settings->parse == PARSE_LAZY) return search_lazily(self, wanted);
    deflate_list_up_to(self, position + 1);
    return walk(self, wanted);
}
