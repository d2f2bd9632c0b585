/* Frozen: "Tokens" in the format's page. A no leads to the right, and a yes down:
 *
 *   as predicted? -> a literal? -> this candidate? (each in turn) -> the distance, written out
 *                                        |                                 |
 *                                        +---------------------------------+
 *                                        |
 *                                  its full length? -> how much shorter
 *
 * Each answer's chance is mixed from TOKEN_CONTEXTS counters. A context is a few small classes,
 * joined as the digits of one number. */
#include "formats/deflate/tokens.h"

enum {
    SETTLED_AFTER = 512, /* hits in a row, after which one counter is enough */
    SLOWNESS = 8,
    TOO_SHORT = 1 /* a length that the caller refuses */
};

/* How many values each class has room for. */
enum {
    SIZES = 24,
    FARS = 17, /* the bits of a distance */
    ORIGINS = 32,
    KINDS = 3,
    RELATIONS = 7,
    STREAKS = 10, /* the bits of a streak */
    SHORT_HISTORIES = 16,
    LONG_HISTORIES = 256
};

/* The token in question. */
typedef struct {
    const matcher *guesser;
    int32_t position;
    token predicted;
    token truth; /* the encoder's, without LONG_FORM */
} token_case;

/* `half_log`: twice the logarithm of n, in whole numbers. */
INLINE int half_log(int n) {
    return log2_q8(n) >> 7;
}

/* `size_class`: exact up to 11, then two classes for each doubling, and the last for 258 alone. */
INLINE int size_class(int length) {
    if (length < 12) return length;
    return lesser(half_log(length) + 5, SIZES - 2) + (length == MAX_MATCH);
}

/* `hop_class`: exact up to 9, then two classes for each doubling, up to class 19. */
INLINE int hop_class(int hops) {
    if (hops < 10) return hops;
    return lesser(half_log(hops) + 4, 19);
}

/* `origin`: that of the byte so far back, or 0 for no distance. */
INLINE int origin_of(const token_model *self, int32_t position, int distance) {
    return distance ? self->origins[(position - distance) & (WINDOW - 1)] : 0;
}

/* `ask`: one answer, mixed from the counters of its contexts. */
static int ask(token_model *self, int question, int mixer, const int contexts[TOKEN_CONTEXTS],
               int answer) {
    ASSERT(mixer < TOKEN_MIXERS);
    entropy_counter *counters[TOKEN_CONTEXTS];
    for (int i = 0; i < TOKEN_CONTEXTS; i++)
        counters[i] = &self->counters[question][i][(unsigned)contexts[i] % TOKEN_CONTEXT_SIZE];
    return entropy_mixed(&self->coder, &self->mixers[question][mixer], counters, TOKEN_CONTEXTS,
                         ENTROPY_LONG_MEMORY, SLOWNESS, answer);
}

/* Notes that of one byte. */
INLINE void note_origin(token_model *self, int32_t position, int origin) {
    self->origins[position & (WINDOW - 1)] = (uint8_t)origin;
}

/* And of several, which may wrap round the window. */
static void note_same_origins(token_model *self, int32_t position, int count, int origin) {
    const int first = position & (WINDOW - 1);
    const int before_wrap = lesser(count, WINDOW - first);
    memset(self->origins + first, origin, (size_t)before_wrap);
    if (count > before_wrap) memset(self->origins, origin, (size_t)(count - before_wrap));
}

/* `note_origins`: 0 for a literal and 1 for a match's first byte. Its other bytes go by its length,
 * and by their place: among the first four, in the middle, the two before the last, or the last. */
static void note_origins(token_model *self, int32_t position, token made) {
    enum { FIRST_INNER = 2, PLACES = 4, MIDDLE = 1, BEFORE_LAST = 2, LAST = 3 };
    enum { FIRST_BYTES = 4, LAST_BYTES = 3 };
    const int length = bytes_of(made);
    note_origin(self, position, made != LITERAL);
    if (length == 1) return;
    const int kind = length < 7 ? length - MIN_MATCH : lesser(bit_length(length - 1) + 1, 6);
    const int inner = FIRST_INNER + PLACES * kind;
    const int last_bytes_start = greater(length - LAST_BYTES, 1);
    for (int i = 1; i < lesser(FIRST_BYTES, last_bytes_start); i++)
        note_origin(self, position + i, inner);
    if (last_bytes_start > FIRST_BYTES)
        note_same_origins(self, position + FIRST_BYTES, last_bytes_start - FIRST_BYTES,
                          inner + MIDDLE);
    for (int i = last_bytes_start; i < length - 1; i++)
        note_origin(self, position + i, inner + BEFORE_LAST);
    note_origin(self, position + length - 1, inner + LAST);
}

