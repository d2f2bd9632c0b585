/* Frozen: what a block's coefficients are predicted from. They are coded in four groups:
 *
 *      3 1 1 1 1 1 1 1      0  the inner 49, in zigzag order, after how many of them are not zero
 *      2 0 0 0 0 0 0 0      1  the top row, likewise; it must join up with the block above
 *      2 0 0 0 0 0 0 0      2  the left column, which must join up with the block to the left
 *      ...                  3  DC, as its difference from what joins up best on both sides
 *
 * With the inner ones known, each wave along an edge has only one unknown, so continuity predicts
 * it, sign and all. Otherwise only sizes can be foreseen: from the same coefficient in the blocks
 * around, from its neighbours in this block, and from the guide. */
#include "models/jpeg/coefficients.h"

#include "models/jpeg/values.h"

enum {
    EDGE_PLACES = JPEG_SIDE - 1,
    INNER_PLACES = EDGE_PLACES * EDGE_PLACES,
    ACROSS = 1,             /* from a coefficient to that of the next horizontal frequency */
    DOWN = JPEG_SIDE,       /* and of the next vertical one */
    PADDED = JPEG_SIDE + 2, /* a block's side with a margin */
    MOST_GUIDES = 4
};

static const uint8_t INNER_ORDER[INNER_PLACES] = {
    9,  10, 17, 25, 18, 11, 12, 19, 26, 33, 41, 34, 27, 20, 13, 14, 21,
    28, 35, 42, 49, 57, 50, 43, 36, 29, 22, 15, 23, 30, 37, 44, 51, 58,
    59, 52, 45, 38, 31, 39, 46, 53, 60, 61, 54, 47, 55, 62, 63};
static const uint8_t ROW_ORDER[EDGE_PLACES] = {1, 2, 3, 4, 5, 6, 7};
static const uint8_t COLUMN_ORDER[EDGE_PLACES] = {8, 16, 24, 32, 40, 48, 56};

/* Each wave a quarter of a sample outside a block's first, in Q8, by a line through its first two.
 */
static const int32_t AT_THE_EDGE[JPEG_SIDE] = {256, 369, 383, 394, 384, 340, 257, 139};

/* What stands for a block that is missing. */
static const int16_t NO_BLOCK[JPEG_BLOCK] = {0};
static const jpeg_counts NO_COUNTS = {0};

/* The page's "What a block looks at". */
typedef struct {
    entropy_coder *coder;
    jpeg_statistics *learnt;
    const uint8_t *steps;
    const int16_t *above, *before, *guide; /* each may be NO_BLOCK */
    /* Those of the page's A, L and D, where a missing block has a stand-in. */
    const uint8_t *counts_above, *counts_before, *counts_ahead;
    int guide_count;
    int32_t around[JPEG_BLOCK], guided[JPEG_BLOCK];
    /* In the encoder `own` is whole from the start, so contexts may read only its earlier groups.
     */
    int16_t own[JPEG_BLOCK];
    int32_t sizes[PADDED * PADDED]; /* of what has been coded of `own`, in a margin of zeros */
} block_context;

/* The page's size_class: two classes to the octave. */
INLINE int size_class(int32_t size) {
    return lesser(log2_q8(size + 1) >> 7, JPEG_SIZE_CLASSES - 1);
}

/* The page's `few`: a class for each count from 1 to 4, and then two to the octave. */
INLINE int few_class(int count) {
    return count < 5 ? count - 1 : lesser(log2_q8(count) >> 7, JPEG_FEW_CLASSES - 1);
}

/* The page's `many`: a class for each count below 8, and then four to the octave. */
INLINE int many_class(int count) {
    return count < 8 ? count : lesser((log2_q8(count) >> 6) - 4, JPEG_MANY_CLASSES - 1);
}

/* 0, 1 or 2 for a number below, at or above zero. */
INLINE int sign_class(int32_t x) {
    return 1 + (x > 0) - (x < 0);
}

