/* Frozen: the coefficient coder. A block has four groups, coded in this order:
 *
 *      4 2 2 2 2 2 2 2      1  the inner 49, in zigzag order, after how many of them are not zero
 *      3 1 1 1 1 1 1 1      2  the top row, likewise; it must join up with the block above
 *      3 1 1 1 1 1 1 1      3  the left column, which must join up with the block to the left
 *      ...                  4  DC, as its difference from what joins up best on both sides
 *
 * With the inner ones known, each wave along an edge has only one unknown, so continuity predicts
 * it, sign and all. Otherwise only sizes can be foreseen: from the same coefficient in the blocks
 * around, from its neighbours in this block, and from the guide. */
#include "models/jpeg/coefficients.h"

static const uint8_t INNER_ORDER[49] = {9,  10, 17, 25, 18, 11, 12, 19, 26, 33, 41, 34, 27,
                                        20, 13, 14, 21, 28, 35, 42, 49, 57, 50, 43, 36, 29,
                                        22, 15, 23, 30, 37, 44, 51, 58, 59, 52, 45, 38, 31,
                                        39, 46, 53, 60, 61, 54, 47, 55, 62, 63};
static const uint8_t ROW_ORDER[7] = {1, 2, 3, 4, 5, 6, 7},
                     COLUMN_ORDER[7] = {8, 16, 24, 32, 40, 48, 56};
/* Each wave a quarter of a sample outside a block's first, in Q8, by a line through its first two.
 */
static const int32_t AT_THE_EDGE[8] = {256, 369, 383, 394, 384, 340, 257, 139};
static const int16_t NO_BLOCK[64];

typedef struct {
    entropy_coder *coder;
    jpeg_statistics *learnt;
    const uint8_t *steps;
    int16_t *own;
    const int16_t *above, *left, *guide;
    int32_t around[64], guided[64]; /* weighted sums of sizes */
    int32_t coded[10 * 10];         /* this block's sizes so far, with a margin */
} block_context;

/* Two classes to the octave. */
INLINE int size_class(int32_t size) {
    return lesser(log2_q8(size + 1) >> 7, JPEG_SIZES - 1);
}
INLINE int count_class(int count) {
    return count < 5 ? count - 1 : lesser((log2_q8(count) >> 7), JPEG_COUNTS - 1);
}

/* What coefficient k should be, in Q2 steps, to join up with the neighbour `stride` apart in
 * frequency. */
static int32_t joining(const block_context *self, const int16_t *neighbour, int k, int stride) {
    int64_t sum = neighbour[k] * self->steps[k] * 256;
    for (int i = 1, at = k + stride; i < 8; i++, at += stride)
        sum += (int64_t)AT_THE_EDGE[i] * self->steps[at] *
               ((i % 2 ? -neighbour[at] : neighbour[at]) - self->own[at]);
    return limit((int32_t)(sum / 64) / self->steps[k], 4 * JPEG_MAX_COEFFICIENT);
}

/* `classes` are of the neighbours' size, the size within the block, the hint's, and the count to
 * come. */
INLINE int32_t code_value(block_context *self, int group, int k, const int classes[4],
                          int may_be_zero, int sign_context, int32_t value) {
    jpeg_statistics *learnt = self->learnt;
    const int32_t size = magnitude(value), wanted = bit_length(size);
    int length = !may_be_zero;
    for (; length < 12; length++) {
        const int step = lesser(length, JPEG_LENGTHS - 1);
        entropy_counter *counters[4] = {&learnt->by_neighbours[k][classes[0]][step],
                                        &learnt->by_left_to_come[k][classes[3]][step],
                                        &learnt->by_both_sizes[group][classes[0]][classes[1]][step],
                                        &learnt->by_hint[group][classes[2]][classes[3]][step]};
        if (!entropy_mixed(self->coder, &learnt->size_mixers[group][step], counters, 4, 1023, 9,
                           wanted > length))
            break;
    }
    if (!length) return 0;
    int32_t coded = 1;
    if (length > 1) {
        entropy_counter *second =
            &learnt->second_bits[group][length][classes[group == JPEG_INNER ? 0 : 2]];
        coded = (2 + entropy_counted(self->coder, second, size >> (length - 2) & 1))
                << (length - 2);
        coded += (int32_t)entropy_plain_bits(self->coder, length - 2, (uint32_t)size);
    }
    return entropy_counted(self->coder, &learnt->signs[k][sign_context][lesser(length, 3) - 1],
                           value < 0)
               ? -coded
               : coded;
}

