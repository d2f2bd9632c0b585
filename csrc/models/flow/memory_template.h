/* Template: all the memory that a network needs, laid out in one allocation. Needs
 * attention_template.h. */

/* A block's linear layers are quantised together, each into its slot. */
enum { INNER_SLOT, SIDE_SLOT, GATE_SLOT, PROJECTION_SLOT, ATTENTION_GATE_SLOT, DENSE_SLOTS };
/* The layers outside the blocks borrow two of them. */
enum { OUTER_SLOT = INNER_SLOT, INTERPOLATION_SLOT = SIDE_SLOT };

enum { TOWER_ALIGNMENT = 64 }; /* a cache line */

typedef struct {
    flow_workspace work;
    attention_space attention;
    dense_layer dense[DENSE_SLOTS];
    norm_layer *first_norm, *second_norm;
    int patches;
    int channels;       /* the tower's width */
    size_t stream_size; /* of one patch */
    int32_t *streams;   /* [patch][position][channel] */
    int32_t *between;   /* one patch, between two layers */
    int32_t *attended;  /* likewise */
    int32_t *places;    /* the positions' own activations */
    int64_t *centres;   /* the interpolation's results for one patch */
} flow_tower;

/* Hands out pieces of one allocation, each on a cache line of its own. With no memory it only adds
 * up their sizes. */
typedef struct {
    char *memory;
    size_t used;
} tower_arena;

/* Room for `count` things of a size. */
INLINE void *take_room(tower_arena *self, size_t count, size_t size) {
    const size_t start = self->used;
    self->used += (count * size + TOWER_ALIGNMENT - 1) / TOWER_ALIGNMENT * TOWER_ALIGNMENT;
    return self->memory ? self->memory + start : NULL;
}

/* Gives an arena as many zeros as it has added up, to hand out from the start. Returns what to
 * free, or NULL if there is no memory. */
INLINE void *fill_arena(tower_arena *self) {
    char *allocation = calloc(self->used + TOWER_ALIGNMENT, 1);
    if (!allocation) return NULL;
    *self = (tower_arena){allocation + (0 - (uintptr_t)allocation) % TOWER_ALIGNMENT, 0};
    return allocation;
}

/* Room for a left factor, with the rows that a strip reads after its last. */
INLINE left_factor take_factor(tower_arena *arena, int rows, int columns) {
    const size_t count = (size_t)(rows + STRIP_ROW_UNIT - 1) * (size_t)whole_units(columns, 2);
    left_factor factor = {0};
    factor.low = take_room(arena, count, sizeof *factor.low);
    factor.high = take_room(arena, count, sizeof *factor.high);
    return factor;
}

/* The layer of a block that goes into a slot. */
INLINE const flow_linear *linear_of(const flow_block *block, int slot) {
    const flow_linear *all[DENSE_SLOTS] = {&block->inner, &block->side, &block->gate,
                                           &block->projection, &block->attention_gate};
    return all[slot];
}

/* The most that any of some layers has. */
typedef struct {
    int inputs, panels, pairs;
} dense_needs;

/* Makes them enough for one more layer. */
INLINE void allow_for(dense_needs *needs, const flow_linear *layer) {
    needs->inputs = greater(needs->inputs, layer->inputs);
    needs->panels = greater(needs->panels, panels_of(layer));
    needs->pairs = greater(needs->pairs, panels_of(layer) * pairs_in_panel(layer));
}

/* The slots, and the workspace that the largest layer needs. */
KERNEL void lay_out_dense(flow_tower *self, tower_arena *arena) {
    flow_workspace *work = &self->work;
    const flow_network *network = work->network;
    int inputs = 0;
    int panels = 0;
    for (int slot = 0; slot < DENSE_SLOTS; slot++) {
        dense_needs needs = {0};
        for (int i = 0; i < network->block_count; i++)
            allow_for(&needs, linear_of(&network->blocks[i], slot));
        if (slot == OUTER_SLOT) {
            allow_for(&needs, &network->entry);
            allow_for(&needs, &network->exit);
        }
        if (slot == INTERPOLATION_SLOT) allow_for(&needs, &network->interpolation);
        self->dense[slot].pairs = take_room(arena, (size_t)needs.pairs, sizeof(limb_pair));
        self->dense[slot].biases = take_room(arena, (size_t)needs.panels, sizeof(panel_row));
        inputs = greater(inputs, needs.inputs);
        panels = greater(panels, needs.panels);
    }
    work->left = take_factor(arena, padded_positions(network), inputs);
    work->results = take_room(arena, (size_t)work->positions * (size_t)panels, sizeof(panel_row));
    work->partial = take_room(arena, STRIP, sizeof *work->partial);
    work->sums = take_room(arena, STRIP, sizeof *work->sums);
    work->row = take_room(arena, (size_t)(network->width * inputs), sizeof *work->row);
    work->entries = take_room(arena, (size_t)(network->width * inputs), sizeof *work->entries);
}

/* What a tower with attention needs besides. */
KERNEL void lay_out_attention(flow_tower *self, tower_arena *arena) {
    attention_space *attention = &self->attention;
    const int positions = self->work.positions;
    self->attended = take_room(arena, self->stream_size, sizeof *self->attended);
    self->places = take_room(arena, self->stream_size, sizeof *self->places);
    attention->positions = positions;
    attention->channels = self->channels;
    attention->size = self->channels / FLOW_HEADS;
    attention->keys = take_factor(arena, positions, attention->size);
    attention->values = take_factor(arena, attention->size, positions);
    attention->scores = take_room(arena, (size_t)positions, sizeof(panel_row));
    attention->shares = take_room(arena, (size_t)(positions + 1) / 2, sizeof(limb_pair));
}

/* Points all of a tower into the arena. */
KERNEL void lay_out_tower(flow_tower *self, tower_arena *arena) {
    const flow_network *network = self->work.network;
    const size_t centres = (size_t)(self->work.positions * panels_of(&network->interpolation));
    lay_out_dense(self, arena);
    self->first_norm = take_room(arena, 1, sizeof(norm_layer));
    self->second_norm = take_room(arena, 1, sizeof(norm_layer));
    self->streams = take_room(arena, (size_t)self->patches * self->stream_size, sizeof(int32_t));
    self->between = take_room(arena, PROJECTIONS * self->stream_size, sizeof(int32_t));
    self->centres = take_room(arena, centres, sizeof(panel_row));
    if (network->positions) lay_out_attention(self, arena);
}

/* Gives a tower its memory, as zeros. Returns what to free, or NULL if there is none. */
KERNEL void *allocate_tower(flow_tower *self) {
    tower_arena arena = {0};
    lay_out_tower(self, &arena);
    void *allocation = fill_arena(&arena);
    if (allocation) lay_out_tower(self, &arena);
    return allocation;
}
