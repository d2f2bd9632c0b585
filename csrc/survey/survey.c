#include "survey/survey.h"

#include <stdlib.h>

#include "base/fixmath.h"

#define COUNT_LEVELS(type, levels)                                                                 \
    for (const type *sample = samples; count; count--, sample += channels) {                       \
        for (int c = 0; c < channels; c++)                                                         \
            histograms[(c >= colours) * (levels) + sample[c]]++;                                   \
        if (channels >= 3) coloured |= (sample[0] ^ sample[1]) | (sample[0] ^ sample[2]);          \
    }

int survey_levels(const void *samples, int bytes, int channels, size_t count,
                  uint64_t *histograms) {
    const int colours = channels >= 3 ? 3 : 1;
    int coloured = 0;
    if (bytes == 1)
        COUNT_LEVELS(uint8_t, 256)
    else
        COUNT_LEVELS(uint16_t, 65536)
    return !coloured;
}

static int32_t common_divisor(int32_t a, int32_t b) {
    return b ? common_divisor(b, a % b) : a;
}

level_survey survey_spacing(const uint64_t *histogram, int size) {
    level_survey found = {0};
    for (int32_t value = 0; value < size; value++) {
        if (!histogram[value]) continue;
        const int32_t gap = value - found.last;
        if (!found.count++)
            found.first = value;
        else if (found.step != 1)
            found.step = common_divisor(gap, found.step);
        if (found.count > 1 && (found.count == 2 || gap < found.least_gap)) found.least_gap = gap;
        found.last = value, found.samples += histogram[value];
    }
    return found;
}

/* A table pays where unused levels lie among the common ones, and not merely in the tails. So each
 * pair of neighbours among those in use weighs as much as the rarer, and over an eighth of the
 * weight must have levels between. */
int survey_wants_table(const uint64_t *histogram, const uint16_t *values, int count) {
    uint64_t apart = 0, all = 0, before = 0, used = 0;
    for (int level = 0, last = 0; level < count; level++) {
        const uint64_t here = histogram[values[level]], weight = here < before ? here : before;
        if (!here) continue;
        all += weight, apart += level > last + 1 ? weight : 0;
        before = here, last = level, used++;
    }
    return 8 * apart > all + 8 * used;
}

INLINE uint64_t pixel_at(const uint8_t *bytes, int count) {
    uint64_t word = 0;
    for (int i = 0; i < count; i++)
        word |= (uint64_t)bytes[i] << 8 * i;
    return word;
}

int survey_colours(const uint8_t *samples, int channels, size_t count, uint32_t colours[257],
                   int known) {
    uint16_t slots[1024] = {0}; /* a colour's place in the list, plus one */
    for (size_t i = 0, listed = (size_t)known; i < listed + count && known <= 256; i++) {
        uint32_t colour =
            i < listed ? colours[i]
                       : (uint32_t)pixel_at(samples + (i - listed) * (size_t)channels, channels);
        uint32_t slot = colour * 0x9E3779B1u >> 22;
        while (slots[slot] && colours[slots[slot] - 1] != colour)
            slot = (slot + 1) % 1024;
        if (slots[slot]) continue;
        if (i >= listed) colours[known++] = colour;
        slots[slot] = (uint16_t)(i < listed ? (int)i + 1 : known);
    }
    return known;
}

INLINE void survey_row(const uint8_t *row, const uint8_t *above, int width, int bytes,
                       block_survey *block) {
    uint64_t west = pixel_at(row, bytes), north_west = pixel_at(above, bytes);
    for (int x = 0; x < width; block++) {
        int flat = 0, fresh = 0, end = lesser(x + SURVEY_BLOCK, width);
        block->seen += end - x;
        for (; x < end; x++, row += bytes, above += bytes) {
            uint64_t here = pixel_at(row, bytes), north = pixel_at(above, bytes);
            flat += (here == west) & (here == north) & (here == north_west);
            fresh += (here != west) & (here != north);
            west = here, north_west = north;
        }
        block->flat += flat;
        block->fresh += fresh;
    }
}

