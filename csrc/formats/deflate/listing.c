/* Frozen: "Listing" in the format's page. Hash collisions use up a search's links too, so the
 * hashes must be the writers' own. */
#include "formats/deflate/matcher.h"

/* A flat area's bytes repeat every 1, 2, 3, 4, 6 or 8, and so every PERIOD. */
enum { PERIOD = 24, LONGEST_HASHED = 8 };

enum {
    MAX_LONGER_BITS = 15,
    HEADS_FOR_ONE_HASH = 8 /* that memset clears in the time of hashing one position */
};

#define CHROMIUM_MULTIPLIER 66521u
#define GOLDEN_32 2654435761u
#define GOLDEN_64 0x9E3779B97F4A7C15u

/* Calls `function` with the family as a constant, so that each hash gets a loop of its own. */
#define WITH_FAMILY(family, function, ...)                                                         \
    ((family) == ZLIB       ? function(ZLIB, __VA_ARGS__)                                          \
     : (family) == CHROMIUM ? function(CHROMIUM, __VA_ARGS__)                                      \
     : (family) == ZLIB_NG  ? function(ZLIB_NG, __VA_ARGS__)                                       \
                            : function(UNKNOWN, __VA_ARGS__))

/* A position's hash, `bits` wide, as a family computes it. zlib's shifts are written as products,
 * which vectorise in 16 bits. */
INLINE uint16_t own_hash(int family, int bits, const uint8_t *at) {
    const uint16_t mask = (uint16_t)((1u << bits) - 1);
    if (family == CHROMIUM) return (word_at(at) + 1) * CHROMIUM_MULTIPLIER >> 16 & mask;
    if (family == ZLIB_NG) return (uint16_t)(word_at(at) * GOLDEN_32 >> 16);
    if (family == UNKNOWN) return (uint16_t)(three_bytes_at(at) * GOLDEN_32 >> 16);
    const int shift = (bits + 2) / 3;
    const uint16_t once = (uint16_t)(1 << shift);
    const uint16_t twice = (uint16_t)(1 << 2 * shift);
    return (uint16_t)((at[0] * twice ^ at[1] * once ^ at[2]) & mask);
}

/* A position's hash in the longer chains. The factor is shifted so that of the eight bytes, those
 * past `longer_bytes` fall out of the product. */
INLINE uint16_t longer_hash(const matcher *self, const uint8_t *at) {
    const uint64_t factor = GOLDEN_64 << 8 * (LONGEST_HASHED - longer_bytes(self));
    return (uint16_t)(eight_bytes_at(at) * factor >> (64 - self->longer_bits));
}

/* Whether a search walks the writer's own chains. One that leaps does only for three bytes. */
INLINE int walks_own_chains(const matcher *self) {
    return !self->leaps || self->settings.shortest == MIN_MATCH;
}

