/* The public functions for pictures and their segments. */
#include "reader/reader.h"
#include "reader/show.h"
#include "reader/show_series.h"
#include "reader/sources/source.h"

/* A frame or a page, in one format. */
typedef struct {
    bool is_page;
    reader_page page;
    const reader_listed_part *part; /* one that describes it, in a file of parts */
    const reader_header *header;
    int frame;
    reader_rect rect;
    int channels;
    int white; /* 0 for samples that are not plain */
    const char *refusal;
} picture_view;

/* Whether there is a picture of that number, be it refused. */
static bool has_picture(const iflow_reader *reader, int64_t picture, iflow_format format) {
    const bool is_page = format == IFLOW_RGBA8 || format == IFLOW_RGBA16 || format == IFLOW_SHOWN;
    return (is_page || format == IFLOW_SAMPLES) && picture >= 0 &&
           picture < iflow_get(reader, is_page ? IFLOW_PAGES : IFLOW_FRAMES);
}

/* A picture as it is stored, and the page that is made of it. Returns whether there is one. */
static bool find_stored(const iflow_reader *reader, int64_t picture, picture_view *view) {
    if (reader->assembly) {
        const reader_listed_part *part = view->part = reader_part_for(reader->assembly, picture);
        if (!part) return false;
        view->header = &part->header;
        view->rect = (reader_rect){0, 0, part->place.series.width, part->place.series.height};
        view->channels = part->place.series.bands * part->header.channels;
        view->page = reader_page_of_series(part);
        return true;
    }
    const reader_document *document = reader->document;
    view->header = &document->record.header;
    view->channels = view->header->channels;
    view->frame = (int)picture;
    if (!view->is_page) {
        view->rect = reader_frame_rect(&document->record, view->frame);
        return true;
    }
    view->page = document->pages[picture];
    view->frame = view->page.frame;
    if (view->page.is_shown) view->rect = reader_page_source(document, &view->page);
    return true;
}

/* Returns whether there is such a picture, and it is not refused. */
static bool find_view(const iflow_reader *reader, int64_t picture, iflow_format format,
                      picture_view *view) {
    *view = (picture_view){.is_page = format != IFLOW_SAMPLES};
    if (!has_picture(reader, picture, format) || !find_stored(reader, picture, view)) return false;
    if (!view->is_page) {
        view->white = reader_is_plain(view->header) ? (1 << view->header->depth) - 1 : 0;
        return true;
    }
    const reader_page *page = &view->page;
    view->refusal = page->refusal;
    if (!page->is_shown) return false;
    view->rect = reader_page_from_source(page, view->rect, view->rect);
    view->channels = page->colours + page->has_alpha;
    view->white = page->white;
    if (format == IFLOW_SHOWN) return true;
    view->channels = 4;
    view->white = format == IFLOW_RGBA8 ? READER_BYTE_MAX : UINT16_MAX;
    view->refusal = "has samples with no white, which only IFLOW_SHOWN and IFLOW_SAMPLES give";
    return page->white > 0;
}

static int sample_bytes_of(const picture_view *view) {
    if (!view->white) return reader_sample_bytes(view->header);
    return view->white > READER_BYTE_MAX ? 2 : 1;
}

static int sample_bits_of(const picture_view *view) {
    if (!view->white) return view->header->depth;
    int bits = 0;
    while (view->white >> bits)
        bits++;
    return bits;
}

static iflow_sample_type sample_type_of(const picture_view *view) {
    static const iflow_sample_type TYPES[] = {[READER_UNSIGNED] = IFLOW_UNSIGNED,
                                              [READER_SIGNED] = IFLOW_SIGNED,
                                              [READER_FLOAT] = IFLOW_FLOAT};
    return TYPES[view->header->number];
}

static size_t segment_count_of(const iflow_reader *reader, const picture_view *view) {
    return view->part ? 0 : reader->document->record.frames[view->frame].segment_count;
}

