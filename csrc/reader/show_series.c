#include "reader/show_series.h"

#include "reader/show.h"
#include "reader/window.h"

reader_page reader_page_of_series(const reader_listed_part *part) {
    const reader_series *series = &part->place.series;
    const int held =
        series->palette_channels ? series->palette_channels : series->bands * part->header.channels;
    const int channels = series->kept_count ? series->kept_count : held;
    if (series->is_unshowable || channels > READER_MAX_CHANNELS ||
        (series->is_premultiplied && !reader_is_plain(&part->header)))
        return reader_refused_page("has a page whose colours are not grey, RGB or a palette");
    reader_page page = reader_plain_page(&(reader_header){.channels = channels, .depth = 8}, 0);
    page.white =
        series->palette_channels ? (1 << 8 * series->palette_sample_bytes) - 1 : series->white;
    page.highest = page.white;
    page.is_premultiplied = series->is_premultiplied;
    page.orientation = series->orientation;
    return page;
}

/* Reverses the order of the values. */
static uint64_t inverted(const reader_header *header, const reader_page *page, uint64_t sample) {
    if (reader_is_plain(header)) return (uint64_t)page->white - sample;
    return header->number == READER_FLOAT ? sample ^ (uint64_t)1 << (header->depth - 1) : ~sample;
}

/* One of the channels that a pixel shows: by the palette, at most white, and inverted. */
static uint64_t shown_sample(const reader_listed_part *part, const reader_page *page,
                             reader_span palette, const uint8_t *pixel, int place) {
    const reader_series *series = &part->place.series;
    const size_t channel = (size_t)(series->kept_count ? series->kept[place] : place);
    uint64_t sample =
        reader_load_wide(pixel, reader_sample_bytes(&part->header), palette.size ? 0 : channel);
    if (palette.size) {
        const size_t index = (size_t)sample % ((size_t)1 << part->header.depth);
        const size_t entry = index * (size_t)series->palette_channels + channel;
        sample = reader_little_endian(palette.bytes + entry * (size_t)series->palette_sample_bytes,
                                      series->palette_sample_bytes);
    }
    if (page->white && sample > (uint64_t)page->white) sample = (uint64_t)page->white;
    return series->is_inverted && place < page->colours ? inverted(&part->header, page, sample)
                                                        : sample;
}

/* With `turned_on`, the page's whole source, each pixel lands where it is once that is upright. */
static void choose_channels(const reader_listed_part *part, const reader_page *page,
                            reader_span palette, const reader_window *samples,
                            const reader_rect *turned_on, const reader_window *out) {
    const reader_rect area = samples->rect;
    for (int64_t y = area.y; y < area.y + area.height; y++) {
        for (int64_t x = area.x; x < area.x + area.width; x++) {
            reader_rect target = {x, y, 1, 1};
            if (turned_on) target = reader_page_from_source(page, *turned_on, target);
            for (int place = 0; place < out->channels; place++)
                reader_store_wide(
                    reader_pixel(out, target.x, target.y), out->sample_bytes, (size_t)place,
                    shown_sample(part, page, palette, reader_pixel(samples, x, y), place));
        }
    }
}

bool reader_show_assembled(reader_assembly *assembly, int64_t number, int white,
                           const reader_window *out) {
    reader_context *context = assembly->context;
    const reader_listed_part *part = reader_part_for(assembly, number);
    const reader_series *series = &part->place.series;
    const reader_page page = reader_page_of_series(part);
    const reader_rect source = {0, 0, series->width, series->height};
    const reader_rect area = reader_page_to_source(&page, source, out->rect);
    reader_window samples = {0};
    reader_blob palette = {{NULL, 0}, NULL};
    reader_coloured chosen = {.page = &page};
    const bool is_ready =
        reader_unpack(context, series->palette, series->palette.size, &palette) &&
        reader_window_new(context, &samples, area, series->bands * part->header.channels,
                          reader_sample_bytes(&part->header)) &&
        reader_assemble(assembly, number, &samples);
    if (is_ready && !reader_is_plain(&part->header)) {
        choose_channels(part, &page, palette.span, &samples, &source, out);
    } else if (is_ready && reader_window_new(context, &chosen.samples, area,
                                             page.colours + page.has_alpha, sizeof(uint16_t))) {
        choose_channels(part, &page, palette.span, &samples, NULL, &chosen.samples);
        reader_write_page(&page, source, &chosen, white, out);
    }
    reader_coloured_free(context, &chosen);
    reader_window_free(context, &samples);
    reader_blob_free(context, &palette);
    return reader_is_well(context);
}
