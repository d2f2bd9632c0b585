#include "models/corrected/dispatch.h"

iflow_status corrected_encode(int variant, const network_spec *spec,
                              const corrected_segment *segment, ubcs *stack) {
    return SIMD_CHOOSE(corrected_kernels, variant)->code(spec, segment, stack, 1);
}

iflow_status corrected_decode(int variant, const network_spec *spec,
                              const corrected_segment *segment, ubcs *stack) {
    return SIMD_CHOOSE(corrected_kernels, variant)->code(spec, segment, stack, 0);
}

void corrected_fill_holes(const raster *image, int hole) {
    uint8_t was_hole[2][1 << 15]; /* this row and the last; no segment is wider */
    for (int y = 0; y < image->height; y++) {
        uint16_t *row = image->samples + (size_t)y * (size_t)image->width,
                 *above = y ? row - image->width : row;
        uint8_t *flags = was_hole[y % 2], *flags_above = y ? was_hole[1 - y % 2] : flags;
        for (int x = 0; x < image->width; x++) {
            if (!(flags[x] = row[x] == hole)) continue;
            const int left = greater(x - 1, 0), up = y ? x : left,
                      right = y ? lesser(x + 1, image->width - 1) : left;
            const int32_t around[4] = {x ? row[left] : above[0], above[up], above[left],
                                       above[right]};
            const int holes = flags[left] | flags_above[up] << 1 | flags_above[left] << 2 |
                              flags_above[right] << 3;
            row[x] = (uint16_t)corrected_filling(around, holes);
        }
    }
}
