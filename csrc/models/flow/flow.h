/* Frozen in what it computes: the deep flows' costly parts, for a CPU. flows/arithmetic.py,
 * networks.py, coupling.py and mst.py define every number, and tests/flows/test_compiled_flows.py
 * holds the two forms equal.
 *
 * Activations are Q12, with a patch's positions in reading order and its channels last. Weights
 * arrive as the floats that torch holds and are quantised on each call, so that nothing goes stale
 * while a flow is being trained.
 *
 * No result depends on how the compiler or the CPU treats floats. numbers.h reads those weights as
 * bits, and each other use of a float says why it is safe. */
#ifndef IFLOW_FLOW_H
#define IFLOW_FLOW_H

#include <stddef.h>
#include <stdint.h>

#include "ubcs.h"

/* For Python */
/* A part that the network lacks has NULL for its first member. */
typedef struct {
    const float *weights, *biases; /* [tap][input][output], and [output] or NULL */
    int taps, inputs, outputs;     /* 1 tap or 9 */
} flow_linear;

typedef struct {
    const float *gains, *biases;
} flow_norm;

typedef struct {
    flow_linear inner, side, gate, projection, attention_gate;
    flow_norm first_norm, second_norm;
} flow_block;

typedef struct {
    int height, width, channels; /* of the input */
    /* If not 0, the entry layer sees companded contrasts and then the first channels, both times
     * this. */
    int contrast_gain;
    flow_linear entry;
    const float *positions; /* for attention */
    const flow_block *blocks;
    int block_count;
    flow_linear exit, interpolation;
    const int32_t *elu, *gate, *decay, *compand; /* arithmetic.py's tables */
} flow_network;

/* Gives a coupling's parameters in Q16, clamped. With no exit layer it gives the tower's
 * activations, which saturate far beyond what any reader of them tells apart. */
iflow_status flow_run_network(int variant, const flow_network *network, const int32_t *inputs,
                              const int32_t *contexts, int64_t *outputs, int patches);

enum { FLOW_MAX_LAYERS = 8 }; /* of a perceptron */

typedef struct {
    const flow_linear *layers; /* dense, each with as many inputs as the one before has outputs */
    int layer_count;
    int is_final; /* whether the last gives parameters in Q16; every other layer is rectified */
} flow_perceptron;

/* Takes each of `rows` rows of inputs to a row of outputs. */
iflow_status flow_run_perceptron(int variant, const flow_perceptron *perceptron,
                                 const int32_t *inputs, int32_t *outputs, int rows);

enum { FLOW_MAX_COMPONENTS = 32 }; /* of a mixture; mixture.c derives its bounds from this */

/* A mixture transform for each of `count` elements, at the precision k and h. */
typedef struct {
    int components, k, h;
    int64_t least_log_scale, last_knot; /* knots are numbered from -last_knot */
    const int64_t *exp, *sigmoid, *log; /* fixed.py's tables */
    const int64_t *theta;               /* [element][parameter] */
    size_t count;
} flow_mixtures;

/* For each element, where the knot of that index lies and how far it is to the next. */
void flow_mixture_intervals(const flow_mixtures *mixtures, const int64_t *indices, int64_t *lows,
                            int64_t *widths);

/* The same for the interval that holds each value, or the nearest. */
void flow_mixture_find(const flow_mixtures *mixtures, const int64_t *values, int64_t *indices,
                       int64_t *lows, int64_t *widths);

/* Each from 1 to 2^32 - 1, which the caller has checked. */
typedef struct {
    const int64_t *each; /* for each value, or NULL */
    int64_t all;
} flow_factors;

typedef struct {
    int64_t *values; /* [patch][size] */
    flow_factors times, over;
    size_t patches, size, part; /* a part is so many of each patch's values */
    int backwards;              /* whether the last part comes first */
} flow_scaling;

/* The Modular Scale Transform, in place: each value times `times`, over `over`. After an error the
 * stack and the values are part-way. */
iflow_status flow_scale(ubcs *stack, const flow_scaling *job);
/* End for Python */

/* A mixture's parameters are its gain and its shift, and then the logits, the means and the
 * log-scales of its components. */
enum { FLOW_GAIN, FLOW_SHIFT, FLOW_FIRST_LOGIT };
enum { FLOW_PARAMETERS_OF_A_COMPONENT = 3 };

/* How many components a mixture with so many parameters has. */
static inline int flow_components(int parameters) {
    return (parameters - FLOW_FIRST_LOGIT) / FLOW_PARAMETERS_OF_A_COMPONENT;
}

#endif
