/* Encoder's choice: the coefficients.
 *
 * Mostly a block's transform, rounded to the steps, is the answer. It is not where samples are
 * clipped or hidden, and not always where a step is as fine as the rounding noise. So each sample
 * is given bounds, and a block that breaks them is searched: first its unknown samples are taken
 * from its own rendering, again and again, and then single coefficients are moved while that helps.
 * A clipped colour hides part of all three components, so the whole is repeated a few times with
 * the picture's remaining error. */
#include <stdlib.h>

#include "survey/jpeg/search.h"

enum {
    MOST_ROUNDS = 4,
    MOST_PROJECTIONS = 10,
    MOST_MOVES = 24,
    TRIED_MOVES = 6,
    UNBOUNDED = 1 << 20
};

typedef struct {
    jpeg_frame *frame;
    const raster *image;
    jpeg_target targets[3];
    uint8_t *unsettled[3]; /* for each block: it should be solved again */
    int16_t *full[3];
    int32_t *work, (*waves)[256]; /* a step of each coefficient, in Q14 */
    uint8_t *rows;
} search;

typedef struct {
    int32_t wanted[256], low[256], high[256], samples[256]; /* Q4; and Q8 */
    int32_t transform[64], reciprocals[64];
    int count, unknown;
} block_problem;

static void quantise(const block_problem *problem, int16_t *coefficients) {
    for (int k = 0; k < 64; k++) {
        const int32_t multiple =
            lesser((int32_t)(((int64_t)magnitude(problem->transform[k]) * problem->reciprocals[k] +
                              (1 << 23)) >>
                             24),
                   JPEG_MAX_COEFFICIENT);
        coefficients[k] = (int16_t)(problem->transform[k] < 0 ? -multiple : multiple);
    }
}

static int32_t render(const search *self, const jpeg_plane *plane, block_problem *problem,
                      const int16_t *coefficients) {
    jpeg_block_samples(self->frame, plane, coefficients, problem->samples);
    return jpeg_search_kernels(self->frame)
        ->violation(problem->samples, problem->samples, 0, problem->low, problem->high,
                    problem->count);
}

/* Takes the unknown samples from the rendering, pushed a little further the way that they have been
 * going. */
static int32_t project(const search *self, const jpeg_plane *plane, block_problem *problem,
                       const uint8_t *kinds, int16_t *coefficients, int32_t least) {
    int16_t tried[64], last[64];
    memcpy(tried, coefficients, sizeof tried);
    for (int round = 0; round < MOST_PROJECTIONS && least; round++) {
        for (int i = 0; i < problem->count; i++) {
            const int32_t rendered = problem->samples[i] >> 4,
                          further = rendered + (rendered - problem->wanted[i]) * 3 / 4;
            if (kinds[i])
                problem->wanted[i] =
                    limit(clamp(further, problem->low[i] >> 4, problem->high[i] >> 4), 4095);
        }
        memcpy(last, tried, sizeof last);
        jpeg_search_kernels(self->frame)
            ->forward(problem->wanted, plane->columns, plane->rows, problem->transform);
        quantise(problem, tried);
        if (round && !memcmp(last, tried, sizeof last)) break;
        const int32_t cost = render(self, plane, problem, tried);
        if (cost < least) least = cost, memcpy(coefficients, tried, sizeof tried);
    }
    return render(self, plane, problem, coefficients);
}

