/* Frozen: the arithmetic of the graphics model's decisions, a template as ../kernels.h describes.
 * It has no branches, which the counters' cache misses would stall. The hashed counters come first
 * in a decision, and the two inputs that fill up the last vector are always 0. */
#include "models/graphics/dispatch.h"
#include "models/graphics/quotient.h"

#define EACH_INPUT ROLLED for (int i = 0; i < GRAPHICS_PADDED; i++)

KERNEL void mix_decision(graphics_decision *restrict self,
                         const graphics_counter *restrict counters, const graphics_mixer mixer,
                         const uint32_t *restrict hashes, uint32_t salt,
                         const uint32_t *restrict direct_places, int table_bits) {
    ROLLED for (int i = 0; i < GRAPHICS_HASHED; i++) {
        const uint32_t hash = (hashes[i] ^ salt) * 0x297A2D39u;
        self->places[i] = ((uint32_t)i << table_bits) + (hash >> (32 - table_bits));
        self->checks[i] = hash >> 5 << 24;
    }
    for (int i = 0; i < 8; i++)
        self->places[GRAPHICS_HASHED + i] = direct_places[i], self->checks[GRAPHICS_HASHED + i] = 0;
    int64_t sum = 0;
    EACH_INPUT {
        const graphics_counter found = counters[self->places[i]];
        const int32_t count =
            (int32_t)(found >> 16 & 255) & -((found & 0xFF000000u) == self->checks[i]);
        /* A context that is new says so through a constant input with a weight of its own. */
        const int32_t is_new = -(count == 0),
                      chance = ((int32_t)(found & 0xFFFF) & ~is_new) | (32768 & is_new);
        const int32_t input = (log2_q8(chance + 1) - log2_q8(65536 - chance) + (256 & is_new)) &
                              -(i < GRAPHICS_INPUTS);
        const int32_t weights[] = {mixer[0][i], mixer[1][i], mixer[2][i], mixer[3][i]};
        const int32_t weight = count > 2 ? (count > 14 ? weights[3] : weights[2])
                                         : (count > 0 ? weights[1] : weights[0]);
        self->chances[i] = chance, self->counts[i] = count, self->inputs[i] = input,
        self->weights[i] = weight;
        sum += (int64_t)weight * input;
    }
    self->chance = logistic((int32_t)(sum >> 15)); /* Q16 weights times Q8 inputs, to Q9 */
}

KERNEL void learn_decision(const graphics_decision *restrict self,
                           graphics_counter *restrict counters, graphics_mixer mixer, int yes) {
    const int32_t error = yes * 65536 - self->chance, mirror = yes * 65535;
    graphics_counter moved[GRAPHICS_PADDED];
    EACH_INPUT {
        const int32_t count = self->counts[i],
                      confidence = (count > 0) + (count > 2) + (count > 14);
        const int32_t change =
            limit(self->weights[i] + ((error * self->inputs[i] + (1 << 15)) >> 16), 1 << 19) -
            self->weights[i];
        UNROLLED for (int c = 0; c < GRAPHICS_CONFIDENCES; c++) mixer[c][i] +=
            change & -(confidence == c);
        /* The chance moves 1 / (count + 1.5) of the way. After a yes, the mirror makes that a move
         * toward 0. */
        const int32_t gap = self->chances[i] ^ mirror, divisor = 2 * count + 3;
        const int32_t step = graphics_quotient(2 * gap + divisor - 1, divisor);
        const int32_t most = i < GRAPHICS_HASHED ? 30 : 255;
        moved[i] =
            (uint32_t)(((gap - step) ^ mirror) | lesser(count + 1, most) << 16) | self->checks[i];
    }
    UNROLLED for (int i = 0; i < GRAPHICS_INPUTS; i++) counters[self->places[i]] = moved[i];
}

#undef EACH_INPUT

const graphics_kernel_set SIMD_NAME(graphics_kernels) = {mix_decision, learn_decision};
