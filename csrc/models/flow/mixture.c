/* Frozen in what it computes: the knots of LogisticMixture in flows/coupling.py, and the functions
 * of flows/fixed.py that they are made of. The knots rise strictly, so any search finds the same
 * interval. */
#include "base/fixmath.h"
#include "models/flow/flow.h"

#define LOG_2 INT64_C(2977044471) /* Q32 */
enum { SIGMOID_REACH = 27 << 20 };

INLINE int64_t within(int64_t x, int64_t low, int64_t high) {
    return x < low ? low : x > high ? high : x;
}

INLINE int64_t interpolate(const int64_t *table, int64_t position, int fraction_bits) {
    const int64_t *at = table + (position >> fraction_bits);
    return at[0] + ((at[1] - at[0]) * (position & ((1 << fraction_bits) - 1)) >> fraction_bits);
}

/* Q16 to Q32. */
INLINE int64_t fixed_exp(const flow_mixtures *all, int64_t x) {
    return interpolate(all->exp, within(x, -(24 << 16), 11 << 16) + (24 << 16), 9);
}

/* Q20 to Q40. */
INLINE int64_t fixed_sigmoid(const flow_mixtures *all, int64_t x) {
    return interpolate(all->sigmoid, within(x, -SIGMOID_REACH, SIGMOID_REACH - 1) + SIGMOID_REACH,
                       13);
}

/* An integer in [1, 2^53) to Q32. It converts exactly, which finds its leading one. */
INLINE int64_t fixed_log(const flow_mixtures *all, int64_t x) {
    const double exact = (double)x;
    int64_t bits;
    memcpy(&bits, &exact, sizeof bits);
    return ((bits >> 52) - 1023) * LOG_2 + interpolate(all->log, bits >> 20 & 0xFFFFFFFF, 22);
}

/* One element's curve. */
typedef struct {
    const int64_t *means;
    int64_t weights[FLOW_MAX_COMPONENTS], sharpness[FLOW_MAX_COMPONENTS];
    int64_t whole, gain, shift;
} curve;

INLINE void make_curve(curve *self, const flow_mixtures *all, size_t element) {
    const int count = all->components;
    const int64_t *theta = all->theta + element * (size_t)(2 + 3 * count);
    const int64_t *logits = theta + 2, *log_scales = logits + 2 * count;
    int64_t best = logits[0];
    for (int i = 1; i < count; i++)
        best = logits[i] > best ? logits[i] : best;
    self->means = logits + count, self->whole = 0;
    for (int i = 0; i < count; i++) {
        self->weights[i] = (fixed_exp(all, logits[i] - best) >> 15) + 1;
        self->sharpness[i] =
            (fixed_exp(all, -within(log_scales[i], all->least_log_scale, INT32_MAX)) >> 16) + 1;
        self->whole += self->weights[i] << 30;
    }
    self->gain = fixed_exp(all, (fixed_sigmoid(all, theta[0] * 32) >> 23) - (1 << 16)) >> 12;
    self->shift =
        all->k >= 16 ? theta[1] * ((int64_t)1 << (all->k - 16)) : theta[1] >> (16 - all->k);
}

INLINE int64_t knot_of(const curve *self, const flow_mixtures *all, int64_t index) {
    const int64_t x = index * (1 << (16 - all->h));
    int64_t below = 0;
    for (int i = 0; i < all->components; i++)
        below +=
            fixed_sigmoid(all, (x - self->means[i]) * self->sharpness[i] >> 12) * self->weights[i];
    below >>= 10;
    const int64_t logit =
        (fixed_log(all, below + 1) - fixed_log(all, self->whole - below + 1)) >> 4;
    return (logit * self->gain >> (48 - all->k)) + self->shift + index;
}

void flow_mixture_intervals(const flow_mixtures *mixtures, const int64_t *indices, int64_t *lows,
                            int64_t *widths) {
    const flow_mixtures all = *mixtures;
    for (size_t i = 0; i < all.count; i++) {
        curve own;
        make_curve(&own, &all, i);
        const int64_t low = knot_of(&own, &all, indices[i]),
                      high = knot_of(&own, &all, indices[i] + 1);
        lows[i] = low, widths[i] = high - low;
    }
}

/* The weighted mean of where each component alone would put the value. Floats may guess. */
INLINE double first_guess(const curve *self, const flow_mixtures *all, int64_t value) {
    const double logit = (double)(value - self->shift) / (double)self->gain * 0x1p20 /
                         (double)((int64_t)1 << all->k);
    double sum = 0;
    for (int i = 0; i < all->components; i++)
        sum += (double)self->weights[i] *
               ((double)self->means[i] + logit * 0x1p32 / (double)self->sharpness[i]);
    return sum * 0x1p30 / (double)self->whole / (1 << (16 - all->h));
}

INLINE int64_t index_near(double guess, int64_t low, int64_t high) {
    return guess <= (double)low    ? low
           : guess >= (double)high ? high
                                   : low + (int64_t)(guess - (double)low);
}

/* Newton's steps: two neighbouring knots give a slope, and also end the search if they hold the
 * value. A mixture's logit is nearly straight, so that takes about three. Where it is not,
 * bisection takes over. */
void flow_mixture_find(const flow_mixtures *mixtures, const int64_t *values, int64_t *indices,
                       int64_t *lows, int64_t *widths) {
    enum { PATIENCE = 8 };
    const flow_mixtures all = *mixtures;
    for (size_t i = 0; i < all.count; i++) {
        curve own;
        make_curve(&own, &all, i);
        /* A damaged file may give any value, and no knot comes near this bound. */
        const int64_t value = within(values[i], -((int64_t)1 << 60), (int64_t)1 << 60);
        int64_t first = -all.last_knot, last = all.last_knot - 1; /* the answer is among these */
        int64_t index = index_near(first_guess(&own, &all, value), first, last), low, high;
        for (int step = 0;; step++) {
            low = knot_of(&own, &all, index), high = knot_of(&own, &all, index + 1);
            if (value < low && index > first)
                last = index - 1;
            else if (value >= high && index < last)
                first = index + 1;
            else
                break;
            const double guess = (double)index + (double)(value - low) / (double)(high - low);
            const int is_trusted =
                step < PATIENCE && guess >= (double)first && guess < (double)(last + 1);
            index = is_trusted ? index_near(guess, first, last) : first + (last - first) / 2;
        }
        indices[i] = index, lows[i] = low, widths[i] = high - low;
    }
}