/* Tries the moves that the errors pull hardest at, and makes the best. */
static void move_singly(const search *self, const jpeg_plane *plane, block_problem *problem,
                        int16_t *coefficients, int32_t cost) {
    const survey_kernel_set *kernels = jpeg_search_kernels(self->frame);
    for (int moves = 0; moves < MOST_MOVES && cost; moves++) {
        int32_t errors[256], pulls[64], ranked[64], best = cost, chosen = -1;
        for (int i = 0; i < problem->count; i++) {
            const int32_t sample = problem->samples[i],
                          inside = clamp(sample, problem->low[i], problem->high[i]);
            const int32_t middle = problem->high[i] - problem->low[i] < 1024
                                       ? (problem->high[i] + problem->low[i]) / 2
                                       : inside;
            errors[i] = limit((middle - sample + 3 * (inside - sample)) >> 4, 4095);
        }
        kernels->forward(errors, plane->columns, plane->rows, pulls);
        for (int k = 0; k < 64; k++)
            ranked[k] =
                (lesser(magnitude(pulls[k]), 4095) * (problem->reciprocals[k] >> 8) >> 8) << 6 | k;
        for (int tries = 0; tries < TRIED_MOVES; tries++) {
            int32_t top = 0;
            for (int k = 0; k < 64; k++)
                top = greater(top, ranked[k]);
            if (top >> 6 < 64) break; /* a pull of a quarter of a step */
            const int k = top & 63, sign = pulls[k] < 0 ? -1 : 1;
            const int32_t after =
                kernels->violation(problem->samples, self->waves[k], sign * plane->blocks.steps[k],
                                   problem->low, problem->high, problem->count);
            if (after < best && magnitude(coefficients[k] + sign) <= JPEG_MAX_COEFFICIENT)
                best = after, chosen = k;
            ranked[k] = 0;
        }
        if (chosen < 0) return;
        coefficients[chosen] = (int16_t)(coefficients[chosen] + (pulls[chosen] < 0 ? -1 : 1));
        cost = render(self, plane, problem, coefficients);
    }
}

static void solve_block(const search *self, int c, int column, int row, block_problem *problem) {
    jpeg_plane *plane = &self->frame->planes[c];
    const jpeg_target *target = &self->targets[c];
    int16_t *coefficients = plane->blocks.coefficients[row * plane->blocks.columns + column];
    uint8_t kinds[256];
    jpeg_target_block(plane, target->values, column, row, problem->wanted);
    for (int y = 0; y < plane->rows; y++)
        memcpy(kinds + y * plane->columns,
               target->kinds + (row * plane->rows + y) * plane->width + column * plane->columns,
               (size_t)plane->columns);
    problem->unknown = 0;
    for (int i = 0; i < problem->count; i++) {
        problem->low[i] = kinds[i] & AT_MOST ? -UNBOUNDED : 16 * problem->wanted[i] - 128;
        problem->high[i] = kinds[i] & AT_LEAST ? UNBOUNDED : 16 * problem->wanted[i] + 127;
        problem->unknown |= kinds[i];
    }
    jpeg_search_kernels(self->frame)
        ->forward(problem->wanted, plane->columns, plane->rows, problem->transform);
    quantise(problem, coefficients);
    int32_t cost = render(self, plane, problem, coefficients);
    if (cost && problem->unknown) cost = project(self, plane, problem, kinds, coefficients, cost);
    move_singly(self, plane, problem, coefficients, cost);
    jpeg_render_block(self->frame, plane, column, row);
}

static void solve_plane(search *self, int c) {
    const jpeg_plane *plane = &self->frame->planes[c];
    block_problem problem = {.count = plane->columns * plane->rows};
    for (int k = 0; k < 64; k++) {
        const int32_t *down = plane->rows == 8 ? JPEG_WAVES_8[k / 8] : JPEG_WAVES_16[k / 8];
        const int32_t *across = plane->columns == 8 ? JPEG_WAVES_8[k % 8] : JPEG_WAVES_16[k % 8];
        for (int i = 0; i < problem.count; i++)
            self->waves[k][i] = down[i / plane->columns] * across[i % plane->columns] >> 15;
        problem.reciprocals[k] = (1 << 20) / plane->blocks.steps[k];
    }
    for (int at = 0; at < plane->blocks.columns * plane->blocks.rows; at++)
        if (self->unsettled[c][at])
            solve_block(self, c, at % plane->blocks.columns, at / plane->blocks.columns, &problem);
}

INLINE int block_at(const jpeg_plane *plane, int x, int y) {
    return (y + plane->top) / (plane->rows * plane->down) * plane->blocks.columns +
           (x + plane->left) / (plane->columns * plane->across);
}

/* A sample at either end of its range may stand for any beyond it, and one outside the picture for
 * anything. */
