/* Template: the layers for a variant with SPLIT_QUADS. Needs what products_template.h does.
 *
 * Splitting a quad into two pairs costs as much as multiplying it. So the activations are split
 * once for all the outputs, and a tile's weights once for all the lanes. */

enum { MOST_PAIRS = (MAX_WIDTH + SIDE) / 2 };

/* For each quad, its even and then its odd bytes. */
INLINE void split_activations(const lanes *quads, int count, lanes *pairs) {
    for (int quad = 0; quad < count; quad++)
        for (int lane = 0; lane < LANES; lane += WIDTH) {
            const vector both = load(quads[quad] + lane);
            store(pairs[2 * quad] + lane, activations_of(both, 0));
            store(pairs[2 * quad + 1] + lane, activations_of(both, 1));
        }
}

/* The same for the weights of the tile from `row` on, with its rows side by side. */
INLINE void split_weights(const layer *self, int row, int32_t (*pairs)[TILE_ROWS]) {
    const int inputs = self->inputs;
    const int8_t *weights = self->weights + row * inputs;
    for (int i = 0; i < inputs; i += 4) {
        const vector both =
            from_words(word_at(weights + i), word_at(weights + inputs + i),
                       word_at(weights + 2 * inputs + i), word_at(weights + 3 * inputs + i));
        store(pairs[i / 2], even_bytes(both));
        store(pairs[i / 2 + 1], odd_bytes(both));
    }
}

/* Adds to a tile's sums, for the pixels from `lane` on. The loop is kept short, since an engine
 * that compiles a longer one loads everything first and then runs out of registers. */
INLINE void accumulate_pairs(lanes *pixels, int32_t (*weights)[TILE_ROWS], int count, int lane,
                             vector sums[TILE_ROWS][2]) {
    ROLLED for (int pair = 0; pair < count; pair++) {
        const vector left = load(pixels[pair] + lane);
        const vector right = load(pixels[pair] + lane + WIDTH);
        for (int r = 0; r < TILE_ROWS; r++) {
            const vector weight = broadcast(weights[pair][r]);
            sums[r][0] = add_pairs(sums[r][0], left, weight);
            sums[r][1] = add_pairs(sums[r][1], right, weight);
        }
    }
}

/* A layer of either kind. */
INLINE void dense_split(const layer *self, const lanes *quads, lanes *out, int is_hidden) {
    const int count = self->inputs / 2;
    lanes pixels[MOST_PAIRS];
    int32_t weights[MOST_PAIRS][TILE_ROWS];
    split_activations(quads, self->inputs / 4, pixels);
    for (int row = 0; row < self->outputs; row += TILE_ROWS) {
        split_weights(self, row, weights);
        ROLLED for (int lane = 0; lane < LANES; lane += 2 * WIDTH) {
            vector sums[TILE_ROWS][2];
            start_tile(self, row, sums);
            accumulate_pairs(pixels, weights, count, lane, sums);
            for (int v = 0; v < 2; v++) {
                const int first = lane + v * WIDTH;
                if (is_hidden) {
                    store(out[row / 4] + first,
                          activate(sums[0][v], sums[1][v], sums[2][v], sums[3][v]));
                } else {
                    for (int r = 0; r < TILE_ROWS; r++)
                        store(out[row + r] + first, sums[r][v]);
                }
            }
        }
    }
}

/* A hidden layer, from quads to quads. */
OUT_OF_LINE void dense_hidden(const layer *self, const lanes *quads, lanes *out) {
    dense_split(self, quads, out, 1);
}

/* An output layer: a row of plain sums for each output. */
OUT_OF_LINE void dense_output(const layer *self, const lanes *quads, lanes *out) {
    dense_split(self, quads, out, 0);
}
