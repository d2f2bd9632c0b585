/* Frozen: "Step 4 without a palette". The pixel network runs on one pixel at a time, with the parts
 * of its colour as channels. The colours already rejected cannot be the answer, so their intervals
 * are cut out of the last part's CDF. */
#include <stdlib.h>

#include "models/graphics/features.h"
#include "models/network/mixture.h"

enum { QUAD = 4 }; /* the weights that one lane multiplies at once */

enum { ERROR_UNIT = 1 << 6 }; /* the page's E is Q6 */

/* The bits of a trace's `edge`. */
enum { AT_BOTTOM = 1, AT_TOP = 2, NOT_CODED = 4 };

/* A part's distribution over the levels. */
typedef struct {
    component components[COMPONENTS];
    levels range;
    int excluded[MAX_REJECTED]; /* ascending */
    int excluded_count;
} distribution;

/* Regroups the weights as `dense_single` wants them: for each four inputs, every output's four. */
iflow_status graphics_escape_init(graphics *self, const network_spec *spec) {
    network_init(&self->net, spec);
    size_t size = 0;
    for (int n = 0; n < self->net.count; n++)
        size += (size_t)(self->net.layers[n].inputs * self->net.layers[n].outputs);
    self->weights = malloc(size);
    if (!self->weights) return IFLOW_NO_MEMORY;
    int8_t *to = self->weights;
    for (int n = 0; n < self->net.count; n++) {
        layer *current = &self->net.layers[n];
        const int8_t *from = current->weights;
        const int inputs = current->inputs;
        const int outputs = current->outputs;
        current->weights = to;
        for (int i = 0; i < inputs; i += QUAD) {
            for (int o = 0; o < outputs; o++) {
                memcpy(to, from + o * inputs + i, QUAD);
                to += QUAD;
            }
        }
    }
    return IFLOW_OK;
}

/* Runs a layer of the trunk or a head. Its outputs replace its inputs. */
static void run_hidden(const graphics *self, int index, uint8_t *activations) {
    const layer *current = &self->net.layers[index];
    const int outputs = current->outputs;
    int32_t sums[MAX_WIDTH];
    self->products->dense_single(current, activations, sums);
    for (int o = 0; o < outputs; o++)
        activations[o] = (uint8_t)clamp(sums[o] >> HIDDEN_SHIFT, 0, ACTIVATION_MAX);
}

/* Runs the trunk on the features. */
static void run_trunk(const graphics *self, const int8_t *features, uint8_t trunk[MAX_WIDTH]) {
    for (int i = 0; i < FEATURES; i++)
        trunk[i] = (uint8_t)(features[i] + INPUT_ZERO);
    for (int i = 0; i < self->net.depth; i++)
        run_hidden(self, i, trunk);
}

/* Runs the head and the output layer of part c. */
static void run_head(const graphics *self, const uint8_t *trunk, const int8_t side[SIDE], int c,
                     int32_t out[OUTPUTS]) {
    const network *net = &self->net;
    const int head = net->depth + c;
    const int width = net->layers[head].first_signed;
    uint8_t activations[MAX_WIDTH + SIDE];
    memcpy(activations, trunk, (size_t)width);
    for (int i = 0; i < SIDE; i++)
        activations[width + i] = (uint8_t)(side[i] + INPUT_ZERO);
    run_hidden(self, head, activations);
    self->products->dense_single(&net->layers[head + net->channels], activations, out);
}

/* The mixture of part c, as network.md has it, with no level excluded. */
static void predict(const graphics *self, const uint8_t *trunk, const pixel_trace *inputs, int c,
                    int32_t anchor, distribution *result) {
    const int top = self->segment.image.top;
    int32_t out[OUTPUTS];
    run_head(self, trunk, inputs->side[c], c, out);
    int32_t pull = 0;
    for (int t = 0; t < TAPS; t++)
        pull += tap_pull(out[OUT_GAIN + t], inputs->taps[c][t]);
    const int32_t first = stick(out[OUT_WEIGHT]);
    const int32_t second =
        (MIXTURE_WHOLE - first) * stick(out[OUT_WEIGHT + 1]) >> MIXTURE_WEIGHT_BITS;
    const int32_t weights[COMPONENTS] = {first, second, MIXTURE_WHOLE - first - second};
    for (int k = 0; k < COMPONENTS; k++)
        result->components[k] = make_component(weights[k], out[OUT_SCALE + k], out[OUT_OFFSET + k],
                                               inputs->unit[c], anchor, pull, top);
    result->range = levels_up_to(top);
    result->excluded_count = 0;
}

