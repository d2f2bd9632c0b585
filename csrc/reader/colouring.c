#include "reader/colouring.h"

#include "reader/sources/source.h"
#include "reader/window.h"

bool reader_decode_coloured(reader_document *document, const reader_page *page, reader_rect area,
                            reader_coloured *coloured) {
    const reader_record *record = &document->record;
    *coloured = (reader_coloured){.page = page};
    if (page->has_palette) {
        const size_t entries = (size_t)page->highest + 1;
        coloured->palette = reader_allocate(document->context, entries * sizeof *coloured->palette);
        if (!coloured->palette) return false;
        record->source->fill_palette(document, page, coloured->palette);
    }
    return reader_window_new(document->context, &coloured->samples, area, record->header.channels,
                             reader_sample_bytes(&record->header)) &&
           record->source->decode(document, page->frame, &coloured->samples);
}

void reader_coloured_free(reader_context *context, reader_coloured *coloured) {
    reader_window_free(context, &coloured->samples);
    reader_release(context, coloured->palette);
}

/* Sets one channel of each colour from one channel of each pixel. */
static void take_channel(const reader_coloured *source, const uint8_t *pixels, size_t count,
                         int channel, int place, reader_colour *colours) {
    const size_t step = (size_t)source->samples.channels;
    const int sample_bytes = source->samples.sample_bytes;
    const uint16_t highest = (uint16_t)source->page->highest;
    for (size_t i = 0; i < count; i++) {
        const uint16_t sample = reader_load(pixels, sample_bytes, i * step + (size_t)channel);
        colours[i].channels[place] = sample < highest ? sample : highest;
    }
}

/* Makes the pixels that equal the key transparent. */
static void apply_key(const reader_page *page, size_t count, reader_colour *colours) {
    for (size_t i = 0; i < count; i++) {
        if (!memcmp(colours[i].channels, page->key, (size_t)page->colours * sizeof *page->key))
            colours[i].channels[READER_ALPHA_PLACE] = 0;
    }
}

/* Divides the colours by their alpha. */
static void straighten(uint32_t white, size_t count, reader_colour *colours) {
    for (size_t i = 0; i < count; i++) {
        uint16_t *channels = colours[i].channels;
        const uint32_t alpha = channels[READER_ALPHA_PLACE];
        for (int place = 0; place < READER_ALPHA_PLACE; place++) {
            const uint32_t straight = alpha ? (channels[place] * white + alpha / 2) / alpha : 0;
            channels[place] = (uint16_t)(straight < white ? straight : white);
        }
    }
}

void reader_colour_run(const reader_coloured *source, int64_t x, int64_t y, size_t count,
                       reader_colour *colours) {
    const reader_page *page = source->page;
    const uint8_t *pixels = reader_pixel(&source->samples, x, y);
    if (page->has_palette) {
        take_channel(source, pixels, count, 0, 0, colours);
        for (size_t i = 0; i < count; i++)
            colours[i] = source->palette[colours[i].channels[0]];
        return;
    }
    for (int place = 0; place < READER_ALPHA_PLACE; place++)
        take_channel(source, pixels, count, place % page->colours, place, colours);
    if (page->alpha_channel != READER_NO_ALPHA) {
        take_channel(source, pixels, count, page->alpha_channel, READER_ALPHA_PLACE, colours);
    } else {
        for (size_t i = 0; i < count; i++)
            colours[i].channels[READER_ALPHA_PLACE] = (uint16_t)page->white;
    }
    if (page->has_key) apply_key(page, count, colours);
    if (page->is_premultiplied) straighten((uint32_t)page->white, count, colours);
}
