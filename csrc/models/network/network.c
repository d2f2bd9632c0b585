/* Frozen: a network's layers, from the arrays of its model file (docs/format/network.md, "In the
 * model file").
 *
 * The byte products need one unsigned factor, so signed inputs are stored with INPUT_ZERO added.
 * What that adds to each sum is known beforehand, and is taken out of the bias. */
#include "models/network/network.h"

#include "base/assertion.h"

enum { HIDDEN_ROUNDING = 1 << (HIDDEN_SHIFT - 1) };

void network_refresh_layer(layer *self) {
    for (int o = 0; o < self->outputs; o++) {
        const int8_t *row = self->weights + o * self->inputs;
        int32_t signed_sum = 0;
        for (int i = self->first_signed; i < self->inputs; i++)
            signed_sum += row[i];
        self->start[o] = self->biases[o] + self->rounding - INPUT_ZERO * signed_sum;
    }
}

/* Appends a layer, which takes its weights and biases off the front of those in `rest`. Its last
 * `signed_inputs` inputs are features or side inputs. */
static void add_layer(network *net, network_spec *rest, int inputs, int signed_inputs, int outputs,
                      int rounding) {
    ASSERT(net->count < MAX_LAYERS);
    ASSERT(inputs <= MAX_WIDTH + SIDE && inputs % 8 == 0);
    ASSERT(outputs <= MAX_WIDTH && outputs % 16 == 0);
    layer *self = &net->layers[net->count];
    self->inputs = inputs;
    self->outputs = outputs;
    self->first_signed = inputs - signed_inputs;
    self->rounding = rounding;
    self->weights = rest->weights;
    self->biases = rest->biases;
    network_refresh_layer(self);
    rest->weights += inputs * outputs;
    rest->biases += outputs;
    net->count++;
}

void network_init(network *net, const network_spec *spec) {
    ASSERT(spec->depth >= 1 && spec->depth <= MAX_DEPTH);
    network_spec rest = *spec;
    net->depth = spec->depth;
    net->channels = spec->channels;
    net->count = 0;
    add_layer(net, &rest, FEATURES, FEATURES, spec->widths[0], HIDDEN_ROUNDING);
    for (int i = 1; i < spec->depth; i++)
        add_layer(net, &rest, spec->widths[i - 1], 0, spec->widths[i], HIDDEN_ROUNDING);
    const int head_inputs = spec->widths[spec->depth - 1] + SIDE;
    for (int c = 0; c < spec->channels; c++)
        add_layer(net, &rest, head_inputs, SIDE, spec->head, HIDDEN_ROUNDING);
    for (int c = 0; c < spec->channels; c++)
        add_layer(net, &rest, spec->head, 0, OUTPUTS, 0);
}
