/* Frozen: a token against its prediction. The questions, each asked only if the one before was
 * answered no:
 *
 *   as predicted?  ->  a literal?  ->  this candidate? (each in turn)  ->  length and distance,
 * written out
 *                                         \-> at its full length?  ->  how much shorter
 *
 * Candidates are the nearby places that match, whether or not the writer would have listed them:
 * first the staircase, which is the nearest place for each greater length, from the top down; and
 * then the longest of the others. Each answer's chance is mixed from TOKEN_CONTEXTS counters. */
#include "formats/deflate/model.h"

enum { AS_PREDICTED, IS_LITERAL, IS_CANDIDATE, IS_FULL };
enum {
    SETTLED_AFTER = 512,
    MAX_LINKS = 128,
    MAX_STEPS = 10,
    MAX_OTHERS = 12,
    MAX_CANDIDATES = MAX_STEPS + MAX_OTHERS
};

/* Exact up to 11, and then in steps of about a half; below 24. */
INLINE int size_class(int length) {
    return length < 12 ? length : lesser((log2_q8(length) >> 7) + 5, 22) + (length == MAX_MATCH);
}

INLINE int hop_class(int hops) {
    return hops < 10 ? hops : lesser((log2_q8(hops) >> 7) + 4, 19);
}

static int ask(token_model *self, int question, int mixer, const int contexts[TOKEN_CONTEXTS],
               int answer) {
    entropy_counter *counters[TOKEN_CONTEXTS];
    for (int i = 0; i < TOKEN_CONTEXTS; i++)
        counters[i] = &self->counters[question][i][contexts[i] % TOKEN_CONTEXT_SIZE];
    return entropy_mixed(&self->coder, &self->mixers[question][mixer], counters, TOKEN_CONTEXTS,
                         1023, 8, answer);
}

INLINE int origin_of(const token_model *self, int32_t position, int distance) {
    return distance ? self->origins[(position - distance) & (WINDOW - 1)] : 0;
}

/* 0 for a literal. In a match: 1 at its start, and otherwise by its length and by how near an end
 * the byte lies. */
static void note_origins(token_model *self, int32_t position, token made) {
    const int length = bytes_of(made),
              kind = 2 + 4 * (length < 7 ? length - 3 : lesser(bit_length(length - 1) + 1, 6));
    self->origins[position & (WINDOW - 1)] = made != LITERAL;
    for (int i = 1; i < length; i++)
        self->origins[(position + i) & (WINDOW - 1)] =
            (uint8_t)(kind + (i == length - 1   ? 3
                              : i >= length - 3 ? 2
                                                : i > 3));
}

static int list_candidates(token_model *self, matcher *guesser, int32_t position, match *found,
                           int *step_count) {
    const uint8_t *bytes = guesser->bytes;
    const int most = lesser(guesser->size - position, MAX_MATCH);
    if (most < MIN_MATCH) return 0;
    for (int32_t at = greater(self->listed, position - WINDOW); at <= position; at++) {
        uint32_t hash =
            (uint32_t)(bytes[at] | bytes[at + 1] << 8 | bytes[at + 2] << 16) * 0x9E3779B1u;
        int32_t *head = &self->heads[hash >> (32 - LISTED_HASH_BITS)], distance = at + 1 - *head;
        self->links[at & (WINDOW - 1)] = (uint16_t)(*head && distance < WINDOW ? distance : 0);
        *head = at + 1;
    }
    self->listed = position + 1;
    match others[MAX_OTHERS];
    int steps = 0, count = 0, distance = 0, hops = 0, best = MIN_MATCH - 1;
    for (int link;
         hops < MAX_LINKS && (link = self->links[(position - distance) & (WINDOW - 1)]);) {
        if ((distance += link) >= WINDOW) break;
        hops++;
        int least = count == MAX_OTHERS ? others[count - 1].length : MIN_MATCH - 1;
        if (least == most) break;
        if (bytes[position + least - distance] != bytes[position + least]) continue;
        int length = common_length(bytes + position - distance, bytes + position, most);
        if (length > best) {
            steps -= steps == MAX_STEPS; /* a full staircase loses its shortest */
            memmove(found + 1, found, (size_t)steps++ * sizeof *found);
            found[0] = (match){best = length, distance, hops};
        } else if (length > least) {
            int at = count < MAX_OTHERS ? count++ : count - 1;
            for (; at && others[at - 1].length < length; at--)
                others[at] = others[at - 1];
            others[at] = (match){length, distance, hops};
        }
    }
    guesser->effort += hops;
    memcpy(found + steps, others, (size_t)count * sizeof *found);
    return *step_count = steps, steps + count;
}

static token code_length(token_model *self, match chosen, int rank, token predicted, token truth) {
    const int size = size_class(chosen.length),
              was_predicted = chosen.distance == distance_of(predicted);
    const int refused = was_predicted && chosen.length == length_of(predicted);
    const int contexts[TOKEN_CONTEXTS] = {size,
                                          rank,
                                          bit_length(chosen.distance),
                                          chosen.length,
                                          size * 2 + was_predicted,
                                          (int)(self->misses & 15)};
    if (refused || !ask(self, IS_FULL, 0, contexts, length_of(truth) == chosen.length)) {
        int bits = bit_length(greater(chosen.length - MIN_MATCH - 1, 0));
        chosen.length -= 1 + entropy_symbol(&self->coder, self->shorter[bits], bits,
                                            chosen.length - 1 - length_of(truth));
    }
    return make_match(greater(chosen.length, 1), chosen.distance);
}