int64_t iflow_get_picture(const iflow_reader *reader, int64_t picture, iflow_format format,
                          iflow_picture_property property) {
    picture_view view;
    if (!find_view(reader, picture, format, &view)) return -1;
    switch (property) {
    case IFLOW_WIDTH:
        return view.rect.width;
    case IFLOW_HEIGHT:
        return view.rect.height;
    case IFLOW_LEFT:
        return view.rect.x;
    case IFLOW_TOP:
        return view.rect.y;
    case IFLOW_CHANNELS:
        return view.channels;
    case IFLOW_SAMPLE_TYPE:
        return sample_type_of(&view);
    case IFLOW_SAMPLE_BYTES:
        return sample_bytes_of(&view);
    case IFLOW_SAMPLE_BITS:
        return sample_bits_of(&view);
    case IFLOW_WHITE:
        return view.white;
    case IFLOW_IS_INDEXED:
        return !view.is_page &&
               (view.part ? view.part->place.series.palette_channels > 0 : view.header->is_indexed);
    case IFLOW_MICROSECONDS:
        return view.page.microseconds;
    case IFLOW_SEGMENTS:
        return (int64_t)segment_count_of(reader, &view);
    case IFLOW_FIRST_OF_SERIES:
        return view.part ? view.part->place.series.first_page : -1;
    case IFLOW_AXES:
        return view.part ? view.part->place.series.axes : -1;
    case IFLOW_IS_TRANSPOSED:
        return view.part ? view.part->place.series.is_transposed : -1;
    }
    return -1;
}

int64_t iflow_get_axis(const iflow_reader *reader, int64_t picture, int64_t axis) {
    picture_view view;
    if (!find_view(reader, picture, IFLOW_SAMPLES, &view) || !view.part) return -1;
    const reader_series *series = &view.part->place.series;
    return axis >= 0 && axis < series->axes ? reader_series_axis(series, (int)axis) : -1;
}

/* Fails with the reason why find_view found nothing. */
static bool explain_absence(iflow_reader *reader, int64_t picture, iflow_format format,
                            const picture_view *view) {
    if (reader->document && reader->document->record.source->kind == IFLOW_SOURCE_STORED)
        return READER_FAIL(&reader->context, IFLOW_ERROR_STORED,
                           "holds a file as it was, and no samples");
    if (!has_picture(reader, picture, format))
        return reader_misused(reader, "there is no such picture or format");
    return READER_FAIL(&reader->context, IFLOW_ERROR_UNSUPPORTED,
                       view->refusal ? view->refusal : READER_UNMODELLED_PAGE);
}

/* What the limit counts, as the command's does: all of a record's frames, or what is assembled. */
static uint64_t pixels_held(const iflow_reader *reader, const picture_view *view,
                            reader_rect area) {
    if (!view->part) return reader->document->record.pixels;
    const uint64_t pixels = (uint64_t)area.width * (uint64_t)area.height;
    const uint64_t bands = (uint64_t)view->part->place.series.bands;
    return pixels > UINT64_MAX / bands ? UINT64_MAX : pixels * bands;
}

/* Checks that the window lies within the picture, and within the caller's `size` bytes. */
static bool check_window(iflow_reader *reader, const picture_view *view, const reader_window *out,
                         size_t size) {
    const reader_rect area = out->rect;
    if (!area.width || area.x + area.width > view->rect.width || !area.height ||
        area.y + area.height > view->rect.height)
        return reader_misused(reader, "the rectangle is empty, or not within the picture");
    const uint64_t row_bytes = (uint64_t)area.width * reader_pixel_bytes(out);
    if (!out->bytes || out->stride < row_bytes || size < row_bytes ||
        (size - row_bytes) / out->stride < (uint64_t)area.height - 1)
        return reader_misused(reader, "the memory for its pixels is too small");
    return true;
}

