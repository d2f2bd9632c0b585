/* A page's pixels. */
#ifndef IFLOW_READER_SHOW_H
#define IFLOW_READER_SHOW_H

#include "reader/colouring.h"

/* What a page is before it is turned upright: its frame, or an animation's canvas. */
reader_rect reader_page_source(const reader_document *document, const reader_page *page);

/* Colours, scales and turns what the window needs of the source. */
void reader_write_page(const reader_page *page, reader_rect source, const reader_coloured *coloured,
                       int white, const reader_window *out);

/* Fills a window on a page that is shown, with samples scaled so that white becomes `white`. */
bool reader_show_page(reader_document *document, int page, int white, const reader_window *out);

#endif
