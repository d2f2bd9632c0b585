/* Frozen: the mask, as one decision for each sample, in the context of the holes around it. */
#include "models/sensor/mask.h"

#include <stdlib.h>

#include "entropy/adaptive.h"
#include "models/sensor/sheets.h"

enum {
    ROWS_ABOVE = 3,
    AHEAD = 3, /* how far to the right the rows above are seen */
    CONTEXTS = 5,
    TABLE_BITS = 14,
    MEMORY = 255,
    SLOWNESS = 6,
    NO_GUIDE = 2, /* in place of the guide's bit */
    GUIDE_STATES = 3,
    AGREEMENTS = 4
};

typedef struct {
    entropy_counter calm[2][GUIDE_STATES];
    entropy_counter tables[CONTEXTS][1 << TABLE_BITS];
    entropy_mixer mixers[AGREEMENTS][GUIDE_STATES];
} mask_model;

/* The holes around a sample. In each row the rightmost is bit 0. */
typedef struct {
    uint32_t left;              /* x - 4 to x - 1 */
    uint32_t above[ROWS_ABOVE]; /* x - 3 to x + 3, from the nearest row up */
    uint32_t guide;             /* the guide's bit, or NO_GUIDE */
    uint32_t missed;            /* whether the guide was wrong at W (bit 0), and at N (bit 1) */
    uint32_t parity;            /* of x (bit 0), and of y (bit 1) */
} surroundings;

enum { LEFT_BITS = 0xF, ABOVE_BITS = 0x7F };

/* Whether all the neighbours are holes, or none is. */
static int is_calm(const surroundings *around) {
    const uint32_t expected = around->left & 1 ? ABOVE_BITS : 0;
    return around->left == (expected & LEFT_BITS) && around->above[0] == expected &&
           around->above[1] == expected;
}

/* The decision for one sample. */
static int code_decision(mask_model *self, entropy_coder *coder, const surroundings *around,
                         int is_hole) {
    /* A 1 says that the sample is as W is, since a run of ones is the cheapest to write. */
    const int west = around->left & 1;
    const int is_as_west = is_hole == west;
    if (is_calm(around))
        return entropy_counted(coder, &self->calm[west][around->guide], is_as_west) == west;

    const uint32_t *above = around->above;
    const uint32_t nearest = (around->left & 1) | (above[0] >> 2 & 7) << 1;
    const uint32_t near = (around->left & 3) | (above[0] >> 1 & 31) << 2 | (above[1] >> 2 & 7) << 7;
    const uint32_t wide = around->left | above[0] << 4 | (above[1] >> 1 & 31) << 11;
    const uint32_t widest = around->left | above[0] << 4 | above[1] << 11 | above[2] << 18;
    const uint32_t guided = nearest | around->missed << 4;
    const uint32_t contexts[CONTEXTS] = {guided << 2 | around->guide, near << 2 | around->guide,
                                         near << 2 | around->parity, wide, widest};
    const uint32_t golden_ratio = 0x9E3779B1;
    entropy_counter *counters[CONTEXTS];
    for (int i = 0; i < CONTEXTS; i++)
        counters[i] = &self->tables[i][contexts[i] * golden_ratio >> (32 - TABLE_BITS)];
    entropy_mixer *mixer = &self->mixers[around->missed][around->guide];
    return entropy_mixed(coder, mixer, counters, CONTEXTS, MEMORY, SLOWNESS, is_as_west) == west;
}

/* One sheet, and its first guide or NULL. */
typedef struct {
    uint16_t *samples;
    const uint16_t *guide;
    int width, channels, hole;
} masked_sheet;

/* Whether there is a hole at (x, y), where x is not negative. There is none outside the sheet. */
static uint32_t hole_at(const masked_sheet *sheet, const uint16_t *samples, int x, int y) {
    if (x >= sheet->width || y < 0) return 0;
    return samples[(y * sheet->width + x) * sheet->channels] == sheet->hole;
}

/* Brings column x of the rows above row y into view. */
static void look_ahead(surroundings *around, const masked_sheet *sheet, int x, int y) {
    for (int row = 0; row < ROWS_ABOVE; row++) {
        const uint32_t bit = hole_at(sheet, sheet->samples, x, y - 1 - row);
        around->above[row] = (around->above[row] << 1 | bit) & ABOVE_BITS;
    }
}

/* Row y of a sheet. */
static void code_row(mask_model *self, entropy_coder *coder, const masked_sheet *sheet, int y) {
    surroundings around = {.guide = NO_GUIDE};
    for (int x = 0; x < AHEAD; x++)
        look_ahead(&around, sheet, x, y);
    for (int x = 0; x < sheet->width; x++) {
        look_ahead(&around, sheet, x + AHEAD, y);
        around.parity = (uint32_t)(x % 2 + 2 * (y % 2));
        if (sheet->guide) {
            const uint32_t at_west = x > 0 && around.guide != (around.left & 1);
            const uint32_t north = around.above[0] >> AHEAD & 1;
            around.missed = at_west | (hole_at(sheet, sheet->guide, x, y - 1) ^ north) << 1;
            around.guide = hole_at(sheet, sheet->guide, x, y);
        }
        uint16_t *sample = sheet->samples + (y * sheet->width + x) * sheet->channels;
        const int is_hole = code_decision(self, coder, &around, *sample == sheet->hole);
        if (is_hole && !coder->out) *sample = (uint16_t)sheet->hole;
        around.left = (around.left << 1 | (uint32_t)is_hole) & LEFT_BITS;
    }
}

iflow_status sensor_code_mask(const sensor_segment *segment, entropy_coder *coder) {
    mask_model *self = calloc(1, sizeof *self);
    if (!self) return IFLOW_NO_MEMORY;
    for (int number = 0; number < sheet_count(segment); number++) {
        const masked_sheet sheet = {.samples = sheet_samples(segment, number),
                                    .guide = sheet_before(segment, number, segment->lags[0]),
                                    .width = segment->image.width,
                                    .channels = segment->image.channels,
                                    .hole = segment->hole};
        for (int y = 0; y < sheet_rows(segment); y++)
            code_row(self, coder, &sheet, y);
    }
    free(self);
    return entropy_close(coder);
}
