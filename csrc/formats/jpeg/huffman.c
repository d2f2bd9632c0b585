/* Frozen: Huffman codes from a table, and a table from counts. */
#include "formats/jpeg/huffman.h"

#include "base/fixmath.h"

/* Whether there are at most 256 codes, and room for those of each length. */
static int is_sound(const jpeg_huffman_table *table) {
    int32_t symbols = 0, taken = 0;
    for (int length = 1; length <= MAX_CODE_LENGTH; length++) {
        symbols += table->counts[length - 1];
        taken += table->counts[length - 1] << (MAX_CODE_LENGTH - length);
    }
    return symbols <= SYMBOL_COUNT && taken <= 1 << MAX_CODE_LENGTH;
}

/* Codes count up through the symbols, and double when they grow by a bit. */
int jpeg_list_codes(const jpeg_huffman_table *table, huffman_code codes[SYMBOL_COUNT]) {
    if (!is_sound(table)) return 0;
    const uint8_t *symbol = table->symbols;
    for (int length = 1, code = 0; length <= MAX_CODE_LENGTH; length++, code *= 2)
        for (int i = 0; i < table->counts[length - 1]; i++, code++, symbol++)
            if (!codes[*symbol].length)
                codes[*symbol] = (huffman_code){(uint16_t)code, (uint16_t)length};
    return 1;
}

/* Encoder only. A short code fills every quick entry that starts with it. */
int jpeg_make_decoder(const jpeg_huffman_table *table, huffman_decoder *decoder) {
    if (!is_sound(table)) return 0;
    memcpy(decoder->symbols, table->symbols, SYMBOL_COUNT);
    huffman_match *quick = decoder->quick;
    for (int length = 1, code = 0, index = 0; length <= MAX_CODE_LENGTH; length++, code *= 2) {
        const int count = table->counts[length - 1];
        for (int i = 0; i < count && length <= QUICK_CODE_LENGTH; i++)
            for (int copies = 1 << (QUICK_CODE_LENGTH - length); copies--;)
                *quick++ = (huffman_match){table->symbols[index + i], (uint8_t)length};
        decoder->offsets[length] = index - code;
        index += count;
        code += count;
        decoder->ends[length] = code;
    }
    return 1;
}

/* The symbols that occur, and after them one more, which keeps the code of all ones from use. */
enum { MAX_LEAVES = SYMBOL_COUNT + 1 };

/* Trees, each at the place of one of its leaves. A place whose tree was joined has no weight. */
typedef struct {
    uint64_t weights[MAX_LEAVES];
    int ranks[MAX_LEAVES]; /* of equal weights, the highest rank is taken first */
    int count;
} forest;

/* The tree to take next, besides `other`. */
static int lightest(const forest *trees, int other) {
    int found = -1;
    for (int i = 0; i < trees->count; i++) {
        if (!trees->weights[i] || i == other) continue;
        if (found < 0 || trees->weights[i] < trees->weights[found] ||
            (trees->weights[i] == trees->weights[found] && trees->ranks[i] > trees->ranks[found]))
            found = i;
    }
    return found;
}

/* Huffman's algorithm. The last leaf ranks highest, and the others by their symbols. A joined tree
 * keeps its lighter part's rank, or with `lowest_first` the lower of the two. */
static void find_depths(forest *trees, int lowest_first, int *depths) {
    int places[MAX_LEAVES];
    for (int i = 0; i < trees->count; i++) {
        places[i] = i;
        trees->ranks[i] = lowest_first && i < trees->count - 1 ? -i : i;
        depths[i] = 0;
    }
    for (int joins = 1; joins < trees->count; joins++) {
        const int kept = lightest(trees, -1), joined = lightest(trees, kept);
        trees->weights[kept] += trees->weights[joined];
        trees->weights[joined] = 0;
        if (lowest_first) trees->ranks[kept] = lesser(trees->ranks[kept], trees->ranks[joined]);
        for (int i = 0; i < trees->count; i++)
            if (places[i] == kept || places[i] == joined) {
                places[i] = kept;
                depths[i]++;
            }
    }
}

/* The standard's figure K.3: of two leaves that are too deep, one takes their parent's place, and
 * the other pairs with the deepest leaf that lies above that. */
static void limit_depths(int *leaves_at, int deepest) {
    for (int depth = deepest; depth > MAX_CODE_LENGTH; depth--)
        while (leaves_at[depth]) {
            int above = depth - 2;
            while (!leaves_at[above])
                above--;
            leaves_at[depth] -= 2;
            leaves_at[depth - 1]++;
            leaves_at[above]--;
            leaves_at[above + 1] += 2;
        }
}

/* The standard's annex K.2. */
void jpeg_optimise_table(const uint64_t *counts, int lowest_first, jpeg_huffman_table *table) {
    forest trees;
    uint8_t symbols[SYMBOL_COUNT];
    int used = 0, depths[MAX_LEAVES], leaves_at[MAX_LEAVES] = {0}, deepest = 0;
    memset(table, 0, sizeof *table);
    for (int symbol = 0; symbol < SYMBOL_COUNT; symbol++)
        if (counts[symbol]) {
            symbols[used] = (uint8_t)symbol;
            trees.weights[used++] = counts[symbol];
        }
    if (!used) return;
    trees.weights[used] = 1;
    trees.count = used + 1;
    find_depths(&trees, lowest_first, depths);
    for (int i = 0; i <= used; i++) {
        leaves_at[depths[i]]++;
        deepest = greater(deepest, depths[i]);
    }
    limit_depths(leaves_at, deepest);
    leaves_at[lesser(deepest, MAX_CODE_LENGTH)]--;
    for (int length = 1; length <= MAX_CODE_LENGTH; length++)
        table->counts[length - 1] = (uint8_t)leaves_at[length];
    for (int depth = 1, index = 0; depth <= deepest; depth++)
        for (int i = 0; i < used; i++)
            if (depths[i] == depth) table->symbols[index++] = symbols[i];
}
