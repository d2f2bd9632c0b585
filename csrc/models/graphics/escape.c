/* Frozen: pixels that no guess was right about. They go through the flow, or by a search of the
 * palette.
 *
 * The flow is the pixel network, run on one pixel at a time, with the channels A, G, R - G and B -
 * G. Differences are from (W + N) / 2 and doubled. The colours already refused cannot be the
 * answer, so their intervals are cut out of the last channel's CDF. */
#include <stdlib.h>

#include "models/network/mixture.h"
#include "models/graphics/state.h"

enum { ALPHA, GREEN, RED, BLUE, FLAG = 32, PALETTE_GUESSES = 24 };

typedef struct {
    int around[AROUND][4], base[4], unit[4];
    int darkest, lightest; /* among `around` */
    int first_guess[4], last_escape[4];
    int value[4], error[4]; /* of the channels coded so far; the error is doubled */
} surroundings;

/* Regroups the weights as `dense_single` wants them. Returns 0 if memory ran out. */
int graphics_escape_init(graphics *self, const network_spec *spec) {
    network_init(&self->net, spec);
    const layer *last = &self->net.layers[self->net.count - 1];
    int8_t *to = self->weights =
        malloc((size_t)(last->weights - spec->weights + last->inputs * last->outputs));
    for (int n = 0; to && n < self->net.count; n++) {
        layer *current = &self->net.layers[n];
        const int8_t *from = current->weights;
        current->weights = to;
        for (int i = 0; i < current->inputs; i += 4)
            for (int o = 0; o < current->outputs; o++, to += 4)
                memcpy(to, from + o * current->inputs + i, 4);
    }
    return to != NULL;
}

static int is_coded(const graphics *self, int c) {
    int channels = self->segment.image.channels;
    return c == GREEN || (c == ALPHA ? channels % 2 == 0 : channels > 2);
}

static void survey_surroundings(const graphics *self, const situation *here, surroundings *near) {
    memset(near, 0, sizeof *near);
    for (int i = 0; i < AROUND; i++) {
        split_colour(self->y || self->offsets[i] >= -MARGIN ? here->around[i] : here->around[AT_W],
                     near->around[i]);
        if (i < 12 && near->around[i][GREEN] < near->around[near->darkest][GREEN])
            near->darkest = i;
        if (i < 12 && near->around[i][GREEN] > near->around[near->lightest][GREEN])
            near->lightest = i;
    }
    split_colour(here->refused[0], near->first_guess);
    split_colour(self->last_escape, near->last_escape);
    for (int c = 0; c < 4; c++) {
        int spread = 0;
        near->base[c] = near->around[AT_W][c] + near->around[AT_N][c];
        for (int i = 1; i < 6; i++)
            spread += magnitude(2 * near->around[i][c] - near->base[c]);
        near->unit[c] = spread + 8;
    }
}

INLINE int8_t contrast(const surroundings *near, int c, int value) {
    return (int8_t)compand(8 * (2 * value - near->base[c]));
}

/* The trunk's FEATURES, each within [-64, 63]; the offsets centre them. */
static void write_features(const graphics *self, const situation *here, const surroundings *near,
                           int8_t *next) {
    static const int counts[4] = {12, AROUND, 8, 8};
    for (int c = 0; c < 4; c++) {
        const int (*around)[4] = near->around;
        for (int i = 0; i < counts[c]; i++)
            *next++ = contrast(near, c, around[i][c]);
        *next++ = contrast(near, c, near->first_guess[c]);
        *next++ = contrast(near, c, near->last_escape[c]);
        *next++ = contrast(near, c, around[AT_W][c] + around[AT_N][c] - around[AT_NW][c]);
        *next++ = (int8_t)(compand(near->unit[c]) - 24);
        *next++ = (int8_t)((self->escape_errors[c] >> 6) - 24);
        *next++ = (int8_t)(near->base[c] / 8 - (c < RED) * 32);
    }
    for (int i = 0; i < 4; i++)
        *next++ = (int8_t)((here->recent >> 2 * i & 3) * 12 - 16);
    for (int i = 1; i < 6; i++)
        *next++ =
            (int8_t)((here->around[i] == here->around[i % 2 == 0 || i == AT_N ? AT_W : AT_N]) *
                     FLAG);
    *next++ = contrast(near, GREEN, near->around[near->darkest][GREEN]);
    *next++ = contrast(near, GREEN, near->around[near->lightest][GREEN]);
    *next++ = (int8_t)(here->refused_count * 4 - 16);
    *next++ = (int8_t)(is_coded(self, ALPHA) * FLAG);
    *next++ = (int8_t)(is_coded(self, RED) * FLAG);
    *next++ = (int8_t)((here->x == 0) * FLAG);
    *next++ = (int8_t)((self->y == 0) * FLAG);
    *next++ = (int8_t)((here->x == self->segment.image.width - 1) * FLAG);
    for (int order = 0; order < 6; order += 2)
        *next++ = (int8_t)((here->suggesting >> order & 1) * FLAG);
}

