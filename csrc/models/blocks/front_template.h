/* Template: Frozen: the wavefront of blocks, and what it remembers of the blocks behind it. Needs
 * `lanes` and EACH_LANE.
 *
 * A plane is cut into decks of rows. In a deck, the blocks with one value of x + y form a
 * diagonal, and are coded together. All that is known of a diagonal is kept in arrays with a slot
 * for each row, so a block's neighbours are at fixed offsets in the arrays of earlier diagonals.
 * Slots without a block hold zeros as far as any neighbour reaches. */

enum {
    MAX_DECK_ROWS = 192,
    TOP_SLOT = 1,       /* that of a deck's first row */
    SLOT_COUNT = 224,   /* the rows, the margins, and a last chunk of lanes that overhangs */
    KEPT_DIAGONALS = 3, /* the block above-left is two diagonals back */
    GUIDES = 2,

    MAX_DEQUANTISED = 4095,   /* twice what 8-bit samples can give */
    NO_FREQUENCY = BLOCK_AREA /* a row of zeros, for a frequency outside the block */
};

typedef int32_t slots[SLOT_COUNT];

/* Blocks as their neighbours see them. An entry has a coefficient in its low 16 bits, and the mean
 * magnitude around that frequency in its high ones. Both are Q4 multiples of the step. */
typedef struct {
    slots entries[BLOCK_AREA];
    slots total; /* of the magnitudes */
} sheet;

/* An edge of a block is seen in two ways: by its outermost samples, and by extrapolating from them
 * to the border. Each is a sum over a row or a column of coefficients, with these Q6 weights at the
 * top and the left. At the bottom and the right the odd ones change sign. */
enum { EDGE_VIEWS = 2 };
static const int32_t EDGE_WEIGHTS[EDGE_VIEWS][BLOCK_SIDE] = {{64, 89, 84, 75, 64, 50, 35, 18},
                                                             {64, 96, 108, 122, 128, 120, 94, 52}};
typedef slots edges[EDGE_VIEWS][BLOCK_SIDE];

/* Sums that a block starts from its neighbours' and adds to. */
enum {
    CARRIED_AGREEMENTS,
    CARRIED_PRODUCTS = CARRIED_AGREEMENTS + GUIDES,
    CARRIED_SQUARES = CARRIED_PRODUCTS + GUIDES,
    CARRIED_SUMS = CARRIED_SQUARES + GUIDES
};

typedef struct {
    sheet own;
    edges bottom, right; /* of the dequantised AC coefficients */
    slots dc;
    slots guide_dc[GUIDES]; /* dequantised */
    slots carried[CARRIED_SUMS];
} diagonal;

typedef struct {
    diagonal kept[KEPT_DIAGONALS];
    sheet guides[GUIDES];

    /* The blocks being coded. */
    slots symbols[BLOCK_AREA + 1]; /* by frequency; 0 from the end on */
    edges top_lack, left_lack;     /* what the symbols so far lack to meet the neighbour's edge */
    slots column_amounts[BLOCK_SIDE], row_amounts[BLOCK_SIDE]; /* their summed Q4 magnitudes */
    slots anchor;                                              /* what DC is coded less */
    slots rise, guide_rises[GUIDES];                           /* of DC, from the left to above */

    lanes values[BLOCK_AREA], blurred[BLOCK_AREA], quarters[2][2][BLOCK_AREA]; /* scratch */

    const blocks_segment *segment;
    const blocks_plane *plane;
    int plane_number;
    int32_t steps[BLOCK_AREA + 1];     /* and 0 for NO_FREQUENCY */
    int32_t inverse_steps[BLOCK_AREA]; /* Q16 */
    int deck_top, deck_rows;
    int number;                /* x + y */
    int first_slot, last_slot; /* those with a block; there are none if the last is the lesser */
    diagonal *back[KEPT_DIAGONALS]; /* the diagonal being coded, and those before it */
} block_front;

/* Chunks of LANES slots that cover the diagonal, and the margins that later diagonals read. */
#define EACH_CHUNK(front)                                                                          \
    for (int s = (front)->first_slot - 1, beyond = (front)->last_slot + 3; s < beyond; s += LANES)

/* The low 16 bits, with a sign. */
INLINE int32_t entry_value(int32_t entry) {
    return (int32_t)((uint32_t)entry << 16) >> 16;
}

/* The high 16 bits. */
INLINE int32_t entry_surround(int32_t entry) {
    return entry >> 16;
}

