/* Encoder's choice: how a former JPEG's chroma was sampled and enlarged.
 *
 * Every way is tried on a few windows whose corners lie on luma's grid. The right one explains
 * their chroma with the fewest bits. */
#include <stdlib.h>

#include "survey/jpeg/search.h"

enum {
    WINDOW = 48,
    WINDOW_AREA = WINDOW * WINDOW,
    PLANE_SIDE = WINDOW + JPEG_WIDE_SIDE, /* at most, of a window's plane */
    MIDDLE = JPEG_WIDE_SIDE,              /* the side of the square in a window that is judged */
    FEWEST_WINDOWS = 4,
    MOST_WINDOWS = 10,
    SIDE_FOR_A_WINDOW = 128,
    TRIES_FOR_A_WINDOW = 24,
    VERSION_SAMPLES = 30000,
    ROUNDING = 6, /* a size that rounding explains */
    DC_BITS = 4 << 8,
    RARITY_PENALTY = 32 /* a rare way must be better by one part in this many */
};

/* Along each axis, chroma is whole, or halved with its blocks on the windows' corners, or halved
 * and 8 pixels off. */
enum { WHOLE, HALVED, HALVED_AND_OFF, AXIS_WAYS };
enum { ENLARGINGS = JPEG_WIDE_TRANSFORM + 1 };

typedef struct {
    const jpeg_suspect *picture;
    iflow_status status;
    int count;
    int16_t chroma[2 * MOST_WINDOWS][WINDOW_AREA]; /* each window's Cb, and then its Cr */
    int16_t full[WINDOW_AREA];
    int16_t values[PLANE_SIDE * PLANE_SIDE];
    int32_t work[JPEG_REDUCE_WORK(WINDOW)];
} sampling_search;

/* About the Q8 bits of a value, with none for what rounding explains. */
INLINE int32_t sparse_cost(int32_t value) {
    const int32_t beyond_rounding = clamp(magnitude(value) - ROUNDING, 0, 1 << 20);
    return log2_q8(beyond_rounding + 4) - log2_q8(4);
}

/* The bits of a block's coefficients. It takes them, with steps of 1. Only the wide transform needs
 * to render them, since otherwise the plane has the target's samples already. */
static int32_t block_cost(sampling_search *self, jpeg_frame *frame, int column, int row) {
    jpeg_plane *plane = &frame->planes[JPEG_CB];
    int32_t samples[JPEG_MAX_SAMPLES];
    int32_t transform[JPEG_BLOCK];
    jpeg_target_block(plane, self->values, column, row, samples);
    self->picture->kernels->forward(samples, plane->columns, plane->rows, transform);
    int32_t cost = DC_BITS;
    for (int k = 1; k < JPEG_BLOCK; k++)
        cost += sparse_cost(transform[k]);
    int16_t *coefficients = jpeg_block_at(&plane->blocks, column, row);
    for (int k = 0; k < JPEG_BLOCK; k++)
        coefficients[k] = (int16_t)((transform[k] + Q4 / 2) >> 4);
    if (frame->grid.enlarging == JPEG_WIDE_TRANSFORM) jpeg_render_block(frame, plane, column, row);
    return cost;
}

/* The bits of one chroma component of a window, under the frame's grid: of its middle's
 * coefficients, and of what enlarging them does not explain. */
static int32_t middle_cost(sampling_search *self, jpeg_frame *frame, const int16_t *component) {
    jpeg_plane *plane = &frame->planes[JPEG_CB];
    memcpy(self->full, component, sizeof self->full);
    jpeg_reduce(frame, plane, self->full, 0, self->values, self->work);
    const int area = plane->width * plane->height;
    for (int i = 0; i < area; i++)
        plane->samples[i] = (uint8_t)clamp((self->values[i] + Q4 / 2) >> 4, 0, JPEG_TOP);
    memset(plane->blocks.steps, 1, sizeof plane->blocks.steps);

    /* The middle holds whole blocks. */
    const int left = JPEG_WIDE_SIDE - plane->left;
    const int top = JPEG_WIDE_SIDE - plane->top;
    const int unit_width = JPEG_SIDE * frame->grid.across;
    const int unit_height = JPEG_SIDE * frame->grid.down;
    int32_t cost = 0;
    for (int y = top; y < top + MIDDLE; y += unit_height)
        for (int x = left; x < left + MIDDLE; x += unit_width)
            cost += block_cost(self, frame, (x + plane->left) / unit_width,
                               (y + plane->top) / unit_height);
    for (int y = top; y < top + MIDDLE; y++) {
        uint8_t row[WINDOW];
        jpeg_enlarge_row(frame, plane, y, row);
        for (int x = left; x < left + MIDDLE; x++)
            cost += sparse_cost(Q4 * row[x] - component[y * WINDOW + x]);
    }
    return cost;
}

