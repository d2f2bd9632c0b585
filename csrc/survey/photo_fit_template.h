/* Encoder's choice: a segment's linear predictor, by weighted least squares over a sample of its
 * pixels.
 *
 * Only the encoder runs this, but it is in integers all the same, so that every machine writes the
 * same file. Rows are gathered FIT_CHUNK at a time and in pairs, and are then both factors of their
 * Gram matrix. */
#include "models/network/products.h"
#include "models/photo/neighbours.h"
#include "survey/solve.h"

enum {
    FIT_ROWS = 44,    /* TERMS and the target, padded for the product kernel */
    FIT_COLUMNS = 64, /* likewise */
    FIT_CHUNK = 256,  /* 256 products of two values below 2^11 fit int32 */
    MAX_TERM = 2047,
    LEAST_SAMPLES = 16384,
    PIXELS_FOR_EACH_SAMPLE = 24
};

typedef struct {
    int16_t by_pair[FIT_CHUNK / 2][FIT_COLUMNS][2];
    int64_t gram[FIT_ROWS * FIT_ROWS];
} normal_equations;

typedef struct {
    normal_equations channel[3];
    int32_t product[FIT_ROWS][FIT_COLUMNS];
} fit;

/* Twice each neighbour's difference from (W + N) / 2, then the pixel's own; as G, R - G and B - G.
 */
INLINE TARGET void differences_at(const raster *image, const ptrdiff_t *offsets,
                                  const uint16_t *pixel, int32_t differences[3][NEIGHBOURS + 1]) {
    for (int i = 0; i <= NEIGHBOURS; i++) {
        const uint16_t *at = pixel + offsets[i];
        int32_t green = at[image->channels / 2];
        differences[0][i] = green;
        differences[1][i] = at[0] - green;
        differences[2][i] = at[image->channels - 1] - green;
    }
    for (int c = 0; c < 3; c++) {
        int32_t base = differences[c][WEST] + differences[c][NORTH];
        for (int i = 0; i <= NEIGHBOURS; i++)
            differences[c][i] = limit(2 * differences[c][i] - base, MAX_DIFFERENCE);
    }
}

INLINE int32_t activity(const int32_t *d) {
    return magnitude(d[WEST]) + magnitude(d[NORTH_WEST]) + magnitude(d[NORTH] - d[NORTH_EAST]) +
           magnitude(d[WEST] - d[WEST_WEST]) + magnitude(d[NORTH] - d[NORTH_NORTH]);
}

/* Rows are divided by the local activity, since a code length is the logarithm of the error, not
 * its square. */
INLINE TARGET void add_row(normal_equations *self, int row, int c,
                           int32_t differences[3][NEIGHBOURS + 1]) {
    int32_t terms[FIT_ROWS] = {0};
    memcpy(terms, differences[c], NEIGHBOURS * sizeof *terms);
    memcpy(terms + NEIGHBOURS, differences[(c + 1) % 3], CROSS_NEIGHBOURS * sizeof *terms);
    memcpy(terms + NEIGHBOURS + CROSS_NEIGHBOURS, differences[(c + 2) % 3],
           CROSS_NEIGHBOURS * sizeof *terms);
    for (int earlier = 0; earlier < c; earlier++)
        terms[TERMS - 2 + earlier] = differences[earlier][NEIGHBOURS];
    terms[TERMS] = differences[c][NEIGHBOURS];
    int32_t weight = (1 << 18) / (activity(differences[c]) + activity(differences[0]) / 4 + 16);
    for (int i = 0; i < FIT_ROWS; i++)
        terms[i] = limit((terms[i] * weight + 256) >> 9, MAX_TERM);
    for (int i = 0; i <= TERMS; i++)
        self->by_pair[row / 2][i][row % 2] = (int16_t)terms[i];
}

KERNEL void add_chunk(fit *self, int c) {
    normal_equations *sums = &self->channel[c];
    const int16_t *pairs = sums->by_pair[0][0];
    const pair_product job = {pairs,         pairs, self->product[0], FIT_ROWS,        FIT_COLUMNS,
                              FIT_CHUNK / 2, 2,     2 * FIT_COLUMNS,  2 * FIT_COLUMNS, FIT_COLUMNS};
    SIMD_NAME(network_products).multiply_pairs(&job);
    for (int i = 0; i < FIT_ROWS; i++)
        for (int j = 0; j < FIT_ROWS; j++)
            sums->gram[i * FIT_ROWS + j] += self->product[i][j];
}

KERNEL iflow_status fit_segment(photo_segment *segment) {
    const raster *image = &segment->image;
    if (image->width <= 2 * REACH || image->height <= REACH) return IFLOW_BAD_RANGE;
    fit *self = calloc(1, sizeof *self);
    if (!self) return IFLOW_NO_MEMORY;
    ptrdiff_t offsets[NEIGHBOURS + 1] = {0};
    for (int i = 0; i < NEIGHBOURS; i++)
        offsets[i] = (NEIGHBOUR_DY[i] * image->width + NEIGHBOUR_DX[i]) * image->channels;

    int64_t columns = image->width - 2 * REACH, inner = columns * (image->height - REACH);
    int64_t wanted = inner / PIXELS_FOR_EACH_SAMPLE > LEAST_SAMPLES ? inner / PIXELS_FOR_EACH_SAMPLE
                     : inner < LEAST_SAMPLES                        ? inner
                                                                    : LEAST_SAMPLES;
    int64_t count = (wanted + FIT_CHUNK - 1) / FIT_CHUNK * FIT_CHUNK;
    for (int64_t n = 0; n < count; n++) {
        /* One pixel from each stretch, at a scrambled place, so that no grid in the image aliases.
         */
        int64_t at = (n * 256 + ((uint32_t)n * 2654435761u >> 24)) * inner / (count * 256);
        int64_t pixel = (at / columns + REACH) * image->width + at % columns + REACH;
        int32_t differences[3][NEIGHBOURS + 1];
        differences_at(image, offsets, image->samples + pixel * image->channels, differences);
        for (int c = 0; c < image->channels; c++) {
            add_row(&self->channel[c], (int)(n % FIT_CHUNK), c, differences);
            if (n % FIT_CHUNK == FIT_CHUNK - 1) add_chunk(self, c);
        }
    }
    for (int c = 0; c < image->channels; c++)
        survey_solve(self->channel[c].gram, FIT_ROWS, TERMS, MAX_COEFFICIENT,
                     segment->predictor[c]);
    free(self);
    return IFLOW_OK;
}