/* "Decoding a level": excludes the levels of the last part, c, that would give a rejected colour.
 * The rejected colours differ from one another, and so do those levels. */
static void exclude_rejected(const situation *here, const surroundings *near, int c,
                             distribution *chances) {
    int *excluded = chances->excluded;
    for (int i = 0; i < here->rejected_count; i++) {
        int parts[PARTS];
        split_colour(here->rejected[i], parts);
        if (memcmp(parts, near->value, (size_t)c * sizeof *parts) != 0) continue;
        /* Every guess is zeros or an earlier pixel, so it is one that the segment could hold. */
        const int level = c == BLUE ? parts[BLUE] + parts[GREEN] : parts[GREEN];
        ASSERT(level <= chances->range.top && (c == BLUE || (!parts[RED] && !parts[BLUE])));
        int place = chances->excluded_count;
        for (; place > 0 && excluded[place - 1] > level; place--)
            excluded[place] = excluded[place - 1];
        excluded[place] = level;
        chances->excluded_count++;
    }
}

/* The page's F(level), before any level is cut out. */
static uint32_t knot_under(const distribution *chances, int level) {
    const component *parts = chances->components;
    const int32_t mass =
        mass_below(parts[0], level) + mass_below(parts[1], level) + mass_below(parts[2], level);
    return (uint32_t)knot(mass, level, chances->range);
}

/* The intervals of the excluded levels, and the page's T, which is what they leave. */
typedef struct {
    uint32_t lows[MAX_REJECTED], widths[MAX_REJECTED];
    uint32_t total;
} cuts;

INLINE void measure_cuts(const distribution *chances, cuts *cut) {
    cut->total = 1 << CDF_BITS;
    for (int i = 0; i < chances->excluded_count; i++) {
        cut->lows[i] = knot_under(chances, chances->excluded[i]);
        cut->widths[i] = knot_under(chances, chances->excluded[i] + 1) - cut->lows[i];
        cut->total -= cut->widths[i];
    }
}

/* "Decoding a level". */
static int decode_level(graphics *self, const distribution *chances) {
    cuts cut;
    measure_cuts(chances, &cut);
    if (cut.total == 0) {
        self->status = IFLOW_CORRUPT;
        return 0;
    }
    uint32_t z = ubcs_pop(self->stack, cut.total);
    for (int i = 0; i < chances->excluded_count; i++)
        z += z >= cut.lows[i] ? cut.widths[i] : 0;
    /* Knots above the top are above every z, so the search needs no bound. */
    int level = 0;
    for (int stride = (MAX_TOP + 1) / 2; stride > 0; stride /= 2)
        level += knot_under(chances, level + stride) <= z ? stride : 0;
    const uint32_t low = knot_under(chances, level);
    ubcs_push(self->stack, z - low, knot_under(chances, level + 1) - low);
    return level;
}

/* Encoder only: the mirror of decode_level. */
static void encode_level(graphics *self, const distribution *chances, int level) {
    cuts cut;
    measure_cuts(chances, &cut);
    uint32_t cut_below = 0;
    for (int i = 0; i < chances->excluded_count && chances->excluded[i] < level; i++)
        cut_below += cut.widths[i];
    const uint32_t low = knot_under(chances, level);
    graphics_note_interval(self, low - cut_below, knot_under(chances, level + 1) - low, cut.total);
}

/* "Completions": the list for a colour's A and G. A is folded into 4 bits. */
static pixel *completions_of(graphics *self, pixel colour) {
    const pixel alpha = colour >> ALPHA_SHIFT;
    const pixel folded = (7 * alpha + (alpha >> 4)) % (COMPLETION_LISTS / (MAX_TOP + 1));
    return self->completions[folded * (MAX_TOP + 1) + (uint8_t)colour];
}

/* "Learning": moves a colour to the front of its list. */
void graphics_remember_completion(graphics *self, pixel colour) {
    pixel *list = completions_of(self, colour);
    pixel moving = colour;
    for (int i = 0; i < COMPLETIONS; i++) {
        const pixel displaced = list[i];
        list[i] = moving;
        if (displaced == colour) break;
        moving = displaced;
    }
}

