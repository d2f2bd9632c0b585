/* Frozen in what it computes: "The mixture transform" of docs/format/flows.md, which
 * LogisticMixture in flows/coupling.py defines, and the functions of flows/fixed.py that it is made
 * of. */
#include "base/fixmath.h"
#include "models/flow/flow.h"

#define LOG_2 INT64_C(2977044471) /* Q32 */
#define FAR_PAST_ANY_KNOT ((int64_t)1 << 60)

/* The fractional bits of each kind of number. */
enum {
    PARAMETER_BITS = 16,
    EXP_BITS = 32,
    DISTANCE_BITS = 20, /* what a sigmoid takes */
    SIGMOID_BITS = 40,  /* and gives */
    LOG_BITS = 32,
    WEIGHT_BITS = 17,
    SHARPNESS_BITS = 16,
    SHARE_BITS = 30, /* of a weight that lies below a knot */
    LOGIT_BITS = 28,
    GAIN_BITS = 20
};

/* Where the tables reach, and how many low bits of an argument fall between two entries. */
enum {
    EXP_LEAST = -(24 << PARAMETER_BITS),
    EXP_MOST = 11 << PARAMETER_BITS,
    EXP_SPARE_BITS = 9,
    SIGMOID_REACH = 27 << DISTANCE_BITS,
    SIGMOID_SPARE_BITS = 13,
    LOG_SPARE_BITS = 22
};

enum { DOUBLE_FRACTION_BITS = 52, DOUBLE_BIAS = 1023 };

/* x within [low, high]. */
INLINE int64_t within(int64_t x, int64_t low, int64_t high) {
    return x < low ? low : x > high ? high : x;
}

/* `read`: a table, straight between its entries. */
INLINE int64_t interpolate(const int64_t *table, int64_t position, int spare_bits) {
    const int64_t *at = table + (position >> spare_bits);
    const int64_t fraction = position & ((1 << spare_bits) - 1);
    return at[0] + ((at[1] - at[0]) * fraction >> spare_bits);
}

/* `exp`, of a parameter. */
INLINE int64_t fixed_exp(const flow_mixtures *all, int64_t x) {
    return interpolate(all->exp, within(x, EXP_LEAST, EXP_MOST) - EXP_LEAST, EXP_SPARE_BITS);
}

/* `sigmoid`, of a distance. */
INLINE int64_t fixed_sigmoid(const flow_mixtures *all, int64_t x) {
    const int64_t position = within(x, -SIGMOID_REACH, SIGMOID_REACH - 1) + SIGMOID_REACH;
    return interpolate(all->sigmoid, position, SIGMOID_SPARE_BITS);
}

/* `tanh`, from and to a parameter: 2 sigmoid(2 x) - 1. */
INLINE int64_t fixed_tanh(const flow_mixtures *all, int64_t x) {
    const int64_t rising = fixed_sigmoid(all, x * (2 << (DISTANCE_BITS - PARAMETER_BITS)));
    return (rising >> (SIGMOID_BITS - PARAMETER_BITS - 1)) - (1 << PARAMETER_BITS);
}

/* `log`, of an integer in [1, 2^53). The double only finds its leading one. Such an integer
 * converts exactly and to a normal number, and no arithmetic is done on that, so there is nothing
 * for a rounding mode, flushing to zero, contraction or reordering to change. */
INLINE int64_t fixed_log(const flow_mixtures *all, int64_t x) {
    ASSERT(x >= 1 && x >> (DOUBLE_FRACTION_BITS + 1) == 0);
    const double exact = (double)x;
    int64_t bits;
    memcpy(&bits, &exact, sizeof bits);
    const int64_t exponent = (bits >> DOUBLE_FRACTION_BITS) - DOUBLE_BIAS;
    const int64_t fraction = bits >> (DOUBLE_FRACTION_BITS - LOG_BITS) & UINT32_MAX;
    return exponent * LOG_2 + interpolate(all->log, fraction, LOG_SPARE_BITS);
}

/* One element's curve. A weight is at most 2^17 + 1, so FLOW_MAX_COMPONENTS of them times a sigmoid
 * stay below 2^63, and `whole` below 2^53. */
typedef struct {
    const int64_t *means;
    int64_t weights[FLOW_MAX_COMPONENTS];
    int64_t sharpness[FLOW_MAX_COMPONENTS];
    int64_t whole; /* the weights' sum, with SHARE_BITS more */
    int64_t gain;
    int64_t shift; /* in Qk */
} curve;

/* All that an element's knots have in common. Weights, sharpnesses and the gain are positive. */
INLINE void make_curve(curve *self, const flow_mixtures *all, size_t element) {
    const int count = all->components;
    ASSERT(count >= 1 && count <= FLOW_MAX_COMPONENTS);
    const size_t parameters = (size_t)(FLOW_FIRST_LOGIT + FLOW_PARAMETERS_OF_A_COMPONENT * count);
    const int64_t *theta = all->theta + element * parameters;
    const int64_t *logits = theta + FLOW_FIRST_LOGIT;
    self->means = logits + count;
    const int64_t *log_scales = self->means + count;

    int64_t best = logits[0];
    for (int i = 1; i < count; i++)
        best = logits[i] > best ? logits[i] : best;
    self->whole = 0;
    for (int i = 0; i < count; i++) {
        const int64_t log_scale = within(log_scales[i], all->least_log_scale, INT32_MAX);
        self->weights[i] = (fixed_exp(all, logits[i] - best) >> (EXP_BITS - WEIGHT_BITS)) + 1;
        self->sharpness[i] = (fixed_exp(all, -log_scale) >> (EXP_BITS - SHARPNESS_BITS)) + 1;
        self->whole += self->weights[i] << SHARE_BITS;
    }
    self->gain = fixed_exp(all, fixed_tanh(all, theta[FLOW_GAIN])) >> (EXP_BITS - GAIN_BITS);
    if (all->k >= PARAMETER_BITS)
        self->shift = theta[FLOW_SHIFT] * ((int64_t)1 << (all->k - PARAMETER_BITS));
    else
        self->shift = theta[FLOW_SHIFT] >> (PARAMETER_BITS - all->k);
}

