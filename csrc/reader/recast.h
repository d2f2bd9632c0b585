/* A picture that is coded as another: "Recasting" in docs/format/README.md. */
#ifndef IFLOW_READER_RECAST_H
#define IFLOW_READER_RECAST_H

#include "reader/header.h"
#include "reader/wire.h"

typedef enum {
    READER_ENLARGED,
    READER_UNWRAPPED,
    READER_SPREAD,
    READER_NOT_RECAST
} reader_recast_kind;

typedef struct {
    reader_recast_kind kind;
    reader_header coded;   /* of the picture that the segments hold */
    int64_t width, height; /* of the picture that follows from it */
    struct {
        int64_t across, left, down, top;
    } enlarged;
    struct {
        uint32_t is_blue_first, least, step, low_bits, alpha;
    } spread;
} reader_recast;

/* That of a picture that is coded as it is. */
reader_recast reader_no_recast(const reader_header *header);

bool reader_read_recast(reader_context *context, reader_span section, const reader_header *header,
                        reader_recast *recast);

/* The rectangle of the coded picture from which `area` of the picture follows. */
reader_rect reader_recast_needs(const reader_recast *recast, reader_rect area);

/* The least rectangle of the picture around what follows from `coded`. */
reader_rect reader_recast_gives(const reader_recast *recast, reader_rect coded);

/* Fills `out` from a window that holds what it needs. */
void reader_recast_apply(const reader_recast *recast, const reader_window *coded,
                         const reader_window *out);

#endif
