#include "reader/show.h"

#include "reader/animation.h"

reader_rect reader_page_source(const reader_document *document, const reader_page *page) {
    return reader_extent(
        reader_frame_rect(&document->record, document->is_animation ? 0 : page->frame));
}

/* Rounds to the nearest. */
static void rescale(reader_colour *colours, size_t count, uint32_t old_white, uint32_t white) {
    for (size_t i = 0; i < count; i++) {
        uint16_t *channels = colours[i].channels;
        for (int place = 0; place < 4; place++)
            channels[place] = (uint16_t)((channels[place] * white + old_white / 2) / old_white);
    }
}

/* Writes pixels that lie `step` bytes apart, in as many channels as the window has. */
static void store_run(const reader_colour *colours, size_t count, const reader_window *out,
                      uint8_t *first, ptrdiff_t step) {
    const int sample_bytes = out->sample_bytes;
    for (int channel = 0; channel < out->channels; channel++) {
        const int place =
            channel < reader_colour_channels(out->channels) ? channel : READER_ALPHA_PLACE;
        for (size_t i = 0; i < count; i++)
            reader_store(first + (ptrdiff_t)i * step, sample_bytes, (size_t)channel,
                         colours[i].channels[place]);
    }
}

/* Where a pixel of the source lands. */
static uint8_t *landing_place(const reader_page *page, reader_rect source, int64_t x, int64_t y,
                              const reader_window *out) {
    const reader_rect place = reader_page_from_source(page, source, (reader_rect){x, y, 1, 1});
    return reader_pixel(out, place.x, place.y);
}

void reader_write_page(const reader_page *page, reader_rect source, const reader_coloured *coloured,
                       int white, const reader_window *out) {
    const reader_rect area = reader_page_to_source(page, source, out->rect);
    const int64_t end = area.x + area.width;
    reader_colour colours[READER_RUN_PIXELS];
    for (int64_t y = area.y; y < area.y + area.height; y++) {
        for (int64_t x = area.x; x < end; x += READER_RUN_PIXELS) {
            const size_t count = (size_t)reader_min(READER_RUN_PIXELS, end - x);
            uint8_t *first = landing_place(page, source, x, y, out);
            const ptrdiff_t step =
                count > 1 ? landing_place(page, source, x + 1, y, out) - first : 0;
            reader_colour_run(coloured, x, y, count, colours);
            if (white != page->white)
                rescale(colours, count, (uint32_t)page->white, (uint32_t)white);
            store_run(colours, count, out, first, step);
        }
    }
}

bool reader_show_page(reader_document *document, int number, int white, const reader_window *out) {
    const reader_page *page = &document->pages[number];
    const reader_rect source = reader_page_source(document, page);
    if (document->is_animation) {
        if (!reader_play_to(document, number)) return false;
        const reader_header rgba = {.channels = 4, .depth = 16};
        const reader_page as_it_is = reader_plain_page(&rgba, 0);
        const reader_coloured canvas = {&as_it_is, document->animation.canvas, NULL};
        reader_write_page(page, source, &canvas, white, out);
        return true;
    }
    reader_coloured coloured;
    if (reader_decode_coloured(document, page, reader_page_to_source(page, source, out->rect),
                               &coloured))
        reader_write_page(page, source, &coloured, white, out);
    reader_coloured_free(document->context, &coloured);
    return reader_is_well(document->context);
}