/* The column of the block in a slot. */
INLINE int32_t column_at(int32_t number, int32_t slot) {
    return number - (slot - TOP_SLOT);
}

/* The coefficients of the block in a slot. */
INLINE int16_t *block_at(const block_front *front, int slot) {
    const ptrdiff_t row = front->deck_top + slot - TOP_SLOT;
    const ptrdiff_t column = column_at(front->number, slot);
    return front->plane->coefficients + (row * front->plane->columns + column) * BLOCK_AREA;
}

/* A diagonal's blocks lie too far apart for a processor to see them coming. */
INLINE void prefetch_block(const int16_t *coefficients) {
    PREFETCH(coefficients + BLOCK_AREA / 2 - 1);
    PREFETCH(coefficients + BLOCK_AREA - 1);
}

/* A coefficient times its step. */
INLINE int32_t dequantised(int32_t coefficient, int32_t step) {
    return limit(coefficient * step, MAX_DEQUANTISED);
}

/* A dequantised Q2 value as a tap. The product is below 2^15 2^16. */
INLINE int32_t in_steps(int32_t value, int32_t inverse_step) {
    return limit(limit(value, MAX_TAP) * inverse_step >> 14, MAX_TAP);
}

/* Turns to a plane of the segment. */
STAGE void start_plane(block_front *front, int plane_number) {
    front->plane_number = plane_number;
    front->plane = &front->segment->planes[plane_number];
    for (int f = 0; f < BLOCK_AREA; f++) {
        front->steps[f] = step_at(front->plane, f);
        front->inverse_steps[f] = (1 << 16) / front->steps[f];
    }
}

/* Turns to a diagonal, and empties its slots. Those before the deck's first have no blocks. */
STAGE void start_diagonal(block_front *restrict front, int number) {
    front->number = number;
    front->first_slot = TOP_SLOT + greater(number - front->plane->columns + 1, 0);
    front->last_slot = TOP_SLOT + clamp(number, -1, front->deck_rows - 1);
    for (int age = 0; age < KEPT_DIAGONALS; age++)
        front->back[age] = &front->kept[(number - age + 2 * KEPT_DIAGONALS) % KEPT_DIAGONALS];
    diagonal *now = front->back[0];
    EACH_CHUNK(front) {
        ASSERT(s >= 0 && s + LANES <= SLOT_COUNT);
        for (int f = 0; f <= NO_FREQUENCY; f++)
            memset(&front->symbols[f][s], 0, sizeof(lanes));
        for (int line = 0; line < BLOCK_SIDE; line++) {
            memset(&front->column_amounts[line][s], 0, sizeof(lanes));
            memset(&front->row_amounts[line][s], 0, sizeof(lanes));
        }
        for (int i = 0; i < CARRIED_SUMS; i++)
            memset(&now->carried[i][s], 0, sizeof(lanes));
    }
}

/* Makes the entries of a chunk of slots from `values`, which are taps. */
STAGE void fill_sheet(sheet *restrict to, int s, const lanes *restrict values,
                      lanes *restrict blurred) {
    EACH_LANE {
        int32_t total = 0;
        UNROLLED for (int v = 0; v < BLOCK_SIDE; v++) {
            UNROLLED for (int u = 0; u < BLOCK_SIDE; u++) {
                const int row = v * BLOCK_SIDE;
                const int32_t middle = magnitude(values[row + u][l]);
                blurred[row + u][l] = magnitude(values[row + greater(u - 1, 0)][l]) + 2 * middle +
                                      magnitude(values[row + lesser(u + 1, BLOCK_SIDE - 1)][l]);
                total += middle;
            }
        }
        to->total[s + l] = total;
    }
    for (int f = 0; f < BLOCK_AREA; f++) {
        const int up = f >= BLOCK_SIDE ? f - BLOCK_SIDE : f;
        const int down = f < BLOCK_AREA - BLOCK_SIDE ? f + BLOCK_SIDE : f;
        EACH_LANE {
            const int32_t surround = (blurred[up][l] + 2 * blurred[f][l] + blurred[down][l]) >> 4;
            to->entries[f][s + l] = surround << 16 | (values[f][l] & 0xFFFF);
        }
    }
}

/* Sums a chunk's dequantised `values` into their far edges. `along` is the distance between the
 * frequencies of one sum, and `apart` that between sums. */