enum { MARK_BYTES = 16 };

typedef struct {
    uint32_t check, block;
} sighting;

INLINE uint64_t eight_bytes(const uint8_t *at) {
    uint64_t word;
    memcpy(&word, at, sizeof word);
    return word;
}

/* A landmark is a busy patch of two rows. Its own bytes decide whether it is one, so a copy of it
 * is one too. */
static void find_landmarks(const uint8_t *row, size_t row_bytes, int bytes, block_survey *blocks,
                           uint32_t first_block, sighting *sightings, int table_bits) {
    for (size_t at = 0; at + MARK_BYTES <= row_bytes; at += (size_t)bytes) {
        uint64_t start = eight_bytes(row + at), hash = start * 0x9E3779B97F4A7C15u;
        if (hash >> 58 != 1) continue;
        uint64_t below = eight_bytes(row + row_bytes + at);
        if (start == below || start == eight_bytes(row + at + bytes)) continue;
        hash = ((hash << 7 ^ below) * 0xC2B2AE3D27D4EB4Fu ^ eight_bytes(row + at + 8)) *
               0x9E3779B97F4A7C15u;
        hash = (hash ^ hash >> 29 ^ eight_bytes(row + row_bytes + at + 8)) * 0xC2B2AE3D27D4EB4Fu;
        sighting *last = &sightings[hash >> (64 - table_bits)],
                 now = {(uint32_t)(hash >> 8) | 1,
                        first_block + (uint32_t)(at / (size_t)bytes / SURVEY_BLOCK)};
        blocks[now.block].landmarks++;
        if (last->check == now.check) blocks[now.block].repeats++, blocks[last->block].repeats++;
        *last = now;
    }
}

/* In a photograph most pixels repeat neither W nor N, few are flat, and no patch occurs twice. */
static void judge(block_survey *block, block_totals *totals) {
    const int32_t lively = block->fresh + block->seen / 16;
    if (2 * (int64_t)block->repeats <= block->landmarks)
        block->likeness = (2 * block->flat <= lively) + (8 * block->flat <= lively);
    totals->seen += block->seen, totals->flat += block->flat, totals->fresh += block->fresh;
    totals->landmarks += block->landmarks, totals->repeats += block->repeats;
    totals->natural += block->likeness ? block->seen - block->flat : 0;
}

iflow_status survey_blocks(const uint8_t *pixels, int width, int height, int pixel_bytes,
                           block_survey *blocks, block_totals *totals) {
    size_t columns = ((size_t)width + SURVEY_BLOCK - 1) / SURVEY_BLOCK,
           row_bytes = (size_t)width * (size_t)pixel_bytes;
    int table_bits = 4;
    while (table_bits < 16 && (int64_t)32 << table_bits < (int64_t)width * height)
        table_bits++;
    sighting *sightings = calloc((size_t)1 << table_bits, sizeof *sightings);
    if (!sightings) return IFLOW_NO_MEMORY;
    for (int y = 0; y < height; y++) {
        const uint8_t *row = pixels + (size_t)y * row_bytes,
                      *below = y + 1 < height ? row + row_bytes : row;
        size_t first = columns * (size_t)(y / SURVEY_BLOCK);
        if (y % 4 == 0 && pixel_bytes == 3)
            survey_row(below, row, width, 3, blocks + first); /* the usual case, unrolled */
        else if (y % 4 == 0)
            survey_row(below, row, width, pixel_bytes, blocks + first);
        if (y + 1 < height)
            find_landmarks(row, row_bytes, pixel_bytes, blocks, (uint32_t)first, sightings,
                           table_bits);
    }
    free(sightings);
    for (size_t i = 0; i < columns * (((size_t)height + SURVEY_BLOCK - 1) / SURVEY_BLOCK); i++)
        judge(blocks + i, totals);
    return IFLOW_OK;
}