/* The bits of all the windows' chroma under a grid. It gives up once they reach `enough`. */
static int32_t grid_cost(sampling_search *self, jpeg_grid grid, int32_t enough) {
    jpeg_frame frame;
    const int has_memory =
        jpeg_frame_init(&frame, self->picture->variant, WINDOW, WINDOW, JPEG_CB + 1, grid);
    if (!has_memory) self->status = IFLOW_NO_MEMORY;
    int32_t cost = 0;
    for (int n = 0; has_memory && n < 2 * self->count && cost < enough; n++)
        cost += middle_cost(self, &frame, self->chroma[n]);
    jpeg_frame_free(&frame);
    return cost;
}

/* The grid, as seen from a window's corner, that costs least. */
static jpeg_grid cheapest_grid(sampling_search *self) {
    jpeg_grid best = {.across = 1, .down = 1};
    int32_t least = INT32_MAX;
    for (int way = 0; way < ENLARGINGS * AXIS_WAYS * AXIS_WAYS; way++) {
        const int across = way % AXIS_WAYS;
        const int down = way / AXIS_WAYS % AXIS_WAYS;
        const int enlarging = way / (AXIS_WAYS * AXIS_WAYS);
        if (enlarging != JPEG_SMOOTH && across == WHOLE && down == WHOLE) continue;
        const jpeg_grid tried = {.left = across == HALVED_AND_OFF ? JPEG_SIDE : 0,
                                 .top = down == HALVED_AND_OFF ? JPEG_SIDE : 0,
                                 .across = across == WHOLE ? 1 : 2,
                                 .down = down == WHOLE ? 1 : 2,
                                 .enlarging = enlarging};
        const int rarity = (enlarging != JPEG_SMOOTH) + (down != WHOLE && across == WHOLE);
        int32_t cost = grid_cost(self, tried, least);
        cost += cost / RARITY_PENALTY * rarity;
        if (cost < least) {
            least = cost;
            best = tried;
        }
    }
    return best;
}

/* How much a channel less green bends at a pixel, between the pixels `reach` bytes to each side. */
INLINE int32_t bend(const uint8_t *pixel, int c, ptrdiff_t reach) {
    const uint8_t *own = pixel + c;
    const uint8_t *green = pixel + JPEG_GREEN;
    const int32_t sides = own[-reach] - green[-reach] + own[reach] - green[reach];
    return magnitude(sides - 2 * (*own - *green));
}

/* How much a window can tell of the sampling: where chroma is smooth every way fits, and where it
 * is clipped none does. It looks at a quarter of the pixels that may be in the middle. */
static int32_t merit_of(const jpeg_suspect *picture, const uint8_t *corner) {
    const ptrdiff_t across = picture->channels;
    const ptrdiff_t down = across * picture->width;
    int32_t roughness = 0;
    int32_t clipped = 0;
    for (int y = JPEG_SIDE; y < JPEG_WIDE_SIDE + MIDDLE; y += 2) {
        for (int x = JPEG_SIDE + y / 2 % 2; x < JPEG_WIDE_SIDE + MIDDLE; x += 2) {
            const uint8_t *pixel = corner + y * down + x * across;
            clipped += is_any_clipped(pixel[0], pixel[1], pixel[2]);
            roughness += bend(pixel, JPEG_RED, 2 * across) + bend(pixel, JPEG_RED, 2 * down);
            roughness += bend(pixel, JPEG_BLUE, 2 * across) + bend(pixel, JPEG_BLUE, 2 * down);
        }
    }
    return Q4 * roughness / (1 + 2 * clipped * clipped);
}

