/* Frozen: a network's layers, from its spec.
 *
 * The byte products need one unsigned factor, so signed inputs are stored with INPUT_ZERO added.
 * What that adds to each sum is known beforehand, and is taken out of the bias. */
#include "models/network/network.h"

void network_refresh_layer(layer *self) {
    for (int o = 0; o < self->outputs; o++) {
        const int8_t *row = self->weights + o * self->inputs;
        int32_t signed_sum = 0;
        for (int i = self->first_signed; i < self->inputs; i++)
            signed_sum += row[i];
        self->start[o] = self->biases[o] + self->rounding - INPUT_ZERO * signed_sum;
    }
}

static void add_layer(network *net, const network_spec *spec, int inputs, int signed_inputs,
                      int outputs, int hidden) {
    layer *self = &net->layers[net->count];
    self->inputs = inputs;
    self->outputs = outputs;
    self->first_signed = inputs - signed_inputs;
    self->rounding = hidden << (HIDDEN_SHIFT - 1);
    self->weights =
        net->count ? self[-1].weights + self[-1].inputs * self[-1].outputs : spec->weights;
    self->biases = net->count ? self[-1].biases + self[-1].outputs : spec->biases;
    network_refresh_layer(self);
    net->count++;
}

void network_init(network *net, const network_spec *spec) {
    net->depth = spec->depth;
    net->channels = spec->channels;
    net->count = 0;
    add_layer(net, spec, FEATURES, FEATURES, spec->widths[0], 1);
    for (int i = 1; i < spec->depth; i++)
        add_layer(net, spec, spec->widths[i - 1], 0, spec->widths[i], 1);
    for (int c = 0; c < spec->channels; c++)
        add_layer(net, spec, spec->widths[spec->depth - 1] + SIDE, SIDE, spec->head, 1);
    for (int c = 0; c < spec->channels; c++)
        add_layer(net, spec, spec->head, 0, OUTPUTS, 0);
}