/* The z knot of that index: the logit of the mixture's CDF, scaled and shifted. That never falls,
 * so adding the index makes the knots rise strictly. */
INLINE int64_t knot_of(const curve *self, const flow_mixtures *all, int64_t index) {
    const int64_t x = index * (1 << (PARAMETER_BITS - all->h));
    int64_t below = 0;
    for (int i = 0; i < all->components; i++) {
        const int64_t product = (x - self->means[i]) * self->sharpness[i];
        const int64_t distance = product >> (PARAMETER_BITS + SHARPNESS_BITS - DISTANCE_BITS);
        below += fixed_sigmoid(all, distance) * self->weights[i];
    }
    below >>= SIGMOID_BITS - SHARE_BITS;
    const int64_t above = self->whole - below;
    const int64_t logit =
        (fixed_log(all, below + 1) - fixed_log(all, above + 1)) >> (LOG_BITS - LOGIT_BITS);
    return (logit * self->gain >> (LOGIT_BITS + GAIN_BITS - all->k)) + self->shift + index;
}

/* The knot of an index, and the next. */
typedef struct {
    int64_t index, low, high;
} interval;

/* The interval that starts at a knot. */
INLINE interval interval_at(const curve *self, const flow_mixtures *all, int64_t index) {
    return (interval){index, knot_of(self, all, index), knot_of(self, all, index + 1)};
}

void flow_mixture_intervals(const flow_mixtures *mixtures, const int64_t *indices, int64_t *lows,
                            int64_t *widths) {
    const flow_mixtures all = *mixtures; /* a copy, which the stores below cannot alias */
    for (size_t i = 0; i < all.count; i++) {
        curve own;
        make_curve(&own, &all, i);
        const interval found = interval_at(&own, &all, indices[i]);
        lows[i] = found.low;
        widths[i] = found.high - found.low;
    }
}

/* The doubles from here on only choose which interval to try next. Integers keep that choice among
 * the intervals that are left, and decide when the search ends. Since the knots rise strictly,
 * every order of trying ends at the same one. So compiler flags can change the time, but not the
 * result. No divisor is 0 and no size comes near 2^1000, so every guess is finite. */

/* The weighted mean of the indices at which each component alone would put the value. */
INLINE double first_guess(const curve *self, const flow_mixtures *all, int64_t value) {
    const double z = (double)(value - self->shift) / (double)((int64_t)1 << all->k);
    const double logit = z / (double)self->gain * (1 << GAIN_BITS);
    const double reach = logit * (double)((int64_t)1 << (PARAMETER_BITS + SHARPNESS_BITS));
    double sum = 0;
    for (int i = 0; i < all->components; i++) {
        const double x = (double)self->means[i] + reach / (double)self->sharpness[i];
        sum += (double)self->weights[i] * x;
    }
    return sum * (1 << SHARE_BITS) / (double)self->whole / (1 << (PARAMETER_BITS - all->h));
}

/* A guess rounded down, within [first, last] however it was rounded. */
INLINE int64_t index_near(double guess, int64_t first, int64_t last) {
    if (guess <= (double)first) return first;
    if (guess >= (double)last) return last;
    return within(first + (int64_t)(guess - (double)first), first, last);
}

/* Newton's steps: two neighbouring knots give a slope, and also end the search if they hold the
 * value. A mixture's logit is nearly straight, so that takes about three. Where it is not,
 * bisection takes over. */
INLINE interval find_interval(const curve *self, const flow_mixtures *all, int64_t value) {
    enum { PATIENCE = 8 };
    int64_t first = -all->last_knot; /* the answer is among these */
    int64_t last = all->last_knot - 1;
    int64_t index = index_near(first_guess(self, all, value), first, last);
    for (int step = 0;; step++) {
        ASSERT(first <= index && index <= last);
        const interval tried = interval_at(self, all, index);
        if (value < tried.low && index > first)
            last = index - 1;
        else if (value >= tried.high && index < last)
            first = index + 1;
        else
            return tried;
        const double ahead = (double)(value - tried.low) / (double)(tried.high - tried.low);
        const double guess = (double)index + ahead;
        if (step < PATIENCE && guess >= (double)first && guess < (double)(last + 1))
            index = index_near(guess, first, last);
        else
            index = first + (last - first) / 2;
    }
}

void flow_mixture_find(const flow_mixtures *mixtures, const int64_t *values, int64_t *indices,
                       int64_t *lows, int64_t *widths) {
    const flow_mixtures all = *mixtures; /* a copy, which the stores below cannot alias */
    for (size_t i = 0; i < all.count; i++) {
        curve own;
        make_curve(&own, &all, i);
        /* A damaged file may give any value. This one can have a knot taken off it. */
        const int64_t value = within(values[i], -FAR_PAST_ANY_KNOT, FAR_PAST_ANY_KNOT);
        const interval found = find_interval(&own, &all, value);
        indices[i] = found.index;
        lows[i] = found.low;
        widths[i] = found.high - found.low;
    }
}
