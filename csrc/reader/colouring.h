/* From a frame's samples to straight RGBA that goes up to the page's white: steps 1 to 5 of "From a
 * frame to a page" in docs/format/showing.md. A grey is repeated in all three colours. */
#ifndef IFLOW_READER_COLOURING_H
#define IFLOW_READER_COLOURING_H

#include "reader/document.h"

enum { READER_ALPHA_PLACE = 3, READER_RUN_PIXELS = 256 };

typedef struct {
    uint16_t channels[4];
} reader_colour;

/* A frame's samples, or a part of them, and how to read them. */
typedef struct {
    const reader_page *page;
    reader_window samples;
    reader_colour *palette; /* for each sample up to the page's highest, if it has a palette */
} reader_coloured;

/* Decodes `area` of a page's frame, ready to be coloured. It must be freed even after a failure. */
bool reader_decode_coloured(reader_document *document, const reader_page *page, reader_rect area,
                            reader_coloured *coloured);
void reader_coloured_free(reader_context *context, reader_coloured *coloured);

/* Colours `count` pixels from (x, y) on. */
void reader_colour_run(const reader_coloured *source, int64_t x, int64_t y, size_t count,
                       reader_colour *colours);

#endif
