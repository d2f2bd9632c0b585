/* Frozen: the parses of zlib and its common forks: "Predicting" in the format's page. */
#include "formats/deflate/matcher.h"

enum {
    LONGEST_STRETCHED = 256, /* zlib-ng stretches a match backward up to this length */
    /* Two walks of up to 32 links and the candidates' 128 are within the work allowed for a byte.
     * So this may be anything up to 32, and no recipe is refused for it. */
    DEEPEST_WALKED = 32
};

/* Keeps what a search ahead found, to stand in for the search at that position. */
static void hold(matcher *self, int32_t position, match found) {
    self->held_at = position;
    self->held = found;
}

/* How far a match that was found at `position` also holds before it, up to `most` bytes. */
static int stretch_back(const matcher *self, int32_t position, match found, int most) {
    if (found.length == 0) return 0;
    most = lesser(most, LONGEST_STRETCHED - found.length);
    most = lesser(most, position - found.distance - self->floor);
    const uint8_t *before = self->bytes + position - 1;
    int back = 0;
    while (back < most && before[-back] == before[-back - found.distance])
        back++;
    return back;
}

/* `give_way`: if the match that follows can stretch back over all of this one, it takes its place.
 * If it covers all but the first byte, that byte becomes a literal. Each round makes the match
 * longer, and none stretches past LONGEST_STRETCHED, so the rounds end. */
static token give_way(matcher *self, int32_t position, match now) {
    for (;;) {
        deflate_list_match(self, position, now.length);
        if (self->ceiling - position <= LOOKAHEAD) break;
        const int32_t next = position + now.length;
        match later = deflate_search(self, next, 0);
        self->ahead = later;
        hold(self, next, later);
        const int back = stretch_back(self, next, later, now.length);
        if (back < now.length - 1) break;
        later = match_at(later.length + back, later.distance, later.hops);
        if (back < now.length) {
            hold(self, position + 1, later);
            return LITERAL;
        }
        now = later;
    }
    return make_match(now.length, now.distance);
}

/* `here`: what the writer finds at a position, before it looks any further. */
INLINE match find_here(matcher *self, int32_t position) {
    const parse_kind parse = self->settings.parse;
    if (parse > PARSE_RUNS)
        return self->held_at == position ? self->held : deflate_search(self, position, 0);
    int run = 0;
    if (parse == PARSE_RUNS && position >= self->floor) {
        const uint8_t *at = self->bytes + position;
        run = common_length(at - 1, at, lesser(self->ceiling - position, MAX_MATCH));
    }
    return match_at(run, 1, 0);
}

token deflate_predict_by_searching(matcher *self, int32_t position) {
    const match here = find_here(self, position);
    self->here = here;
    self->ahead = NO_MATCH;
    /* A held match may have been found under a higher ceiling. */
    if (here.length < MIN_MATCH || here.length > self->ceiling - position) return LITERAL;
    if (self->settings.parse == PARSE_BACKING) return give_way(self, position, here);
    if (self->settings.parse == PARSE_LAZY && here.length < self->settings.lazy) {
        self->ahead = deflate_search(self, position + 1, here.length);
        if (self->ahead.length) {
            hold(self, position + 1, self->ahead);
            return LITERAL;
        }
    }
    return make_match(here.length, here.distance);
}

int32_t deflate_run_freely(matcher *self, int32_t position, int32_t end, int32_t most) {
    for (; most > 0 && position < end; most--) {
        const token predicted = deflate_predict(self, position);
        deflate_accept(self, position, predicted);
        position += bytes_of(predicted);
    }
    return position;
}

/* A writer that takes three bytes needs its own chains anyway. If it is shallow too, walking them
 * is quicker than keeping the longer ones. */
static int is_worth_leaping(const writer_settings *settings) {
    if (settings->parse != PARSE_LAZY) return 0;
    return settings->shortest > MIN_MATCH || settings->depth > DEEPEST_WALKED;
}

void deflate_matcher_start(matcher *self, writer who, const deflate_plain *plain) {
    self->settings = deflate_settings_of(who);
    self->bytes = plain->bytes;
    self->size = plain->size;
    self->floor = 1; /* zlib cannot tell position 0 from an empty slot */
    self->ceiling = plain->size;
    self->listed = 0;
    self->held_at = NOWHERE;
    self->work = 0;
    self->leaps = is_worth_leaping(&self->settings);
    self->telling_end = 0;
    if (self->settings.parse <= PARSE_RUNS) return;
    deflate_clear_chains(self);
    if (lists_by_tokens(self)) {
        /* Parsing the history mostly falls into step with the writer's earlier tokens. */
        deflate_run_freely(self, 0, plain->start, INT32_MAX);
    } else {
        self->listed = greater(plain->start - WINDOW, 0);
        self->first_listed = self->listed;
    }
}