/* Where the size of coefficient k is kept. */
INLINE int32_t *size_at(block_context *self, int k) {
    return &self->sizes[(k / JPEG_SIDE + 1) * PADDED + k % JPEG_SIDE + 1];
}

/* "Itself": the page's `within`, from the eight sizes around this one. */
INLINE int32_t size_within(const int32_t *size) {
    const int32_t nearest = size[-1] + size[1] + size[-PADDED] + size[PADDED];
    const int32_t diagonal =
        size[-PADDED - 1] + size[-PADDED + 1] + size[PADDED - 1] + size[PADDED + 1];
    return 3 * nearest + diagonal;
}

/* "Its edges": what coefficient k should be, in Q2, for this block to meet its neighbour without a
 * seam. `direction` is DOWN for the block above, and ACROSS for the one to the left. At the far
 * side of the neighbour, the odd waves have the other sign.
 *
 * Each of the 8 terms is below 2^9 2^8 2^12, so the sum needs 64 bits, but 1/64 of it fits 32. */
static int32_t joining(const block_context *self, const int16_t *neighbour, int k, int direction) {
    int64_t sum = AT_THE_EDGE[0] * self->steps[k] * neighbour[k];
    for (int i = 1; i < JPEG_SIDE; i++) {
        const int j = k + i * direction;
        const int32_t theirs = i % 2 ? -neighbour[j] : neighbour[j];
        sum += (int64_t)AT_THE_EDGE[i] * self->steps[j] * (theirs - self->own[j]);
    }
    const int32_t in_q2 = (int32_t)(sum / (1 << 6));
    return limit(in_q2 / self->steps[k], 4 * JPEG_MAX_COEFFICIENT);
}

/* "Groups 0, 1 and 2": the hint's class and the sign context of an inner coefficient. */
INLINE void hint_by_guide(const block_context *self, int k, int32_t within,
                          jpeg_value_context *context) {
    const int32_t hint = self->guide == NO_BLOCK ? (within + self->around[k]) / 2 : self->guided[k];
    context->hint = size_class(hint);
    context->sign = sign_class(self->guide[k]) + 3 * sign_class(self->above[k]) +
                    9 * sign_class(self->before[k]);
}

/* The same for a coefficient of the top row or of the left column. */
INLINE void hint_by_edge(const block_context *self, int group, int k, jpeg_value_context *context) {
    const int16_t *neighbour = group == JPEG_ROW ? self->above : self->before;
    const int direction = group == JPEG_ROW ? DOWN : ACROSS;
    const int32_t hint = neighbour == NO_BLOCK ? 0 : joining(self, neighbour, k, direction);
    context->hint = size_class(magnitude(hint));
    context->sign = 2 * context->hint + (hint < 0);
}

/* "Groups 0, 1 and 2": the count, and then values until that many are not zero. Returns the count.
 */
INLINE int code_group(block_context *self, int group, const uint8_t *order, int places,
                      const int count_contexts[JPEG_COUNT_CONTEXTS]) {
    int wanted = 0;
    for (int i = 0; i < places; i++)
        wanted += self->own[order[i]] != 0;
    const int count =
        lesser(jpeg_code_count(self->coder, self->learnt, group, count_contexts, wanted), places);

    int remaining = count;
    for (int i = 0; remaining > 0; i++) {
        /* Once every place that is left is needed, no value can be zero. */
        ASSERT(remaining <= places - i);
        const int may_be_zero = remaining < places - i;
        const int k = order[i];
        int32_t *size = size_at(self, k);
        const int32_t within = size_within(size);
        jpeg_value_context context = {.neighbours = size_class(self->around[k]),
                                      .within = size_class(within),
                                      .remaining = few_class(remaining)};
        if (group == JPEG_INNER)
            hint_by_guide(self, k, within, &context);
        else
            hint_by_edge(self, group, k, &context);
        const int32_t value = jpeg_code_value(self->coder, self->learnt, group, k, context,
                                              may_be_zero, self->own[k]);
        self->own[k] = (int16_t)limit(value, JPEG_MAX_COEFFICIENT);
        *size = magnitude(self->own[k]);
        remaining -= value != 0;
    }
    return count;
}

