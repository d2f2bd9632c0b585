/* Frozen: the pixel network that several families share: a ReLU trunk, then for
 * each channel a hidden head that also sees the channels before it, then the parameters of a
 * mixture. docs/format/network.md defines it.
 *
 *   FEATURES -> trunk -> ... -> trunk -+- with SIDE inputs of channel 0 -> head -> OUTPUTS
 *                                      +- with SIDE inputs of channel 1 -> head -> OUTPUTS
 *                                      ...
 *
 * Activations are Q4 in [0, 127] and weights are in [-127, 127], so the sum of two products is at
 * most 32,258: AVX2's maddubs cannot saturate, and NEON may read the activations as signed. */
#ifndef IFLOW_NETWORK_H
#define IFLOW_NETWORK_H

#include <stddef.h>
#include <stdint.h>

#include "base/status.h"
#include "simd/simd.h"

enum {
    FEATURES = 96,                   /* the trunk's inputs */
    SIDE = 8,                        /* a head's own inputs */
    TAPS = 8,                        /* differences that the means may add multiples of */
    OUTPUTS = 16,                    /* Q12: 2 weights, 3 log-scales, 3 offsets, TAPS gains */
    HIDDEN_SHIFT = ACTIVATION_SHIFT, /* hidden weights are Q7; output weights are Q8 */
    MAX_DEPTH = 4,
    MAX_WIDTH = 256,
    MAX_CHANNELS = 4,
    MAX_LAYERS = MAX_DEPTH + 2 * MAX_CHANNELS,
    MAX_BIAS = 1 << 20 /* with 264 products below 2^14, a sum stays below 2^23 */
};

/* For Python */
/* Layers come in the order trunk, heads, outputs. Each is its rows of weights, one row for each
 * output. */
typedef struct {
    int depth, widths[4], head, channels; /* widths are multiples of 16, up to MAX_WIDTH */
    int rate; /* how fast the weights follow the image; 0 keeps them fixed */
    const int8_t *weights;
    const int32_t *biases;
} network_spec;
/* End for Python */

typedef struct {
    int inputs, outputs;
    int first_signed;   /* inputs from here on carry INPUT_ZERO */
    int rounding;       /* half of what a hidden layer shifts away, or 0 in an output layer */
    int unwanted_lanes; /* so many at a block's end, 0 or half, may be left as they were */
    const int8_t *weights;
    const int32_t *biases;
    int32_t start[MAX_WIDTH]; /* the bias, with the rounding added and INPUT_ZERO taken out */
    /* For variants with SHORT_SUMS: see plan_layer in products_template.h. */
    uint8_t stretches[MAX_WIDTH / 4][(MAX_WIDTH + SIDE) / 4];
} layer;

typedef struct {
    int depth, channels, count;
    layer layers[MAX_LAYERS]; /* `depth` of the trunk, `channels` heads, and their output layers */
} network;

/* For Python */
/* What the network is given for one pixel and what it should predict: the unit of training data. */
typedef struct {
    int32_t position;
    int32_t error[4]; /* the sample less its anchor, Q6 */
    int16_t unit[4];
    int16_t taps[4][8];
    int8_t features[96];
    int8_t side[4][8];
    /* Bit 0: the lowest level. Bit 1: the highest. Bit 2: the channel is not coded. */
    int8_t edge[4];
} pixel_trace;
/* End for Python */

/* The layers point into the spec's arrays. */
void network_init(network *net, const network_spec *spec);

/* Recomputes `start` after the weights or biases have changed. */
void network_refresh_layer(layer *self);

#endif
