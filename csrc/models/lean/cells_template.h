/* Template: Frozen: the "Cells". Needs state_template.h.
 *
 * A pixel's neighbours come from the cells of the last steps, a vector at a time. Where there is no
 * pixel those hold zeros, as the border does in all but its colours. Only the colours, which a copy
 * may want from anywhere, are also kept in the picture's shape. */

/* A cell's fortunes: the copy's misses, a bit for each voter that was wrong, and the calm. */
enum {
    FORTUNE_MISSES = 255,
    WRONG_WEST = 1 << 8,
    WRONG_NORTH = 1 << 9,
    WRONG_PLANE = 1 << 10,
    WRONG_COPY = 1 << 11,
    FORTUNE_CALM_SHIFT = 16
};

/* What the neighbours' cells say, beyond what a block keeps. */
typedef struct {
    const int32_t *fortunes[NAMED_NEIGHBOURS];
    const int32_t *distances[NORTH + 1];
} near_cells;

/* The index of the cell of pixel (x, y). */
INLINE int cell_index(const lean *self, int x, int y) {
    return (y + COLOUR_BORDER) * self->stride + x + COLOUR_BORDER;
}

/* The cells of a step, which may be one of those before the first. */
INLINE front_plane *cells_of_step(lean *self, int step) {
    return self->cells[(unsigned)(step + CELL_HISTORY) % CELL_HISTORY];
}

/* As carry_over_seam does, for a step that is finished. */
INLINE void carry_cells(lean *self) {
    const wavefront *front = &self->flow.front;
    front_plane *fields = cells_of_step(self, front->step);
    const int length = delay_line_length(front);
    carried_cells *newest = &self->delayed[front->step % length];
    carried_cells *oldest = &self->delayed[(front->step + 1) % length];
    const size_t size = CELLS_CARRIED * sizeof(int32_t);
    for (int f = 0; f < CELL_FIELDS; f++) {
        memcpy((*newest)[f], fields[f] + ABOVE + FRONT - CELLS_CARRIED, size);
        memcpy(fields[f] + ABOVE - CELLS_CARRIED, (*oldest)[f], size);
    }
}

/* Lists the pixels of a block that have a neighbour in the border. */
INLINE TARGET void list_edge_pixels(const block *restrict pixels, int width,
                                    lane_list *restrict edge) {
    lanes is_at_edge;
    EACH_LANE {
        const int32_t is_early = lesser(pixels->x[l], pixels->y[l]) < COLOUR_BORDER;
        is_at_edge[l] = pixels->present[l] & -(is_early | (pixels->x[l] == width - 1));
    }
    list_lanes(is_at_edge, edge);
}

/* Reads the cells around each pixel of block b. An idle lane gets the index of (0, 0). */
INLINE TARGET void look_around(lean *self, int b, lean_block *restrict here,
                               near_cells *restrict near) {
    const block *pixels = &self->flow.front.blocks[b];
    EACH_LANE {
        const int32_t present = pixels->present[l];
        here->index[l] = cell_index(self, pixels->x[l] & present, pixels->y[l] & present);
    }
    UNROLLED for (int i = 0; i < NAMED_NEIGHBOURS; i++) {
        const int step = self->flow.front.step + NEIGHBOUR_DX[i] + ROW_LAG * NEIGHBOUR_DY[i];
        const int lane = ABOVE + b * LANES + NEIGHBOUR_DY[i];
        front_plane *fields = cells_of_step(self, step);
        memcpy(here->around[i], fields[CELL_COLOUR] + lane, sizeof(lanes));
        here->misses_around[i] = fields[CELL_MISSES] + lane;
        near->fortunes[i] = fields[CELL_FORTUNES] + lane;
        if (i <= NORTH) near->distances[i] = fields[CELL_DISTANCE] + lane;
    }
    list_edge_pixels(pixels, self->image.width, &self->edge);
    for (int n = 0; n < self->edge.count; n++) {
        const int l = self->edge.lane[n];
        const int32_t *at = self->colours + here->index[l];
        UNROLLED for (int i = 0; i < NAMED_NEIGHBOURS; i++) {
            here->around[i][l] = at[NEIGHBOUR_DY[i] * self->stride + NEIGHBOUR_DX[i]];
        }
    }
}

/* Copies an edge pixel's colour into the border, for the neighbours that later pixels lack. */
INLINE void extend_colour(int32_t *at, int x, int y, int width, int stride) {
    if (x == 0) {
        at[-1] = *at;
        at[-2] = *at;
        at[stride - 1] = *at;
        at[stride - 2] = *at;
    }
    if (y == 0) {
        at[-stride + 1] = *at;
        at[-stride + 2] = *at;
        at[-stride] = *at;
        at[-2 * stride + 1] = *at;
    }
    if (x == width - 1) at[1] = *at;
}

/* One field of block b's cells, or zeros where it has no pixel. */
INLINE TARGET void store_field(lean *self, int b, int field, const int32_t *restrict values) {
    const int32_t *restrict present = self->flow.front.blocks[b].present;
    int32_t *restrict to = cells_of_step(self, self->flow.front.step)[field] + ABOVE + b * LANES;
    EACH_LANE
        to[l] = values[l] & present[l];
}

/* The cells of a block without any pixel. */
INLINE TARGET void clear_cells(lean *self, int b) {
    front_plane *fields = cells_of_step(self, self->flow.front.step);
    for (int f = 0; f < CELL_FIELDS; f++)
        memset(fields[f] + ABOVE + b * LANES, 0, sizeof(lanes));
}

/* "Storing a pixel": the cells of block b's, and the border beside them. */
INLINE TARGET void store_cells(lean *self, int b, const int32_t *fortunes) {
    const block *pixels = &self->flow.front.blocks[b];
    const lean_block *here = &self->here;
    store_field(self, b, CELL_COLOUR, here->colour);
    store_field(self, b, CELL_MISSES, here->misses);
    store_field(self, b, CELL_DISTANCE, here->distance);
    store_field(self, b, CELL_FORTUNES, fortunes);
    int32_t *colours = self->colours;
    EACH_LANE {
        if (pixels->present[l]) colours[here->index[l]] = here->colour[l];
    }
    for (int n = 0; n < self->edge.count; n++) {
        const int l = self->edge.lane[n];
        extend_colour(colours + here->index[l], pixels->x[l], pixels->y[l], self->image.width,
                      self->stride);
    }
}
