/* Template: Frozen: guides, the blocks of earlier planes that lie where a block does. Needs
 * front_template.h.
 *
 * The first guide is from the first plane, and the second from the plane before this one. So the
 * first plane has none, and the second has one. */

/* Averaging the samples of two blocks in pairs gives one block. Its coefficient a is the sum over b
 * of HALVING[a][b] (first[b] + second[b]) in Q8, with the second's sign changed if a + b is odd. */
static const int32_t HALVING[BLOCK_SIDE][BLOCK_SIDE] = {
    {128, 0, 0, 0, 0, 0, 0, 0},   {116, 52, -9, 2, 0, -2, 4, -10},
    {0, 126, 0, 0, 0, 0, 0, -25}, {-41, 99, 61, -10, 0, 7, -25, -20},
    {0, 0, 118, 0, 0, 0, -49, 0}, {27, -44, 91, 52, 0, -35, -38, 9},
    {0, 0, 0, 106, 0, -71, 0, 0}, {-23, 35, -44, 92, 0, -62, 18, -7}};

/* Whether an earlier plane supplies that guide. */
INLINE int has_guide(const block_front *front, int guide) {
    return front->plane_number > guide;
}

/* Replaces `first` by it and `second` at half their length. `along` is the distance between
 * frequencies in that direction, and `apart` that in the other. */
INLINE TARGET void halve_blocks(lanes *restrict first, const lanes *restrict second, int along,
                                int apart) {
    for (int line = 0; line < BLOCK_SIDE; line++)
        EACH_LANE {
            int32_t folded[2][BLOCK_SIDE];
            UNROLLED for (int b = 0; b < BLOCK_SIDE; b++) {
                const int f = line * apart + b * along;
                folded[0][b] = first[f][l] + second[f][l];
                folded[1][b] = first[f][l] - second[f][l];
            }
            UNROLLED for (int a = 0; a < BLOCK_SIDE; a++) {
                int32_t sum = 128;
                UNROLLED for (int b = 0; b < BLOCK_SIDE; b++) {
                    sum += HALVING[a][b] * folded[(a + b) % 2][b];
                }
                first[line * apart + a * along][l] = sum >> 8;
            }
        }
}

/* Which of a guide's `count` columns or rows holds the start of half 0 or half 1 of a block's. */
INLINE int guide_index(int index, int half, int own_factor, int guide_factor, int count) {
    return lesser((2 * index + half) * guide_factor / (2 * own_factor), count - 1);
}

/* Reads the blocks of `source` under one quarter of each block of a chunk, dequantised in Q2. */
STAGE void read_quarter(const block_front *front, const blocks_plane *source, int s, int lower,
                        int further, lanes *restrict to) {
    const blocks_plane *own = front->plane;
    const int count = lesser(front->last_slot + 1 - s, LANES);
    for (int l = 0; l < count; l++) {
        const int x = column_at(front->number, s + l);
        const int y = front->deck_top + s + l - TOP_SLOT;
        const ptrdiff_t column =
            guide_index(x, further, own->across, source->across, source->columns);
        const ptrdiff_t row = guide_index(y, lower, own->down, source->down, source->rows);
        const int16_t *from = source->coefficients + (row * source->columns + column) * BLOCK_AREA;
        /* The next diagonal reads on to the right. */
        if (column + 2 < source->columns) prefetch_block(from + 2 * BLOCK_AREA);
        UNROLLED for (int f = 0; f < BLOCK_AREA; f++) {
            to[f][l] = from[f];
        }
    }
    for (int f = 0; f < BLOCK_AREA; f++) {
        const int32_t step = step_at(source, f);
        EACH_LANE
            to[f][l] = 4 * dequantised(l < count ? to[f][l] : 0, step);
    }
}

/* Leaves a chunk's blocks of `source` in quarters[0][0], halved where it is sampled twice as
 * finely or more. */
STAGE void shrink_guide(block_front *front, const blocks_plane *source, int s) {
    const int halves_across = source->across >= 2 * front->plane->across;
    const int halves_down = source->down >= 2 * front->plane->down;
    for (int lower = 0; lower <= halves_down; lower++) {
        lanes(*pair)[BLOCK_AREA] = front->quarters[lower];
        for (int further = 0; further <= halves_across; further++)
            read_quarter(front, source, s, lower, further, pair[further]);
        if (halves_across) halve_blocks(pair[0], (const lanes *)pair[1], 1, BLOCK_SIDE);
    }
    if (halves_down)
        halve_blocks(front->quarters[0][0], (const lanes *)front->quarters[1][0], BLOCK_SIDE, 1);
}

/* Fills the sheet of a guide. Its DC is taken less a neighbour's, as the block's own is. */
STAGE void describe_guide(block_front *restrict front, int guide) {
    const blocks_plane *source = &front->segment->planes[guide ? front->plane_number - 1 : 0];
    lanes *shrunk = front->quarters[0][0];
    for (int s = front->first_slot; s <= front->last_slot; s += LANES) {
        shrink_guide(front, source, s);
        memcpy(&front->back[0]->guide_dc[guide][s], shrunk[0], sizeof(lanes));
        for (int l = 0; l < LANES; l++) {
            const dc_pair dcs =
                neighbouring_dcs(front->back[1]->guide_dc[guide], front->number, s + l);
            shrunk[0][l] -= dcs.left;
            front->guide_rises[guide][s + l] = dcs.above - dcs.left;
        }
        for (int f = 0; f < BLOCK_AREA; f++) {
            const int32_t inverse_step = front->inverse_steps[f];
            EACH_LANE
                shrunk[f][l] = in_steps(shrunk[f][l], inverse_step);
        }
        fill_sheet(&front->guides[guide], s, (const lanes *)shrunk, front->blurred);
    }
}
