/* The public functions for pictures and their segments. */
#include "reader/reader.h"
#include "reader/show.h"
#include "reader/sources/source.h"

/* A frame or a page, in one format. */
typedef struct {
    const reader_page *page; /* NULL for a frame */
    int frame;
    reader_rect rect;
    int channels, white;
} picture_view;

/* Whether the record has a picture of that number, be it refused. */
static bool has_picture(const reader_document *document, int64_t picture, iflow_format format) {
    const bool is_page = format == IFLOW_RGBA8 || format == IFLOW_RGBA16 || format == IFLOW_SHOWN;
    const int frames = format == IFLOW_SAMPLES ? document->record.frame_count : 0;
    return picture >= 0 && picture < (is_page ? document->page_count : frames);
}

/* Returns whether there is such a picture, and it is not refused. */
static bool find_view(const iflow_reader *reader, int64_t picture, iflow_format format,
                      picture_view *view) {
    const reader_document *document = reader ? reader->document : NULL;
    if (!document || !has_picture(document, picture, format)) return false;
    if (format == IFLOW_SAMPLES) {
        const reader_header *header = &document->record.header;
        *view =
            (picture_view){NULL, (int)picture, reader_frame_rect(&document->record, (int)picture),
                           header->channels, (1 << header->depth) - 1};
        return true;
    }
    const reader_page *page = &document->pages[picture];
    if (!page->is_shown) return false;
    const reader_rect source = reader_page_source(document, page);
    *view = (picture_view){page, page->frame, reader_page_from_source(page, source, source),
                           page->colours + page->has_alpha, page->white};
    if (format != IFLOW_SHOWN) {
        view->channels = 4;
        view->white = format == IFLOW_RGBA8 ? READER_BYTE_MAX : UINT16_MAX;
    }
    return true;
}

static int sample_bytes_of(const picture_view *view) {
    return view->white > READER_BYTE_MAX ? 2 : 1;
}

static int sample_bits_of(const picture_view *view) {
    int bits = 0;
    while (view->white >> bits)
        bits++;
    return bits;
}

int64_t iflow_get_picture(const iflow_reader *reader, int64_t picture, iflow_format format,
                          iflow_picture_property property) {
    picture_view view;
    if (!find_view(reader, picture, format, &view)) return -1;
    const reader_record *record = &reader->document->record;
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
        return IFLOW_UNSIGNED;
    case IFLOW_SAMPLE_BYTES:
        return sample_bytes_of(&view);
    case IFLOW_SAMPLE_BITS:
        return sample_bits_of(&view);
    case IFLOW_WHITE:
        return view.white;
    case IFLOW_IS_INDEXED:
        return !view.page && record->header.is_indexed;
    case IFLOW_MICROSECONDS:
        return view.page ? view.page->microseconds : 0;
    case IFLOW_SEGMENTS:
        return (int64_t)record->frames[view.frame].segment_count;
    }
    return -1;
}

/* Fails with the reason why find_view found nothing. */
static bool explain_absence(iflow_reader *reader, int64_t picture, iflow_format format) {
    const reader_document *document = reader->document;
    if (document->record.source->kind == IFLOW_SOURCE_STORED)
        return READER_FAIL(&reader->context, IFLOW_ERROR_STORED,
                           "holds a file as it was, and no samples");
    if (!has_picture(document, picture, format))
        return reader_misused(reader, "there is no such picture or format");
    const char *refusal = document->pages[picture].refusal;
    return READER_FAIL(&reader->context, IFLOW_ERROR_UNSUPPORTED,
                       refusal ? refusal : "has a page that is kept as bytes, and not as samples");
}

/* The limit is on all of a record's frames, as the command's is. */
static bool check_pixels(const reader_document *document) {
    const uint64_t pixels = document->record.pixels;
    if (pixels <= document->context->max_pixels) return true;
    const reader_numeral count = reader_decimal(pixels);
    const reader_numeral limit = reader_decimal(document->context->max_pixels);
    return READER_FAIL(document->context, IFLOW_ERROR_LIMIT, "has ", count.text,
                       " pixels, over the limit of ", limit.text);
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
        explain_absence(reader, picture, format);
        return reader_result(reader);
    }
    reader_window out = {pixels, stride, reader_extent(view.rect), view.channels,
                         sample_bytes_of(&view)};
    if (area) out.rect = (reader_rect){area->left, area->top, area->width, area->height};
    if (!check_pixels(document) || !check_window(reader, &view, &out, size))
        return reader_result(reader);
    if (view.page)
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
    const reader_record *record = &reader->document->record;
    if (segment < 0 || (uint64_t)segment >= record->frames[view->frame].segment_count) return NULL;
    return reader_segment_of(record, view->frame, (size_t)segment);
}

/* Where a segment's pixels lie in the picture. */
static reader_rect place_of(const reader_document *document, const picture_view *view,
                            const reader_segment *segment) {
    reader_rect rect = reader_recast_gives(&document->record.recast, segment->rect);
    if (!view->page) return rect;
    if (document->is_animation) {
        const reader_rect frame = reader_frame_rect(&document->record, view->frame);
        rect.x += frame.x;
        rect.y += frame.y;
        rect = reader_overlap(rect, view->page->step);
    }
    return reader_page_from_source(view->page, reader_page_source(document, view->page), rect);
}

/* A place in a colour list stands for the whole pixel, and both halves of a spread number for its
 * colour. */
static bool codes_alpha(const reader_record *record, const reader_segment *segment) {
    if (segment->part == READER_COLOUR && !record->layout.has_list) return false;
    if (record->recast.kind == READER_SPREAD) return false;
    return record->layout.has_list ? record->header.channels % 2 == 0
                                   : record->layout.alpha.coded > 0;
}

static bool codes_colour(const reader_record *record, const reader_segment *segment) {
    if (!codes_alpha(record, segment)) return true;
    return segment->part != READER_ALPHA && record->layout.colour.coded > 0;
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
