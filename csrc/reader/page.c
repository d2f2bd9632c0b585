#include "reader/page.h"

/* The page is transposed first, and then mirrored as the source sees it. */
typedef struct {
    bool is_transposed, mirrors_columns, mirrors_rows;
} turn;

reader_page reader_plain_page(const reader_header *header, int frame) {
    const int colours = reader_colour_channels(header->channels);
    const int white = (1 << header->depth) - 1;
    return (reader_page){.is_shown = true,
                         .frame = frame,
                         .highest = white,
                         .colours = colours,
                         .alpha_channel = header->channels > colours ? colours : READER_NO_ALPHA,
                         .white = white,
                         .has_alpha = header->channels > colours};
}

void reader_page_use_palette(reader_page *page, int white, bool has_alpha) {
    page->has_palette = true;
    page->colours = 3;
    page->alpha_channel = READER_NO_ALPHA;
    page->white = white;
    page->has_alpha = has_alpha;
}

static turn turn_of(const reader_page *page) {
    static const turn TURNS[] = {[2] = {false, true, false}, [3] = {false, true, true},
                                 [4] = {false, false, true}, [5] = {true, false, false},
                                 [6] = {true, false, true},  [7] = {true, true, true},
                                 [8] = {true, true, false}};
    const size_t orientation = (size_t)page->orientation;
    return TURNS[orientation < sizeof TURNS / sizeof *TURNS ? orientation : 1];
}

static reader_rect transposed(turn how, reader_rect rect) {
    return how.is_transposed ? (reader_rect){rect.y, rect.x, rect.height, rect.width} : rect;
}

static reader_rect mirrored(turn how, reader_rect source, reader_rect rect) {
    if (how.mirrors_columns) rect.x = source.width - rect.x - rect.width;
    if (how.mirrors_rows) rect.y = source.height - rect.y - rect.height;
    return rect;
}

reader_rect reader_page_to_source(const reader_page *page, reader_rect source, reader_rect rect) {
    return mirrored(turn_of(page), source, transposed(turn_of(page), rect));
}

reader_rect reader_page_from_source(const reader_page *page, reader_rect source, reader_rect rect) {
    return transposed(turn_of(page), mirrored(turn_of(page), source, rect));
}
