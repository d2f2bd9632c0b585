/* Template: the arithmetic of the graphics model's "Asking", which is Frozen. Needs an instruction
 * set's header from simd/.
 *
 * It has no branches, which the counters' cache misses would stall: a condition is a mask, -1 for
 * true and 0 for false. The two inputs that fill up the last vector always have the logit 0. */
#include "base/quotient.h"
#include "models/graphics/dispatch.h"

enum {
    GRAPHICS_UNSURE_COUNT = 2,   /* a counter's confidence is 0 if it is new, 1 up to this count, */
    GRAPHICS_SETTLED_COUNT = 14, /* 2 up to this one, and 3 beyond */
    GRAPHICS_HASHED_MEMORY = 30,
    GRAPHICS_DIRECT_MEMORY = 255,
    GRAPHICS_NEW_LOGIT = 1 << 8,
    GRAPHICS_MAX_WEIGHT = 1 << 19,
    GRAPHICS_CHECK_FROM = 5 /* the lowest bit of a hash that goes into the check */
};

/* Finds each input's counter, and the check that it must have. */
INLINE TARGET void graphics_find_counters(graphics_decision *restrict self,
                                          const uint32_t *restrict hashes, uint32_t salt,
                                          int table_bits) {
    ROLLED for (int i = 0; i < GRAPHICS_HASHED; i++) {
        const uint32_t hash = graphics_salted(hashes[i], salt);
        self->places[i] = graphics_hashed_place(i, hash, table_bits);
        self->checks[i] = hash >> GRAPHICS_CHECK_FROM << GRAPHICS_CHECK_SHIFT;
    }
    for (int i = GRAPHICS_HASHED; i < GRAPHICS_PADDED; i++)
        self->checks[i] = 0;
    for (int i = GRAPHICS_INPUTS; i < GRAPHICS_PADDED; i++)
        self->places[i] = 0;
}

/* The chance of a yes: the logistic of the counters' weighted logits. */
KERNEL void graphics_mix(graphics_decision *restrict self,
                         const graphics_counter *restrict counters, const graphics_mixer mixer,
                         const uint32_t *restrict hashes, uint32_t salt, int table_bits) {
    graphics_find_counters(self, hashes, salt, table_bits);
    /* A weight is within 2^19 and a logit within 2^12, so their product needs more than 32 bits. */
    int64_t sum = 0;
    ROLLED for (int i = 0; i < GRAPHICS_PADDED; i++) {
        const graphics_counter found = counters[self->places[i]];
        const int32_t is_own = -((found & 0xFFu << GRAPHICS_CHECK_SHIFT) == self->checks[i]);
        const int32_t count = (int32_t)(found >> GRAPHICS_COUNT_SHIFT & 0xFF) & is_own;
        const int32_t is_new = -(count == 0);
        const int32_t stored = (int32_t)(found & (GRAPHICS_CERTAIN - 1));
        const int32_t chance = (stored & ~is_new) | (GRAPHICS_CERTAIN / 2 & is_new);
        /* A context that is new says so through a constant logit, with a weight of its own. */
        const int32_t odds = log2_q8(chance + 1) - log2_q8(GRAPHICS_CERTAIN - chance);
        const int32_t logit = (odds + (GRAPHICS_NEW_LOGIT & is_new)) & -(i < GRAPHICS_INPUTS);
        /* All four are loaded, since vectors select faster than they gather. */
        const int32_t weights[] = {mixer[0][i], mixer[1][i], mixer[2][i], mixer[3][i]};
        const int32_t if_unsure = count > 0 ? weights[1] : weights[0];
        const int32_t if_sure = count > GRAPHICS_SETTLED_COUNT ? weights[3] : weights[2];
        const int32_t weight = count > GRAPHICS_UNSURE_COUNT ? if_sure : if_unsure;
        self->chances[i] = chance;
        self->counts[i] = count;
        self->logits[i] = logit;
        self->weights[i] = weight;
        sum += (int64_t)weight * logit;
    }
    self->chance = logistic((int32_t)(sum >> 15)); /* Q16 weights times Q8 logits, to Q9 */
}

/* Moves each weight down the gradient, and each counter toward the answer. */
KERNEL void graphics_update(const graphics_decision *restrict self,
                            graphics_counter *restrict counters, graphics_mixer mixer, int yes) {
    const int32_t error = yes * GRAPHICS_CERTAIN - self->chance;
    /* After a yes, chances are mirrored, so that every move is toward 0. */
    const int32_t mirror = yes * (GRAPHICS_CERTAIN - 1);
    graphics_counter moved[GRAPHICS_PADDED];
    ROLLED for (int i = 0; i < GRAPHICS_PADDED; i++) {
        const int32_t count = self->counts[i];
        const int32_t confidence =
            (count > 0) + (count > GRAPHICS_UNSURE_COUNT) + (count > GRAPHICS_SETTLED_COUNT);
        /* The error is within 2^16 and a logit within 2^12, so their product fits. */
        const int32_t descent = (error * self->logits[i] + (1 << 15)) >> 16;
        const int32_t weight = self->weights[i];
        const int32_t change = limit(weight + descent, GRAPHICS_MAX_WEIGHT) - weight;
        UNROLLED for (int c = 0; c < GRAPHICS_CONFIDENCES; c++) {
            mixer[c][i] += change & -(confidence == c);
        }

        /* The chance moves 1 / (count + 1.5) of the way, rounded up so that it never sticks. */
        const int32_t gap = self->chances[i] ^ mirror;
        const int32_t divisor = 2 * count + 3;
        const int32_t step = small_quotient(2 * gap + divisor - 1, divisor);
        const int32_t chance = (gap - step) ^ mirror;
        const int32_t most = i < GRAPHICS_HASHED ? GRAPHICS_HASHED_MEMORY : GRAPHICS_DIRECT_MEMORY;
        moved[i] =
            (uint32_t)(chance | lesser(count + 1, most) << GRAPHICS_COUNT_SHIFT) | self->checks[i];
    }
    UNROLLED for (int i = 0; i < GRAPHICS_INPUTS; i++) {
        counters[self->places[i]] = moved[i];
    }
}

const graphics_kernel_set SIMD_NAME(graphics_kernels) = {graphics_mix, graphics_update};
