/* Replays segments that tests/native/test_other_cpus.py recorded: decodes each, compares the
 * samples, encodes them again and compares the stack. Usage: replay VARIANT < cases. Prints how
 * many cases agreed. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "models/corrected/corrected.h"
#include "models/fast/fast.h"
#include "models/flow/flow.h"
#include "models/graphics/graphics.h"
#include "models/jpeg/jpeg.h"
#include "models/photo/photo.h"
#include "simd/simd.h"
#include "survey/encoders.h"

#define REQUIRE(condition)                                                                         \
    if (!(condition)) fprintf(stderr, "case %d: %s\n", cases, #condition), exit(1)

typedef struct {
    void *data; /* NULL if empty */
    uint32_t size;
} blob;

enum { PHOTO, GRAPHICS, CORRECTED, FAST, JPEG, FLOW };
/* What the three arrays hold depends on the family. */
enum { SIZES, WEIGHTS, BIASES, FIRST, SECOND, THIRD, SAMPLES, STATE, WORDS, BLOBS };

static int cases;

static int read_case(blob *blobs) {
    for (int i = 0; i < BLOBS; i++) {
        if (fread(&blobs[i].size, 4, 1, stdin) != 1) return 0;
        blobs[i].data = blobs[i].size ? malloc(blobs[i].size) : NULL;
        REQUIRE(!blobs[i].size || fread(blobs[i].data, blobs[i].size, 1, stdin) == 1);
    }
    return 1;
}

/* Coding moves a state on, so each direction gets its own. */
static void *copy_of(blob original) {
    return memcpy(malloc(original.size), original.data, original.size);
}

static void replay_photo(int variant, const network_spec *spec, photo_segment photo, ubcs *stack) {
    photo_segment fitted = {photo.image, photo.fitted, {{0}}};
    REQUIRE(!photo_decode(variant, spec, &photo, stack));
    REQUIRE(!photo.fitted || !survey_fit_photo(variant, &fitted));
    REQUIRE(!photo.fitted || !memcmp(photo.predictor, fitted.predictor, sizeof photo.predictor));
    REQUIRE(!photo_encode(variant, spec, &photo, stack));
}

static void replay_jpeg(int variant, const raster *image, blob state, blob payload) {
    iflow_buffer out = {0};
    REQUIRE(!jpeg_decode(variant, image, copy_of(state), payload.data, payload.size));
    REQUIRE(!survey_encode_jpeg(variant, image, copy_of(state), &out));
    REQUIRE(out.size == payload.size && !memcmp(out.bytes, payload.data, out.size));
}

static flow_linear next_linear(const float **next, int taps, int inputs, int outputs) {
    const flow_linear layer = {*next, *next + taps * inputs * outputs, taps, inputs, outputs};
    *next = layer.biases + outputs;
    return layer;
}

static flow_norm next_norm(const float **next, int width) {
    *next += 2 * width;
    return (flow_norm){*next - 2 * width, *next - width};
}

/* An interpolating conditioner that moves one channel, with one block and attention; its weights in
 * torch's order. */
static void replay_flow(int variant, const raster *shape, int width, int outputs, blob *blobs) {
    const int32_t *tables = blobs[SECOND].data, edge = (12 << 12) + 1,
                  contrasts = 9 * shape->channels;
    const float *next = blobs[FIRST].data;
    flow_block block = {0};
    flow_network net = {.height = shape->height,
                        .width = shape->width,
                        .channels = shape->channels,
                        .contrast_gain = 1};
    net.blocks = &block, net.block_count = 1;
    net.elu = tables, net.gate = net.elu + edge, net.decay = net.gate + 2 * edge - 1,
    net.compand = net.decay + edge;
    net.interpolation = (flow_linear){next, NULL, 1, contrasts, 1};
    net.positions = next += contrasts;
    next += net.height * net.width * width;
    net.entry = next_linear(&next, 1, contrasts + 3, width);
    block.inner = next_linear(&next, 9, 2 * width, width);
    block.gate = next_linear(&next, 1, 2 * width, 2 * width);
    block.first_norm = next_norm(&next, width);
    block.projection = next_linear(&next, 1, width, 3 * width);
    block.attention_gate = next_linear(&next, 1, width, 2 * width);
    block.second_norm = next_norm(&next, width);
    net.exit = next_linear(&next, 1, 2 * width, outputs);
    REQUIRE(
        !flow_run_network(variant, &net, blobs[THIRD].data, NULL, (int64_t *)shape->samples, 1));
}

static void replay(int variant, blob *blobs) {
    const int32_t *n = blobs[SIZES].data, family = n[12], *numbers = n + 13;
    network_spec spec = {
        n[0], {n[1], n[2], n[3], n[4]}, n[5], n[6], n[7], blobs[WEIGHTS].data, blobs[BIASES].data};
    raster image = {calloc(1, blobs[SAMPLES].size), n[8], n[9], n[10], n[11], NULL};
    photo_segment photo = {image, 0, {{0}}};
    if (family == PHOTO || family == CORRECTED)
        photo.fitted = numbers[0],
        memcpy(photo.predictor, blobs[FIRST].data, sizeof photo.predictor);
    ubcs *stack = ubcs_new();
    REQUIRE(!ubcs_reserve(stack, blobs[WORDS].size / 4));
    if (blobs[WORDS].size) memcpy(stack->words, blobs[WORDS].data, blobs[WORDS].size);
    stack->size = blobs[WORDS].size / 4;
    memcpy(&stack->state, blobs[STATE].data, 8);

    if (family == PHOTO) replay_photo(variant, &spec, photo, stack);
    if (family == FLOW) replay_flow(variant, &image, numbers[0], numbers[1], blobs);
    if (family == JPEG) replay_jpeg(variant, &image, blobs[FIRST], blobs[SECOND]);
    if (family == FAST)
        REQUIRE(!fast_decode(variant, &image, stack) &&
                !survey_encode_fast(variant, &image, numbers[0], stack));
    for (int encoding = 0; encoding < 2 && family == CORRECTED; encoding++) {
        const corrected_segment segment = {photo,      numbers[1], numbers[2],
                                           numbers[3], numbers[4], copy_of(blobs[SECOND])};
        REQUIRE(!(encoding ? corrected_encode : corrected_decode)(variant, &spec, &segment, stack));
    }
    for (int encoding = 0; encoding < 2 && family == GRAPHICS; encoding++) {
        graphics_segment segment = {image, blobs[THIRD].data, blobs[SECOND].data};
        graphics *model = graphics_new(variant, &spec, blobs[FIRST].data, &segment);
        REQUIRE(!(encoding ? graphics_encode : graphics_decode)(model, image.height, stack));
        graphics_free(model);
    }
    REQUIRE(!memcmp(image.samples, blobs[SAMPLES].data, blobs[SAMPLES].size));
    REQUIRE(!memcmp(&stack->state, blobs[STATE].data, 8) && stack->size == blobs[WORDS].size / 4);
    REQUIRE(!stack->size || !memcmp(stack->words, blobs[WORDS].data, blobs[WORDS].size));
    ubcs_free(stack);
    free(image.samples);
}

int main(int count, char **arguments) {
    REQUIRE(count == 2 && simd_supported(atoi(arguments[1])));
    for (blob blobs[BLOBS]; read_case(blobs); cases++) {
        replay(atoi(arguments[1]), blobs);
        for (int i = 0; i < BLOBS; i++)
            free(blobs[i].data);
    }
    printf("%d\n", cases);
    return 0;
}