/* Group 0, with the contexts of its count. Returns the count. */
static int code_inner(block_context *self) {
    const int above = self->counts_above[JPEG_INNER];
    const int before = self->counts_before[JPEG_INNER];
    const int mean = (2 * above + 2 * before + self->counts_ahead[JPEG_INNER] + 2) / 5;
    const int guided = self->guide == NO_BLOCK ? above : self->guide_count;
    const int contexts[JPEG_COUNT_CONTEXTS] = {many_class(mean), many_class(before),
                                               many_class(guided)};
    return code_group(self, JPEG_INNER, INNER_ORDER, INNER_PLACES, contexts);
}

/* Group 1 or 2, with the contexts of its count. Returns the count. */
INLINE int code_edge(block_context *self, int group, int inner_count) {
    const int is_row = group == JPEG_ROW;
    const uint8_t *order = is_row ? ROW_ORDER : COLUMN_ORDER;
    const int inward = is_row ? DOWN : ACROSS;
    const int adjoining = (is_row ? self->counts_above : self->counts_before)[group];
    const int other = (is_row ? self->counts_before : self->counts_above)[group];
    /* Counts of 7 would give up to 21, so the highest sums are moved down to fit. */
    const int by_neighbours = 2 * adjoining + other - 2 * (adjoining + other > 12);
    int next_to_edge = 0;
    for (int i = 0; i < EDGE_PLACES; i++) {
        next_to_edge += self->own[order[i] + inward] != 0;
        next_to_edge += self->own[order[i] + 2 * inward] != 0;
    }
    const int contexts[JPEG_COUNT_CONTEXTS] = {many_class(inner_count), by_neighbours,
                                               next_to_edge};
    return code_group(self, group, order, EDGE_PLACES, contexts);
}

/* "Group 3: DC". `count` is how many of the other coefficients are not zero. */
static void code_dc(block_context *self, int count) {
    const int has_above = self->above != NO_BLOCK;
    const int has_before = self->before != NO_BLOCK;
    int32_t by_above = has_above ? joining(self, self->above, 0, DOWN) : 0;
    const int32_t by_before = has_before ? joining(self, self->before, 0, ACROSS) : by_above;
    if (!has_above) by_above = by_before;

    /* The mean of the two in Q3, plus one half. What rounding it drops tells of the sign. */
    const int32_t mean = by_above + by_before + 4;
    const int32_t predicted = mean >> 3;
    const int32_t disagreement = magnitude(by_above - by_before);
    const int32_t near = *size_at(self, ACROSS) + *size_at(self, DOWN);
    const int32_t further =
        *size_at(self, 2 * ACROSS) + *size_at(self, 2 * DOWN) + *size_at(self, ACROSS + DOWN);
    const jpeg_value_context context = {.neighbours = size_class(disagreement),
                                        .within = size_class(3 * near + further),
                                        .hint = size_class(disagreement + 2 * near),
                                        .remaining = few_class(count + 1),
                                        .sign = mean - 8 * predicted};
    const int32_t difference = jpeg_code_value(self->coder, self->learnt, JPEG_DC, 0, context, 1,
                                               self->own[0] - predicted);
    self->own[0] = (int16_t)limit(predicted + difference, JPEG_MAX_COEFFICIENT);
}

