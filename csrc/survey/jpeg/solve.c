/* Encoder's choice: the JPEG that comes closest to a picture.
 *
 * Each component is reduced to its plane, and its steps and coefficients are found. A clipped
 * colour hides part of all three components, so that is repeated a few times with the picture's
 * remaining error. */
#include <stdlib.h>

#include "models/blocks/pixels.h"
#include "survey/jpeg/search.h"

enum {
    MOST_ROUNDS = 4,
    GOOD_ENOUGH = 2000, /* one wrong pixel in this many */
    LEAST_GAIN = 8      /* a round must put right one in this many of the wrong pixels */
};

typedef struct {
    jpeg_frame *frame;
    const raster *image;
    jpeg_target targets[JPEG_COMPONENTS];
    uint8_t *unsettled[JPEG_COMPONENTS]; /* for each block: it should be solved again */
    int16_t *full[JPEG_COMPONENTS];      /* at full size; after the first round, the change */
    int32_t *work;                       /* for jpeg_reduce */
    uint8_t *rendered;                   /* a row of each component */
} search;

INLINE size_t count_blocks(const jpeg_plane *plane) {
    return (size_t)plane->blocks.columns * (size_t)plane->blocks.rows;
}

/* The number of the block that covers a pixel. */
INLINE int block_under(const jpeg_plane *plane, int x, int y) {
    const int row = (y + plane->top) / (plane->rows * plane->down);
    const int column = (x + plane->left) / (plane->columns * plane->across);
    return row * plane->blocks.columns + column;
}

/* A sample at either end of its range may stand for any beyond it, and one outside the picture for
 * anything. */
static void classify_samples(const jpeg_frame *frame, const jpeg_plane *plane,
                             jpeg_target *target) {
    const int left = plane->left / plane->across;
    const int right = (plane->left + frame->width - 1) / plane->across;
    const int top = plane->top / plane->down;
    const int bottom = (plane->top + frame->height - 1) / plane->down;
    const int width = plane->width;
    for (int y = 0; y < plane->height; y++) {
        int16_t *values = target->values + y * width;
        uint8_t *kinds = target->kinds + y * width;
        for (int x = 0; x < width; x++) {
            const int32_t value = clamp(values[x], 0, JPEG_TOP * Q4);
            const int is_shown = y >= top && y <= bottom && x >= left && x <= right;
            const int is_highest = value > JPEG_TOP * Q4 - Q4 / 2;
            const int is_lowest = value < Q4 / 2;
            values[x] = (int16_t)value;
            kinds[x] = (uint8_t)(is_shown ? is_highest * AT_LEAST + is_lowest * AT_MOST : HIDDEN);
        }
    }
}

/* Sets each component to the picture's own, and doubts the blocks that have a clipped colour. */
static void aim_at_pixels(search *self) {
    const jpeg_frame *frame = self->frame;
    const uint16_t *samples = self->image->samples;
    if (frame->channels == 1) {
        for (int at = 0; at < frame->width * frame->height; at++)
            self->full[JPEG_Y][at] = (int16_t)(Q4 * samples[at]);
        return;
    }
    for (int y = 0; y < frame->height; y++) {
        for (int x = 0; x < frame->width; x++) {
            const int at = y * frame->width + x;
            const uint16_t *pixel = samples + 3 * at;
            int32_t ycc[JPEG_COMPONENTS];
            jpeg_components(pixel[0], pixel[1], pixel[2], ycc);
            for (int c = 0; c < JPEG_COMPONENTS; c++)
                self->full[c][at] = (int16_t)(Q4 * ycc[c]);
            if (!is_any_clipped(pixel[0], pixel[1], pixel[2])) continue;
            for (int c = 0; c < JPEG_COMPONENTS; c++)
                self->targets[c].doubtful[block_under(&frame->planes[c], x, y)] = 1;
        }
    }
}

/* How far the components of a wrong pixel with a clipped channel should move. `unclipped` is its
 * rendering before the clamp. A clipped channel is free, unless the rendering falls short of it. */
static void correct_clipped(const uint16_t *pixel, const int32_t unclipped[3],
                            int32_t change[JPEG_COMPONENTS]) {
    /* As in jpeg_components, in Q8. */
    static const int32_t LUMA_WEIGHTS[3] = {77, 150, 29};
    enum { CB_BY_BLUE = 144, CR_BY_RED = 183, ONE = 256 };
    int32_t errors[3];
    int is_free[3];
    int32_t sum = 0;
    int32_t weight = 0;
    for (int c = 0; c < 3; c++) {
        is_free[c] = is_clipped(pixel[c]) && clamp(unclipped[c], 0, JPEG_TOP) == pixel[c];
        errors[c] = Q4 * (pixel[c] - unclipped[c]);
        if (is_free[c]) continue;
        sum += LUMA_WEIGHTS[c] * errors[c];
        weight += LUMA_WEIGHTS[c];
    }
    ASSERT(weight > 0); /* the channel that is wrong is not free */
    const int32_t luma = sum / weight;
    change[JPEG_Y] = luma;
    change[JPEG_CB] = is_free[JPEG_BLUE] ? 0 : (errors[JPEG_BLUE] - luma) * CB_BY_BLUE / ONE;
    change[JPEG_CR] = is_free[JPEG_RED] ? 0 : (errors[JPEG_RED] - luma) * CR_BY_RED / ONE;
}