/* Lists a batch of positions for a lazy writer. */
INLINE void list_batch(int family, matcher *self, int32_t from, int count) {
    const uint8_t *bytes = self->bytes + from;
    uint8_t padded[BATCH + LONGEST_HASHED];
    if (from + count + LONGEST_HASHED > self->size) {
        memset(padded, 0, sizeof padded);
        memcpy(padded, bytes, (size_t)(self->size - from));
        bytes = padded;
    }
    uint16_t own[BATCH];
    for (int i = 0; i < count; i++)
        own[i] = own_hash(family, self->settings.hash_bits, bytes + i);
    if (walks_own_chains(self)) link_batch(&self->own, own, from, count);
    if (!self->leaps) return;

    uint16_t longer[BATCH];
    for (int i = 0; i < count; i++)
        longer[i] = longer_hash(self, bytes + i);
    link_batch(&self->longer, longer, from, count);
    uint16_t *ranks = self->ranks + in_ring(from);
    for (int i = 0; i < count; i++)
        ranks[i] = ++self->newest_ranks[own[i]];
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

/* Gives such positions the links of a period before. */
INLINE void repeat_links(chains *self, int32_t from, int count) {
    uint16_t *links = self->links + in_ring(from);
    for (int i = 0; i < count; i++)
        links[i] = links[i - PERIOD];
}

/* Lists them. Their ranks have grown by as much as in the period before, and only the last period
 * needs hashing. */
INLINE void list_periodic(int family, matcher *self, int32_t from, int count) {
    const int bits = self->settings.hash_bits;
    const int32_t end = from + count;
    if (walks_own_chains(self)) {
        repeat_links(&self->own, from, count);
        for (int32_t at = end - PERIOD; at < end; at++)
            replace_head(&self->own, own_hash(family, bits, self->bytes + at), at);
    }
    if (!self->leaps) return;

    repeat_links(&self->longer, from, count);
    uint16_t *ranks = self->ranks + in_ring(from);
    for (int i = 0; i < count; i++)
        ranks[i] = (uint16_t)(2 * ranks[i - PERIOD] - ranks[i - 2 * PERIOD]);
    for (int32_t at = end - PERIOD; at < end; at++) {
        replace_head(&self->longer, longer_hash(self, self->bytes + at), at);
        self->newest_ranks[own_hash(family, bits, self->bytes + at)] = ranks[at - from];
    }
}

/* Lists positions for a lazy writer, by whichever of the two ways is open. */
INLINE void list_lazily(int family, matcher *self, int32_t from, int32_t end) {
    while (from < end) {
        int count = periodic_positions(self, from, end);
        if (count >= PERIOD) {
            list_periodic(family, self, from, count);
        } else {
            count = batch_size(from, end);
            list_batch(family, self, from, count);
        }
        from += count;
    }
}

/* Lists positions for any other writer, which asks for only a few at a time. */
INLINE void list_singly(int family, matcher *self, int32_t from, int32_t end) {
    const int bits = self->settings.hash_bits;
    const uint8_t *bytes = self->bytes;
    for (int32_t at = from; at < end; at++)
        link_position(&self->own, own_hash(family, bits, bytes + at), at);
}

/* Kept apart, so that the few positions of list_singly need not pay for its large frame. */
OUT_OF_LINE void list_ahead(matcher *self, int32_t from, int32_t end) {
    WITH_FAMILY(self->settings.hash_family, list_lazily, self, from, end);
    if (!walks_own_chains(self)) self->telling_end = lesser(self->listed, self->size) - MAX_MATCH;
}

/* The last few positions have too few bytes for a hash. */
void deflate_list_up_to(matcher *self, int32_t end) {
    const int family = self->settings.hash_family;
    const int32_t from = self->listed;
    const int32_t hashed_end = lesser(end, self->size - hashed_bytes(family) + 1);
    self->listed = greater(from, end);
    if (self->settings.parse == PARSE_LAZY)
        list_ahead(self, from, hashed_end);
    else
        WITH_FAMILY(family, list_singly, self, from, hashed_end);
}

/* After a wrong prediction a search may start from a position that was passed over, so those must
 * have no link. */
static void pass_over(matcher *self, int32_t end) {
    while (self->listed < end) {
        const int32_t first = in_ring(self->listed);
        const int count = lesser(end - self->listed, RING - first);
        memset(self->own.links + first, 0, (size_t)count * sizeof *self->own.links);
        self->listed += count;
    }
}

void deflate_list_match(matcher *self, int32_t position, int length) {
    const int32_t end = position + length;
    if (length <= self->settings.lazy) {
        deflate_list_up_to(self, end);
    } else if (self->listed < end) {
        deflate_list_up_to(self, position + 1);
        pass_over(self, end - self->settings.lists_last);
    }
}

/* For a small picture, clearing whole tables would take longer than matching, and push all else out
 * of the cache. So only what its bytes can reach is cleared. */
void deflate_clear_chains(matcher *self) {
    const int family = self->settings.hash_family;
    const int bits = self->settings.hash_bits;
    const int has_own_chains = walks_own_chains(self);
    if (self->size < (1 << bits) / HEADS_FOR_ONE_HASH) {
        for (int32_t at = 0; at + hashed_bytes(family) <= self->size; at++) {
            const uint16_t hash = own_hash(family, bits, self->bytes + at);
            if (has_own_chains) self->own.heads[hash] = 0;
            if (self->leaps) self->newest_ranks[hash] = 0;
        }
    } else {
        if (has_own_chains) memset(self->own.heads, 0, sizeof *self->own.heads << bits);
        if (self->leaps) memset(self->newest_ranks, 0, sizeof *self->newest_ranks << bits);
    }
    if (!self->leaps) return;
    self->longer_bits = lesser(bit_length(lesser(self->size, WINDOW)) + 2, MAX_LONGER_BITS);
    memset(self->longer.heads, 0, sizeof *self->longer.heads << self->longer_bits);
}