/* Antialiasing blends two colours, so chroma tends to lie on the line from the darkest neighbour to
 * the lightest. */
static int blended(const surroundings *near, int c) {
    const int *dark = near->around[near->darkest], *light = near->around[near->lightest];
    int span = light[GREEN] - dark[GREEN];
    return span ? limit(dark[c] + (light[c] - dark[c]) * (near->value[GREEN] - dark[GREEN]) / span,
                        255)
                : dark[c];
}

/* The taps and side inputs of channel c's head. */
static void write_channel(const surroundings *near, int c, pixel_trace *inputs) {
    int hint = c < RED ? near->first_guess[c] : blended(near, c);
    for (int i = 0; i < 6; i++)
        inputs->taps[c][i] = (int16_t)(8 * (2 * near->around[i][c] - near->base[c]));
    if (c == BLUE) inputs->taps[c][5] = (int16_t)(8 * near->error[GREEN]);
    inputs->taps[c][6] = (int16_t)(8 * (2 * hint - near->base[c]));
    inputs->taps[c][7] = (int16_t)(c ? 8 * near->error[c - 1] : 0);
    inputs->unit[c] = (int16_t)near->unit[c];
    int8_t *side = inputs->side[c];
    for (int earlier = 0; earlier < 3; earlier++)
        side[earlier] = (int8_t)compand(8 * near->error[earlier]);
    side[3] = (int8_t)magnitude(side[c < RED ? ALPHA : GREEN]);
    side[4] = (int8_t)(c ? compand(16 * near->value[ALPHA]) - 32 : 0);
    side[5] = contrast(near, c, hint);
    side[6] = (int8_t)(c < RED ? 0 : near->value[GREEN] / 4 - 32);
    side[7] = (int8_t)(c == BLUE ? compand(16 * (near->value[RED] - blended(near, RED))) : 0);
}

static void run_hidden(const graphics *self, int index, uint8_t *activations) {
    int32_t sums[MAX_WIDTH];
    const layer *current = &self->net.layers[index];
    self->kernels->dense_single(current, activations, sums);
    for (int o = 0, count = current->outputs; o < count; o++)
        activations[o] = (uint8_t)clamp(sums[o] >> HIDDEN_SHIFT, 0, 127);
}

static void predict_channel(const graphics *self, const uint8_t *trunk, const pixel_trace *inputs,
                            int c, int32_t anchor, component parts[COMPONENTS]) {
    const network *net = &self->net;
    uint8_t activations[MAX_WIDTH + SIDE];
    int width = net->layers[net->depth + c].first_signed;
    memcpy(activations, trunk, (size_t)width);
    for (int i = 0; i < SIDE; i++)
        activations[width + i] = (uint8_t)(inputs->side[c][i] + INPUT_ZERO);
    run_hidden(self, net->depth + c, activations);
    int32_t out[OUTPUTS], pull = 0;
    self->kernels->dense_single(&net->layers[net->depth + net->channels + c], activations, out);
    for (int t = 0; t < TAPS; t++)
        pull += tap_pull(out[OUT_GAIN + t], inputs->taps[c][t]);
    int32_t first = stick(out[OUT_WEIGHT]),
            second = (16384 - first) * stick(out[OUT_WEIGHT + 1]) >> 14;
    int32_t weights[COMPONENTS] = {first, second, 16384 - first - second};
    for (int k = 0; k < COMPONENTS; k++)
        parts[k] = make_component(weights[k], out[OUT_SCALE + k], out[OUT_OFFSET + k],
                                  inputs->unit[c], anchor, pull, self->segment.image.top);
}