/* Question 0, from what the matcher found here and one byte on. */
static int is_as_predicted(token_model *self, const token_case *now, int answer) {
    const match here = now->guesser->here;
    const int size = size_class(here.length);
    const int distance = here.length ? here.distance : 0;
    const int kind = now->predicted == LITERAL ? here.length > 0 : 2;
    const int repeats = here.distance == self->last_distance;
    const int contexts[TOKEN_CONTEXTS] = {
        (size * FARS + bit_length(distance)) * KINDS + kind,
        (size * SIZES + size_class(now->guesser->ahead.length)) * KINDS + kind,
        (origin_of(self, now->position, distance) * SIZES + size) * KINDS + kind,
        (int)(self->misses % LONG_HISTORIES) * KINDS + kind,
        (origin_of(self, now->position, 1) * STREAKS + bit_length(self->streak)) * KINDS + kind,
        ((hop_class(here.hops) * SIZES + size) * KINDS + kind) * 2 + repeats,
    };
    return ask(self, AS_PREDICTED, kind, contexts, answer);
}

/* Question 1, which is asked only if a match was predicted. */
static int is_literal(token_model *self, const token_case *now, const candidate_list *list) {
    enum { STAIR_STRIDE = 512 }; /* above any hop class times SIZES plus a size */
    const int expected = size_class(length_of(now->predicted));
    const int distance = distance_of(now->predicted);
    const int longest = list->count ? list->matches[0].length : 0;
    const int hops = hop_class(now->guesser->here.hops);
    const int contexts[TOKEN_CONTEXTS] = {
        expected * FARS + bit_length(distance),
        expected * SIZES + size_class(longest),
        expected * ORIGINS + origin_of(self, now->position, distance),
        list->count * SIZES + expected,
        (int)(self->misses % SHORT_HISTORIES) * SIZES + size_class(now->guesser->ahead.length),
        lesser(list->stairs, 3) * STAIR_STRIDE + hops * SIZES + expected,
    };
    return ask(self, IS_LITERAL, 0, contexts, now->truth == LITERAL);
}

/* 0 for a candidate at the predicted distance. Otherwise 1 to 6: whether it is shorter, as long or
 * longer, and within each whether it is nearer or farther. */
INLINE int relation_of(match candidate, token predicted) {
    if (candidate.distance == distance_of(predicted)) return 0;
    const int is_farther = candidate.distance > distance_of(predicted);
    return 3 + is_farther + 2 * clamp(candidate.length - length_of(predicted), -1, 1);
}

/* Question 2, about the ith candidate. The `tied` ones before it have the same length. */
INLINE int is_candidate(token_model *self, const token_case *now, const candidate_list *list, int i,
                        int tied) {
    const match candidate = list->matches[i];
    const int size = size_class(candidate.length);
    const int hops = hop_class(candidate.hops);
    const int origin = origin_of(self, now->position, candidate.distance);
    const int relation = relation_of(candidate, now->predicted);
    const int shortfall = list->matches[0].length - candidate.length;
    const int repeats = candidate.distance == self->last_distance;
    const int is_stair = i < list->stairs;
    const int contexts[TOKEN_CONTEXTS] = {
        (size * RELATIONS + relation) * 4 + lesser(tied, 3),
        (origin * RELATIONS + relation) * 8 + lesser(shortfall, 7),
        ((hops * SIZES + size) * 2 + is_stair) * 2 + repeats,
        ((hops * RELATIONS + relation) * 5 + clamp(list->stairs - i, 0, 4)) * 3 + lesser(i, 2),
        ((size * FARS + bit_length(candidate.distance)) * 2 + is_stair) * 2 + (tied > 0),
        ((origin * SIZES + size) * 2 + is_stair) * 2 + (now->predicted == LITERAL),
    };
    const int mixer = is_stair * (TOKEN_MIXERS / 2) + relation;
    return ask(self, IS_CANDIDATE, mixer, contexts, candidate.distance == distance_of(now->truth));
}

