/* Replays segments that tests/test_arm.py recorded: decodes each, compares the samples, encodes them again and
 * compares the stack. Usage: replay VARIANT < cases. Prints how many cases agreed. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "graphics/graphics.h"
#include "photo/photo.h"
#include "simd/simd.h"

#define REQUIRE(condition)                                                                                             \
    if (!(condition)) fprintf(stderr, "case %d: %s\n", cases, #condition), exit(1)

typedef struct {
    void *data; /* NULL if empty */
    uint32_t size;
} blob;

enum { SIZES, WEIGHTS, BIASES, EXTRA, PALETTE, BEFORE, SAMPLES, STATE, WORDS, BLOBS };

static int cases;

static int read_case(blob *blobs) {
    for (int i = 0; i < BLOBS; i++) {
        if (fread(&blobs[i].size, 4, 1, stdin) != 1) return 0;
        blobs[i].data = blobs[i].size ? malloc(blobs[i].size) : NULL;
        REQUIRE(!blobs[i].size || fread(blobs[i].data, blobs[i].size, 1, stdin) == 1);
    }
    return 1;
}

static void replay(int variant, blob *blobs) {
    const int32_t *n = blobs[SIZES].data;
    network_spec spec = {n[0], {n[1], n[2], n[3], n[4]}, n[5], n[6], n[7], blobs[WEIGHTS].data, blobs[BIASES].data};
    raster image = {calloc(1, blobs[SAMPLES].size), n[8], n[9], n[10], n[11], NULL};
    photo_segment photo = {image, n[12], {{0}}};
    graphics_segment graphic = {image, blobs[BEFORE].data, blobs[PALETTE].data};
    ubcs *stack = ubcs_new();
    REQUIRE(!ubcs_reserve(stack, blobs[WORDS].size / 4));
    if (blobs[WORDS].size) memcpy(stack->words, blobs[WORDS].data, blobs[WORDS].size);
    stack->size = blobs[WORDS].size / 4;
    memcpy(&stack->state, blobs[STATE].data, 8);

    if (spec.channels == 3) {
        memcpy(photo.predictor, blobs[EXTRA].data, sizeof photo.predictor);
        REQUIRE(!photo_decode(variant, &spec, &photo, stack));
        if (photo.fitted) memset(photo.predictor, 0, sizeof photo.predictor);
        REQUIRE(!photo.fitted || !photo_fit(variant, &photo));
        REQUIRE(!memcmp(photo.predictor, blobs[EXTRA].data, sizeof photo.predictor));
        REQUIRE(!photo_encode(variant, &spec, &photo, stack));
    } else {
        for (int encoding = 0; encoding < 2; encoding++) {
            graphics *model = graphics_new(variant, &spec, blobs[EXTRA].data, &graphic);
            REQUIRE(!(encoding ? graphics_encode : graphics_decode)(model, image.height, stack));
            graphics_free(model);
        }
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
        for (int i = 0; i < BLOBS; i++) free(blobs[i].data);
    }
    printf("%d\n", cases);
    return 0;
}
