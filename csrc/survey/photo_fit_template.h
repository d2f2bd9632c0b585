/* Template: Encoder's choice: a segment's linear predictor, by weighted least squares over a sample
 * of its pixels. Needs an instruction set's header from simd/.
 *
 * Only the encoder runs this, but it is in integers all the same, so that every machine writes the
 * same file. Each sampled pixel gives an equation for each channel. Equations are gathered
 * FIT_CHUNK at a time and in pairs, and are then both factors of their Gram matrix. */
#include "models/network/products.h"
#include "models/photo/neighbours.h"
#include "survey/hashing.h"
#include "survey/solve.h"

enum {
    FIT_TARGET = TERMS, /* in an equation, the pixel's own difference follows the terms */
    FIT_ROWS = 44,      /* the terms and the target, padded for the product kernel */
    FIT_COLUMNS = 64,   /* likewise */
    FIT_CHUNK = 256,
    FIT_MAX_TERM = (1 << 11) - 1, /* so that a chunk's products add up to less than 2^30 */
    FIT_LEAST_SAMPLES = 16384,
    FIT_PIXELS_FOR_EACH_SAMPLE = 24,
    FIT_OWN = NEIGHBOURS /* the pixel itself, as one more neighbour */
};

typedef int32_t fit_differences[PHOTO_CHANNELS][NEIGHBOURS + 1];

typedef struct {
    int16_t by_pair[FIT_CHUNK / 2][FIT_COLUMNS][2];
    int64_t gram[FIT_ROWS * FIT_ROWS];
} normal_equations;

typedef struct {
    normal_equations channel[PHOTO_CHANNELS];
    int32_t product[FIT_ROWS][FIT_COLUMNS];
} predictor_fit;

/* The d of docs/format/photo.md for a pixel that has all its neighbours, and then its own. */
INLINE TARGET void differences_at(const raster *image, const ptrdiff_t *offsets,
                                  const uint16_t *pixel, fit_differences differences) {
    for (int i = 0; i <= FIT_OWN; i++) {
        /* In grey, all three of these are the one sample. */
        const uint16_t *at = pixel + offsets[i];
        const int32_t green = at[image->channels / 2];
        differences[PHOTO_G][i] = green;
        differences[PHOTO_R][i] = at[0] - green;
        differences[PHOTO_B][i] = at[image->channels - 1] - green;
    }
    for (int c = 0; c < PHOTO_CHANNELS; c++) {
        const int32_t base = differences[c][WEST] + differences[c][NORTH];
        for (int i = 0; i <= FIT_OWN; i++)
            differences[c][i] = limit(2 * differences[c][i] - base, MAX_DIFFERENCE);
    }
}

/* How busy a channel is around a pixel. */
INLINE int32_t activity_around(const int32_t *d) {
    return magnitude(d[WEST]) + magnitude(d[NORTH_WEST]) + magnitude(d[NORTH] - d[NORTH_EAST]) +
           magnitude(d[WEST] - d[WEST_WEST]) + magnitude(d[NORTH] - d[NORTH_NORTH]);
}

/* Puts a pixel's equation for channel c into the chunk. It is divided by the local activity, since
 * a code length is the logarithm of the error, not its square. */
INLINE TARGET void add_equation(normal_equations *self, int row, int c,
                                fit_differences differences) {
    const int32_t *next = differences[(c + 1) % PHOTO_CHANNELS];
    const int32_t *last = differences[(c + 2) % PHOTO_CHANNELS];
    int32_t terms[FIT_ROWS] = {0};
    memcpy(terms, differences[c], NEIGHBOURS * sizeof *terms);
    memcpy(terms + TERMS_OF_NEXT, next, CROSS_NEIGHBOURS * sizeof *terms);
    memcpy(terms + TERMS_OF_LAST, last, CROSS_NEIGHBOURS * sizeof *terms);
    for (int earlier = 0; earlier < c; earlier++)
        terms[TERMS_OF_OWN + earlier] = differences[earlier][FIT_OWN];
    terms[FIT_TARGET] = differences[c][FIT_OWN];

    /* The weight is Q9 and at most 2^14, so its product with a term is below 2^27. */
    const int32_t least_activity = 16;
    const int32_t activity =
        activity_around(differences[c]) + activity_around(differences[PHOTO_G]) / 4;
    const int32_t weight = (1 << 18) / (activity + least_activity);
    for (int i = 0; i < FIT_ROWS; i++)
        terms[i] = limit((terms[i] * weight + 256) >> 9, FIT_MAX_TERM);
    for (int i = 0; i <= FIT_TARGET; i++)
        self->by_pair[row / 2][i][row % 2] = (int16_t)terms[i];
}