static int code_count(block_context *self, int group, const int contexts[3], int count) {
    int node = 1, bits = group == JPEG_INNER ? 6 : 3;
    for (int i = bits; i--;) {
        entropy_counter *counters[3];
        for (int n = 0; n < 3; n++)
            counters[n] = &self->learnt->counts[group][n][contexts[n]][node];
        node = 2 * node + entropy_mixed(self->coder, &self->learnt->count_mixers[group], counters,
                                        3, 1023, 9, count >> i & 1);
    }
    return node - (1 << bits);
}

INLINE int sign_of(int32_t x) {
    return (x > 0) - (x < 0);
}

/* `neighbour` is the block that an edge group joins up with, or NULL. Returns how many are not
 * zero. */
INLINE int code_group(block_context *self, int group, const uint8_t *order, int length,
                      const int16_t *neighbour, const int count_contexts[3]) {
    int count = 0;
    for (int i = 0; i < length; i++)
        count += self->own[order[i]] != 0;
    count = lesser(code_count(self, group, count_contexts, count), length);
    for (int i = 0, to_come = count; to_come; i++) {
        const int k = order[i];
        int32_t *sizes = self->coded + (k / 8 + 1) * 10 + k % 8 + 1, hint = 0;
        const int32_t within = 3 * (sizes[-1] + sizes[-10] + sizes[1] + sizes[10]) + sizes[-11] +
                               sizes[-9] + sizes[9] + sizes[11];
        int sign_context = 1 + sign_of(self->guide[k]) + 3 * (1 + sign_of(self->above[k])) +
                           9 * (1 + sign_of(self->left[k]));
        if (group != JPEG_INNER) {
            hint = neighbour ? joining(self, neighbour, k, group == JPEG_ROW ? 8 : 1) : 0;
            sign_context = 2 * size_class(magnitude(hint)) + (hint < 0);
        }
        const int classes[4] = {
            size_class(self->around[k]), size_class(within),
            size_class(group == JPEG_INNER
                           ? self->guided[k] +
                                 (self->guide == NO_BLOCK ? within + self->around[k] : 0) / 2
                           : magnitude(hint)),
            count_class(to_come)};
        const int32_t value =
            code_value(self, group, k, classes, to_come < length - i, sign_context, self->own[k]);
        self->own[k] = (int16_t)limit(value, JPEG_MAX_COEFFICIENT);
        *sizes = magnitude(self->own[k]), to_come -= value != 0;
    }
    return count;
}

static void code_dc(block_context *self, int count) {
    const int has_above = self->above != NO_BLOCK, has_left = self->left != NO_BLOCK;
    const int32_t by_above = has_above ? joining(self, self->above, 0, 8) : 0,
                  by_left = has_left ? joining(self, self->left, 0, 1) : by_above;
    const int32_t other = has_above ? by_above : by_left, twice = other + by_left,
                  predicted = (twice + 4) >> 3;
    const int32_t *sizes = self->coded + 11, spread = magnitude(other - by_left);
    const int classes[4] = {
        size_class(spread),
        size_class(3 * (sizes[1] + sizes[10]) + sizes[2] + sizes[20] + sizes[11]),
        size_class(spread + 2 * (sizes[1] + sizes[10])), count_class(count + 1)};
    const int32_t difference =
        code_value(self, JPEG_DC, 0, classes, 1, (twice + 4) % 8 & 7, self->own[0] - predicted);
    self->own[0] = (int16_t)limit(predicted + difference, JPEG_MAX_COEFFICIENT);
}

/* The guide's sizes there, in Q2 of this component's steps, roughly. Returns how many of its inner
 * ones are not zero.
 */
