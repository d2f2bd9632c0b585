/* Encoder's choice: an image without its holes, to fit a predictor to. At the edges the fillings
 * differ a little from those that coding will use, which does no harm. */
#include "models/corrected/corrected.h"
#include "models/corrected/filling.h"

enum { MAX_SEGMENT_WIDTH = 1 << 15 };

/* A row's levels, and a bit for each that says whether it was a hole. */
typedef struct {
    uint16_t *levels;
    uint8_t was_hole[MAX_SEGMENT_WIDTH / 8];
} filled_row;

static int was_hole(const filled_row *row, int x) {
    return row->was_hole[x / 8] >> (x % 8) & 1;
}

/* The filling for the hole at x. In the first row, `above` is the row itself, and W stands in for
 * all the neighbours. In the first column, N stands in for W's level, but counts as a hole. */
static int32_t filling_at(const filled_row *row, const filled_row *above, int x, int width) {
    const int is_first_row = above == row;
    const int left = greater(x - 1, 0);
    const int up = is_first_row ? left : x;
    const int right = is_first_row ? left : lesser(x + 1, width - 1);
    const int32_t around[FILLING_NEIGHBOURS] = {
        [WEST] = x > 0 ? row->levels[left] : above->levels[0],
        [NORTH] = above->levels[up],
        [NORTH_WEST] = above->levels[left],
        [NORTH_EAST] = above->levels[right],
    };
    const int holes = was_hole(row, left) << WEST | was_hole(above, up) << NORTH |
                      was_hole(above, left) << NORTH_WEST | was_hole(above, right) << NORTH_EAST;
    return corrected_filling(around, holes);
}

void corrected_fill_holes(const raster *image, int hole) {
    ASSERT(image->channels == 1 && image->width <= MAX_SEGMENT_WIDTH);
    filled_row rows[2];
    for (int y = 0; y < image->height; y++) {
        filled_row *row = &rows[y % 2];
        const filled_row *above = y > 0 ? &rows[(y - 1) % 2] : row;
        row->levels = image->samples + (size_t)y * (size_t)image->width;
        memset(row->was_hole, 0, (size_t)(image->width + 7) / 8);
        for (int x = 0; x < image->width; x++) {
            if (row->levels[x] != hole) continue;
            row->was_hole[x / 8] |= (uint8_t)(1 << (x % 8));
            row->levels[x] = (uint16_t)filling_at(row, above, x, image->width);
        }
    }
}
