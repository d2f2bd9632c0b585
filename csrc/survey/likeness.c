/* Encoder's choice: how like a photograph each block of an image is. In a photograph most pixels
 * repeat neither W nor N, few are flat, and no patch occurs twice. */
#include <stdlib.h>

#include "base/fixmath.h"
#include "survey/hashing.h"
#include "survey/survey.h"

enum {
    ROW_STEP = 4,           /* one row in so many is compared with its neighbours */
    LANDMARK_BYTES = 16,    /* in each of a landmark's two rows */
    LANDMARK_RARITY = 6,    /* one place in 2^this is a landmark */
    PIXELS_FOR_A_SLOT = 32, /* in the table of sightings, which is then half full */
    LEAST_TABLE_BITS = 4,
    MOST_TABLE_BITS = 16
};

/* A pixel of `count` bytes as a number. */
INLINE uint64_t pixel_at(const uint8_t *bytes, int count) {
    uint64_t word = 0;
    for (int i = 0; i < count; i++)
        word |= (uint64_t)bytes[i] << 8 * i;
    return word;
}

/* Counts a row's flat and fresh pixels into its blocks. The first pixel is its own W. */
INLINE void count_row(const uint8_t *row, const uint8_t *above, int width, int bytes,
                      block_survey *block) {
    uint64_t west = pixel_at(row, bytes);
    uint64_t north_west = pixel_at(above, bytes);
    for (int left = width; left > 0; left -= SURVEY_BLOCK) {
        const int seen = lesser(left, SURVEY_BLOCK);
        int flat = 0;
        int fresh = 0;
        for (int i = 0; i < seen; i++) {
            const uint64_t here = pixel_at(row, bytes);
            const uint64_t north = pixel_at(above, bytes);
            flat += (here == west) & (here == north) & (here == north_west);
            fresh += (here != west) & (here != north);
            west = here;
            north_west = north;
            row += bytes;
            above += bytes;
        }
        block->seen += seen;
        block->flat += flat;
        block->fresh += fresh;
        block++;
    }
}

/* Where a landmark was last seen. */
typedef struct {
    uint32_t check; /* more bits of its hash; never 0 */
    uint32_t block;
} sighting;

typedef struct {
    block_survey *blocks;
    size_t row_bytes, pixel_bytes;
    sighting *sightings; /* by hash */
    int table_bits;
} landmark_search;

/* Mixes a landmark's four words. */
INLINE uint64_t landmark_hash(const uint8_t *top, const uint8_t *bottom) {
    uint64_t hash = eight_bytes(top) * GOLDEN_64;
    hash = (hash << 7 ^ eight_bytes(bottom)) * SCRAMBLE_64;
    hash = (hash ^ eight_bytes(top + 8)) * GOLDEN_64;
    return (hash ^ hash >> 29 ^ eight_bytes(bottom + 8)) * SCRAMBLE_64;
}

/* Counts a landmark. If it was seen before, both blocks have a repeat. */
static void note_landmark(const landmark_search *self, uint64_t hash, uint32_t block) {
    const sighting now = {(uint32_t)(hash >> 8) | 1, block};
    sighting *last = &self->sightings[hash >> (64 - self->table_bits)];
    self->blocks[block].landmarks++;
    if (last->check == now.check) {
        self->blocks[block].repeats++;
        self->blocks[last->block].repeats++;
    }
    *last = now;
}

/* A landmark is a busy patch of this row and the next. Its own bytes decide whether it is one, so a
 * copy of it is one too. */
static void find_landmarks(const landmark_search *self, const uint8_t *row, size_t first_block) {
    const size_t row_bytes = self->row_bytes;
    const size_t pixel_bytes = self->pixel_bytes;
    for (size_t at = 0; at + LANDMARK_BYTES <= row_bytes; at += pixel_bytes) {
        const uint8_t *top = row + at;
        const uint64_t start = eight_bytes(top);
        if (start * GOLDEN_64 >> (64 - LANDMARK_RARITY) != 1) continue;
        if (start == eight_bytes(top + row_bytes) || start == eight_bytes(top + pixel_bytes))
            continue;
        const size_t block = first_block + at / pixel_bytes / SURVEY_BLOCK;
        note_landmark(self, landmark_hash(top, top + row_bytes), (uint32_t)block);
    }
}

/* Gives a block its likeness, and adds it to the totals. It has some if at most half of its
 * landmarks repeat, and it has at most half as many flat pixels as lively ones. At an eighth as
 * many it is beyond doubt. */
static void judge(block_survey *block, block_totals *totals) {
    const int32_t lively = block->fresh + block->seen / 16;
    if (2 * (int64_t)block->repeats <= block->landmarks)
        block->likeness = (2 * block->flat <= lively) + (8 * block->flat <= lively);
    totals->seen += block->seen;
    totals->flat += block->flat;
    totals->fresh += block->fresh;
    totals->landmarks += block->landmarks;
    totals->repeats += block->repeats;
    if (block->likeness) totals->natural += block->seen - block->flat;
}

/* The size of the table of sightings. */
static int table_bits_for(int64_t pixels) {
    int bits = LEAST_TABLE_BITS;
    while (bits < MOST_TABLE_BITS && (int64_t)PIXELS_FOR_A_SLOT << bits < pixels)
        bits++;
    return bits;
}

/* How many blocks cover so many pixels. */
static size_t blocks_along(int pixels) {
    return ((size_t)pixels + SURVEY_BLOCK - 1) / SURVEY_BLOCK;
}

iflow_status survey_blocks(const uint8_t *pixels, int width, int height, int pixel_bytes,
                           block_survey *blocks, block_totals *totals) {
    ASSERT(pixel_bytes >= 1 && pixel_bytes <= 8);
    const size_t row_bytes = (size_t)width * (size_t)pixel_bytes;
    const int table_bits = table_bits_for((int64_t)width * height);
    sighting *sightings = calloc((size_t)1 << table_bits, sizeof *sightings);
    if (!sightings) return IFLOW_NO_MEMORY;
    const landmark_search search = {blocks, row_bytes, (size_t)pixel_bytes, sightings, table_bits};
    for (int y = 0; y < height; y++) {
        const uint8_t *row = pixels + (size_t)y * row_bytes;
        const int is_last = y + 1 == height;
        const size_t first_block = blocks_along(width) * (size_t)(y / SURVEY_BLOCK);
        if (y % ROW_STEP == 0) {
            const uint8_t *below = is_last ? row : row + row_bytes;
            if (pixel_bytes == 3) /* the usual case gets a loop of its own */
                count_row(below, row, width, 3, blocks + first_block);
            else
                count_row(below, row, width, pixel_bytes, blocks + first_block);
        }
        if (!is_last) find_landmarks(&search, row, first_block);
    }
    free(sightings);
    for (size_t i = 0; i < blocks_along(width) * blocks_along(height); i++)
        judge(blocks + i, totals);
    return IFLOW_OK;
}
