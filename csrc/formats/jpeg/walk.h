/* Frozen: the order of a scan's blocks, and of the coefficients in each. */
#ifndef IFLOW_FORMATS_JPEG_WALK_H
#define IFLOW_FORMATS_JPEG_WALK_H

#include "base/fixmath.h"
#include "base/zigzag.h"
#include "formats/jpeg/scan.h"

enum { BLOCK_SIZE = 64, MAX_MEMBERS = 4, DC_TABLE = 0, AC_TABLE = 1 };

/* An AC symbol is a count of zeros to pass, and the bit length of the coefficient after them. With
 * a length of 0 it ends the block, but for this one, which passes 16 zeros. */
enum { ZERO_RUN = 0xF0, ZERO_RUN_LENGTH = 16 };

enum { MARKER_PREFIX = 0xFF, FIRST_RESTART = 0xD0, RESTART_CYCLE = 8 };

/* No block takes more, even in damaged data: 64 times a code of 17 bits and 16 bits after it, and
 * the 8 bytes that are loaded or stored at once. */
enum { MAX_BLOCK_BYTES = 64 * 33 / 8 + 8 };

/* The place of a mask's lowest 1. */
INLINE int lowest_one(uint64_t mask) {
    ASSERT(mask);
#if defined(__GNUC__) || defined(__clang__)
    return __builtin_ctzll(mask);
#else
    int place = 0;
    while (!(mask & 0xFFFF)) {
        mask >>= 16;
        place += 16;
    }
    return place + bit_length((int32_t)(mask & (0 - mask))) - 1;
#endif
}

/* The first AC coefficient of a scan that has some. */
INLINE int first_ac(const jpeg_scan *scan) {
    return greater(scan->first, 1);
}

enum { BLOCK_SIDE = 8 };

/* For each row of a block, and each set of its places as a byte: those of them that are a scan's AC
 * coefficients, as a mask with bit k for coefficient k. */
typedef struct {
    uint64_t masks[BLOCK_SIDE][1 << BLOCK_SIDE];
} zigzag_masks;

/* Fills zeroed memory. */
INLINE void list_masks(const jpeg_scan *scan, zigzag_masks *self) {
    for (int k = first_ac(scan); k <= scan->last; k++)
        self->masks[ZIGZAG[k] / BLOCK_SIDE][1 << ZIGZAG[k] % BLOCK_SIDE] = (uint64_t)1 << k;
    for (int row = 0; row < BLOCK_SIDE && scan->last; row++)
        for (int highest = 2; highest < 1 << BLOCK_SIDE; highest *= 2)
            for (int rest = 1; rest < highest; rest++)
                self->masks[row][highest + rest] =
                    self->masks[row][highest] | self->masks[row][rest];
}

/* The mask of the scan's AC coefficients that are at least `least` in size, which is at most 2^14.
 * Comparing vectorises only in reading order, so the answers are reordered afterwards. */
INLINE uint64_t mask_of_sizes(const zigzag_masks *self, const int16_t *block, int least) {
    const uint64_t gather = 0x0102040810204080; /* brings bit 0 of each byte into the top byte */
    uint8_t is_large[BLOCK_SIZE];
    ROLLED for (int i = 0; i < BLOCK_SIZE; i++) is_large[i] =
        (uint16_t)(block[i] + least - 1) > (uint16_t)(2 * least - 2);
    uint64_t mask = 0;
    UNROLLED for (int row = 0; row < BLOCK_SIDE; row++) {
        const uint8_t *at = is_large + row * BLOCK_SIDE;
        const uint64_t bytes = at[0] | (uint64_t)at[1] << 8 | (uint64_t)at[2] << 16 |
                               (uint64_t)at[3] << 24 | (uint64_t)at[4] << 32 |
                               (uint64_t)at[5] << 40 | (uint64_t)at[6] << 48 |
                               (uint64_t)at[7] << 56;
        mask |= self->masks[row][bytes * gather >> 56];
    }
    return mask;
}

/* How far a scan has come. It starts as zeros. */
typedef struct {
    int rows;  /* of units that are done */
    int units; /* since the last restart */
} scan_progress;

/* `offset` counts coefficients from the start of the band, in the plane of that member. */
typedef void block_visitor(void *self, int member, size_t offset);

/* Visits the blocks of the next band, and calls `restart` between two intervals. Returns whether
 * this band ended the scan. */
INLINE int walk_band(const jpeg_scan *scan, scan_progress *progress, int mcu_rows, void *self,
                     block_visitor *visit, void (*restart)(void *)) {
    const int rows = lesser(mcu_rows * scan->rows_in_mcu, scan->rows - progress->rows);
    for (int row = 0; row < rows; row++)
        for (int column = 0; column < scan->columns; column++) {
            if (scan->interval && progress->units++ == scan->interval) {
                restart(self);
                progress->units = 1;
            }
            for (int m = 0; m < scan->count; m++) {
                const jpeg_scan_member *member = &scan->members[m];
                for (int y = row * member->down; y < (row + 1) * member->down; y++)
                    for (int x = column * member->across; x < (column + 1) * member->across; x++)
                        visit(self, m,
                              ((size_t)y * (size_t)member->columns + (size_t)x) * BLOCK_SIZE);
            }
        }
    progress->rows += rows;
    return rows && progress->rows == scan->rows;
}

#endif
