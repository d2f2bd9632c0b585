/* What a viewer shows of a frame: "From a frame to a page" in docs/format/showing.md. */
#ifndef IFLOW_READER_PAGE_H
#define IFLOW_READER_PAGE_H

#include "reader/header.h"
#include "reader/wire.h"

enum { READER_NO_ALPHA = 0 }; /* the first channel is never alpha */

#define READER_UNMODELLED_PAGE "has a page that is kept as bytes, and not as samples"

/* What an animation does with a step's rectangle before the next step. */
typedef enum { READER_KEEP, READER_CLEAR, READER_RESTORE } reader_disposal;

/* One that is all zeros is refused, because no frame has its samples. */
typedef struct {
    bool is_shown;
    const char *refusal; /* the message, for any other cause */
    int frame;

    /* How the frame's samples are read. */
    int highest; /* a sample above this counts as this */
    int colours, alpha_channel;
    bool has_palette, has_key, is_premultiplied;
    uint16_t key[3];
    int orientation;              /* as in TIFF; any number but 2 to 8 leaves it as it is */
    reader_span palette, profile; /* where the envelope has them, in the source's own form */
    bool is_palette_big_endian;

    /* What comes of them. */
    int white;
    bool has_alpha;

    /* As a step of an animation. */
    reader_rect step; /* on the canvas, and within its frame's place there */
    bool blends;
    reader_disposal disposal;
    int64_t microseconds;
} reader_page;

/* A frame with nothing said about it. */
reader_page reader_plain_page(const reader_header *header, int frame);

/* Makes it a page of indices into colours that go up to `white`. */
void reader_page_use_palette(reader_page *page, int white, bool has_alpha);

static inline reader_page reader_refused_page(const char *refusal) {
    return (reader_page){.refusal = refusal};
}

/* Each maps a rectangle, for a source of that size, between it and the upright page. */
reader_rect reader_page_to_source(const reader_page *page, reader_rect source, reader_rect rect);
reader_rect reader_page_from_source(const reader_page *page, reader_rect source, reader_rect rect);

#endif