static uint32_t knot_under(const component *parts, int level, levels range) {
    return (uint32_t)knot(mass_below(parts[0], level) + mass_below(parts[1], level) +
                              mass_below(parts[2], level),
                          level, range);
}

/* Codes a level under the mixture, with the intervals of `holes` (ascending) cut out of it. */
static int code_level(graphics *self, const component *parts, int level, const int *holes,
                      int hole_count) {
    levels range = levels_up_to(self->segment.image.top);
    uint32_t lows[MAX_REFUSED], widths[MAX_REFUSED], total = 1 << CDF_BITS, skipped = 0, z = 0;
    for (int i = 0; i < hole_count; i++) {
        lows[i] = knot_under(parts, holes[i], range);
        total -= widths[i] = knot_under(parts, holes[i] + 1, range) - lows[i];
    }
    if (self->mode == DECODING) {
        if (total == 0) return self->status = IFLOW_CORRUPT, 0;
        z = ubcs_pop(self->stack, total);
        for (int i = 0; i < hole_count; i++)
            z += z >= lows[i] ? widths[i] : 0;
        level = 0;
        for (int stride = 128; stride; stride >>= 1)
            level += knot_under(parts, level + stride, range) <= z ? stride : 0;
    }
    uint32_t low = knot_under(parts, level, range),
             width = knot_under(parts, level + 1, range) - low;
    for (int i = 0; i < hole_count && holes[i] < level; i++)
        skipped += widths[i];
    if (self->mode == DECODING)
        ubcs_push(self->stack, z - low, width);
    else
        graphics_note_interval(self, low - skipped, width, total);
    return level;
}

static pixel join_colour(const int parts[4]) {
    return (pixel)parts[GREEN] | (pixel)(parts[RED] + parts[GREEN]) << 8 |
           (pixel)(parts[BLUE] + parts[GREEN]) << 16 | (pixel)parts[ALPHA] << 24;
}

/* The levels of the last channel that would repeat a refused colour, ascending. */
static int find_holes(const graphics *self, const situation *here, const surroundings *near, int c,
                      int *holes) {
    int count = 0;
    for (int i = 0; i < here->refused_count; i++) {
        int parts[4];
        split_colour(here->refused[i], parts);
        int level = parts[c] + (c == BLUE) * parts[GREEN], at = count;
        if (memcmp(parts, near->value, (size_t)c * sizeof *parts) ||
            (c == GREEN && (parts[RED] || parts[BLUE])) || level > self->segment.image.top)
            continue;
        for (; at && holes[at - 1] > level; at--)
            holes[at] = holes[at - 1];
        holes[at] = level;
        count++;
    }
    return count;
}

static pixel *completions_of(graphics *self, pixel colour) {
    return self->completions[(colour & 255) | ((colour >> 24) * 7 + (colour >> 28)) % 16 << 8];
}

void graphics_remember_completion(graphics *self, pixel colour) {
    pixel *recent = completions_of(self, colour), moving = colour;
    for (int i = 0; i < COMPLETIONS; i++) {
        pixel displaced = recent[i];
        recent[i] = moving;
        if ((moving = displaced) == colour) break;
    }
}

/* Alpha and green often identify a colour seen before. Returns whether one was, and leaves it in
 * `*colour`. */
