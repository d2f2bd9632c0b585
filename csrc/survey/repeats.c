/* Encoder's choice: finding rectangles that repeat earlier ones exactly, at any distance. */
#include "survey/repeats.h"

#include <stdbool.h>

#include "base/fixmath.h"
#include "survey/hashing.h"

enum {
    PATCH_BYTES = 32, /* in a row */
    PATCH_ROWS = 7,
    PATCH_ROW_STEP = 2,
    KEY_ROW = PATCH_ROWS - 2,
    RARITY_BITS = 8,
    MOST_PILOTS_IN_A_ROW = 2, /* enough to show the period */
    KEY_ROTATION = 29,
    MOST_STEPS = 256 /* of a repeat's outline, upward and downward */
};

_Static_assert(1 << RARITY_BITS == SURVEY_PIXELS_FOR_A_LANDMARK, "one key in so many is chosen");

static size_t stride_of(const survey_image *image) {
    return (size_t)image->width * (size_t)image->pixel_bytes;
}

/* A quick hash of eight bytes and the eight below them. */
INLINE uint64_t key_at(const uint8_t *at, size_t stride) {
    const uint64_t below = eight_bytes(at + stride);
    return (eight_bytes(at) + (below << KEY_ROTATION | below >> (64 - KEY_ROTATION))) * GOLDEN_64;
}

/* Where nothing changes along one axis, a place is like its neighbours and marks nothing. */
static bool is_busy(const uint8_t *at, size_t stride, size_t pixel_bytes) {
    const uint64_t start = eight_bytes(at);
    return start != eight_bytes(at + stride) && start != eight_bytes(at + pixel_bytes);
}

/* A patch's key is in its last two rows, so that the others are still in the cache. */
static uint64_t patch_hash(const uint8_t *key, size_t stride) {
    const uint8_t *at = key - KEY_ROW * stride;
    uint64_t hash = 0;
    for (size_t row = 0; row < PATCH_ROWS; row += PATCH_ROW_STEP) {
        for (size_t i = 0; i < PATCH_BYTES; i += sizeof hash)
            hash = (hash ^ hash >> KEY_ROTATION ^ eight_bytes(at + row * stride + i)) * SCRAMBLE_64;
    }
    return hash;
}

/* A small pattern has so few keys that none may be chosen. So the first busy place near the corner
 * is a pilot, and its key makes landmarks too. */
static uint64_t pilot_key(const survey_image *image, int columns, int rows) {
    enum { CORNER = 32 };
    const size_t stride = stride_of(image);
    const size_t pixel_bytes = (size_t)image->pixel_bytes;
    for (int y = 0; y < lesser(rows, CORNER); y++) {
        for (int x = 0; x < lesser(columns, CORNER); x++) {
            const uint8_t *at = image->bytes + (size_t)y * stride + (size_t)x * pixel_bytes;
            if (is_busy(at, stride, pixel_bytes)) return key_at(at, stride);
        }
    }
    return UINT64_MAX;
}

/* The first place from `at` on whose key is chosen or is the pilot's; or else `end`. */
OUT_OF_LINE const uint8_t *next_chosen(const uint8_t *at, const uint8_t *end, size_t stride,
                                       size_t pixel_bytes, uint64_t pilot) {
    for (; at != end; at += pixel_bytes) {
        const uint64_t key = key_at(at, stride);
        if (key >> (64 - RARITY_BITS) == 1 || key == pilot) break;
    }
    return at;
}

size_t survey_list_landmarks(const survey_image *image, uint64_t *hashes, int64_t *places,
                             size_t room) {
    const size_t stride = stride_of(image);
    const size_t pixel_bytes = (size_t)image->pixel_bytes;
    if (stride < PATCH_BYTES) return 0;
    const int columns = (int)((stride - PATCH_BYTES) / pixel_bytes) + 1;
    const int rows = image->height - PATCH_ROWS + 1;
    const uint64_t pilot = pilot_key(image, columns, rows);
    size_t count = 0;
    for (int y = 0; y < rows; y++) {
        const uint8_t *row = image->bytes + (size_t)(y + KEY_ROW) * stride;
        const uint8_t *end = row + (size_t)columns * pixel_bytes;
        int pilots = 0;
        for (const uint8_t *at = row; count < room; at += pixel_bytes) {
            at = next_chosen(at, end, stride, pixel_bytes,
                             pilots < MOST_PILOTS_IN_A_ROW ? pilot : UINT64_MAX);
            if (at == end) break;
            if (!is_busy(at, stride, pixel_bytes)) continue;
            pilots += key_at(at, stride) == pilot;
            hashes[count] = patch_hash(at, stride);
            places[count++] =
                (int64_t)y * image->width + (int64_t)((size_t)(at - row) / pixel_bytes);
        }
    }
    return count;
}