/* Notes how far a wrong pixel's components should move, and unsettles the blocks that can help. */
static void correct_pixel(search *self, int x, int y, const int32_t ycc[JPEG_COMPONENTS],
                          const int32_t unclipped[3]) {
    const jpeg_frame *frame = self->frame;
    const int at = y * frame->width + x;
    const uint16_t *pixel = self->image->samples + 3 * at;
    int32_t change[JPEG_COMPONENTS];
    if (is_any_clipped(pixel[0], pixel[1], pixel[2])) {
        correct_clipped(pixel, unclipped, change);
    } else {
        jpeg_components(pixel[0], pixel[1], pixel[2], change);
        for (int c = 0; c < JPEG_COMPONENTS; c++)
            change[c] = Q4 * (change[c] - ycc[c]);
    }
    for (int c = 0; c < JPEG_COMPONENTS; c++) {
        if (change[c] == 0) continue;
        const jpeg_plane *plane = &frame->planes[c];
        const int block = block_under(plane, x, y);
        self->full[c][at] = (int16_t)limit(change[c], MOST_FORWARD);
        /* An unclipped block at full size has had its exact samples all along. */
        if (self->targets[c].doubtful[block] || plane->across * plane->down > 1)
            self->unsettled[c][block] = 1;
    }
}

/* Renders row y, and corrects its wrong pixels. Returns how many they are. */
static int32_t compare_row(search *self, int y) {
    const jpeg_frame *frame = self->frame;
    const int width = frame->width;
    const uint16_t *samples = self->image->samples + 3 * y * width;
    const uint8_t *rendered = self->rendered;
    for (int c = 0; c < JPEG_COMPONENTS; c++)
        jpeg_enlarge_row(frame, &frame->planes[c], y, self->rendered + c * width);
    int32_t wrong = 0;
    for (int x = 0; x < width; x++) {
        const int32_t ycc[JPEG_COMPONENTS] = {rendered[x], rendered[JPEG_CB * width + x],
                                              rendered[JPEG_CR * width + x]};
        int32_t unclipped[3];
        jpeg_tints(ycc[JPEG_CB], ycc[JPEG_CR], frame->grid.is_version_9, unclipped);
        int32_t differences = 0;
        for (int c = 0; c < 3; c++) {
            unclipped[c] += ycc[JPEG_Y];
            differences |= clamp(unclipped[c], 0, JPEG_TOP) ^ samples[3 * x + c];
        }
        if (differences == 0) continue;
        wrong++;
        correct_pixel(self, x, y, ycc, unclipped);
    }
    return wrong;
}

/* Sets `full` and `unsettled` for another round on a colour picture. Returns how many pixels are
 * wrong. */
static int32_t compare(search *self) {
    const jpeg_frame *frame = self->frame;
    for (int c = 0; c < JPEG_COMPONENTS; c++) {
        memset(self->unsettled[c], 0, count_blocks(&frame->planes[c]));
        memset(self->full[c], 0, (size_t)(frame->width * frame->height) * sizeof *self->full[c]);
    }
    int32_t wrong = 0;
    for (int y = 0; y < frame->height; y++)
        wrong += compare_row(self, y);
    return wrong;
}

/* One round for component c. The first finds its steps too; Cr's are mostly Cb's. */
static iflow_status solve_component(search *self, int c, int is_first_round) {
    jpeg_frame *frame = self->frame;
    jpeg_plane *plane = &frame->planes[c];
    jpeg_target *target = &self->targets[c];
    if (is_first_round) memset(self->unsettled[c], 1, count_blocks(plane));
    if (!memchr(self->unsettled[c], 1, count_blocks(plane))) return IFLOW_OK;
    jpeg_reduce(frame, plane, self->full[c], !is_first_round, target->values, self->work);
    classify_samples(frame, plane, target);
    iflow_status status = IFLOW_OK;
    if (is_first_round) {
        const uint8_t *like = c == JPEG_CR ? frame->planes[JPEG_CB].blocks.steps : NULL;
        status = jpeg_find_steps(frame, plane, target, like);
    }
    if (status == IFLOW_OK) status = jpeg_solve_blocks(frame, plane, target, self->unsettled[c]);
    if (status == IFLOW_OK) status = raster_advance(self->image, 0);
    return status;
}