static token code_miss(token_model *self, matcher *guesser, int32_t position, token predicted,
                       token truth) {
    match found[MAX_CANDIDATES];
    int steps = 0;
    const int count = list_candidates(self, guesser, position, found, &steps),
              expected = size_class(length_of(predicted));
    const int longest = count ? found[0].length : 0, history = (int)(self->misses & 15);
    if (predicted) {
        const int far = bit_length(distance_of(predicted)),
                  origin = origin_of(self, position, distance_of(predicted));
        const int contexts[TOKEN_CONTEXTS] = {expected * 17 + far,
                                              expected * 24 + size_class(longest),
                                              expected * 32 + origin,
                                              count * 24 + expected,
                                              history * 24 + size_class(guesser->ahead.length),
                                              hop_class(guesser->here.hops) * 24 +
                                                  lesser(steps, 3) * 512 + expected};
        if (ask(self, IS_LITERAL, 0, contexts, truth == LITERAL)) return LITERAL;
    }
    for (int i = 0, tied = 0; i < count; i++) {
        const int size = size_class(found[i].length),
                  origin = origin_of(self, position, found[i].distance);
        const int far = bit_length(found[i].distance),
                  shortfall = lesser(longest - found[i].length, 7);
        const int relation =
            found[i].distance == distance_of(predicted)
                ? 0
                : 1 + (found[i].distance > distance_of(predicted)) +
                      2 * (clamp(found[i].length - length_of(predicted), -1, 1) + 1);
        const int repeats = found[i].distance == distance_of(self->last);
        tied = i && found[i - 1].length == found[i].length ? tied + 1 : 0;
        const int contexts[TOKEN_CONTEXTS] = {
            (size * 7 + relation) * 4 + lesser(tied, 3),
            (origin * 7 + relation) * 8 + shortfall,
            (hop_class(found[i].hops) * 24 + size) * 4 + repeats + 2 * (i < steps),
            ((hop_class(found[i].hops) * 7 + relation) * 5 + clamp(steps - i, 0, 4)) * 3 +
                lesser(i, 2),
            (size * 17 + far) * 4 + (tied > 0) + 2 * (i < steps),
            (origin * 24 + size) * 4 + (predicted == LITERAL) + 2 * (i < steps)};
        if (ask(self, IS_CANDIDATE, relation + 8 * (i < steps), contexts,
                found[i].distance == distance_of(truth)))
            return code_length(self, found[i], i, predicted, truth);
    }
    int far = entropy_symbol(&self->coder, self->distance, 5, truth ? distance_symbol(truth) : 0);
    far = lesser(far, USED_DISTANCE_CODES - 1);
    int distance = 1 + first_value(far, 1);
    distance += (int)entropy_plain_bits(&self->coder, extra_bits(far, 1),
                                        (uint32_t)(distance_of(truth) - distance));
    if (distance > position) return make_match(1, distance);
    const uint8_t *at = guesser->bytes + position;
    match chosen = {common_length(at - distance, at, lesser(guesser->size - position, MAX_MATCH)),
                    distance, 0};
    return code_length(self, chosen, MAX_CANDIDATES, predicted, truth);
}

static int is_as_predicted(token_model *self, const matcher *guesser, int32_t position,
                           token predicted, int answer) {
    if (self->streak >= SETTLED_AFTER) return entropy_counted(&self->coder, &self->settled, answer);
    const match here = guesser->here, ahead = guesser->ahead;
    const int size = size_class(here.length), far = here.length ? bit_length(here.distance) : 0;
    const int kind = predicted ? 2 : here.length > 0, history = (int)(self->misses & 255);
    const int contexts[TOKEN_CONTEXTS] = {
        (size * 17 + far) * 3 + kind,
        (size * 24 + size_class(ahead.length)) * 3 + kind,
        (origin_of(self, position, far ? here.distance : 0) * 24 + size) * 3 + kind,
        history * 3 + kind,
        (origin_of(self, position, 1) * 10 + bit_length(self->streak)) * 3 + kind,
        ((hop_class(here.hops) * 24 + size) * 3 + kind) * 2 +
            (here.distance == distance_of(self->last))};
    return ask(self, AS_PREDICTED, kind, contexts, answer);
}

token deflate_code_token(token_model *self, matcher *guesser, int32_t position, token predicted,
                         token truth) {
    token coded = predicted;
    int hit = is_as_predicted(self, guesser, position, predicted, truth == predicted);
    if (!hit) {
        /* The long form of 258 is so rare that it is simply a miss. */
        if (length_of(predicted) == MAX_MATCH &&
            entropy_counted(&self->coder, &self->long_form, truth == (predicted | LONG_FORM)))
            coded |= LONG_FORM;
        else if (length_of(coded = code_miss(self, guesser, position, predicted,
                                             truth & ~(token)LONG_FORM)) == MAX_MATCH)
            coded |=
                entropy_counted(&self->coder, &self->long_form, truth >= LONG_FORM) ? LONG_FORM : 0;
    }
    self->misses = self->misses << 1 | !hit;
    self->streak = hit ? lesser(self->streak + 1, SETTLED_AFTER) : 0;
    if (self->streak < SETTLED_AFTER) note_origins(self, position, coded);
    if (coded) self->last = coded;
    return coded;
}
