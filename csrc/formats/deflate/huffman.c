/* Frozen: the code lengths that zlib would choose: "Predicted lengths" in the format's page.
 *
 * Many sets of code lengths are equally short. zlib's depends on how its heap breaks ties, so the
 * heap here must move exactly as that one does: a better algorithm would be a wrong one. */
#include "formats/deflate/stream.h"

/* Leaves are numbered by their symbols, and inner nodes follow them. */
enum { NODES = 2 * LITERAL_CODES };

/* A tree is one number, so that comparing two is one instruction:
 *
 *    63 .. 26   25 .. 10     9 .. 0
 *   +--------+----------+---------------+
 *   | weight |  height  | its root node |
 *   +--------+----------+---------------+ */
typedef uint64_t tree;
enum {
    ROOT_BITS = 10,
    ROOT_MASK = (1 << ROOT_BITS) - 1,
    HEIGHT_BITS = 16,
    WEIGHT_SHIFT = ROOT_BITS + HEIGHT_BITS
};

INLINE tree make_tree(uint64_t weight, int height, int root) {
    ASSERT(root < NODES);
    return weight << WEIGHT_SHIFT | (uint64_t)(height << ROOT_BITS | root);
}

INLINE uint64_t weight_of(tree t) {
    return t >> WEIGHT_SHIFT;
}

INLINE int height_of(tree t) {
    return t >> ROOT_BITS & ((1 << HEIGHT_BITS) - 1);
}

INLINE int root_of(tree t) {
    return t & ROOT_MASK;
}

/* Whether b is not less than a: by weight and then by height. The root's number must not count. */
INLINE int may_go_first(tree a, tree b) {
    return a <= (b | ROOT_MASK);
}

typedef struct {
    tree heap[LITERAL_CODES + 2]; /* from index 1, with room for one past the last */
    int heap_size;
    int parent[NODES];
    int merged[NODES]; /* nodes as they left the heap, lightest first */
    int merged_count;
} forest;

/* `sink`: puts a tree in at that place of the heap, or below it. */
INLINE void sink(forest *self, int place, tree sinking) {
    tree *heap = self->heap;
    const int size = self->heap_size;
    heap[size + 1] = UINT64_MAX; /* so that a last child needs no test for a sibling */
    while (2 * place <= size) {
        int child = 2 * place;
        child += may_go_first(heap[child + 1], heap[child]);
        if (may_go_first(sinking, heap[child])) break;
        heap[place] = heap[child];
        place = child;
    }
    heap[place] = sinking;
}

/* Appends a leaf, without keeping the heap's order. */
INLINE void add_leaf(forest *self, int symbol, int32_t weight) {
    self->heap_size++;
    self->heap[self->heap_size] = make_tree((uint64_t)weight, 0, symbol);
}

/* Makes a heap of the used symbols. A code needs two, so unused low ones stand in. */
static void plant(forest *self, const int32_t *counts, int symbols) {
    self->heap_size = 0;
    self->merged_count = 0;
    int highest = -1;
    for (int symbol = 0; symbol < symbols; symbol++) {
        if (counts[symbol] == 0) continue;
        add_leaf(self, symbol, counts[symbol]);
        highest = symbol;
    }
    while (self->heap_size < 2) {
        if (highest < 2) {
            highest++;
            add_leaf(self, highest, 1);
        } else {
            add_leaf(self, 0, 1);
        }
    }
    for (int place = self->heap_size / 2; place >= 1; place--)
        sink(self, place, self->heap[place]);
}

/* Notes that a tree has left the heap, to hang under that node. */
INLINE void hang(forest *self, tree child, int parent) {
    self->parent[root_of(child)] = parent;
    self->merged[self->merged_count++] = root_of(child);
}

/* Joins the two least trees until one is left, and returns its root. New nodes are numbered from
 * `node` on. */
static int merge_all(forest *self, int node) {
    for (; self->heap_size > 1; node++) {
        const tree first = self->heap[1];
        const tree last = self->heap[self->heap_size];
        self->heap_size--;
        sink(self, 1, last);
        const tree second = self->heap[1];
        hang(self, first, node);
        hang(self, second, node);
        const int height = greater(height_of(first), height_of(second)) + 1;
        sink(self, 1, make_tree(weight_of(first) + weight_of(second), height, node));
    }
    return node - 1;
}

/* The greatest length up to `bits` that some leaf has. */
static int greatest_in_use(const int *tally, int bits) {
    while (tally[bits] == 0)
        bits--;
    ASSERT(bits >= 1);
    return bits;
}

/* Each pair of nodes that was cut short is paid for by pushing the deepest shorter leaf down. The
 * lengths are then dealt out afresh, the longest to the lightest. */
static void repair(const forest *self, int symbols, int most_bits, int too_deep, uint8_t *lengths) {
    int tally[MAX_CODE_BITS + 1] = {0};
    for (int symbol = 0; symbol < symbols; symbol++)
        tally[lengths[symbol]]++;
    for (; too_deep > 0; too_deep -= 2) {
        const int bits = greatest_in_use(tally, most_bits - 1);
        tally[bits]--;
        tally[bits + 1] += 2;
        tally[most_bits]--;
    }
    for (int i = 0; i < self->merged_count; i++) {
        const int node = self->merged[i];
        if (node >= symbols) continue;
        const int bits = greatest_in_use(tally, most_bits);
        lengths[node] = (uint8_t)bits;
        tally[bits]--;
    }
}

/* `huffman`: a symbol's length is its leaf's depth, cut to `most_bits`. */
void deflate_predict_lengths(const int32_t *counts, int symbols, int most_bits, uint8_t *lengths) {
    ASSERT(symbols <= LITERAL_CODES && most_bits <= MAX_CODE_BITS);
    forest self;
    plant(&self, counts, symbols);
    const int root = merge_all(&self, symbols);

    int depths[NODES];
    int too_deep = 0;
    depths[root] = 0;
    memset(lengths, 0, (size_t)symbols);
    /* Backward, so that a parent comes before its children. */
    for (int i = self.merged_count - 1; i >= 0; i--) {
        const int node = self.merged[i];
        const int depth = depths[self.parent[node]] + 1;
        too_deep += depth > most_bits;
        depths[node] = lesser(depth, most_bits);
        if (node < symbols) lengths[node] = (uint8_t)depths[node];
    }
    if (too_deep) repair(&self, symbols, most_bits, too_deep, lengths);
}