/* "Its neighbours": the blocks above and to the left, and the sizes around each coefficient. */
static void look_around(block_context *self, const jpeg_blocks *blocks, int column, int row) {
    self->above = row > 0 ? jpeg_block_at(blocks, column, row - 1) : NO_BLOCK;
    self->before = column > 0 ? jpeg_block_at(blocks, column - 1, row) : NO_BLOCK;
    /* The page's A, L, C and D. */
    const int16_t *above = row > 0 ? self->above : self->before;
    const int16_t *before = column > 0 ? self->before : above;
    const int16_t *corner = above;
    const int16_t *ahead = above;
    if (row > 0 && column > 0) corner = jpeg_block_at(blocks, column - 1, row - 1);
    if (row > 0 && column + 1 < blocks->columns) ahead = jpeg_block_at(blocks, column + 1, row - 1);
    for (int k = 0; k < JPEG_BLOCK; k++) {
        const int32_t nearest = magnitude(above[k]) + magnitude(before[k]);
        self->around[k] = 3 * nearest + magnitude(corner[k]) + magnitude(ahead[k]);
    }
}

/* "Its neighbours": their counts, with the same stand-ins. `last_row` is NULL in the first row. */
static void look_at_counts(block_context *self, jpeg_counts *this_row, jpeg_counts *last_row,
                           int column, int columns) {
    const uint8_t *before = column > 0 ? this_row[column - 1] : NO_COUNTS;
    self->counts_above = last_row ? last_row[column] : before;
    self->counts_before = column > 0 ? before : self->counts_above;
    self->counts_ahead =
        last_row && column + 1 < columns ? last_row[column + 1] : self->counts_above;
}

/* "Its guides": the mean size of each coefficient in them, in Q2 of the guides' own steps, and how
 * many of all 64 are not zero in the mean. */
static void look_at_guides(block_context *self, const jpeg_guide *guide, int column, int row) {
    const jpeg_blocks *blocks = guide->blocks;
    self->guide = NO_BLOCK;
    if (!blocks) return;
    const int guides = guide->across * guide->down;
    ASSERT(MOST_GUIDES % guides == 0);
    const int weight = MOST_GUIDES / guides;
    int count = 0;
    memset(self->guided, 0, sizeof self->guided);
    for (int j = 0; j < guide->down; j++) {
        const int y = clamp(row * guide->down - guide->top + j, 0, blocks->rows - 1);
        for (int i = 0; i < guide->across; i++) {
            const int x = clamp(column * guide->across - guide->left + i, 0, blocks->columns - 1);
            const int16_t *block = jpeg_block_at(blocks, x, y);
            for (int k = 0; k < JPEG_BLOCK; k++) {
                self->guided[k] += weight * magnitude(block[k]);
                count += block[k] != 0;
            }
            self->guide = block;
        }
    }
    self->guide_count = count / guides;
}

/* "Coefficients": a block's four groups. */
static void code_block(block_context *self, int16_t *block, jpeg_counts counts) {
    memcpy(self->own, block, sizeof self->own);
    memset(self->sizes, 0, sizeof self->sizes);
    const int inner = code_inner(self);
    const int in_row = code_edge(self, JPEG_ROW, inner);
    const int in_column = code_edge(self, JPEG_COLUMN, inner);
    code_dc(self, inner + in_row + in_column);
    memcpy(block, self->own, sizeof self->own);
    counts[JPEG_INNER] = (uint8_t)inner;
    counts[JPEG_ROW] = (uint8_t)in_row;
    counts[JPEG_COLUMN] = (uint8_t)in_column;
}

void jpeg_code_block_row(entropy_coder *coder, jpeg_statistics *learnt, const jpeg_blocks *blocks,
                         const jpeg_guide *guide, int row, jpeg_counts *counts) {
    const int columns = blocks->columns;
    jpeg_counts *this_row = counts + row % 2 * columns;
    jpeg_counts *last_row = row > 0 ? counts + (row - 1) % 2 * columns : NULL;
    block_context self = {.coder = coder, .learnt = learnt, .steps = blocks->steps};
    for (int column = 0; column < columns; column++) {
        look_around(&self, blocks, column, row);
        look_at_counts(&self, this_row, last_row, column, columns);
        look_at_guides(&self, guide, column, row);
        code_block(&self, jpeg_block_at(blocks, column, row), this_row[column]);
    }
}
