/* Frozen: "Guessed values" of docs/format/entropy.md. Node 0 asks whether a value is its guess.
 * Nodes 1 to 7 are the tree of a value that is not. */
#include "entropy/adaptive.h"
#include "entropy/entropy.h"

enum {
    VALUE_BITS = 3,
    VALUES = 1 << VALUE_BITS,
    NODES = VALUES,
    IS_GUESS = 0,
    PAIRS = VALUES * VALUES,
    HIT_PAIRS = 4,
    INPUTS = 3,
    SLOWNESS = 6
};

typedef struct {
    entropy_coder coder;
    int hits; /* whether each of the last two values was its guess, the newest lowest */
    int last; /* the last two values, likewise */
    entropy_counter by_hits[NODES][HIT_PAIRS];
    entropy_counter by_guess[NODES][PAIRS];
    entropy_counter by_values[NODES][PAIRS];
    entropy_mixer mixers[NODES];
} guessed_model;

/* `ask`: one node's decision. */
static int ask(guessed_model *self, int node, int guess, int answer) {
    entropy_counter *counters[INPUTS] = {
        &self->by_hits[node][self->hits],
        &self->by_guess[node][VALUES * guess + self->last % VALUES],
        &self->by_values[node][self->last],
    };
    return entropy_mixed(&self->coder, &self->mixers[node], counters, INPUTS, ENTROPY_LONG_MEMORY,
                         SLOWNESS, answer);
}

/* A value is its guess, or else is spelled out, highest bit first. */
static int code_value(guessed_model *self, int guess, int value) {
    if (ask(self, IS_GUESS, guess, value == guess)) return guess;
    int node = 1;
    for (int place = VALUE_BITS - 1; place >= 0; place--)
        node = 2 * node + ask(self, node, guess, value >> place & 1);
    return node - VALUES;
}

iflow_status entropy_code_guessed(uint8_t *values, const uint8_t *guesses, size_t count,
                                  const uint8_t *coded, size_t coded_size, iflow_buffer *out) {
    guessed_model self = {.coder = entropy_open(coded, coded_size, out), .hits = HIT_PAIRS - 1};
    for (size_t at = 0; at < count; at++) {
        const int guess = guesses[at] % VALUES;
        const int value = code_value(&self, guess, values[at]);
        values[at] = (uint8_t)value;
        self.hits = (2 * self.hits + (value == guess)) % HIT_PAIRS;
        self.last = (VALUES * self.last + value) % PAIRS;
    }
    return entropy_close(&self.coder);
}
