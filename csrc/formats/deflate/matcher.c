/* Frozen: the searches and the parses of zlib and its common forks.
 *
 * A search follows the chain of earlier positions with the same hash, nearest first, for `depth`
 * links at most. It keeps a match only if it is longer than the best so far, and stops at one of
 * `nice` bytes.
 *
 *   GREEDY    takes what it finds, and lists a match's inner positions only if it has at most
 * `lazy` bytes. LAZY      unless a match has `lazy` bytes, looks one byte on for a longer one, a
 * quarter as deep if it has `good`. BACKING   (zlib-ng's middle levels) finds the match that
 * follows, and gives way if that one can stretch back.
 *
 * Hash collisions use up links too, so the hashes must be the writers' own. */
#include "formats/deflate/matcher.h"

enum {
    LOOKAHEAD = MAX_MATCH + MIN_MATCH +
        1,          /* zlib keeps this much of its window for what is to come */
    TOO_FAR = 4096, /* beyond this a lazy zlib drops matches of three bytes */
    FILTERED_SHORTEST = 6
};

typedef struct {
    int16_t good, lazy, nice, depth;
} knobs;

static const knobs ZLIB_LEVELS[9] = {{4, 4, 8, 4},      {4, 5, 16, 8},        {4, 6, 32, 32},
                                     {4, 4, 16, 16},    {8, 16, 32, 32},      {8, 16, 128, 128},
                                     {8, 32, 128, 256}, {32, 128, 258, 1024}, {32, 258, 258, 4096}};
/* Its levels 7 to 9 are zlib's. For BACKING, `lazy` is 16 times its own. */
static const knobs ZLIB_NG_LEVELS[6] = {{4, 0, 258, 1},   {4, 4, 8, 4},     {4, 96, 16, 6},
                                        {4, 192, 32, 24}, {8, 256, 32, 32}, {8, 256, 128, 128}};

/* For writers that are none of these: a good hash of three bytes. From level 2 on every position is
 * listed, and a `lazy` of 0 makes that parse greedy. Windows is near level 2. */
static const knobs UNKNOWN_LEVELS[9] = {
    {258, 0, 258, 1},     {258, 0, 258, 6},   {258, 0, 258, 16},
    {258, 0, 258, 64},    {258, 258, 258, 8}, {258, 258, 258, 32},
    {258, 258, 258, 128}, {258, 0, 258, 512}, {258, 258, 258, 512}};