iflow_result iflow_decode(iflow_reader *reader, int64_t picture, iflow_format format,
                          const iflow_rect *area, void *pixels, size_t stride, size_t size) {
    if (!reader_begin_call(reader)) return reader_result(reader);
    reader_document *document = reader->document;
    picture_view view;
    if (!find_view(reader, picture, format, &view)) {
        explain_absence(reader, picture, format, &view);
        return reader_result(reader);
    }
    reader_window out = {pixels, stride, reader_extent(view.rect), view.channels,
                         sample_bytes_of(&view)};
    if (area) out.rect = (reader_rect){area->left, area->top, area->width, area->height};
    if (!reader_check_pixels(&reader->context, pixels_held(reader, &view, out.rect)) ||
        !check_window(reader, &view, &out, size))
        return reader_result(reader);
    if (view.part && view.is_page)
        reader_show_assembled(reader->assembly, picture, view.white, &out);
    else if (view.part)
        reader_assemble(reader->assembly, picture, &out);
    else if (view.is_page)
        reader_show_page(document, (int)picture, view.white, &out);
    else
        document->record.source->decode(document, view.frame, &out);
    return reader_result(reader);
}

/* NULL if there is none such. */
static const reader_segment *find_segment(const iflow_reader *reader, int64_t picture,
                                          iflow_format format, int64_t segment,
                                          picture_view *view) {
    if (!find_view(reader, picture, format, view)) return NULL;
    if (segment < 0 || (uint64_t)segment >= segment_count_of(reader, view)) return NULL;
    return reader_segment_of(&reader->document->record, view->frame, (size_t)segment);
}

/* Where a segment's pixels lie in the picture. */
static reader_rect place_of(const reader_document *document, const picture_view *view,
                            const reader_segment *segment) {
    const reader_record *record = &document->record;
    reader_rect rect = reader_numbers_give(&record->numbers, &record->header,
                                           reader_recast_gives(&record->recast, segment->rect));
    if (!view->is_page) return rect;
    if (document->is_animation) {
        const reader_rect frame = reader_frame_rect(&document->record, view->frame);
        rect.x += frame.x;
        rect.y += frame.y;
        rect = reader_overlap(rect, view->page.step);
    }
    return reader_page_from_source(&view->page, reader_page_source(document, &view->page), rect);
}

/* A place in a colour list stands for the whole pixel, and both halves of a spread number for its
 * colour. */
static bool codes_alpha(const reader_record *record, const reader_segment *segment) {
    if (segment->groups == READER_COLOUR && !record->layout.has_list) return false;
    if (record->recast.kind == READER_SPREAD) return false;
    return record->layout.has_list ? record->header.channels % 2 == 0
                                   : record->layout.alpha.coded > 0;
}

static bool codes_colour(const reader_record *record, const reader_segment *segment) {
    if (!codes_alpha(record, segment)) return true;
    return segment->groups != READER_ALPHA && record->layout.colour.coded > 0;
}

int64_t iflow_get_segment(const iflow_reader *reader, int64_t picture, iflow_format format,
                          int64_t number, iflow_segment_property property) {
    picture_view view;
    const reader_segment *segment = find_segment(reader, picture, format, number, &view);
    if (!segment) return -1;
    const reader_rect place = place_of(reader->document, &view, segment);
    switch (property) {
    case IFLOW_SEGMENT_LEFT:
        return place.x;
    case IFLOW_SEGMENT_TOP:
        return place.y;
    case IFLOW_SEGMENT_WIDTH:
        return place.width;
    case IFLOW_SEGMENT_HEIGHT:
        return place.height;
    case IFLOW_SEGMENT_HAS_COLOUR:
        return codes_colour(&reader->document->record, segment);
    case IFLOW_SEGMENT_HAS_ALPHA:
        return codes_alpha(&reader->document->record, segment);
    case IFLOW_SEGMENT_BYTES:
        return (int64_t)segment->payload.size;
    }
    return -1;
}

const char *iflow_get_segment_model(const iflow_reader *reader, int64_t picture,
                                    iflow_format format, int64_t number) {
    picture_view view;
    const reader_segment *segment = find_segment(reader, picture, format, number, &view);
    if (!segment) return NULL;
    return segment->model ? segment->model->name : "copy";
}
