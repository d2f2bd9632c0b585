/* Frozen: the blocks model, the autoregressive flow (Alg. 3) over a JPEG's quantised coefficients.
 * docs/format/blocks.md defines every number. */
#ifndef IFLOW_BLOCKS_H
#define IFLOW_BLOCKS_H

#include <stdint.h>

#include "base/raster.h"

/* For Python */
/* One component of a segment. A block's 64 coefficients, and the steps, are in row-major order. DC
 * is absolute, and any value of either may occur. */
typedef struct {
    int16_t *coefficients; /* [rows][columns][64] */
    int columns, rows;     /* of blocks: 1 to 16384 */
    int across, down;      /* the sampling factors: 1 to 4 */
    uint16_t steps[64];
} blocks_plane;

/* A band of whole MCU rows. Every plane starts at the band's top left corner. */
typedef struct {
    blocks_plane planes[4];
    int count;          /* of planes: 1 to 4 */
    iflow_meter *meter; /* or NULL. It counts 64 for each block. */
} blocks_segment;
/* End for Python */

#endif
