/* Frozen: how a picture differs from its rendered JPEG.
 *
 * For each band of 8 rows, a decision for each 8x8 cell says whether anything in it differs. In
 * such a cell a decision for each pixel says the same. A pixel that differs may be a copy of W or
 * of N, as under a caption; otherwise its channels follow in the order G, R, B. Their contexts
 * serve three cases: a few wrong coefficients, which leave smooth patches of ones; another
 * decoder's rounding, which goes by Y, Cb and Cr; and a drawing on top. */
#include <stdlib.h>

#include "models/jpeg/frame.h"

enum { CONTEXTS = 5, TABLE_BITS = 16, SMALL = 3, MARGIN = 2 };
enum { DIFFERS, COPIES, SAMPLE, QUESTIONS = SAMPLE + 3 };

typedef struct {
    entropy_coder *coder;
    const raster *image;
    int16_t (*rows[3])[4]; /* this one and two above: each channel's difference, and 0 to 2 for
                              same, coded, copied */
    entropy_counter cells[16], large[2][32][16], table[1 << TABLE_BITS];
    entropy_mixer mixers[QUESTIONS][8];
} differences;

static int ask(differences *self, int question, int step, const uint32_t contexts[CONTEXTS],
               int answer) {
    entropy_counter *counters[CONTEXTS];
    for (int i = 0; i < CONTEXTS; i++) {
        const uint32_t key =
            (((contexts[i] * CONTEXTS + (uint32_t)i) * QUESTIONS + (uint32_t)question) *
             0x9E3779B1u) >>
            (32 - TABLE_BITS);
        counters[i] = &self->table[key ^ (uint32_t)step];
    }
    return entropy_mixed(self->coder, &self->mixers[question][step], counters, CONTEXTS, 1023, 8,
                         answer);
}

INLINE uint32_t near_zero(int32_t difference, int reach) {
    return (uint32_t)(limit(difference, reach) + reach);
}

/* Is it zero? Is it negative? Then its size in unary up to SMALL, and beyond that by its bit
 * length. */
static int32_t code_difference(differences *self, int c, const uint32_t contexts[CONTEXTS],
                               int activity, int may_be_zero, int32_t value) {
    if (may_be_zero && ask(self, SAMPLE + c, 0, contexts, value == 0)) return 0;
    const int is_negative = ask(self, SAMPLE + c, 1, contexts, value < 0);
    int32_t size = 1;
    while (size <= SMALL &&
           ask(self, SAMPLE + c, 2 * size + is_negative, contexts, magnitude(value) > size))
        size++;
    if (size > SMALL) {
        const int32_t rest = magnitude(value) - SMALL;
        const int length = entropy_symbol(self->coder, self->large[c > 0][activity], 4,
                                          greater(bit_length(greater(rest, 0)) - 1, 0));
        size = SMALL + (1 << length) +
               (int32_t)entropy_plain_bits(self->coder, length, (uint32_t)rest);
    }
    return is_negative ? -size : size;
}

static int is_same(const uint16_t *a, const uint16_t *b, int channels) {
    return a[0] == b[0] && (channels == 1 || (a[1] == b[1] && a[2] == b[2]));
}

/* `pixel` is the encoder's, and is the decoder's to fill. `ycc` are the rendered components. */
static void code_pixel(differences *self, int x, int y, uint16_t *pixel, const uint16_t *rendered,
                       const uint32_t ycc[3], int place) {
    const int channels = self->image->channels;
    int16_t *here = self->rows[0][x];
    const int16_t *west = self->rows[0][x - 1], *north = self->rows[1][x],
                  *corner = self->rows[1][x - 1], *east = self->rows[1][x + 1];
    const uint16_t *sources[2] = {x ? pixel - channels : rendered,
                                  y ? pixel - channels * self->image->width : rendered};
    const uint32_t close = (uint32_t)(((west[3] * 3 + north[3]) * 3 + corner[3]) * 3 + east[3]);
    const uint32_t wider =
        close * 16 +
        (uint32_t)((self->rows[0][x - 2][3] > 0) + 2 * (self->rows[2][x][3] > 0) +
                   4 * (self->rows[1][x + 2][3] > 0) + 8 * (self->rows[1][x - 2][3] > 0));
    int32_t total = 0, clipped = 0;
    for (int c = 0; c < channels; c++) {
        total += 2 * magnitude(west[c]) + 2 * magnitude(north[c]) + magnitude(corner[c]) +
                 magnitude(east[c]);
        clipped += rendered[c] == 0 || rendered[c] == 255;
    }
    const uint32_t activity = (uint32_t)log2_q8(total + 1) >> 7,
                   edge = (x == 0) + 2 * (y == 0) + 4 * (y + 1 == self->image->height);
    const uint32_t repeats = (uint32_t)(is_same(sources[0], rendered, channels) +
                                        2 * is_same(sources[1], rendered, channels) +
                                        4 * is_same(sources[0], sources[1], channels));
    const uint32_t outlook[CONTEXTS] = {
        wider, (activity * 4 + (uint32_t)clipped) * 8 + repeats, (close * 8 + edge) * 8 + repeats,
        (uint32_t)place * 3 + (uint32_t)west[3], ycc[1] << 8 | ycc[2]};
    const uint16_t *copied =
        ask(self, DIFFERS, 0, outlook, !is_same(pixel, rendered, channels)) ? NULL : rendered;
    for (int i = 0; i < 2 && !copied; i++)
        if (!(repeats >> i & 1) && !(i && repeats & 4) &&
            ask(self, COPIES, i, outlook, is_same(pixel, sources[i], channels)))
            copied = sources[i];
    here[3] = (int16_t)(copied == rendered ? 0 : copied ? 2 : 1);
    for (int i = 0, last = 0, before = 0; i < channels; i++) {
        const int c = channels > 1 && i < 2 ? 1 - i : i;
        int32_t level = copied ? copied[c] : 0;
        if (!copied) {
            /* Where differences are large, the channels tend to share them. */
            const int32_t lead = magnitude(last) > SMALL ? last : 0;
            const uint32_t own = near_zero(last, 4) * 9 + near_zero(before, 4),
                           bound = rendered[c] == 0     ? 1
                                   : rendered[c] == 255 ? 2
                                                        : 0;
            const uint32_t contexts[CONTEXTS] = {
                (own * 3 + bound) * 32 + activity,
                (own * 9 + near_zero(west[c], 4)) * 9 + near_zero(north[c], 4),
                (near_zero(last, 2) * 13 + near_zero(west[c] + north[c] - corner[c], 6)) * 5 +
                    near_zero(east[c], 2),
                (near_zero(last, 2) * 9 + near_zero(sources[0][c] - rendered[c], 4)) * 9 +
                    near_zero(sources[1][c] - rendered[c], 4),
                own << 16 | (c == 0   ? ycc[2]
                             : c == 2 ? ycc[1]
                                      : ycc[1] << 8 | ycc[2])};
            const int may_be_zero = i + 1 < channels || last || before;
            level = clamp(rendered[c] + lead +
                              code_difference(self, i, contexts, (int)activity, may_be_zero,
                                              pixel[c] - rendered[c] - lead),
                          0, 255);
        }
        if (!self->coder->out) pixel[c] = (uint16_t)level;
        before = last, last = here[c] = (int16_t)(level - rendered[c]);
    }
}

