/* The matrix products, a template for each instruction set.
 *
 * Activations are laid out as quads: four inputs of one pixel in each 32-bit lane, a byte each.
 *
 *             lane 0        lane 1              lane 31
 *   quads[0]  i0 i1 i2 i3   i0 i1 i2 i3   ...   i0 i1 i2 i3
 *   quads[1]  i4 i5 i6 i7   i4 i5 i6 i7   ...
 *
 * Four weights of one output are broadcast against such a row, so no sum ever crosses lanes, and
 * four outputs pack back into a row of quads for the next layer. The sums are exact, so their order
 * does not matter. */
#include "models/network/products.h"

/* A tile is TILE_ROWS outputs for so many vectors of pixels. */
#define ACROSS (LANES > WIDTH ? 2 : 1)
#define EACH_ACROSS for (int v = 0; v < ACROSS; v++)

INLINE int32_t word_at(const void *bytes) {
    int32_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

#ifdef SHORT_SUMS
/* Widening every product to 32 bits would take as long as making it, and most weights are small. So
 * a tile's quads are cut into stretches within which 16 bits are sure to hold: whatever the
 * activations, which are at most 127, a sum is safe while its positive weights add up to at most
 * 258, and its negative ones likewise. Here `stretches` gets their lengths. The four totals of an
 * output are the four quarters of a word, which start so high that 259 sets a top bit.
 */
KERNEL void plan_layer(layer *self) {
    const uint64_t quarters = UINT64_C(0x0001000100010001), empty = (0x8000 - 259) * quarters;
    const int count = self->inputs / 4;
    for (int row = 0; row < self->outputs; row += TILE_ROWS) {
        uint16_t sizes[TILE_ROWS * (MAX_WIDTH + SIDE)];
        const int8_t *weights = self->weights + row * self->inputs;
        for (int i = 0; i < TILE_ROWS * self->inputs; i += 2) {
            sizes[i] = (uint16_t)(greater(weights[i], 0) + greater(weights[i + 1], 0));
            sizes[i + 1] = (uint16_t)(sizes[i] - weights[i] - weights[i + 1]);
        }
        uint8_t *stretch = self->stretches[row / TILE_ROWS];
        for (int first = 0, end; first < count; *stretch++ = (uint8_t)(end - first), first = end) {
            uint64_t totals[TILE_ROWS] = {0}, any = 0;
            for (end = first; end < count; end++) {
                for (int r = 0; r < TILE_ROWS; r++) {
                    uint64_t more;
                    memcpy(&more, sizes + r * self->inputs + 4 * end, sizeof more);
                    any |= (totals[r] += more) + empty;
                }
                if (any & 0x8000 * quarters) break;
            }
        }
    }
}

INLINE TARGET void accumulate_tile(const layer *self, const lanes *quads, int row, int lane,
                                   vector sums[TILE_ROWS][2]) {
    const int inputs = self->inputs;
    const int8_t *weights = self->weights + row * inputs;
    const uint8_t *stretch = self->stretches[row / TILE_ROWS];
    for (int r = 0; r < TILE_ROWS; r++)
        sums[r][0] = sums[r][1] = broadcast(self->start[row + r]);
    for (ptrdiff_t i = 0; i < inputs;) {
        const ptrdiff_t end = i + 4 * *stretch++;
        vector shorts[TILE_ROWS][2], left = load(*quads + lane),
                                     right = load(*quads + lane + WIDTH);
        for (int r = 0; r < TILE_ROWS; r++) {
            vector weight = broadcast(word_at(weights + r * inputs + i));
            shorts[r][0] = short_quads(left, weight), shorts[r][1] = short_quads(right, weight);
        }
        for (quads++, i += 4; i != end; quads++, i += 4) {
            left = load(*quads + lane), right = load(*quads + lane + WIDTH);
            for (int r = 0; r < TILE_ROWS; r++) {
                vector weight = broadcast(word_at(weights + r * inputs + i));
                shorts[r][0] = add_shorts(shorts[r][0], short_quads(left, weight));
                shorts[r][1] = add_shorts(shorts[r][1], short_quads(right, weight));
            }
        }
        for (int r = 0; r < TILE_ROWS; r++)
            sums[r][0] = widen(sums[r][0], shorts[r][0]),
            sums[r][1] = widen(sums[r][1], shorts[r][1]);
    }
}
#else
/* To be called whenever a layer's weights have changed. */
INLINE void plan_layer(layer *self) {
    (void)self;
}

/* The sums of TILE_ROWS outputs from `row` on, for the pixels from `lane` on. */
INLINE TARGET void accumulate_tile(const layer *self, const lanes *quads, int row, int lane,
                                   vector sums[TILE_ROWS][2]) {
    const int inputs = self->inputs;
    const int8_t *weights = self->weights + row * inputs;
    for (int r = 0; r < TILE_ROWS; r++)
        sums[r][0] = sums[r][1] = broadcast(self->start[row + r]);
    for (int i = 0; i < inputs; i += 4, quads++) {
        vector pixels[ACROSS];
        EACH_ACROSS
            pixels[v] = load(*quads + lane + v * WIDTH);
        for (int r = 0; r < TILE_ROWS; r++) {
            vector weight = broadcast(word_at(weights + r * inputs + i));
            EACH_ACROSS
                sums[r][v] = add_quads(sums[r][v], pixels[v], weight);
        }
    }
}
#endif

#if WIDTH == 1
/* Without vectors of our own, plain dot products are what a compiler makes the most of. */
KERNEL void dense_hidden(const layer *self, const lanes *quads, lanes *out) {
    int16_t inputs[LANES][MAX_WIDTH + SIDE], weights[4][MAX_WIDTH + SIDE];
    const int count = self->inputs / 8 * 8;
    EACH_LANE
        for (int i = 0; i < count; i++)
            inputs[l][i] = (uint8_t)(quads[i / 4][l] >> i % 4 * 8);
    for (int row = 0; row < self->outputs; row += 4) {
        for (int r = 0; r < 4; r++)
            for (int i = 0; i < count; i++)
                weights[r][i] = self->weights[(row + r) * count + i];
        EACH_LANE {
            int32_t sums[4] = {self->start[row], self->start[row + 1], self->start[row + 2],
                               self->start[row + 3]};
            for (int i = 0; i < count; i++)
                for (int r = 0; r < 4; r++)
                    sums[r] += inputs[l][i] * weights[r][i];
            out[row / 4][l] = activate(sums[0], sums[1], sums[2], sums[3]);
        }
    }
}
#else
/* A hidden layer, from quads to quads. */
KERNEL void dense_hidden(const layer *self, const lanes *quads, lanes *out) {
    for (int row = 0; row < self->outputs; row += TILE_ROWS)
        for (int lane = 0; lane < LANES; lane += ACROSS * WIDTH) {
            vector sums[TILE_ROWS][2];
            accumulate_tile(self, quads, row, lane, sums);
            for (int r = 0; r < TILE_ROWS; r += 4) {
                int32_t *to = out[(row + r) / 4] + lane;
                EACH_ACROSS
                    store(to + v * WIDTH,
                          activate(sums[r][v], sums[r + 1][v], sums[r + 2][v], sums[r + 3][v]));
            }
        }
}
#endif

/* A last layer: a row of plain sums for each output. */
KERNEL void dense_output(const layer *self, const lanes *quads, lanes *out) {
    for (int row = 0; row < OUTPUTS; row += TILE_ROWS)
        for (int lane = 0; lane < LANES; lane += ACROSS * WIDTH) {
            vector sums[TILE_ROWS][2];
            accumulate_tile(self, quads, row, lane, sums);
            for (int r = 0; r < TILE_ROWS; r++)
                EACH_ACROSS
                    store(out[row + r] + lane + v * WIDTH, sums[r][v]);
        }
}

/* For learning, fitting and the deep flows, whose factors need 16 bits. The caller sees to it that
 * the sums fit 32. */
KERNEL void multiply_pairs(const pair_product *job) {
    const int pairs = job->pairs, a_row = job->a_row, a_pair = job->a_pair,
              b_stride = job->b_stride;
    const pair_product own = *job; /* a copy, which the stores cannot alias */
    for (int column = 0; column < own.columns; column += 2 * WIDTH)
        for (int row = 0; row < own.rows; row += 4) {
            const int16_t *a = own.a + row * a_row, *b = own.b + 2 * column;
            vector sums[4][2];
            for (int r = 0; r < 4; r++)
                sums[r][0] = sums[r][1] = broadcast(0);
            for (int p = 0; p < pairs; p++, a += a_pair, b += b_stride) {
                vector left = load(b), right = load(b + 2 * WIDTH);
                for (int r = 0; r < 4; r++) {
                    vector pair = broadcast(word_at(a + r * a_row));
                    sums[r][0] = add_pairs(sums[r][0], left, pair);
                    sums[r][1] = add_pairs(sums[r][1], right, pair);
                }
            }
            for (int r = 0; r < 4; r++) {
                store(own.out + (row + r) * own.out_stride + column, sums[r][0]);
                store(own.out + (row + r) * own.out_stride + column + WIDTH, sums[r][1]);
            }
        }
}

#if LANES == USUAL_LANES
/* One pixel's sums, from a layer whose weights have been regrouped by quad: [input /
 * 4][output][input % 4]. */
KERNEL void dense_single(const layer *self, const uint8_t *inputs, int32_t *out) {
    for (int row = 0; row < self->outputs; row += 16) {
        vector even[16 / WIDTH], odd[16 / WIDTH]; /* two chains of additions hide their latency */
        for (int v = 0; v < 16 / WIDTH; v++)
            even[v] = load(self->start + row + v * WIDTH), odd[v] = broadcast(0);
        for (int i = 0; i < self->inputs; i += 8) {
            const int8_t *first = self->weights + i * self->outputs + 4 * row,
                         *second = first + 4 * self->outputs;
            for (int v = 0; v < 16 / WIDTH; v++) {
                even[v] =
                    add_quads(even[v], broadcast(word_at(inputs + i)), load(first + 4 * v * WIDTH));
                odd[v] = add_quads(odd[v], broadcast(word_at(inputs + i + 4)),
                                   load(second + 4 * v * WIDTH));
            }
        }
        int32_t rest[16];
        for (int v = 0; v < 16 / WIDTH; v++)
            store(out + row + v * WIDTH, even[v]), store(rest + v * WIDTH, odd[v]);
        for (int o = 0; o < 16; o++)
            out[row + o] += rest[o];
    }
}

const network_product_set SIMD_NAME(network_products) = {multiply_pairs, dense_single};
#endif