static int consult(block_context *self, const jpeg_guide *guide, int column, int row) {
    const jpeg_blocks *blocks = guide->blocks;
    int count = 0;
    self->guide = NO_BLOCK;
    memset(self->guided, 0, sizeof self->guided);
    for (int i = 0; blocks && i < guide->across * guide->down; i++) {
        const int x =
            clamp(column * guide->across - guide->left + i % guide->across, 0, blocks->columns - 1);
        const int y =
            clamp(row * guide->down - guide->top + i / guide->across, 0, blocks->rows - 1);
        const int16_t *block = self->guide = blocks->coefficients[y * blocks->columns + x];
        for (int k = 0; k < 64; k++)
            self->guided[k] += magnitude(block[k]) * (4 / (guide->across * guide->down)),
                count += block[k] != 0;
    }
    return blocks ? count / (guide->across * guide->down) : 0;
}

INLINE int count_context(int count) {
    return count < 8 ? count : lesser((log2_q8(count) >> 6) - 4, 19);
}

void jpeg_code_block_row(entropy_coder *coder, jpeg_statistics *learnt, const jpeg_blocks *blocks,
                         const jpeg_guide *guide, int row, uint8_t (*counts)[3]) {
    uint8_t (*these)[3] = counts + row % 2 * blocks->columns,
            (*those)[3] = counts + (1 - row % 2) * blocks->columns;
    for (int column = 0; column < blocks->columns; column++) {
        int16_t (*at)[64] = blocks->coefficients + row * blocks->columns + column, own[64];
        block_context self = {.coder = coder, .learnt = learnt, .steps = blocks->steps, .own = own};
        memcpy(own, *at, sizeof own);
        self.above = row ? at[-blocks->columns] : NO_BLOCK, self.left = column ? at[-1] : NO_BLOCK;
        const int16_t *above = row ? self.above : self.left,
                      *left = column ? self.left : self.above;
        const int16_t *corner = row && column ? at[-blocks->columns - 1] : above;
        const int16_t *ahead =
            row && column + 1 < blocks->columns ? at[1 - blocks->columns] : above;
        for (int k = 0; k < 64; k++)
            self.around[k] = 3 * (magnitude(above[k]) + magnitude(left[k])) + magnitude(corner[k]) +
                             magnitude(ahead[k]);
        const int guided = consult(&self, guide, column, row);
        const uint8_t none[3] = {0},
                      *up = row      ? those[column]
                            : column ? these[column - 1]
                                     : none,
                      *back = column ? these[column - 1] : up;
        const uint8_t *onward = row && column + 1 < blocks->columns ? those[column + 1] : up;

        const int inner_contexts[3] = {count_context((2 * up[0] + 2 * back[0] + onward[0] + 2) / 5),
                                       count_context(back[0]),
                                       count_context(guide->blocks ? guided : up[0])};
        const int inner = these[column][0] =
            (uint8_t)code_group(&self, JPEG_INNER, INNER_ORDER, 49, NULL, inner_contexts);
        int reach[2] = {0}; /* how many inner ones next to each edge are not zero */
        for (int i = 1; i < 8; i++)
            reach[0] += (own[8 + i] != 0) + (own[16 + i] != 0),
                reach[1] += (own[8 * i + 1] != 0) + (own[8 * i + 2] != 0);
        const int row_contexts[3] = {count_context(inner),
                                     2 * up[1] + back[1] - (up[1] + back[1] > 12) * 2, reach[0]};
        these[column][1] = (uint8_t)code_group(&self, JPEG_ROW, ROW_ORDER, 7,
                                               row ? self.above : NULL, row_contexts);
        const int column_contexts[3] = {count_context(inner),
                                        2 * back[2] + up[2] - (up[2] + back[2] > 12) * 2, reach[1]};
        these[column][2] = (uint8_t)code_group(&self, JPEG_COLUMN, COLUMN_ORDER, 7,
                                               column ? self.left : NULL, column_contexts);
        code_dc(&self, inner + these[column][1] + these[column][2]);
        memcpy(*at, own, sizeof own);
    }
}