/* Renders a row into `ycc`, a row for each component, and then into `rendered`. */
static void render_row(const jpeg_frame *frame, int y, uint8_t *restrict ycc,
                       uint16_t *restrict rendered) {
    const int width = frame->width, is_version_9 = frame->grid.is_version_9;
    for (int c = 0; c < frame->channels; c++)
        jpeg_enlarge_row(frame, &frame->planes[c], y, ycc + c * width);
    for (int x = 0; x < width && frame->channels == 1; x++)
        rendered[x] = ycc[x];
    for (int x = 0; x < width && frame->channels == 3; x++) {
        int32_t tints[3];
        jpeg_tints(ycc[width + x], ycc[2 * width + x], is_version_9, tints);
        for (int c = 0; c < 3; c++)
            rendered[3 * x + c] = (uint16_t)clamp(ycc[x] + tints[c], 0, 255);
    }
}

iflow_status jpeg_code_differences(entropy_coder *coder, const jpeg_frame *frame,
                                   const raster *image) {
    const int width = image->width, channels = image->channels, left = frame->planes[0].left,
              cells = frame->planes[0].blocks.columns;
    const size_t stride = (size_t)width * (size_t)channels, padded = (size_t)width + 2 * MARGIN;
    differences *self = calloc(1, sizeof *self);
    int16_t (*rows)[4] = calloc(3 * padded, sizeof *rows);
    uint16_t *rendered = malloc(8 * stride * sizeof *rendered);
    uint8_t *ycc = calloc(8 * 3, (size_t)width), *flags = calloc((size_t)cells + 2, 1),
            *differs = flags + 1;
    iflow_status status = self && rows && rendered && ycc && flags ? IFLOW_OK : IFLOW_NO_MEMORY;
    if (self) self->coder = coder, self->image = image;
    for (int start = -frame->planes[0].top; start < image->height && !status; start += 8) {
        const int first = greater(start, 0), count = lesser(start + 8, image->height) - first;
        uint16_t *samples = image->samples + (size_t)first * stride;
        for (int i = 0; i < count; i++)
            render_row(frame, first + i, ycc + 3 * i * width, rendered + (size_t)i * stride);
        if (!coder->out) memcpy(samples, rendered, (size_t)count * stride * sizeof *samples);
        for (int cell = 0; cell < cells; cell++) {
            const int from = greater(8 * cell - left, 0),
                      span = lesser(8 * cell - left + 8, width) - from;
            int answer = 0;
            for (size_t at = (size_t)(from * channels); coder->out && at < (size_t)count * stride;
                 at += stride)
                answer |= memcmp(samples + at, rendered + at,
                                 (size_t)(span * channels) * sizeof *samples) != 0;
            const int context = differs[cell - 1] + 2 * differs[cell] + 4 * differs[cell + 1] +
                                8 * (span * count < 64);
            differs[cell] = (uint8_t)entropy_counted(coder, &self->cells[context], answer);
        }
        for (int i = 0, y = first; i < count; i++, y++) {
            for (int back = 0; back < 3; back++)
                self->rows[back] = rows + (size_t)((y + 3 - back) % 3) * padded + MARGIN;
            memset(self->rows[0], 0, (size_t)width * sizeof *rows);
            for (int cell = 0; cell < cells; cell++)
                for (int x = greater(8 * cell - left, 0);
                     differs[cell] && x < lesser(8 * cell - left + 8, width); x++) {
                    const size_t at = (size_t)i * stride + (size_t)(x * channels);
                    const uint8_t *parts = ycc + 3 * i * width + x;
                    const uint32_t components[3] = {parts[0], parts[width], parts[2 * width]};
                    code_pixel(self, x, y, samples + at, rendered + at, components,
                               (y - start) * 8 + (x + left) % 8);
                }
        }
        status = raster_advance(image, count * width / 2);
    }
    free(self), free(rows), free(rendered), free(ycc), free(flags);
    return status;
}
