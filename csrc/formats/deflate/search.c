/* Frozen: "Listing" and "Searching" in the format's page.
 *
 * A search follows the chain of earlier positions with the same hash, nearest first, for so many
 * links. Hash collisions use up links too, so the hashes must be the writers' own. `walk` is the
 * search as it is defined, and `leap` finds the same for a lazy writer in far fewer steps. Their
 * counts of work are frozen too, since a recipe that takes too much is refused. */
#include "formats/deflate/matcher.h"

/* A flat area's bytes repeat every 1, 2, 3, 4, 6 or 8, and so every PERIOD. */
enum { PERIOD = 24, LONGEST_HASHED = 8 };

enum {
    WORD = 4, /* bytes; `leap` sees no shorter match */
    MAX_LONGER_BITS = 15,
    LISTED_AHEAD = 4 * MAX_MATCH, /* a lazy writer's positions are listed in batches */
    HEADS_FOR_ONE_HASH = 8        /* that memset clears in the time of hashing one position */
};

#define CHROMIUM_MULTIPLIER 66521u
#define GOLDEN_32 2654435761u
#define GOLDEN_64 0x9E3779B97F4A7C15u

/* Four bytes as a number, the first lowest. */
INLINE uint32_t word_at(const uint8_t *bytes) {
    uint32_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

/* A position's hash, `bits` wide, as a family computes it. */
INLINE uint32_t own_hash(int family, int bits, const uint8_t *at) {
    const uint32_t mask = (1u << bits) - 1;
    if (family == CHROMIUM) return (word_at(at) + 1) * CHROMIUM_MULTIPLIER >> 16 & mask;
    if (family == ZLIB_NG) return word_at(at) * GOLDEN_32 >> 16;
    if (family == UNKNOWN) return three_bytes_at(at) * GOLDEN_32 >> 16;
    const int shift = (bits + 2) / 3;
    return (uint32_t)((at[0] << shift ^ at[1]) << shift ^ at[2]) & mask;
}

/* Puts a position at the head of its chain, and returns its link. Whether it has one cannot be
 * foreseen, so that is masked rather than tested. */
INLINE int32_t link_position(chains *self, uint32_t hash, int32_t position) {
    const int32_t head = self->heads[hash];
    const int32_t distance = position + 1 - head;
    const int32_t is_linked = (head != 0) & (distance <= WINDOW);
    const int32_t link = distance & -is_linked;
    self->links[in_ring(position)] = (uint16_t)link;
    self->heads[hash] = position + 1;
    return link;
}

/* How many bytes the `longer` chains hash. They skip all that could not be long enough. */
INLINE int longer_bytes(const matcher *self) {
    return greater(self->settings.shortest, WORD);
}

/* A position's hash in the longer chains, from the eight bytes there. */
INLINE uint32_t longer_hash(uint64_t word, int bytes, int bits) {
    return (uint32_t)((word << (64 - 8 * bytes)) * GOLDEN_64 >> (64 - bits));
}

/* Lists positions for a lazy writer: in its own chains, in the longer ones, and with their ranks.
 * Two ranks of one chain differ by the number of links between them. */
INLINE void list_one_by_one(matcher *self, int family, int32_t from, int32_t end) {
    const int bits = self->settings.hash_bits;
    const int longer = longer_bytes(self);
    const int longer_bits = self->longer_bits;
    const uint8_t *bytes = self->bytes;
    const int32_t size = self->size;
    for (int32_t at = from; at < end; at++) {
        uint64_t word = 0;
        if (at + LONGEST_HASHED <= size)
            word = eight_bytes_at(bytes + at);
        else
            memcpy(&word, bytes + at, (size_t)(size - at));
        const int32_t link = link_position(&self->own, own_hash(family, bits, bytes + at), at);
        link_position(&self->longer, longer_hash(word, longer, longer_bits), at);
        self->ranks[in_ring(at)] = (uint16_t)(self->ranks[in_ring(at - link)] + 1);
    }
}

/* How many positions from `from` on, up to `end`, go on with the hashes of two listed periods
 * before them. It keeps all those within one turn of the ring. */
INLINE int periodic_positions(const matcher *self, int32_t from, int32_t end) {
    const int32_t first = from - 2 * PERIOD;
    if (first < self->first_listed || in_ring(first) > in_ring(from)) return 0;
    const int32_t most =
        lesser(lesser(end, self->size - LONGEST_HASHED) - from, RING - in_ring(from));
    const uint8_t *bytes = self->bytes + first;
    const int before_from = PERIOD + LONGEST_HASHED;
    return common_length(bytes, bytes + PERIOD, before_from + most) - before_from;
}

/* Lists such positions. Their links are those of a period before, and their ranks have grown by as
 * much as in that period, so only the last period needs hashing. */
static void list_periodic(matcher *self, int32_t from, int count) {
    uint16_t *own = self->own.links + in_ring(from);
    uint16_t *longer = self->longer.links + in_ring(from);
    uint16_t *ranks = self->ranks + in_ring(from);
    for (int i = 0; i < count; i++)
        own[i] = own[i - PERIOD];
    for (int i = 0; i < count; i++)
        longer[i] = longer[i - PERIOD];
    for (int i = 0; i < count; i++)
        ranks[i] = (uint16_t)(2 * ranks[i - PERIOD] - ranks[i - 2 * PERIOD]);
    const writer_settings *settings = &self->settings;
    for (int32_t at = from + count - PERIOD; at < from + count; at++) {
        const uint8_t *bytes = self->bytes + at;
        const uint64_t word = eight_bytes_at(bytes);
        self->own.heads[own_hash(settings->hash_family, settings->hash_bits, bytes)] = at + 1;
        self->longer.heads[longer_hash(word, longer_bytes(self), self->longer_bits)] = at + 1;
    }
}

/* Lists positions for a lazy writer, by whichever of the two ways is open. */
INLINE void list_lazily(matcher *self, int family, int32_t from, int32_t end) {
    while (from < end) {
        int count = periodic_positions(self, from, end);
        if (count >= PERIOD) {
            list_periodic(self, from, count);
        } else {
            count = lesser(end - from, 2 * PERIOD);
            list_one_by_one(self, family, from, from + count);
        }
        from += count;
    }
}

/* `list_up_to`. The last few positions have too few bytes for a hash. */
static void list_up_to(matcher *self, int32_t end) {
    const int family = self->settings.hash_family;
    const int32_t from = self->listed;
    const int32_t hashed_end = lesser(end, self->size - hashed_bytes(family) + 1);
    if (self->settings.parse != PARSE_LAZY) {
        const int bits = self->settings.hash_bits;
        for (int32_t at = from; at < hashed_end; at++)
            link_position(&self->own, own_hash(family, bits, self->bytes + at), at);
    } else if (family == ZLIB) {
        list_lazily(self, ZLIB, from, hashed_end); /* the usual case gets a loop of its own */
    } else {
        list_lazily(self, family, from, hashed_end);
    }
    self->listed = greater(from, end);
}

void deflate_list_match(matcher *self, int32_t position, int length) {
    const int32_t end = position + length;
    if (length <= self->settings.lazy) {
        list_up_to(self, end);
    } else if (self->listed < end) {
        list_up_to(self, position + 1);
        /* After a wrong prediction a search may start from a position that was passed over, so
         * those must have no link. */
        const int32_t resumed = end - self->settings.lists_last;
        for (; self->listed < resumed; self->listed++)
            self->own.links[in_ring(self->listed)] = 0;
    }
}

/* For a small picture, clearing whole tables would take longer than matching, and push all else out
 * of the cache. So only the heads that its bytes can reach are cleared. */
void deflate_clear_chains(matcher *self) {
    const int family = self->settings.hash_family;
    const int bits = self->settings.hash_bits;
    if (self->size < (1 << bits) / HEADS_FOR_ONE_HASH) {
        for (int32_t at = 0; at + hashed_bytes(family) <= self->size; at++)
            self->own.heads[own_hash(family, bits, self->bytes + at)] = 0;
    } else {
        memset(self->own.heads, 0, sizeof *self->own.heads << bits);
    }
    if (self->settings.parse != PARSE_LAZY) return;
    self->longer_bits = lesser(bit_length(lesser(self->size, WINDOW)) + 2, MAX_LONGER_BITS);
    memset(self->longer.heads, 0, sizeof *self->longer.heads << self->longer_bits);
    memset(self->ranks, 0, sizeof *self->ranks * (size_t)lesser(self->size, RING));
}

/* What a search is for: a match at `position` of more than `best` bytes and at most `most`, within
 * `depth` links and `reach` bytes. */
typedef struct {
    int32_t position;
    int best, most, depth, reach;
} quest;

/* Follows the writer's own chain, link by link. */
INLINE match walk(matcher *self, quest wanted) {
    const uint8_t *at = self->bytes + wanted.position;
    const int nice = lesser(self->settings.nice, wanted.most);
    const int farthest = lesser(wanted.reach, wanted.position - self->floor);
    match found = NO_MATCH;
    int best = wanted.best;
    int distance = 0;
    int passed = 0;
    for (; passed < wanted.depth; passed++) {
        const int link = self->own.links[in_ring(wanted.position - distance)];
        distance += link;
        if (link == 0 || distance > farthest) break;
        /* Only the first link may lie at the very edge of the window. */
        if (distance == wanted.reach && passed > 0) break;
        if (at[best - distance] != at[best]) continue;
        const int length = common_length(at - distance, at, wanted.most);
        if (length <= best) continue;
        best = length;
        found = (match){length, distance, passed + 1};
        if (length >= nice) break;
    }
    self->work += passed;
    return found;
}

/* Whether the WORD bytes here are also so far back. */
INLINE int recurs(const uint8_t *at, int distance) {
    return word_at(at - distance) == word_at(at);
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
        if (distance <= ruled_out || !recurs(at + best + 1 - WORD, distance)) {
            /* This is no longer match, but it may show that the writer has run out of links. */
            if (distance > ruled_out && recurs(at, distance) &&
                hops_to(self, position, distance) > wanted.depth)
                break;
            ruled_out = greater(ruled_out, distance);
            if (tail == 0) continue;
            link = links[in_ring(position + tail - tail_distance)];
            tail_distance += link;
            distance = tail_distance;
            if (link == 0 || distance > farthest) break;
            if (distance <= ruled_out) continue;
        }
        ruled_out = distance;
        if (!recurs(at, distance)) continue;
        const int hops = hops_to(self, position, distance);
        if (hops > wanted.depth || (distance == wanted.reach && hops > 1)) break;
        const int length = common_length(at - distance, at, wanted.most);
        if (length >= stretch) start_distance = distance; /* it is on that chain too */
        if (length <= best) continue;
        best = length;
        found = (match){length, distance, hops};
        if (length >= nice) break;
        tail = best + 1 - stretch;
        tail_distance = 0;
    }
    self->work += steps;
    return found;
}

/* The first match of three bytes, which `leap` cannot see, unless it is too far. */
INLINE match nearest_triple(matcher *self, quest wanted) {
    const int triple_reach = self->settings.triple_reach;
    wanted.most = MIN_MATCH;
    wanted.reach = lesser(wanted.reach, triple_reach + 1);
    const match found = walk(self, wanted);
    return found.distance > triple_reach ? NO_MATCH : found;
}

/* The search for a lazy writer. `leap` follows links from up to a whole match ahead. */
INLINE match search_lazily(matcher *self, quest wanted) {
    if (self->listed <= wanted.position + MAX_MATCH)
        list_up_to(self, wanted.position + LISTED_AHEAD);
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
    list_up_to(self, position + 1);
    return walk(self, wanted);
}
