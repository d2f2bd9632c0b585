#include "reader/document.h"

#include "reader/sources/source.h"
#include "reader/window.h"

reader_document *reader_document_new(reader_context *context, reader_span bytes) {
    reader_document *document = reader_allocate(context, sizeof *document);
    if (!document) return NULL;
    document->context = context;
    if (reader_read_record(context, bytes, &document->record)) return document;
    reader_document_free(document);
    return NULL;
}

bool reader_is_trailer(const reader_document *document) {
    const reader_header *header = &document->record.header;
    return document->record.source->kind != IFLOW_SOURCE_ARRAY && header->width == 1 &&
           header->height == 1 && header->depth == 8 && reader_is_plain(header) &&
           header->has_two_axes && !header->is_indexed && !header->is_interlaced;
}

void reader_document_free(reader_document *document) {
    if (!document) return;
    reader_context *context = document->context;
    reader_record_free(context, &document->record);
    reader_blob_free(context, &document->envelope);
    reader_release(context, document->pages);
    reader_window_free(context, &document->history.canvas);
    reader_window_free(context, &document->history.waiting);
    reader_release(context, document->verification.frames);
    reader_window_free(context, &document->animation.canvas);
    reader_window_free(context, &document->animation.saved);
    reader_blob_free(context, &document->given);
    reader_release(context, document);
}

bool reader_frame_palette(const reader_document *document, int frame, reader_palette *palette) {
    const reader_record *record = &document->record;
    if (!record->header.is_indexed) return false;
    if (record->source->frame_palette)
        record->source->frame_palette(document, frame, palette);
    else
        *palette = document->palette;
    return true;
}

/* Whoever lowers the limit on pixels wants little memory used. */
int64_t reader_most_envelope_bytes(const reader_document *document) {
    enum { LEAST = 1 << 24, MOST = 1 << 28, PIXELS_FOR_EACH = 4, FOR_EACH_FILE_BYTE = 16 };
    const int64_t by_pixels =
        reader_max(LEAST, (int64_t)document->context->max_pixels / PIXELS_FOR_EACH);
    return reader_min(MOST, by_pixels + FOR_EACH_FILE_BYTE * (int64_t)document->record.bytes.size);
}

bool reader_make_pages(reader_document *document, int count) {
    reader_release(document->context, document->pages);
    document->pages = reader_allocate(document->context, (size_t)count * sizeof *document->pages);
    document->page_count = document->pages ? count : 0;
    return document->pages != NULL;
}

bool reader_refuse_all_pages(reader_document *document, const char *refusal) {
    if (!reader_make_pages(document, 1)) return false;
    document->pages[0] = reader_refused_page(refusal);
    return true;
}

/* The pages have alpha if any step has, or if bare canvas can show. */
void reader_animate(reader_document *document, int64_t plays) {
    const reader_rect canvas = reader_header_rect(&document->record.header);
    bool has_alpha = reader_area(document->pages[0].step) < reader_area(canvas);
    for (int i = 0; i < document->page_count; i++) {
        const reader_page *page = &document->pages[i];
        const bool bares =
            page->disposal == READER_CLEAR || (page->disposal == READER_RESTORE && !i);
        if (page->has_alpha || (bares && i + 1 < document->page_count)) has_alpha = true;
    }
    for (int i = 0; i < document->page_count; i++)
        document->pages[i].has_alpha = has_alpha;
    document->is_animation = true;
    document->plays = plays;
}