/* Question 3, about the `rank`th candidate. It is not asked if a yes would give the prediction. */
static int is_full_length(token_model *self, const token_case *now, match chosen, int rank) {
    const int same_distance = chosen.distance == distance_of(now->predicted);
    if (same_distance && chosen.length == length_of(now->predicted)) return 0;
    const int size = size_class(chosen.length);
    const int contexts[TOKEN_CONTEXTS] = {
        size,
        rank,
        bit_length(chosen.distance),
        chosen.length,
        size * 2 + same_distance,
        (int)(self->misses % SHORT_HISTORIES),
    };
    return ask(self, IS_FULL, 0, contexts, length_of(now->truth) == chosen.length);
}

/* `decode_length`: the match at a chosen distance, which may be shorter than the bytes allow. */
static token code_length(token_model *self, const token_case *now, match chosen, int rank) {
    int length = chosen.length;
    if (!is_full_length(self, now, chosen, rank)) {
        const int longest_left = length - 1;
        const int bits = bit_length(greater(longest_left - MIN_MATCH, 0));
        ASSERT(bits <= MAX_SHORTFALL_BITS);
        length = longest_left - entropy_symbol(&self->coder, self->shorter[bits], bits,
                                               longest_left - length_of(now->truth));
    }
    return make_match(greater(length, TOO_SHORT), chosen.distance);
}

/* A match that is no candidate has its distance written out, as deflate's symbol and extra bits. */
static token code_stranger(token_model *self, const token_case *now) {
    const int encoding = self->coder.out != NULL;
    int symbol = encoding ? distance_symbol(now->truth) : 0;
    symbol = entropy_symbol(&self->coder, self->distance_tree, DISTANCE_SYMBOL_BITS, symbol);
    symbol = lesser(symbol, USED_DISTANCE_CODES - 1);
    const int first = 1 + first_value(symbol, DISTANCE_FINE);
    const uint32_t extra = entropy_plain_bits(&self->coder, extra_bits(symbol, DISTANCE_FINE),
                                              (uint32_t)(distance_of(now->truth) - first));
    const int distance = first + (int)extra;
    if (distance > now->position) return make_match(TOO_SHORT, distance);

    const uint8_t *at = now->guesser->bytes + now->position;
    const int most = lesser(now->guesser->size - now->position, MAX_MATCH);
    const match chosen = match_at(common_length(at - distance, at, most), distance, 0);
    return code_length(self, now, chosen, MAX_CANDIDATES);
}

/* `decode_miss`: a literal, one of the candidates, or another match. */
static token code_miss(token_model *self, const token_case *now, candidate_list *list) {
    if (now->predicted != LITERAL && is_literal(self, now, list)) return LITERAL;
    int tied = 0;
    for (int i = 0; i < list->count; i++) {
        if (i == list->stairs)
            deflate_find_others(&self->chains, now->guesser, now->position, list);
        const int is_tied = i > 0 && list->matches[i - 1].length == list->matches[i].length;
        tied = is_tied ? tied + 1 : 0;
        if (is_candidate(self, now, list, i, tied))
            return code_length(self, now, list->matches[i], i);
    }
    return code_stranger(self, now);
}

/* A token that is not as predicted. The long form of 258 is so rare that it is never predicted, and
 * is simply a miss. */
static token code_departure(token_model *self, matcher *guesser, const token_case *now,
                            int is_long) {
    if (length_of(now->predicted) == MAX_MATCH) {
        const int only_form_differs = now->truth == now->predicted;
        if (entropy_counted(&self->coder, &self->long_form, only_form_differs))
            return now->predicted | LONG_FORM;
    }
    candidate_list list;
    deflate_find_stairs(&self->chains, guesser, now->position, &list);
    const token coded = code_miss(self, now, &list);
    if (length_of(coded) != MAX_MATCH) return coded;
    return entropy_counted(&self->coder, &self->long_form, is_long) ? coded | LONG_FORM : coded;
}

token deflate_code_token(token_model *self, matcher *guesser, int32_t position, token predicted,
                         token truth) {
    const token_case now = {guesser, position, predicted, truth & ~(token)LONG_FORM};
    const int hit = self->streak == SETTLED_AFTER
                        ? entropy_counted(&self->coder, &self->settled, truth == predicted)
                        : is_as_predicted(self, &now, truth == predicted);
    const token coded = hit ? predicted : code_departure(self, guesser, &now, truth != now.truth);
    self->misses = self->misses << 1 | !hit;
    self->streak = hit ? lesser(self->streak + 1, SETTLED_AFTER) : 0;
    if (self->streak < SETTLED_AFTER) note_origins(self, position, coded);
    if (coded != LITERAL) self->last_distance = distance_of(coded);
    return coded;
}