static int complete(graphics *self, situation *here, const surroundings *near, pixel *colour) {
    pixel known = join_colour(near->value), *recent = completions_of(self, known);
    memcpy(here->expected, near->value, sizeof here->expected);
    for (int c = RED; c <= BLUE; c++)
        here->expected[c] = blended(near, c);
    for (int i = 0, asked = 0; i < COMPLETIONS; i++) {
        if ((recent[i] ^ known) & 0xFF0000FF || is_refused(here, recent[i])) continue;
        if (graphics_code_guess(self, here, KIND_COMPLETION + (asked++ > 0), recent[i]))
            return *colour = recent[i], 1;
        here->refused[here->refused_count++] = recent[i];
    }
    return 0;
}

pixel graphics_code_escape(graphics *self, situation *here, int *outcome) {
    surroundings near;
    pixel_trace inputs = {.position = self->y * self->segment.image.width + here->x,
                          .edge = {4, 4, 4, 4}};
    uint8_t trunk[MAX_WIDTH];
    int truth[4], last = is_coded(self, BLUE) ? BLUE : GREEN;
    pixel colour = 0;
    split_colour(here->truth, truth);
    survey_surroundings(self, here, &near);
    write_features(self, here, &near, inputs.features);
    for (int i = 0; i < FEATURES; i++)
        trunk[i] = (uint8_t)(inputs.features[i] + INPUT_ZERO);
    for (int i = 0; i < self->net.depth; i++)
        run_hidden(self, i, trunk);

    *outcome = ESCAPED;
    for (int c = is_coded(self, ALPHA) ? ALPHA : GREEN; c <= last; c++) {
        if (c == RED && complete(self, here, &near, &colour)) {
            *outcome = COMPLETED;
            break;
        }
        int green = c >= RED ? near.value[GREEN] : 0, level = truth[c] + green,
            anchor = near.base[c] * 32 + green * 64;
        write_channel(&near, c, &inputs);
        if (self->mode >= LEARNING) {
            inputs.error[c] = level * 64 - anchor;
            inputs.edge[c] = (int8_t)((level == 0) + 2 * (level == self->segment.image.top));
        } else {
            component parts[COMPONENTS];
            int holes[MAX_REFUSED];
            predict_channel(self, trunk, &inputs, c, anchor, parts);
            level = code_level(self, parts, level, holes,
                               c == last ? find_holes(self, here, &near, c, holes) : 0);
        }
        near.value[c] = level - green;
        near.error[c] = 2 * near.value[c] - near.base[c];
        self->escape_errors[c] +=
            (64 * compand(8 * magnitude(near.error[c])) - self->escape_errors[c]) >> 3;
        colour = join_colour(near.value);
    }
    if (self->trace_count < self->trace_capacity) self->traces[self->trace_count++] = inputs;
    return self->last_escape = colour;
}

/* Asks the colours nearest to the expected one first, and picks uniformly among the rest. */
pixel graphics_code_from_palette(graphics *self, situation *here) {
    int32_t ranked[256]; /* distance, then index */
    int left = 0;
    uint8_t refused[256] = {0};
    for (int i = 0; i < here->refused_count; i++)
        refused[here->refused[i]] = 1;
    for (int index = 0; index <= self->segment.image.top; index++)
        if (!refused[index])
            ranked[left++] = graphics_colour_distance(self, here, (pixel)index) << 8 | index;
    if (left == 0) return self->status = IFLOW_CORRUPT, 0;

    for (int asked = 0; asked < PALETTE_GUESSES && left > 1; asked++) {
        int32_t nearest = INT32_MAX;
        int at = 0;
        for (int i = 0; i < left; i++)
            nearest = lesser(nearest, ranked[i]);
        if (graphics_code_guess(self, here, KIND_PALETTE + (asked > 2), nearest & 255))
            return nearest & 255;
        while (ranked[at] != nearest)
            at++;
        memmove(ranked + at, ranked + at + 1, (size_t)(--left - at) * sizeof *ranked);
    }
    uint32_t place = 0;
    if (self->mode == DECODING) return ranked[ubcs_pop(self->stack, (uint32_t)left)] & 255;
    while ((pixel)(ranked[place] & 255) != here->truth)
        place++;
    if (self->mode == ENCODING) graphics_note_interval(self, place, 1, (uint32_t)left);
    return here->truth;
}