/* "Completions": A and G often identify a colour seen before. Returns that colour, or NULL. */
static const pixel *code_completion(graphics *self, situation *here, const surroundings *near) {
    const pixel alpha_and_green = (pixel)MAX_TOP << ALPHA_SHIFT | MAX_TOP;
    const pixel known = join_colour(near->value);
    here->expected[ALPHA] = near->value[ALPHA];
    here->expected[GREEN] = near->value[GREEN];
    here->expected[RED] = graphics_blend(near, RED);
    here->expected[BLUE] = graphics_blend(near, BLUE);
    const pixel *list = completions_of(self, known);
    int kind = KIND_FIRST_COMPLETION;
    for (int i = 0; i < COMPLETIONS; i++) {
        if (((list[i] ^ known) & alpha_and_green) != 0 || is_rejected(here, list[i])) continue;
        const int is_right = graphics_ask(self, here, kind, list[i]);
        if (is_right) return &list[i];
        reject(here, list[i]);
        kind = KIND_LATER_COMPLETION;
    }
    return NULL;
}

/* Encoder only: what the network should have predicted for part c, for training. */
static void trace_level(const graphics *self, int c, int level, int32_t anchor,
                        pixel_trace *inputs) {
    inputs->error[c] = level * MIXTURE_LEVEL - anchor;
    inputs->edge[c] =
        (int8_t)((level == 0) * AT_BOTTOM + (level == self->segment.image.top) * AT_TOP);
}

/* "The parts": codes part c, whose true value the encoder gives. Returns its value. */
INLINE int code_part(graphics *self, const situation *here, const surroundings *near,
                     const uint8_t *trunk, pixel_trace *inputs, int c, int value) {
    const int green = c >= RED ? near->value[GREEN] : 0;
    const int32_t anchor = near->base[c] * (MIXTURE_LEVEL / 2) + green * MIXTURE_LEVEL;
    graphics_write_part(near, c, inputs);
    /* Encoder only: training codes nothing. */
    if (!self->is_encoding && !self->is_decoding) {
        trace_level(self, c, value + green, anchor, inputs);
        return value;
    }
    distribution chances;
    predict(self, trunk, inputs, c, anchor, &chances);
    if (c == (has_colour(self) ? BLUE : GREEN)) exclude_rejected(here, near, c, &chances);
    if (self->is_decoding) return decode_level(self, &chances) - green;
    encode_level(self, &chances, value + green);
    return value;
}

/* "The parts": keeps a coded part's value and error. E follows the errors' companded size, in Q6,
 * by an eighth of the way. */
INLINE void learn_part(graphics *self, surroundings *near, int c, int value) {
    near->value[c] = value;
    near->error[c] = 2 * value - near->base[c];
    const int32_t size = ERROR_UNIT * compand(8 * magnitude(near->error[c]));
    self->escape_errors[c] += (size - self->escape_errors[c]) >> 3;
}

/* "The parts": each that the segment has, unless a completion ends the pixel after GREEN. */
static pixel code_parts(graphics *self, situation *here, surroundings *near, pixel_trace *inputs,
                        int *outcome) {
    uint8_t trunk[MAX_WIDTH];
    run_trunk(self, inputs->features, trunk);
    int truth[PARTS];
    split_colour(here->truth, truth);
    const int first = has_alpha(self) ? ALPHA : GREEN;
    const int last = has_colour(self) ? BLUE : GREEN;
    for (int c = first; c <= last; c++) {
        const pixel *completion = c == RED ? code_completion(self, here, near) : NULL;
        if (completion) {
            *outcome = COMPLETED;
            return *completion;
        }
        const int value = code_part(self, here, near, trunk, inputs, c, truth[c]);
        learn_part(self, near, c, value);
    }
    *outcome = ESCAPED;
    return join_colour(near->value);
}

pixel graphics_code_escape(graphics *self, situation *here, int *outcome) {
    surroundings near;
    pixel_trace inputs = {.position = self->y * self->segment.image.width + here->x,
                          .edge = {NOT_CODED, NOT_CODED, NOT_CODED, NOT_CODED}};
    graphics_look_around(self, here, &near);
    graphics_write_features(self, here, &near, inputs.features);
    self->last_escape = code_parts(self, here, &near, &inputs, outcome);
    /* Encoder only: for training. */
    if (self->trace_count < self->trace_capacity) {
        self->traces[self->trace_count] = inputs;
        self->trace_count++;
    }
    return self->last_escape;
}