/* Fills `corners` with the most telling of many windows. One that is there already has no merit. */
static void choose_windows(const jpeg_suspect *picture, int left, int top, int count,
                           const uint8_t *corners[MOST_WINDOWS]) {
    int32_t merits[MOST_WINDOWS];
    for (int i = 0; i < MOST_WINDOWS; i++) {
        merits[i] = -1;
        corners[i] = NULL;
    }
    for (int n = 1; n <= TRIES_FOR_A_WINDOW * count; n++) {
        const uint8_t *corner = jpeg_scattered_square(picture, n, WINDOW, left, top);
        int32_t merit = merit_of(picture, corner);
        int weakest = 0;
        for (int i = 0; i < count; i++) {
            if (merits[i] < merits[weakest]) weakest = i;
            if (corners[i] == corner) merit = 0;
        }
        if (merit > merits[weakest]) {
            merits[weakest] = merit;
            corners[weakest] = corner;
        }
    }
}

/* A window's chroma. */
static void read_window(const jpeg_suspect *picture, const uint8_t *corner, int16_t *cb,
                        int16_t *cr) {
    const size_t channels = (size_t)picture->channels;
    for (size_t y = 0; y < WINDOW; y++) {
        for (size_t x = 0; x < WINDOW; x++) {
            const uint8_t *pixel = corner + (y * (size_t)picture->width + x) * channels;
            int32_t ycc[JPEG_COMPONENTS];
            jpeg_components(pixel[0], pixel[1], pixel[2], ycc);
            cb[y * WINDOW + x] = (int16_t)(Q4 * ycc[JPEG_CB]);
            cr[y * WINDOW + x] = (int16_t)(Q4 * ycc[JPEG_CR]);
        }
    }
}

/* Green's constant shows in only a few colours: the version is the one under which more of them
 * occur. */
static int is_by_version_9(const jpeg_suspect *picture) {
    const size_t count = (size_t)picture->width * (size_t)picture->height;
    int votes = 0;
    for (size_t at = 0; at < count; at += count / VERSION_SAMPLES + 1) {
        const uint8_t *pixel = picture->pixels + at * (size_t)picture->channels;
        if (is_any_clipped(pixel[0], pixel[1], pixel[2])) continue;
        int32_t ycc[JPEG_COMPONENTS];
        int32_t older[3];
        int32_t newer[3];
        jpeg_components(pixel[0], pixel[1], pixel[2], ycc);
        jpeg_tints(ycc[JPEG_CB], ycc[JPEG_CR], 0, older);
        jpeg_tints(ycc[JPEG_CB], ycc[JPEG_CR], 1, newer);
        const int32_t tint = pixel[JPEG_GREEN] - ycc[JPEG_Y];
        votes += (newer[JPEG_GREEN] == tint) - (older[JPEG_GREEN] == tint);
    }
    return votes > 0;
}

iflow_status jpeg_find_sampling(const jpeg_suspect *picture, jpeg_grid *grid) {
    /* The first whole block of luma. */
    const int left = (JPEG_SIDE - grid->left) % JPEG_SIDE;
    const int top = (JPEG_SIDE - grid->top) % JPEG_SIDE;
    if (picture->width < left + WINDOW || picture->height < top + WINDOW) return IFLOW_OK;
    sampling_search *self = malloc(sizeof *self);
    if (!self) return IFLOW_NO_MEMORY;
    const int room = picture->width / SIDE_FOR_A_WINDOW * (picture->height / SIDE_FOR_A_WINDOW);
    self->picture = picture;
    self->status = IFLOW_OK;
    self->count = clamp(room, FEWEST_WINDOWS, MOST_WINDOWS);

    const uint8_t *corners[MOST_WINDOWS];
    choose_windows(picture, left, top, self->count, corners);
    for (int n = 0; n < self->count; n++)
        read_window(picture, corners[n], self->chroma[2 * n], self->chroma[2 * n + 1]);
    *grid = cheapest_grid(self);
    grid->left = (grid->left - left) & (JPEG_SIDE * grid->across - 1);
    grid->top = (grid->top - top) & (JPEG_SIDE * grid->down - 1);
    grid->is_version_9 = is_by_version_9(picture);
    const iflow_status status = self->status;
    free(self);
    return status;
}
