/* Encoder's choice: the fast model's predictor and distributions. */
#include <stdlib.h>

#include "models/fast/dispatch.h"
#include "survey/encoders.h"
#include "survey/solve.h"

enum { SAMPLES = 2048, MOST_TERM = 2047, ROW = FAST_TERMS + 1 };

/* Too large for a small thread's stack. */
typedef struct {
    int32_t places[SAMPLES], errors[SAMPLES][2], rows[SAMPLES][ROW];
} workspace;

static int64_t cost_under(uint32_t counts[2][FAST_SYMBOLS], int count, fast_costs cache,
                          int shape) {
    int64_t cost = 0;
    for (int is_off = 0; is_off < 2; is_off++) {
        uint16_t knots[FAST_SYMBOLS + 1], *costs = cache[shape][is_off];
        if (!costs[count - 1]) {
            fast_knots(shape, is_off, count, knots);
            for (int i = 0; i < count; i++)
                costs[i] = (uint16_t)((FAST_BITS << 9) + 1 - log2_q9(knots[i + 1] - knots[i]));
        }
        for (int i = 0; i < count; i++)
            cost += (int64_t)counts[is_off][i] * costs[i];
    }
    return cost;
}

static int choose_shape(uint32_t counts[2][FAST_SYMBOLS], int count, fast_costs cache) {
    int64_t samples = 0, sizes = 0, least = INT64_MAX;
    for (int i = 0; i < count; i++) {
        samples += counts[0][i] + counts[1][i];
        sizes += (int64_t)(counts[0][i] + counts[1][i]) * fast_first_folded(i);
    }
    if (!samples) return 0;
    /* Each spike's cost has one valley over the scales, which lies near the mean error. */
    int best = 0, scale = clamp((3 * log2_q8((int32_t)(4 * sizes / samples) + 1) >> 8) - 1, 0, 63);
    for (int spike = 0; spike < FAST_SHAPES; spike += 64) {
        int64_t here = cost_under(counts, count, cache, spike + scale), next;
        for (int step = -1; step < 2; step += 2)
            while ((unsigned)(scale + step) < 64 &&
                   (next = cost_under(counts, count, cache, spike + scale + step)) < here)
                here = next, scale += step;
        if (here > least) break;
        least = here, best = spike + scale;
    }
    return best;
}

static int32_t value_at(const raster *image, const uint16_t *pixel, int c) {
    return pixel[fast_place(image->channels, c)] -
           (fast_is_chroma(image->channels, c) ? pixel[1] : 0);
}

/* Rows are divided by the local activity, since a code length is the logarithm of the error, not
 * its square. */
static void fit_channel(const raster *image, int c, const int32_t *places, int count,
                        int32_t (*errors)[2], int32_t (*rows)[ROW], int32_t *coefficients) {
    int64_t gram[ROW * ROW] = {0};
    for (int n = 0; n < count; n++) {
        const uint16_t *pixel = image->samples + (size_t)places[n] * (size_t)image->channels;
        const int32_t north = value_at(image, pixel - image->width * image->channels, c);
        int32_t *row = rows[n], scaled[ROW], activity = 4;
        for (int i = 0; i < FAST_SPATIAL; i++)
            row[i] =
                value_at(image, pixel + (FAST_DY[i] * image->width + FAST_DX[i]) * image->channels,
                         c) -
                north;
        row[FAST_SPATIAL] = errors[n][0], row[FAST_SPATIAL + 1] = errors[n][1],
        row[FAST_TERMS] = value_at(image, pixel, c) - north;
        for (int i = 0; i < ROW; i++)
            activity += magnitude(row[i]);
        const int32_t weight = (MOST_TERM << 19) / activity;
        for (int i = 0; i < ROW; i++)
            scaled[i] = row[i] * weight >> 19;
        for (int i = 0; i < ROW; i++)
            for (int j = i; j < ROW; j++)
                gram[i * ROW + j] += scaled[i] * scaled[j];
    }
    survey_solve(gram, ROW, FAST_TERMS, FAST_MAX_COEFFICIENT, coefficients);
    for (int n = 0; n < count; n++) {
        int32_t sum = 128;
        for (int i = 0; i < FAST_TERMS; i++)
            sum += coefficients[i] * rows[n][i];
        errors[n][1] = errors[n][0],
        errors[n][0] = limit(rows[n][FAST_TERMS] - (sum >> 8), image->top);
    }
}

static iflow_status fit_predictors(const raster *image, int32_t coefficients[4][FAST_TERMS]) {
    workspace *room = malloc(sizeof *room);
    if (!room) return IFLOW_NO_MEMORY;
    int32_t *places = room->places;
    memset(room->errors, 0, sizeof room->errors);
    const int64_t columns = image->width - 4,
                  inner = columns > 0 ? columns * (image->height - 2) : 0;
    const int count = (int)(inner / 4 > SAMPLES ? SAMPLES : inner > 0 ? inner / 4 : 0);
    for (int n = 0; n < count; n++) {
        /* One pixel from each stretch, at a scrambled place, so that no grid in the image aliases.
         */
        int64_t at = (n * 256 + ((uint32_t)n * 2654435761u >> 24)) * inner / (count * 256);
        places[n] = (int32_t)((at / columns + 2) * image->width + at % columns + 2);
    }
    for (int c = 0; c < image->channels; c++) {
        fit_channel(image, c, places, count, room->errors, room->rows, coefficients[c]);
        if (!count) coefficients[c][0] = image->height < 3 ? 256 : 128;
    }
    free(room);
    return IFLOW_OK;
}

iflow_status survey_encode_fast(int variant, const raster *image, int guessing, ubcs *stack) {
    static const fast_choices choices = {fit_predictors, choose_shape};
    return SIMD_CHOOSE(fast_kernels, variant)->encode(image, guessing, &choices, stack);
}