static void mark_kinds(const jpeg_frame *frame, const jpeg_plane *plane, jpeg_target *target) {
    const int left = plane->left / plane->across,
              right = (plane->left + frame->width - 1) / plane->across;
    const int top = plane->top / plane->down,
              bottom = (plane->top + frame->height - 1) / plane->down;
    for (int y = 0; y < plane->height; y++) {
        int16_t *values = target->values + y * plane->width;
        uint8_t *kinds = target->kinds + y * plane->width;
        for (int x = 0; x < plane->width; x++) {
            values[x] = (int16_t)clamp(values[x], 0, 255 * 16);
            kinds[x] = y < top || y > bottom || x < left || x > right ? HIDDEN
                       : values[x] > 254 * 16 + 8                     ? AT_LEAST
                       : values[x] < 8                                ? AT_MOST
                                                                      : KNOWN;
        }
    }
}

static void aim_at_pixels(search *self) {
    const jpeg_frame *frame = self->frame;
    for (int y = 0, at = 0; y < frame->height; y++)
        for (int x = 0; x < frame->width; x++, at++) {
            const uint16_t *pixel = self->image->samples + at * frame->channels;
            int32_t ycc[3] = {pixel[0], 0, 0};
            if (frame->channels == 3) jpeg_components(pixel[0], pixel[1], pixel[2], ycc);
            const int is_doubtful =
                frame->channels == 3 &&
                (is_clipped(pixel[0]) | is_clipped(pixel[1]) | is_clipped(pixel[2]));
            for (int c = 0; c < frame->channels; c++) {
                self->full[c][at] = (int16_t)(16 * ycc[c]);
                if (is_doubtful) self->targets[c].doubtful[block_at(&frame->planes[c], x, y)] = 1;
            }
        }
}

/* How far a pixel's components should move, in Q4. Only its unclipped channels say where to; a
 * clipped one only pulls if the rendering falls short of it. */
static void correct_pixel(const uint16_t *pixel, const int32_t rendered[3],
                          const int32_t unclipped[3], int32_t change[3]) {
    static const int32_t LUMA[3] = {77, 150, 29};
    int32_t errors[3], sum = 0, weight = 0, free_channels = 0;
    for (int c = 0; c < 3; c++) {
        const int is_free = is_clipped(pixel[c]) && clamp(unclipped[c], 0, 255) == pixel[c];
        errors[c] = 16 * (pixel[c] - unclipped[c]), free_channels |= is_free << c;
        if (!is_free) sum += LUMA[c] * errors[c], weight += LUMA[c];
    }
    if (!(is_clipped(pixel[0]) | is_clipped(pixel[1]) | is_clipped(pixel[2]))) {
        jpeg_components(pixel[0], pixel[1], pixel[2], change);
        for (int c = 0; c < 3; c++)
            change[c] = 16 * (change[c] - rendered[c]);
        return;
    }
    change[0] = sum / weight;
    change[1] = free_channels & 4 ? 0 : (errors[2] - change[0]) * 144 / 256;
    change[2] = free_channels & 1 ? 0 : (errors[0] - change[0]) * 183 / 256;
}

/* Leaves each component's error in `full`, and marks the blocks that have any. Returns how many
 * pixels differ. */
static int32_t compare(search *self) {
    const jpeg_frame *frame = self->frame;
    const int width = frame->width;
    int32_t wrong = 0;
    for (int c = 0; c < 3; c++) {
        memset(self->unsettled[c], 0,
               (size_t)(frame->planes[c].blocks.columns * frame->planes[c].blocks.rows));
        memset(self->full[c], 0, (size_t)(width * frame->height) * sizeof *self->full[c]);
    }
    for (int y = 0; y < frame->height; y++) {
        for (int c = 0; c < 3; c++)
            jpeg_enlarge_row(frame, &frame->planes[c], y, self->rows + c * width);
        for (int x = 0; x < width; x++) {
            const uint16_t *pixel = self->image->samples + 3 * (y * width + x);
            const int32_t rendered[3] = {self->rows[x], self->rows[width + x],
                                         self->rows[2 * width + x]};
            int32_t unclipped[3], change[3], differs = 0;
            jpeg_tints(rendered[1], rendered[2], frame->grid.is_version_9, unclipped);
            for (int c = 0; c < 3; c++)
                differs |= clamp(unclipped[c] += rendered[0], 0, 255) ^ pixel[c];
            if (!differs) continue;
            wrong++;
            correct_pixel(pixel, rendered, unclipped, change);
            for (int c = 0; c < 3; c++) {
                const int block = block_at(&frame->planes[c], x, y);
                self->full[c][y * width + x] = (int16_t)limit(change[c], 4095);
                /* An unclipped block at full size has had its exact samples all along. */
                self->unsettled[c][block] |=
                    change[c] && (self->targets[c].doubtful[block] ||
                                  frame->planes[c].across * frame->planes[c].down > 1);
            }
        }
    }
    return wrong;
}

