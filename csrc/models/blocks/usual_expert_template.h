/* Template: a quicker way to the same sums, for an expert like the shipped ones. Needs
 * network/products_template.h and features_template.h.
 *
 * With layers this small, the general products spend as long around their loops as in them. Here
 * the sizes are constants, and each row is a single stretch of 16-bit sums, which training sees to.
 */

enum { EXPERT_LAYERS = 3, USUAL_FIRST_WIDTH = 32, USUAL_SECOND_WIDTH = 16 };

#if defined(SHORT_SUMS) && 2 * WIDTH == LANES
/* Whether planned layers have the usual widths, and one stretch for each tile. */
INLINE int is_usual_expert(const layer *layers) {
    if (layers[0].outputs != USUAL_FIRST_WIDTH || layers[1].outputs != USUAL_SECOND_WIDTH) return 0;
    for (int i = 0; i < EXPERT_LAYERS; i++)
        for (int tile = 0; tile < layers[i].outputs / TILE_ROWS; tile++)
            if (4 * layers[i].stretches[tile][0] != layers[i].inputs) return 0;
    return 1;
}

/* The sums of four outputs from `row` on, for one vector of lanes or for both. */
INLINE TARGET void sum_usual_tile(const layer *self, int inputs, const lanes *quads, int row,
                                  int vectors, vector sums[4][2]) {
    const int8_t *weights = self->weights + row * inputs;
    UNROLLED for (int q = 0; q < inputs / 4; q++) {
        const vector halves[2] = {load(quads[q]), load(quads[q] + WIDTH)};
        UNROLLED for (int r = 0; r < 4; r++) {
            const vector weight = broadcast(word_at(weights + r * inputs + 4 * q));
            UNROLLED for (int v = 0; v < vectors; v++) {
                const vector products = short_quads(halves[v], weight);
                sums[r][v] = q ? add_shorts(sums[r][v], products) : products;
            }
        }
    }
    UNROLLED for (int r = 0; r < 4; r++) {
        const vector start = broadcast(self->start[row + r]);
        for (int v = 0; v < vectors; v++)
            sums[r][v] = widen(start, sums[r][v]);
    }
}

/* One layer: to quads if it is hidden, and else to plain sums. */
INLINE TARGET void run_usual_layer(const layer *self, int inputs, int outputs, int is_hidden,
                                   int vectors, const lanes *quads, lanes *out) {
    ROLLED for (int row = 0; row < outputs; row += 4) {
        /* Hidden from the compiler, which would else keep copies of all the quads on the stack. */
        const lanes *volatile opaque_quads = quads;
        vector sums[4][2];
        sum_usual_tile(self, inputs, opaque_quads, row, vectors, sums);
        for (int v = 0; v < vectors; v++) {
            if (is_hidden)
                store(out[row / 4] + v * WIDTH,
                      activate(sums[0][v], sums[1][v], sums[2][v], sums[3][v]));
            else
                for (int r = 0; r < 4; r++)
                    store(out[row + r] + v * WIDTH, sums[r][v]);
        }
    }
}

/* From features to outputs, by way of the two hidden layers. */
INLINE TARGET void run_usual_layers(const layer *layers, int vectors, const lanes *features,
                                    lanes *first, lanes *second, lanes *outputs) {
    run_usual_layer(&layers[0], BLOCKS_FEATURES, USUAL_FIRST_WIDTH, 1, vectors, features, first);
    run_usual_layer(&layers[1], USUAL_FIRST_WIDTH, USUAL_SECOND_WIDTH, 1, vectors,
                    (const lanes *)first, second);
    run_usual_layer(&layers[2], USUAL_SECOND_WIDTH, BLOCKS_OUTPUTS, 0, vectors,
                    (const lanes *)second, outputs);
}

/* The same for the lanes in view, with their number as a constant. */
STAGE void run_usual_expert(const layer *layers, const outlook *view, lanes *first, lanes *second,
                            lanes *outputs) {
    if (view->span == LANES)
        run_usual_layers(layers, 2, view->quads, first, second, outputs);
    else
        run_usual_layers(layers, 1, view->quads, first, second, outputs);
}
#else
/* The other instruction sets keep to the general products. */
#define is_usual_expert(layers) 0
#define run_usual_expert(layers, view, first, second, outputs) ((void)0)
#endif