/* Adds a full chunk of channel c to its Gram matrix. */
KERNEL void add_chunk(predictor_fit *self, int c) {
    normal_equations *sums = &self->channel[c];
    const pair_product job = {.a = sums->by_pair[0][0],
                              .a_row = 2,
                              .a_pair = 2 * FIT_COLUMNS,
                              .b = sums->by_pair[0][0],
                              .b_stride = 2 * FIT_COLUMNS,
                              .out = self->product[0],
                              .out_stride = FIT_COLUMNS,
                              .rows = FIT_ROWS,
                              .columns = FIT_COLUMNS,
                              .pairs = FIT_CHUNK / 2};
    SIMD_NAME(network_products).multiply_pairs(&job);
    for (int i = 0; i < FIT_ROWS; i++)
        for (int j = 0; j < FIT_ROWS; j++)
            sums->gram[i * FIT_ROWS + j] += self->product[i][j];
}

/* How many of so many pixels to sample: a whole number of chunks. */
INLINE int64_t samples_to_fit(int64_t pixels) {
    int64_t wanted = pixels / FIT_PIXELS_FOR_EACH_SAMPLE;
    if (wanted < FIT_LEAST_SAMPLES) wanted = FIT_LEAST_SAMPLES;
    if (wanted > pixels) wanted = pixels;
    return (wanted + FIT_CHUNK - 1) / FIT_CHUNK * FIT_CHUNK;
}

/* Sums the equations of a sample of the pixels that have all their neighbours. */
KERNEL void gather_equations(predictor_fit *self, const raster *image) {
    ptrdiff_t offsets[NEIGHBOURS + 1] = {0};
    for (int i = 0; i < NEIGHBOURS; i++)
        offsets[i] = (NEIGHBOUR_DY[i] * image->width + NEIGHBOUR_DX[i]) * image->channels;
    const int64_t columns = image->width - 2 * REACH;
    const int64_t inner_pixels = columns * (image->height - REACH);
    const int64_t count = samples_to_fit(inner_pixels);
    for (int64_t n = 0; n < count; n++) {
        const int64_t place = scattered_place(n, count, inner_pixels);
        const int64_t pixel = (place / columns + REACH) * image->width + place % columns + REACH;
        const int row = (int)(n % FIT_CHUNK);
        fit_differences differences;
        differences_at(image, offsets, image->samples + pixel * image->channels, differences);
        for (int c = 0; c < image->channels; c++) {
            add_equation(&self->channel[c], row, c, differences);
            if (row == FIT_CHUNK - 1) add_chunk(self, c);
        }
    }
}

/* Sets the segment's predictor. Some pixel of it must have all its neighbours. */
KERNEL iflow_status fit_segment(photo_segment *segment) {
    const raster *image = &segment->image;
    if (image->width <= 2 * REACH || image->height <= REACH) return IFLOW_BAD_RANGE;
    predictor_fit *self = calloc(1, sizeof *self);
    if (!self) return IFLOW_NO_MEMORY;
    gather_equations(self, image);
    for (int c = 0; c < image->channels; c++)
        survey_solve(self->channel[c].gram, FIT_ROWS, TERMS, MAX_COEFFICIENT,
                     segment->predictor[c]);
    free(self);
    return IFLOW_OK;
}