static iflow_status run_search(search *self) {
    jpeg_frame *frame = self->frame;
    int32_t wrong = INT32_MAX;
    aim_at_pixels(self);
    for (int round = 0;; round++) {
        for (int c = 0; c < frame->channels; c++) {
            jpeg_plane *plane = &frame->planes[c];
            const size_t blocks = (size_t)(plane->blocks.columns * plane->blocks.rows);
            if (!round) memset(self->unsettled[c], 1, blocks);
            if (!memchr(self->unsettled[c], 1, blocks)) continue;
            jpeg_reduce(frame, plane, self->full[c], round > 0, self->targets[c].values,
                        self->work);
            mark_kinds(frame, plane, &self->targets[c]);
            if (!round && !jpeg_find_steps(frame, plane, &self->targets[c],
                                           c == 2 ? plane[-1].blocks.steps : NULL))
                return IFLOW_NO_MEMORY;
            solve_plane(self, c);
            if (raster_advance(self->image, 0)) return IFLOW_STOPPED;
        }
        if (frame->channels == 1 || round + 1 == MOST_ROUNDS) return IFLOW_OK;
        const int32_t before = wrong;
        wrong = compare(self);
        if (wrong < frame->width * frame->height / 2000 || wrong > before - before / 8)
            return IFLOW_OK;
    }
}

iflow_status jpeg_search(int variant, const raster *image, jpeg_frame *frame) {
    const size_t pixels = (size_t)image->width * (size_t)image->height,
                 count = pixels * (size_t)image->channels;
    jpeg_grid grid = {0, 0, 1, 1, JPEG_SMOOTH, 0};
    uint8_t *bytes = malloc(count);
    if (!bytes) return IFLOW_NO_MEMORY;
    for (size_t i = 0; i < count; i++)
        bytes[i] = (uint8_t)image->samples[i];
    survey_find_jpeg_grid(variant, bytes, image->width, image->height, image->channels, &grid);
    free(bytes);

    search self = {.frame = frame, .image = image};
    int is_whole =
        jpeg_frame_init(frame, variant, image->width, image->height, image->channels, grid);
    is_whole &= !!(self.work = malloc(2 * ((size_t)greater(image->width, image->height) + 16) *
                                      sizeof *self.work));
    is_whole &= !!(self.waves = malloc(64 * sizeof *self.waves));
    is_whole &= !!(self.rows = malloc(3 * (size_t)image->width));
    for (int c = 0; c < image->channels; c++) {
        const jpeg_plane *plane = &frame->planes[c];
        const size_t samples = (size_t)(plane->width * plane->height),
                     blocks = (size_t)(plane->blocks.columns * plane->blocks.rows);
        self.targets[c] =
            (jpeg_target){malloc(samples * sizeof(int16_t)), malloc(samples), calloc(blocks, 1)};
        is_whole &= self.targets[c].values && self.targets[c].kinds && self.targets[c].doubtful;
        is_whole &= (self.unsettled[c] = malloc(blocks)) &&
                    (self.full[c] = malloc(pixels * sizeof(int16_t)));
    }
    const iflow_status status = is_whole ? run_search(&self) : IFLOW_NO_MEMORY;
    for (int c = 0; c < 3; c++) {
        free(self.targets[c].values), free(self.targets[c].kinds), free(self.targets[c].doubtful);
        free(self.unsettled[c]), free(self.full[c]);
    }
    free(self.work), free(self.waves), free(self.rows);
    return status;
}

iflow_status survey_encode_jpeg(int variant, const raster *image, void *state, iflow_buffer *out) {
    jpeg_frame frame = {0};
    iflow_status status = jpeg_search(variant, image, &frame);
    if (!status) status = jpeg_encode_frame(&frame, image, state, out);
    jpeg_frame_free(&frame);
    return status;
}