typedef struct {
    const survey_image *image;
    int32_t x, y, dx, dy;
    const survey_rect *taken;
    size_t taken_count;
    int64_t work;
} growth;

/* The columns from `left` up to `right` repeat in so many rows, from the seed's on. */
typedef struct {
    int32_t left, right, rows;
} step;

/* Keeps the span clear of what is taken in row y, or in its source's row. Returns for how many
 * rows in that direction nothing more can come in the way. */
static int64_t avoid_taken(const growth *self, int32_t y, int direction, step *span) {
    int64_t clear_rows = INT32_MAX;
    for (size_t i = 0; i < 2 * self->taken_count; i++) {
        const survey_rect rect = self->taken[i / 2];
        const int64_t left = (int64_t)rect.x - (i % 2 ? self->dx : 0);
        const int64_t top = (int64_t)rect.y - (i % 2 ? self->dy : 0);
        const int64_t ahead = direction > 0 ? top - y : y - (top + rect.height - 1);
        if (ahead > 0 && ahead < clear_rows) clear_rows = ahead;
        if (ahead > 0 || ahead <= -rect.height) continue;
        if (left >= span->right || left + rect.width <= span->left) continue;
        if (left + rect.width <= self->x)
            span->left = (int32_t)(left + rect.width);
        else
            span->right = (int32_t)(left > self->x ? left : self->x);
    }
    return clear_rows;
}

/* Narrows a span that holds the seed's column to the run around it that repeats in row y. */
static void keep_equal(growth *self, int32_t y, step *span) {
    const ptrdiff_t pixel_bytes = self->image->pixel_bytes;
    const ptrdiff_t stride = (ptrdiff_t)stride_of(self->image);
    const uint8_t *seed = self->image->bytes + y * stride + self->x * pixel_bytes;
    const uint8_t *source = seed + (self->dy * stride + self->dx * pixel_bytes);
    const ptrdiff_t first = (span->left - self->x) * pixel_bytes;
    const ptrdiff_t end = (span->right - self->x) * pixel_bytes;
    if (memcmp(seed + first, source + first, (size_t)(end - first))) {
        ptrdiff_t before = 0;
        ptrdiff_t after = 0;
        while (before > first && seed[before - 1] == source[before - 1])
            before--;
        while (after < end && seed[after] == source[after])
            after++;
        span->left = self->x - (int32_t)(-before / pixel_bytes);
        span->right = self->x + (int32_t)(after / pixel_bytes);
    }
    self->work += span->right - span->left;
}

/* Follows the repeat from the seed's row, up or down, and notes each span before it narrows.
 * Returns how many there are. */
static int trace_outline(growth *self, int direction, step *steps) {
    const survey_image *image = self->image;
    step span = {greater(0, -self->dx), image->width - greater(0, self->dx), 0};
    int count = 0;
    int64_t clear_rows = 0;
    for (int32_t y = self->y; y + self->dy >= 0 && y < image->height; y += direction) {
        if (--clear_rows <= 0) clear_rows = avoid_taken(self, y, direction, &span);
        if (span.right > self->x) keep_equal(self, y, &span);
        if (span.right <= self->x) break;
        if (!count || span.left != steps[count - 1].left || span.right != steps[count - 1].right) {
            if (count == MOST_STEPS) break;
            count++;
        }
        span.rows++;
        steps[count - 1] = span;
    }
    return count;
}

survey_rect survey_grow_repeat(const survey_image *image, int32_t x, int32_t y, int32_t dx,
                               int32_t dy, const survey_rect *taken, size_t taken_count,
                               int64_t *work) {
    ASSERT(dy <= 0 && y + dy >= 0 && x + dx >= 0 && x + dx < image->width);
    growth self = {image, x, y, dx, dy, taken, taken_count, 0};
    step above[MOST_STEPS];
    step below[MOST_STEPS];
    const int ups = trace_outline(&self, -1, above);
    const int downs = trace_outline(&self, 1, below);
    survey_rect best = {x, y, 0, 0};
    for (const step *up = above; up < above + ups; up++) {
        for (const step *down = below; down < below + downs; down++) {
            const int32_t left = greater(up->left, down->left);
            const survey_rect rect = {left, y + 1 - up->rows, lesser(up->right, down->right) - left,
                                      up->rows - 1 + down->rows};
            if ((int64_t)rect.width * rect.height > (int64_t)best.width * best.height) best = rect;
        }
    }
    *work += self.work + ups * downs;
    return best;
}