INLINE TARGET void sum_far_edges(edges *restrict to, int s, const lanes *restrict values, int along,
                                 int apart) {
    for (int line = 0; line < BLOCK_SIDE; line++)
        EACH_LANE {
            UNROLLED for (int view = 0; view < EDGE_VIEWS; view++) {
                int32_t sum = 0;
                UNROLLED for (int i = 0; i < BLOCK_SIDE; i++) {
                    const int32_t weight = i % 2 ? -EDGE_WEIGHTS[view][i] : EDGE_WEIGHTS[view][i];
                    sum += weight * values[line * apart + i * along][l];
                }
                (*to)[view][line][s + l] = sum;
            }
        }
}

/* Keeps what later blocks will ask of those just coded. */
STAGE void finish_diagonal(block_front *restrict front) {
    diagonal *now = front->back[0];
    EACH_CHUNK(front) {
        for (int f = 0; f < BLOCK_AREA; f++)
            EACH_LANE
                front->values[f][l] = front->symbols[f][s + l] * 16;
        fill_sheet(&now->own, s, (const lanes *)front->values, front->blurred);

        memset(front->values[0], 0, sizeof(lanes));
        for (int f = 1; f < BLOCK_AREA; f++) {
            const int32_t step = front->steps[f];
            EACH_LANE
                front->values[f][l] = dequantised(front->symbols[f][s + l], step);
        }
        sum_far_edges(&now->bottom, s, (const lanes *)front->values, BLOCK_SIDE, 1);
        sum_far_edges(&now->right, s, (const lanes *)front->values, 1, BLOCK_SIDE);
    }
    for (int slot = front->first_slot; slot <= front->last_slot; slot++)
        now->dc[slot] = block_at(front, slot)[0];
}

/* What a block's neighbours have for DC. A missing one is replaced by another, or else by 0. */
typedef struct {
    int32_t left, above;
} dc_pair;

/* `before` has the DCs of the diagonal before this one. */
INLINE dc_pair neighbouring_dcs(const int32_t *before, int32_t number, int32_t slot) {
    const int32_t left = before[slot];
    const int32_t above = before[slot - 1];
    const int32_t above_or_zero = slot > TOP_SLOT ? above : 0;
    dc_pair pair;
    pair.left = column_at(number, slot) > 0 ? left : above_or_zero;
    pair.above = slot > TOP_SLOT ? above : pair.left;
    return pair;
}

/* Before any symbol, a block is flat at its anchor, and lacks all of its neighbours' edges. */
STAGE void start_edges(block_front *restrict front) {
    const diagonal *before = front->back[1];
    for (int s = front->first_slot; s <= front->last_slot; s += LANES) {
        for (int view = 0; view < EDGE_VIEWS; view++)
            for (int line = 0; line < BLOCK_SIDE; line++) {
                memcpy(&front->top_lack[view][line][s], &before->bottom[view][line][s - 1],
                       sizeof(lanes));
                memcpy(&front->left_lack[view][line][s], &before->right[view][line][s],
                       sizeof(lanes));
            }
    }
    for (int slot = front->first_slot; slot <= front->last_slot; slot++) {
        const dc_pair dcs = neighbouring_dcs(before->dc, front->number, slot);
        const int32_t rise = dequantised(dcs.above - dcs.left, front->steps[0]);
        front->anchor[slot] = dcs.left;
        front->rise[slot] = dcs.above - dcs.left;
        for (int view = 0; view < EDGE_VIEWS; view++)
            front->top_lack[view][0][slot] += EDGE_WEIGHTS[view][0] * rise;
    }
}

/* Takes the symbols at one frequency into the sums over their row and their column. */
STAGE void update_lines(block_front *restrict front, int frequency) {
    const int u = frequency % BLOCK_SIDE;
    const int v = frequency / BLOCK_SIDE;
    const int32_t step = front->steps[frequency];
    const int last_slot = front->last_slot;
    /* Whole cache lines are quicker. Slots before the first hold zeros. One past the last may hold
     * an earlier deck's symbols, for at most LANES diagonals, which cannot overflow its sums. */
    for (int s = front->first_slot / LANES * LANES; s <= last_slot; s += LANES)
        EACH_LANE {
            const int32_t symbol = front->symbols[frequency][s + l];
            const int32_t value = dequantised(symbol, step);
            UNROLLED for (int view = 0; view < EDGE_VIEWS; view++) {
                front->top_lack[view][u][s + l] -= EDGE_WEIGHTS[view][v] * value;
                front->left_lack[view][v][s + l] -= EDGE_WEIGHTS[view][u] * value;
            }
            front->column_amounts[u][s + l] += 16 * magnitude(symbol);
            front->row_amounts[v][s + l] += 16 * magnitude(symbol);
        }
}
