/* Template: a quicker way to the same sums, for an expert like the shipped ones. Needs
 * network/products_template.h.
 *
 * With layers this small, the general products spend as long around their loops as in them. Here
 * the sizes are constants, and each row is a single stretch of 16-bit sums, which training sees to.
 */

enum { EXPERT_LAYERS = 3, USUAL_FIRST_WIDTH = 32, USUAL_SECOND_WIDTH = 16 };

#ifdef SHORT_SUMS
/* Whether planned layers have the usual widths, and one stretch for each tile. */
INLINE int is_usual_expert(const layer *layers) {
    if (layers[0].outputs != USUAL_FIRST_WIDTH || layers[1].outputs != USUAL_SECOND_WIDTH) return 0;
    for (int i = 0; i < EXPERT_LAYERS; i++)
        for (int tile = 0; tile < layers[i].outputs / TILE_ROWS; tile++)
            if (4 * layers[i].stretches[tile][0] != layers[i].inputs) return 0;
    return 1;
}

/* The sums of four outputs from `row` on, for two vectors of lanes from `lane` on. */
INLINE TARGET void sum_usual_tile(const layer *self, int inputs, const lanes *quads, int row,
                                  int lane, vector sums[4][2]) {
    const int8_t *weights = self->weights + row * inputs;
    UNROLLED for (int q = 0; q < inputs / 4; q++) {
        const vector halves[2] = {load(quads[q] + lane), load(quads[q] + lane + WIDTH)};
        UNROLLED for (int r = 0; r < 4; r++) {
            const vector weight = broadcast(word_at(weights + r * inputs + 4 * q));
            UNROLLED for (int v = 0; v < 2; v++) {
                const vector products = short_quads(halves[v], weight);
                sums[r][v] = q ? add_shorts(sums[r][v], products) : products;
            }
        }
    }
    UNROLLED for (int r = 0; r < 4; r++) {
        const vector start = broadcast(self->start[row + r]);
        sums[r][0] = widen(start, sums[r][0]);
        sums[r][1] = widen(start, sums[r][1]);
    }
}

/* One layer: to quads if it is hidden, and else to plain sums. */
INLINE TARGET void run_usual_layer(const layer *self, int inputs, int outputs, int is_hidden,
                                   const lanes *quads, lanes *out) {
    ROLLED for (int row = 0; row < outputs; row += 4) {
        /* Hidden from the compiler, which would else keep copies of all the quads on the stack. */
        const lanes *volatile opaque_quads = quads;
        for (int lane = 0; lane < LANES; lane += 2 * WIDTH) {
            vector sums[4][2];
            sum_usual_tile(self, inputs, opaque_quads, row, lane, sums);
            for (int v = 0; v < 2; v++) {
                const int at = lane + v * WIDTH;
                if (is_hidden)
                    store(out[row / 4] + at,
                          activate(sums[0][v], sums[1][v], sums[2][v], sums[3][v]));
                else
                    for (int r = 0; r < 4; r++)
                        store(out[row + r] + at, sums[r][v]);
            }
        }
    }
}

/* From features to outputs, by way of the two hidden layers. */
STAGE void run_usual_expert(const layer *layers, const lanes *features, lanes *first, lanes *second,
                            lanes *outputs) {
    run_usual_layer(&layers[0], BLOCKS_FEATURES, USUAL_FIRST_WIDTH, 1, features, first);
    run_usual_layer(&layers[1], USUAL_FIRST_WIDTH, USUAL_SECOND_WIDTH, 1, (const lanes *)first,
                    second);
    run_usual_layer(&layers[2], USUAL_SECOND_WIDTH, BLOCKS_OUTPUTS, 0, (const lanes *)second,
                    outputs);
}
#else
/* Without short sums there is nothing to gain. */
#define is_usual_expert(layers) 0
#define run_usual_expert(layers, features, first, second, outputs) ((void)0)
#endif