INLINE uint32_t word_at(const uint8_t *bytes) {
    uint32_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

INLINE int hashed_bytes(int family) {
    return family == ZLIB || family == UNKNOWN ? 3 : 4;
}

INLINE uint32_t own_hash(int family, int bits, const uint8_t *at) {
    if (family == CHROMIUM) return (word_at(at) * 66521 + 66521) >> 16 & ((1u << bits) - 1);
    if (family == ZLIB_NG) return word_at(at) * 2654435761u >> 16;
    if (family == UNKNOWN) return (uint32_t)(at[0] | at[1] << 8 | at[2] << 16) * 2654435761u >> 16;
    const int shift = (bits + 2) / 3;
    return (uint32_t)((at[0] << shift ^ at[1]) << shift ^ at[2]) & ((1u << bits) - 1);
}

/* Returns the link. Whether there is one cannot be foreseen, so it is masked rather than tested. */
INLINE int32_t link_position(chains *self, uint32_t hash, int32_t position) {
    const int32_t head = self->heads[hash], distance = position + 1 - head;
    const int32_t link = distance & -((head != 0) & (distance <= WINDOW));
    self->links[position & (RING - 1)] = (uint16_t)link;
    self->heads[hash] = position + 1;
    return link;
}

/* A lazy writer lists every position, so its chain need not be walked. `ranks` says how many links
 * away a position is, and chains on a hash of `longer_bytes` skip all that could not be long
 * enough. */
INLINE int longer_bytes(const matcher *self) {
    return greater(self->shortest, 4);
}

INLINE void list_lazily(matcher *self, int family, int32_t from, int32_t end) {
    const int bits = self->hash_bits, unused = 64 - 8 * longer_bytes(self),
              dropped = 64 - self->longer_bits;
    const uint8_t *bytes = self->bytes;
    for (int32_t at = from, size = self->size; at < end; at++) {
        uint64_t word = 0;
        if (at + 8 <= size)
            memcpy(&word, bytes + at, 8);
        else
            memcpy(&word, bytes + at, (size_t)(size - at));
        const int32_t link = link_position(&self->own, own_hash(family, bits, bytes + at), at);
        link_position(&self->longer, (uint32_t)((word << unused) * 0x9E3779B97F4A7C15u >> dropped),
                      at);
        self->ranks[at & (RING - 1)] = (uint16_t)(self->ranks[(at - link) & (RING - 1)] + 1);
    }
}

static void list_up_to(matcher *self, int32_t end) {
    const int family = self->family;
    const int32_t from = self->listed, last = lesser(end, self->size - hashed_bytes(family) + 1);
    if (self->parse == LAZY && family == ZLIB)
        list_lazily(self, ZLIB, from, last); /* the usual case, on its own */
    else if (self->parse == LAZY)
        list_lazily(self, family, from, last);
    else
        for (int32_t at = from; at < last; at++)
            link_position(&self->own, own_hash(family, self->hash_bits, self->bytes + at), at);
    self->listed = greater(from, end);
}

/* The search as it is defined. `depth` links, for a match longer than `best`. */
static match walk(matcher *self, int32_t position, int best, int most, int depth) {
    const uint8_t *at = self->bytes + position;
    const int nice = lesser(self->nice, most),
              farthest = lesser(self->reach, position - self->floor);
    match found = {0};
    int distance = 0, left = depth;
    for (int link; left && (link = self->own.links[(position - distance) & (RING - 1)]); left--) {
        /* Only the first link may lie at the very edge of the window. */
        if ((distance += link) > farthest || (distance == self->reach && left < depth)) break;
        if (at[best - distance] != at[best]) continue;
        int length = common_length(at - distance, at, most);
        if (length <= best) continue;
        found = (match){best = length, distance, depth - left + 1};
        if (length >= nice) break;
    }
    self->effort += depth - left;
    return found;
}

/* The same answer for a lazy writer. A longer match shares both the start of the best one and its
 * end, up to the byte after it. So the chains of both those stretches are followed in turn, and
 * whichever is ahead is believed. */
static match leap(matcher *self, int32_t position, int best, int most, int depth) {
    const uint8_t *at = self->bytes + position;
    const uint16_t *links = self->longer.links, rank = self->ranks[position & (RING - 1)];
    const int nice = lesser(self->nice, most),
              farthest = lesser(self->reach, position - self->floor);
    const int stretch = longer_bytes(self);
    match found = {0};
    int from_start = 0, from_end = 0, done = 0, steps = 0, tail = greater(best + 1 - stretch, 0);
    for (;; steps++) {
        int link = links[(position - from_start) & (RING - 1)], distance = from_start += link;
        if (!link || distance > farthest) break;
        if (distance <= done || word_at(at + best - 3 - distance) != word_at(at + best - 3)) {
            if (distance > done && word_at(at - distance) == word_at(at) &&
                (uint16_t)(rank - self->ranks[(position - distance) & (RING - 1)]) > depth)
                break;
            done = greater(done, distance);
            if (!tail) continue;
            link = links[(position + tail - from_end) & (RING - 1)], distance = from_end += link;
            if (!link || distance > farthest) break;
            if (distance <= done) continue;
        }
        done = distance;
        if (word_at(at - distance) != word_at(at)) continue;
        int hops = (uint16_t)(rank - self->ranks[(position - distance) & (RING - 1)]);
        if (hops > depth || (distance == self->reach && hops > 1)) break;
        int length = common_length(at - distance, at, most);
        if (length >= stretch) from_start = distance;
        if (length <= best) continue;
        found = (match){best = length, distance, hops};
        if (length >= nice) break;
        tail = best + 1 - stretch, from_end = 0;
    }
    self->effort += steps;
    return found;
}

/* The first match of three bytes, which `leap` cannot see. */
static match nearest_triple(matcher *self, int32_t position, int depth) {
    const int reach = self->reach;
    self->reach = lesser(reach, self->triple_reach + 1);
    match found = walk(self, position, MIN_MATCH - 1, MIN_MATCH, depth);
    self->reach = reach;
    return found.distance > self->triple_reach ? (match){0} : found;
}

static match search(matcher *self, int32_t position, int best) {
    const int most = lesser(self->ceiling - position, MAX_MATCH);
    const int depth = best >= self->good ? self->depth >> 2 : self->depth;
    best = greater(best, self->shortest - 1);
    if (best >= most || position + hashed_bytes(self->family) > self->size) return (match){0};
    if (self->parse != LAZY)
        return list_up_to(self, position + 1), walk(self, position, best, most, depth);
    if (self->listed <= position + MAX_MATCH) list_up_to(self, position + 4 * MAX_MATCH);
    match found =
        most > MIN_MATCH ? leap(self, position, greater(best, MIN_MATCH), most, depth) : (match){0};
    return found.length || best >= MIN_MATCH ? found : nearest_triple(self, position, depth);
}

/* Lists a match's positions as a writer does that is not lazy. */
static void list_match(matcher *self, int32_t position, int length) {
    if (length <= self->lazy) {
        list_up_to(self, position + length);
    } else if (self->listed < position + length) {
        list_up_to(self, position + 1);
        /* After a wrong prediction a search may start from a position that was passed over. */
        const int32_t resumed =
            position + length - (self->who.family == ZLIB_NG && self->who.level > 1);
        for (; self->listed < resumed; self->listed++)
            self->own.links[self->listed & (RING - 1)] = 0;
    }
}

static void hold(matcher *self, int32_t position, match found) {
    self->held_at = position, self->held = found;
}

/* If the next match can stretch back over all of this one, or all but its first byte, it does. */
static match give_way(matcher *self, int32_t position, match now) {
    const int32_t next = position + now.length;
    list_match(self, position, now.length);
    if (self->ceiling - position <= LOOKAHEAD) return now;
    match later = self->ahead = search(self, next, 0);
    hold(self, next, later);
    int back = 0;
    while (later.length && back < now.length && later.length + back < 256 &&
           next - back - later.distance > self->floor &&
           self->bytes[next - back - 1] == self->bytes[next - back - 1 - later.distance])
        back++;
    if (back < now.length - 1) return now;
    later.length += back;
    if (back == now.length) return give_way(self, position, later);
    hold(self, position + 1, later);
    return (match){0};
}

/* Most bytes of a photograph start nothing that came before, which a listed position's own link
 * shows. */
INLINE int is_plainly_new(const matcher *self, int32_t position) {
    return self->parse == LAZY && self->shortest > MIN_MATCH && self->held_at != position &&
           position + MAX_MATCH < self->listed && position + MAX_MATCH < self->size &&
           !self->longer.links[position & (RING - 1)];
}

OUT_OF_LINE token predict_by_searching(matcher *self, int32_t position) {
    match now = {0, 1, 0};
    self->ahead = now;
    if (self->parse == RUNS && position >= self->floor) {
        const uint8_t *at = self->bytes + position;
        now.length = common_length(at - 1, at, lesser(self->ceiling - position, MAX_MATCH));
    } else if (self->parse > RUNS) {
        now = self->held_at == position ? self->held : search(self, position, 0);
    }
    self->here = now;
    if (now.length < MIN_MATCH || now.length > self->ceiling - position) return LITERAL;
    if (self->parse == LAZY && now.length < self->lazy) {
        self->ahead = search(self, position + 1, now.length);
        if (self->ahead.length) return hold(self, position + 1, self->ahead), LITERAL;
    }
    if (self->parse == BACKING) now = give_way(self, position, now);
    return now.length ? make_match(now.length, now.distance) : LITERAL;
}

token deflate_predict(matcher *self, int32_t position) {
    if (!is_plainly_new(self, position)) return predict_by_searching(self, position);
    self->here = (match){0}, self->ahead = (match){0, 1, 0};
    return LITERAL;
}

void deflate_accept(matcher *self, int32_t position, token truth) {
    if (truth && (self->parse == GREEDY || self->parse == BACKING))
        list_match(self, position, length_of(truth));
}

int32_t deflate_run_freely(matcher *self, int32_t position, int32_t end, int32_t most) {
    for (; most && position < end; most--) {
        token predicted = deflate_predict(self, position);
        deflate_accept(self, position, predicted);
        position += bytes_of(predicted);
    }
    return position;
}

/* For a small picture, clearing whole tables would take longer than matching, and push all else out
 * of the cache. */
static void clear_chains(matcher *self) {
    if (self->size < 1 << self->hash_bits >> 3)
        for (int32_t at = 0; at + hashed_bytes(self->family) <= self->size; at++)
            self->own.heads[own_hash(self->family, self->hash_bits, self->bytes + at)] = 0;
    else
        memset(self->own.heads, 0, sizeof(int32_t) << self->hash_bits);
    if (self->parse != LAZY) return;
    self->longer_bits = lesser(bit_length(lesser(self->size, WINDOW)) + 2, 15);
    memset(self->longer.heads, 0, sizeof(int32_t) << self->longer_bits);
    memset(self->ranks, 0, sizeof *self->ranks * (size_t)lesser(self->size, RING));
}

void deflate_matcher_start(matcher *self, writer who, const deflate_plain *plain) {
    const int is_ng = who.family == ZLIB_NG;
    const int row = greater(who.level, 1) - 1;
    knobs set = ZLIB_LEVELS[row];
    if (who.family == UNKNOWN) set = UNKNOWN_LEVELS[row];
    if (is_ng && who.level < 7) set = ZLIB_NG_LEVELS[row];
    /* At level 9 zlib-ng goes back to zlib's hash, and keeps far matches of three bytes. */
    self->triple_reach =
        (is_ng && who.level == 9) || (who.family == UNKNOWN && who.level == 7) ? WINDOW : TOO_FAR;
    self->family = is_ng && who.level == 9 ? ZLIB : who.family;
    self->who = who;
    self->good = set.good, self->lazy = set.lazy, self->nice = set.nice, self->depth = set.depth;
    self->parse = who.strategy == LITERALS_ONLY ? NO_MATCHES
                  : who.strategy == RUNS_ONLY   ? RUNS
                  : who.level < (who.family == UNKNOWN ? 2
                                 : is_ng               ? 3
                                                       : 4)
                      ? GREEDY
                  : is_ng && who.level < 7 ? BACKING
                                           : LAZY;
    self->shortest = self->parse == LAZY && who.strategy == FILTERED ? FILTERED_SHORTEST
                                                                     : hashed_bytes(self->family);
    self->hash_bits = who.family == ZLIB                                     ? who.memory_level + 7
                      : self->family != who.family || who.family == CHROMIUM ? 15
                                                                             : MAX_HASH_BITS;
    self->reach = (1 << greater(who.window_bits, 9)) - (who.family == UNKNOWN ? 0 : LOOKAHEAD);
    self->bytes = plain->bytes, self->size = self->ceiling = plain->size;
    self->floor = 1; /* zlib cannot tell position 0 from an empty slot */
    self->held_at = -1, self->effort = 0;
    self->listed = self->parse == LAZY ? greater(plain->start - WINDOW, 0) : 0;
    if (self->parse <= RUNS) return;
    clear_chains(self);
    /* What such a writer has listed depends on its earlier tokens. Parsing the history mostly falls
     * into step. */
    if (self->parse != LAZY) deflate_run_freely(self, 0, plain->start, INT32_MAX);
}
