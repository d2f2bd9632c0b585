/* Frozen: Huffman codes, and the tables that zlib would choose.
 *
 * Many sets of code lengths are equally short. zlib's depends on how its heap breaks ties, so the
 * heap here must move exactly as that one does: a better algorithm would be a wrong one. */
#include "formats/deflate/stream.h"

void deflate_fixed_lengths(uint8_t lengths[ALL_CODES]) {
    for (int i = 0; i < ALL_CODES; i++)
        lengths[i] = i < 144 ? 8 : i < END_OF_BLOCK ? 9 : i < 280 ? 7 : i < LITERAL_CODES ? 8 : 5;
}

/* The low 16 bits, by swapping ever larger neighbours. */
INLINE uint32_t reversed(uint32_t x) {
    x = (x & 0x5555) << 1 | (x >> 1 & 0x5555);
    x = (x & 0x3333) << 2 | (x >> 2 & 0x3333);
    x = (x & 0x0F0F) << 4 | (x >> 4 & 0x0F0F);
    return (x & 0xFF) << 8 | x >> 8;
}

/* The canonical codes, with their bits reversed as the stream has them. */
void deflate_assign_codes(const uint8_t *lengths, int count, uint16_t *codes) {
    uint32_t next[MAX_CODE_BITS + 2] = {0};
    for (int symbol = 0; symbol < count; symbol++)
        next[lengths[symbol] + 1] += lengths[symbol] > 0;
    for (int bits = 1; bits <= MAX_CODE_BITS; bits++)
        next[bits] = (next[bits] + next[bits - 1]) << 1;
    for (int symbol = 0; symbol < count; symbol++) {
        const uint32_t code = next[lengths[symbol]]++;
        codes[symbol] = (uint16_t)(reversed(code) >> (16 - lengths[symbol]));
    }
}

enum {
    NODES = 2 * LITERAL_CODES,
    NODE_BITS = 10,
    HEIGHT_BITS = 16,
    WEIGHT_SHIFT = NODE_BITS + HEIGHT_BITS
};

/* From the top, a tree's weight, its height, and the number of its root. Leaves are numbered by
 * symbol, and inner nodes follow them. */
typedef uint64_t tree;

INLINE tree make_tree(uint64_t weight, int height, int root) {
    return weight << WEIGHT_SHIFT | (uint64_t)(height << NODE_BITS | root);
}
INLINE int root_of(tree t) {
    return t & ((1 << NODE_BITS) - 1);
}
INLINE int height_of(tree t) {
    return t >> NODE_BITS & ((1 << HEIGHT_BITS) - 1);
}

/* Of two equal weights the flatter goes first. The root's number must not count. */
INLINE int may_go_first(tree a, tree b) {
    return a <= (b | ((1 << NODE_BITS) - 1));
}

typedef struct {
    int parent[NODES];
    tree heap[LITERAL_CODES + 2]; /* from index 1 */
    int heap_size;
    int merged[NODES], merged_count; /* nodes as they left the heap, lightest first */
} forest;

/* Puts a tree in at that place, or below it. */
INLINE void sink(forest *self, int at, tree sinking) {
    tree *heap = self->heap;
    const int size = self->heap_size;
    heap[size + 1] = UINT64_MAX; /* so that a last child needs no test for a sibling */
    for (int child; (child = 2 * at) <= size; at = child) {
        child += may_go_first(heap[child + 1], heap[child]);
        if (may_go_first(sinking, heap[child])) break;
        heap[at] = heap[child];
    }
    heap[at] = sinking;
}

/* A code needs two symbols, so unused low ones stand in. */
static void plant(forest *self, const int32_t *counts, int symbols) {
    int highest = -1;
    self->heap_size = self->merged_count = 0;
    for (int symbol = 0; symbol < symbols; symbol++)
        if (counts[symbol])
            self->heap[++self->heap_size] =
                make_tree((uint64_t)counts[symbol], 0, highest = symbol);
    while (self->heap_size < 2)
        self->heap[++self->heap_size] = make_tree(1, 0, highest < 2 ? ++highest : 0);
    for (int at = self->heap_size / 2; at; at--)
        sink(self, at, self->heap[at]);
}

/* Returns the root. */
static int merge_all(forest *self, int next) {
    for (; self->heap_size > 1; next++) {
        const tree first = self->heap[1], last = self->heap[self->heap_size--];
        sink(self, 1, last);
        const tree second = self->heap[1];
        const int height = greater(height_of(first), height_of(second)) + 1;
        self->parent[root_of(first)] = self->parent[root_of(second)] = next;
        self->merged[self->merged_count++] = root_of(first),
        self->merged[self->merged_count++] = root_of(second);
        sink(self, 1, make_tree((first >> WEIGHT_SHIFT) + (second >> WEIGHT_SHIFT), height, next));
    }
    return next - 1;
}

void deflate_predict_lengths(const int32_t *counts, int symbols, int most_bits, uint8_t *lengths) {
    forest self;
    int depth[NODES], of_length[MAX_CODE_BITS + 1] = {0}, too_deep = 0;
    plant(&self, counts, symbols);
    depth[merge_all(&self, symbols)] = 0;
    memset(lengths, 0, (size_t)symbols);
    for (int i = self.merged_count; i--;) {
        int node = self.merged[i], bits = depth[self.parent[node]] + 1;
        too_deep += bits > most_bits;
        depth[node] = lesser(bits, most_bits);
        if (node < symbols) of_length[lengths[node] = (uint8_t)depth[node]]++;
    }
    if (!too_deep) return;
    /* Each pair that was cut short is paid for by pushing the deepest shorter leaf down. The
     * lengths are then dealt out afresh, the longest to the lightest. */
    for (; too_deep > 0; too_deep -= 2) {
        int bits = most_bits - 1;
        while (!of_length[bits])
            bits--;
        of_length[bits]--, of_length[bits + 1] += 2, of_length[most_bits]--;
    }
    for (int i = 0, bits = most_bits; i < self.merged_count; i++)
        if (self.merged[i] < symbols) {
            while (!of_length[bits])
                bits--;
            lengths[self.merged[i]] = (uint8_t)bits, of_length[bits]--;
        }
}

/* The step for the `listed`th length on. Runs stay within the list that starts at `list_start`,
 * literals or distances. A run's first length is always written out, and what is too short for a
 * run goes singly. */
table_step deflate_predict_step(const code_table *table, int listed, int list_start) {
    const int end =
        list_start ? table->literal_count + table->distance_count : table->literal_count;
    const uint8_t *at = table->lengths + listed_code(table, listed);
    int run = 1;
    while (listed + run < end && run < 138 && at[run] == *at)
        run++;
    if (run < 3 || (*at && (listed == list_start || at[-1] != *at))) return (table_step){*at, 1};
    if (*at) return (table_step){REPEAT_LAST, (uint8_t)lesser(run, 6)};
    return (table_step){run > 10 ? MANY_ZEROS : FEW_ZEROS, (uint8_t)run};
}