/* Runs rounds until few pixels are wrong, or a round helps little. Grey needs only one. */
static iflow_status run_rounds(search *self) {
    const jpeg_frame *frame = self->frame;
    int32_t wrong_before = INT32_MAX;
    aim_at_pixels(self);
    for (int round = 1;; round++) {
        for (int c = 0; c < frame->channels; c++) {
            const iflow_status status = solve_component(self, c, round == 1);
            if (status != IFLOW_OK) return status;
        }
        if (frame->channels == 1 || round == MOST_ROUNDS) return IFLOW_OK;
        const int32_t wrong = compare(self);
        if (wrong < frame->width * frame->height / GOOD_ENOUGH) return IFLOW_OK;
        if (wrong > wrong_before - wrong_before / LEAST_GAIN) return IFLOW_OK;
        wrong_before = wrong;
    }
}

/* Takes the search's memory, which `release` gives back. */
static iflow_status allocate(search *self) {
    const jpeg_frame *frame = self->frame;
    const size_t longer_side = (size_t)greater(frame->width, frame->height);
    const size_t pixels = (size_t)frame->width * (size_t)frame->height;
    self->work = malloc(JPEG_REDUCE_WORK(longer_side) * sizeof *self->work);
    self->rendered = malloc(JPEG_COMPONENTS * (size_t)frame->width);
    if (!self->work || !self->rendered) return IFLOW_NO_MEMORY;
    for (int c = 0; c < frame->channels; c++) {
        const jpeg_plane *plane = &frame->planes[c];
        const size_t samples = (size_t)plane->width * (size_t)plane->height;
        jpeg_target *target = &self->targets[c];
        target->values = malloc(samples * sizeof *target->values);
        target->kinds = malloc(samples);
        target->doubtful = calloc(count_blocks(plane), 1);
        self->unsettled[c] = malloc(count_blocks(plane));
        self->full[c] = malloc(pixels * sizeof *self->full[c]);
        if (!target->values || !target->kinds || !target->doubtful) return IFLOW_NO_MEMORY;
        if (!self->unsettled[c] || !self->full[c]) return IFLOW_NO_MEMORY;
    }
    return IFLOW_OK;
}

static void release(search *self) {
    for (int c = 0; c < JPEG_COMPONENTS; c++) {
        free(self->targets[c].values);
        free(self->targets[c].kinds);
        free(self->targets[c].doubtful);
        free(self->unsettled[c]);
        free(self->full[c]);
    }
    free(self->work);
    free(self->rendered);
}

/* The image's grid, or the plainest if it shows none. */
static iflow_status find_grid(int variant, const raster *image, jpeg_grid *grid) {
    const size_t count = (size_t)image->width * (size_t)image->height * (size_t)image->channels;
    uint8_t *bytes = malloc(count);
    if (!bytes) return IFLOW_NO_MEMORY;
    const uint16_t *samples = image->samples;
    for (size_t i = 0; i < count; i++)
        bytes[i] = (uint8_t)samples[i];
    *grid = (jpeg_grid){.across = 1, .down = 1, .enlarging = JPEG_SMOOTH};
    const int found =
        survey_find_jpeg_grid(variant, bytes, image->width, image->height, image->channels, grid);
    free(bytes);
    return found < 0 ? IFLOW_NO_MEMORY : IFLOW_OK;
}

/* Fills a frame with the coefficients that come closest to the image, and renders it. */
static iflow_status fit_frame(jpeg_frame *frame, const raster *image) {
    search self = {.frame = frame, .image = image};
    iflow_status status = allocate(&self);
    if (status == IFLOW_OK) status = run_rounds(&self);
    release(&self);
    return status;
}

/* The JPEG that comes closest to the image. The frame starts as zeros, and must be freed either
 * way. */
static iflow_status find_frame(int variant, const raster *image, jpeg_frame *frame) {
    jpeg_grid grid;
    const iflow_status status = find_grid(variant, image, &grid);
    if (status != IFLOW_OK) return status;
    const int has_memory =
        jpeg_frame_init(frame, variant, image->width, image->height, image->channels, grid);
    return has_memory ? fit_frame(frame, image) : IFLOW_NO_MEMORY;
}

iflow_status survey_encode_jpeg(int variant, const raster *image, void *state, iflow_buffer *out) {
    jpeg_frame frame = {0};
    iflow_status status = find_frame(variant, image, &frame);
    if (status == IFLOW_OK) status = jpeg_encode_frame(&frame, image, state, out);
    jpeg_frame_free(&frame);
    return status;
}

iflow_status survey_encode_blocks(int variant, const blocks_weights *weights, const raster *image,
                                  ubcs *stack) {
    jpeg_frame frame = {0};
    iflow_status status = find_frame(variant, image, &frame);
    if (status == IFLOW_OK) status = blocks_encode_frame(weights, &frame, image, stack);
    jpeg_frame_free(&frame);
    return status;
}
