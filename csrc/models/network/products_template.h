/* Template: the matrix products, which carry out "Running a layer" of docs/format/network.md. Needs
 * an instruction set's header from simd/, and LANES, EACH_LANE and `lanes`.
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

/* Four bytes as one word, from any alignment. */
INLINE int32_t word_at(const void *bytes) {
    int32_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

/* Sets a tile's sums to what its outputs start from. */
INLINE TARGET void start_tile(const layer *self, int row, vector sums[TILE_ROWS][2]) {
    for (int r = 0; r < TILE_ROWS; r++) {
        sums[r][0] = broadcast(self->start[row + r]);
        sums[r][1] = sums[r][0];
    }
}

#ifdef SHORT_SUMS
/* Widening every product to 32 bits would take as long as making it, and most weights are small. So
 * a tile's quads are cut into stretches within which 16 bits are sure to hold. Whatever the
 * activations, a sum is safe while its positive weights add up to no more than this, and its
 * negative ones likewise. One quad is always safe, as it has two weights for each sum. */
enum { SHORT_SUM_WEIGHT = INT16_MAX / ACTIVATION_MAX };

/* Where the stretch from quad `first` on ends. For each output and quad, `sizes` has the positive
 * and the negative weight of its two short sums. Those four are added up as the quarters of a word,
 * in which adding `headroom` sets the top bit of any that is too large. */
INLINE int end_of_stretch(const uint16_t *sizes, int inputs, int first) {
    const uint64_t quarters = UINT64_C(0x0001000100010001);
    const uint64_t top_bits = 0x8000 * quarters;
    const uint64_t headroom = top_bits - (SHORT_SUM_WEIGHT + 1) * quarters;
    uint64_t totals[TILE_ROWS] = {0};
    int end = first;
    for (; end < inputs / 4; end++) {
        uint64_t any = 0;
        for (int r = 0; r < TILE_ROWS; r++) {
            uint64_t more;
            memcpy(&more, sizes + r * inputs + 4 * end, sizeof more);
            totals[r] += more;
            any |= totals[r] + headroom;
        }
        if (any & top_bits) break;
    }
    ASSERT(end > first);
    return end;
}

/* Notes the lengths of each tile's stretches. To be called whenever the weights have changed. */
KERNEL void plan_layer(layer *self) {
    const int inputs = self->inputs;
    for (int row = 0; row < self->outputs; row += TILE_ROWS) {
        const int8_t *weights = self->weights + row * inputs;
        uint16_t sizes[TILE_ROWS * (MAX_WIDTH + SIDE)];
        for (int i = 0; i < TILE_ROWS * inputs; i += 2) {
            sizes[i] = (uint16_t)(greater(weights[i], 0) + greater(weights[i + 1], 0));
            sizes[i + 1] = (uint16_t)(sizes[i] - weights[i] - weights[i + 1]);
        }
        uint8_t *stretch = self->stretches[row / TILE_ROWS];
        for (int first = 0; first < inputs / 4; stretch++) {
            const int end = end_of_stretch(sizes, inputs, first);
            *stretch = (uint8_t)(end - first);
            first = end;
        }
    }
}

/* A place in a tile's rows of weights, and in the quads that they multiply. */
typedef struct {
    const int8_t *weights;
    const int32_t *quad;
    ptrdiff_t row_length;
} tile_cursor;

/* The short sums of the next `length` quads. */
INLINE TARGET void sum_stretch(tile_cursor *at, int length, vector shorts[TILE_ROWS][2]) {
    const int8_t *end = at->weights + 4 * length;
    for (int r = 0; r < TILE_ROWS; r++) {
        const vector weight = broadcast(word_at(at->weights + r * at->row_length));
        shorts[r][0] = short_quads(load(at->quad), weight);
        shorts[r][1] = short_quads(load(at->quad + WIDTH), weight);
    }
    at->quad += LANES;
    for (at->weights += 4; at->weights != end; at->weights += 4) {
        const vector left = load(at->quad);
        const vector right = load(at->quad + WIDTH);
        for (int r = 0; r < TILE_ROWS; r++) {
            const vector weight = broadcast(word_at(at->weights + r * at->row_length));
            shorts[r][0] = add_shorts(shorts[r][0], short_quads(left, weight));
            shorts[r][1] = add_shorts(shorts[r][1], short_quads(right, weight));
        }
        at->quad += LANES;
    }
}

/* Adds the next `length` quads to a tile's sums. */
INLINE TARGET void add_stretch(tile_cursor *at, int length, vector sums[TILE_ROWS][2]) {
    vector shorts[TILE_ROWS][2];
    sum_stretch(at, length, shorts);
    for (int r = 0; r < TILE_ROWS; r++) {
        sums[r][0] = widen(sums[r][0], shorts[r][0]);
        sums[r][1] = widen(sums[r][1], shorts[r][1]);
    }
}

/* The sums of TILE_ROWS outputs from `row` on, for the pixels from `lane` on. */
INLINE TARGET void accumulate_tile(const layer *self, const lanes *quads, int row, int lane,
                                   vector sums[TILE_ROWS][2]) {
    const ptrdiff_t inputs = self->inputs;
    tile_cursor at = {self->weights + row * inputs, *quads + lane, inputs};
    const int8_t *end = at.weights + inputs;
    const uint8_t *stretch = self->stretches[row / TILE_ROWS];
    vector shorts[TILE_ROWS][2];
    sum_stretch(&at, *stretch++, shorts);
    for (int r = 0; r < TILE_ROWS; r++) {
        const vector start = broadcast(self->start[row + r]);
        sums[r][0] = widen(start, shorts[r][0]);
        sums[r][1] = widen(start, shorts[r][1]);
    }
    while (at.weights != end)
        add_stretch(&at, *stretch++, sums);
}
#else
/* To be called whenever the weights have changed. This variant has nothing to plan. */
INLINE void plan_layer(layer *self) {
    (void)self;
}

/* The sums of TILE_ROWS outputs from `row` on, for the pixels from `lane` on. */
INLINE TARGET void accumulate_tile(const layer *self, const lanes *quads, int row, int lane,
                                   vector sums[TILE_ROWS][2]) {
    const int inputs = self->inputs;
    const int8_t *weights = self->weights + row * inputs;
    start_tile(self, row, sums);
    for (int i = 0; i < inputs; i += 4) {
        vector pixels[ACROSS];
        EACH_ACROSS
            pixels[v] = load(*quads + lane + v * WIDTH);
        for (int r = 0; r < TILE_ROWS; r++) {
            const vector weight = broadcast(word_at(weights + r * inputs + i));
            EACH_ACROSS
                sums[r][v] = add_quads(sums[r][v], pixels[v], weight);
        }
        quads++;
    }
}
#endif

#if WIDTH == 1
/* Without vectors of our own, plain dot products of 16-bit rows are what a compiler makes the most
 * of. This much room for inputs keeps the stack frame under 16 kB. */
enum { PLAIN_INPUT_ROOM = 200 * USUAL_LANES };

/* A hidden layer for `count` lanes from `first` on. */
OUT_OF_LINE void dense_hidden_lanes(const layer *self, const lanes *quads, lanes *out, int first,
                                    int count) {
    const int length = self->inputs / 8 * 8; /* tells the compiler that no odd end is left */
    int16_t inputs[PLAIN_INPUT_ROOM];
    int16_t weights[4][MAX_WIDTH + SIDE];
    ASSERT(count * length <= PLAIN_INPUT_ROOM);
    for (int n = 0; n < count; n++)
        for (int i = 0; i < length; i++)
            inputs[n * length + i] = (uint8_t)(quads[i / 4][first + n] >> (i % 4 * 8));
    for (int row = 0; row < self->outputs; row += 4) {
        for (int r = 0; r < 4; r++)
            for (int i = 0; i < length; i++)
                weights[r][i] = self->weights[(row + r) * length + i];
        for (int n = 0; n < count; n++) {
            const int16_t *pixel = inputs + n * length;
            const int32_t *start = self->start + row;
            int32_t sums[4] = {start[0], start[1], start[2], start[3]};
            for (int i = 0; i < length; i++)
                for (int r = 0; r < 4; r++)
                    sums[r] += pixel[i] * weights[r][i];
            out[row / 4][first + n] = activate(sums[0], sums[1], sums[2], sums[3]);
        }
    }
}

/* A hidden layer, from quads to quads. The widest take their lanes in two halves. */
KERNEL void dense_hidden(const layer *self, const lanes *quads, lanes *out) {
    const int count = LANES * self->inputs <= PLAIN_INPUT_ROOM ? LANES : LANES / 2;
    for (int first = 0; first < LANES; first += count)
        dense_hidden_lanes(self, quads, out, first, count);
}
#elif defined(SPLIT_QUADS)
#include "models/network/split_products_template.h"
#else
/* A hidden layer, from quads to quads. */
KERNEL void dense_hidden(const layer *self, const lanes *quads, lanes *out) {
    const int wanted = LANES - self->unwanted_lanes;
    for (int row = 0; row < self->outputs; row += TILE_ROWS)
        for (int lane = 0; lane < wanted; lane += ACROSS * WIDTH) {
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

#ifndef SPLIT_QUADS
/* An output layer: a row of plain sums for each output. */
KERNEL void dense_output(const layer *self, const lanes *quads, lanes *out) {
    const int wanted = LANES - self->unwanted_lanes;
    for (int row = 0; row < self->outputs; row += TILE_ROWS)
        for (int lane = 0; lane < wanted; lane += ACROSS * WIDTH) {
            vector sums[TILE_ROWS][2];
            accumulate_tile(self, quads, row, lane, sums);
            for (int r = 0; r < TILE_ROWS; r++)
                EACH_ACROSS
                    store(out[row + r] + lane + v * WIDTH, sums[r][v]);
        }
}
#endif

enum { PAIR_TILE_ROWS = 4 };

/* One tile of a pair product: PAIR_TILE_ROWS rows from `row` on, by two vectors of columns. */
INLINE TARGET void multiply_pair_tile(const pair_product *job, int row, int column) {
    const int16_t *a = job->a + row * job->a_row;
    const int16_t *b = job->b + 2 * column;
    vector sums[PAIR_TILE_ROWS][2];
    for (int r = 0; r < PAIR_TILE_ROWS; r++) {
        sums[r][0] = broadcast(0);
        sums[r][1] = broadcast(0);
    }
    for (int p = 0; p < job->pairs; p++) {
        const vector left = load(b);
        const vector right = load(b + 2 * WIDTH);
        for (int r = 0; r < PAIR_TILE_ROWS; r++) {
            const vector pair = broadcast(word_at(a + r * job->a_row));
            sums[r][0] = add_pairs(sums[r][0], left, pair);
            sums[r][1] = add_pairs(sums[r][1], right, pair);
        }
        a += job->a_pair;
        b += job->b_stride;
    }
    for (int r = 0; r < PAIR_TILE_ROWS; r++) {
        int32_t *to = job->out + (row + r) * job->out_stride + column;
        store(to, sums[r][0]);
        store(to + WIDTH, sums[r][1]);
    }
}

/* The product of products.h, for learning, fitting and the deep flows, whose factors need 16 bits.
 * The caller sees to it that the sums fit 32. */
KERNEL void multiply_pairs(const pair_product *job) {
    ASSERT(job->rows % PAIR_TILE_ROWS == 0 && job->columns % (2 * WIDTH) == 0);
    const pair_product own = *job; /* a copy, which the stores cannot alias */
    for (int column = 0; column < own.columns; column += 2 * WIDTH)
        for (int row = 0; row < own.rows; row += PAIR_TILE_ROWS)
            multiply_pair_tile(&own, row, column);
}

#if LANES == USUAL_LANES
enum { SINGLE_ROWS = 16, SINGLE_VECTORS = SINGLE_ROWS / WIDTH };

/* One pixel's sums, from a layer whose weights have been regrouped by quad, as
 * [input / 4][output][input % 4]. Even and odd quads are added up apart, since two chains of
 * additions hide their latency. */
KERNEL void dense_single(const layer *self, const uint8_t *inputs, int32_t *out) {
    for (int row = 0; row < self->outputs; row += SINGLE_ROWS) {
        vector even[SINGLE_VECTORS];
        vector odd[SINGLE_VECTORS];
        for (int v = 0; v < SINGLE_VECTORS; v++) {
            even[v] = load(self->start + row + v * WIDTH);
            odd[v] = broadcast(0);
        }
        for (int i = 0; i < self->inputs; i += 8) {
            const int8_t *even_weights = self->weights + i * self->outputs + 4 * row;
            const int8_t *odd_weights = even_weights + 4 * self->outputs;
            const vector even_quad = broadcast(word_at(inputs + i));
            const vector odd_quad = broadcast(word_at(inputs + i + 4));
            for (int v = 0; v < SINGLE_VECTORS; v++) {
                even[v] = add_quads(even[v], even_quad, load(even_weights + 4 * v * WIDTH));
                odd[v] = add_quads(odd[v], odd_quad, load(odd_weights + 4 * v * WIDTH));
            }
        }
        int32_t odd_sums[SINGLE_ROWS];
        for (int v = 0; v < SINGLE_VECTORS; v++) {
            store(out + row + v * WIDTH, even[v]);
            store(odd_sums + v * WIDTH, odd[v]);
        }
        for (int o = 0; o < SINGLE_ROWS; o++)
            out[row + o] += odd_sums[o];
    }
}

const network_product_set SIMD_NAME(network_products) = {multiply_pairs, dense_single};
#endif
