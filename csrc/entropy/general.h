/* Frozen: "The general coder" of docs/format/entropy.md, for long runs of bytes of any kind. */
#ifndef IFLOW_ENTROPY_GENERAL_H
#define IFLOW_ENTROPY_GENERAL_H

#include "base/buffer.h"
#include "base/raster.h"
#include "base/status.h"

/* For Python */
typedef enum { ENTROPY_MODELLED, ENTROPY_PLAIN, ENTROPY_COPIED } entropy_way;

/* Bytes in a row that are coded in one way. */
typedef struct {
    uint32_t way;      /* an entropy_way */
    uint32_t length;   /* at least 1 */
    uint32_t distance; /* to what a copy copies; or the length of the rows that a model sees */
} entropy_stretch;

/* Appends the stream for `count` bytes, which the stretches must cover. The meter counts bytes. */
iflow_status entropy_encode_general(const uint8_t *text, size_t count,
                                    const entropy_stretch *stretches, iflow_buffer *out,
                                    iflow_meter *meter);

/* Gives the `count` bytes that a stream holds. */
iflow_status entropy_decode_general(uint8_t *text, size_t count, const uint8_t *coded,
                                    size_t coded_size, iflow_meter *meter);
/* End for Python */

/* The memory that either direction takes besides the bytes. */
size_t entropy_general_memory(size_t count);

#endif
