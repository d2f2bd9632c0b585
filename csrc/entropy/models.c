/* Frozen: the two models of entropy.h. Both code bit by bit, under counters for several contexts at
 * once. */
#include <stdlib.h>

#include "entropy/adaptive.h"
#include "entropy/entropy.h"

enum { HASHED = 7, MATCH_BITS = 12, LEAST_MATCH = 4, LONG_MATCH = 15 };

static iflow_status finish(entropy_coder *coder) {
    if (coder->out) entropy_finish(coder);
    return coder->out && coder->out->failed ? IFLOW_NO_MEMORY : IFLOW_OK;
}

/* The last 0, 1, 2, 3, 4 and 6 bytes; and, for palettes and tables of numbers, the bytes 2 and 3
 * back. */
static void hash_contexts(uint64_t history, uint32_t hashes[HASHED]) {
    static const uint64_t MASKS[HASHED] = {0,          0xFF,           0xFFFF,  0xFFFFFF,
                                           0xFFFFFFFF, 0xFFFFFFFFFFFF, 0xF0F000};
    for (int i = 0; i < HASHED; i++)
        hashes[i] =
            (uint32_t)((((history & MASKS[i]) << 3) + (uint64_t)i + 1) * 0x9E3779B97F4A7C15u >> 32);
}

iflow_status entropy_code_bytes(uint8_t *values, size_t known, size_t count, const uint8_t *coded,
                                size_t coded_size, iflow_buffer *out) {
    if (count >= 1 << 22) return IFLOW_BAD_RANGE;
    const int bits = clamp(bit_length((int32_t)(count - known)) + 7, 12, 22);
    entropy_counter *table = calloc((size_t)1 << bits, sizeof *table), agreement[LONG_MATCH + 1][2];
    if (!table) return IFLOW_NO_MEMORY;
    entropy_coder coder = out ? entropy_encoder(out) : entropy_decoder(coded, coded_size);
    entropy_mixer mixers[3][5] = {0};
    for (int length = 0; length <= LONG_MATCH; length++) {
        int16_t trust = (int16_t)(length ? 32768 - 8192 / length : 0);
        agreement[length][0] = (entropy_counter){(int16_t)-trust, 8},
        agreement[length][1] = (entropy_counter){trust, 8};
    }
    /* The match is the last place where the same LEAST_MATCH bytes stood, and `streak` how well it
     * has held. */
    uint32_t latest[1 << MATCH_BITS] = {0}, match = 0, hashes[HASHED];
    uint64_t history = 0;
    int streak = 0;
    for (size_t at = 0; at < count; at++) {
        if (at >= known) {
            hash_contexts(history, hashes);
            int node = 1, expected = streak ? values[match] | 256 : 0;
            for (int shift = 7; shift >= 0; shift--) {
                entropy_counter *counters[HASHED + 1];
                int seen = 0, trust = expected >> (shift + 1) == node ? streak : 0;
                for (int i = 0; i < HASHED; i++)
                    counters[i] = &table[(hashes[i] + (uint32_t)node * 0x2C1B3C6Du) * 0x297A2D39u >>
                                         (32 - bits)];
                for (int i = 1; i < 5; i++)
                    seen += counters[i]->count > 0;
                counters[HASHED] = &agreement[trust][trust && expected >> shift & 1];
                entropy_mixer *mixer = &mixers[(trust > 0) + (trust > 7)][seen];
                node = 2 * node + entropy_mixed(&coder, mixer, counters, HASHED + 1, 255, 6,
                                                values[at] >> shift & 1);
            }
            values[at] = (uint8_t)node;
        }
        history = history << 8 | values[at];
        streak =
            streak && values[match++] == values[at] ? lesser(streak + 1, LONG_MATCH) : streak / 4;
        uint32_t *slot = &latest[(uint32_t)history * 0x9E3779B1u >> (32 - MATCH_BITS)];
        if (streak < 2 && *slot &&
            !memcmp(values + *slot - LEAST_MATCH, values + at + 1 - LEAST_MATCH, LEAST_MATCH))
            match = *slot, streak = 2;
        if (at + 1 >= LEAST_MATCH) *slot = (uint32_t)at + 1;
    }
    free(table);
    return finish(&coder);
}

iflow_status entropy_code_guessed(uint8_t *values, const uint8_t *guesses, size_t count,
                                  const uint8_t *coded, size_t coded_size, iflow_buffer *out) {
    entropy_coder coder = out ? entropy_encoder(out) : entropy_decoder(coded, coded_size);
    /* Node 0 asks whether the guess is right, and the others are the tree of a value that was not
     * guessed. */
    entropy_counter by_hits[8][4] = {0}, by_guess[8][64] = {0}, by_values[8][64] = {0};
    entropy_mixer mixers[8] = {0};
    int hits = 3, last = 0;
    for (size_t at = 0; at < count; at++) {
        int node = 0, guess = guesses[at] & 7;
        for (int shift = 3; node < 8; shift--) {
            entropy_counter *counters[3] = {&by_hits[node][hits],
                                            &by_guess[node][8 * guess + last % 8],
                                            &by_values[node][last]};
            int bit = entropy_mixed(&coder, &mixers[node], counters, 3, 1023, 6,
                                    node ? values[at] >> shift & 1 : values[at] == guess);
            node = node ? 2 * node + bit : bit ? 8 + guess : 1;
        }
        values[at] = (uint8_t)(node - 8);
        hits = (2 * hits + (values[at] == guess)) % 4, last = (8 * last + values[at]) % 64;
    }
    return finish(&coder);
}
