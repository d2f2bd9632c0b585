/* Frozen: between samples of any type and the levels that models code. docs/format/numbers.md is
 * the specification. */
#ifndef IFLOW_NUMBERS_H
#define IFLOW_NUMBERS_H

#include "base/buffer.h"
#include "base/status.h"

/* For Python */
enum { NUMBERS_MOST_TRACTS = 256, NUMBERS_MOST_LEVELS = 65536 };

/* What the bits of a sample stand for. */
typedef enum { NUMBERS_UNSIGNED, NUMBERS_SIGNED, NUMBERS_FLOAT } numbers_meaning;

typedef struct {
    numbers_meaning meaning;
    int depth; /* 8, 16, 32 or 64, and for a float not 8 */
} numbers_type;

/* How the points of a tract are spaced. */
typedef enum { NUMBERS_BY_KEY, NUMBERS_BY_VALUE, NUMBERS_LISTED } numbers_spacing;

typedef struct {
    numbers_spacing spacing;
    uint32_t levels; /* or 0 if it shares the last level before it */
    uint64_t width;  /* the points of each level */
    uint64_t first, step;
    uint32_t fraction, phase; /* of `step` and of `first`, in Q32 */
    int32_t exponent;         /* by value: `first` and `step` count in 2^exponent */

    /* These follow from the tracts before. */
    uint32_t first_level;
    uint64_t first_point;
    size_t first_listed;
} numbers_tract;

/* The caller owns both arrays. */
typedef struct {
    numbers_type type;
    numbers_tract *tracts;
    int tract_count;
    uint64_t *listed; /* the keys of all listed tracts */
    size_t listed_count;
} numbers_ruler;

/* Whole rows, in reading order. The caller owns the arrays, each with an element for each sample.
 * A decoder fills in all but the levels. */
typedef struct {
    size_t width, height;
    void *samples;
    uint16_t *levels;
    uint8_t *tracts;
    uint64_t *points; /* counted through the whole ruler */
    int has_nudges;   /* some sample is not its point's key */
} numbers_slab;

/* Encodes the tracts and the listed keys into `out`, or if that is NULL fills them in from
 * `coded`. Either way it sets the fields that follow from the rest. */
iflow_status numbers_code_ruler(numbers_ruler *ruler, const uint8_t *coded, size_t coded_size,
                                iflow_buffer *out);

/* Writes what the samples are besides their levels, as a stream of decisions and one of bits. */
iflow_status numbers_encode_slab(const numbers_ruler *ruler, const numbers_slab *slab,
                                 iflow_buffer *decisions, iflow_buffer *bits);

/* Any streams and any levels decode to something. */
iflow_status numbers_decode_slab(const numbers_ruler *ruler, const numbers_slab *slab,
                                 const uint8_t *decisions, size_t decisions_size,
                                 const uint8_t *bits, size_t bits_size);
/* End for Python */

/* The most that numbers_decode_slab allocates. */
uint64_t numbers_working_bytes(uint64_t samples);

#endif
