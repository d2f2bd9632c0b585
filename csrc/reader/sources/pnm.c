/* Records of PNM and PAM: "PNM" in docs/format/showing.md. */
#include "reader/frames.h"
#include "reader/sources/source.h"
#include "reader/sources/strips.h"

static const struct {
    const char *name;
    int colours;
    bool has_alpha;
} TUPLE_TYPES[] = {
    {"GRAYSCALE", 1, false},          {"BLACKANDWHITE", 1, false}, {"GRAYSCALE_ALPHA", 1, true},
    {"BLACKANDWHITE_ALPHA", 1, true}, {"RGB", 3, false},           {"RGB_ALPHA", 3, true}};

/* Takes a line off the front, less its line feed. */
static reader_span take_line(reader_span *text) {
    reader_span line = *text;
    const uint8_t *end = memchr(line.bytes, '\n', line.size);
    if (end) line.size = (size_t)(end - line.bytes);
    *text = reader_span_after(*text, line.size + 1);
    return line;
}

/* Less the white space at both ends. */
static reader_span trimmed(reader_span text) {
    while (text.size && reader_is_space(text.bytes[0]))
        text = reader_span_after(text, 1);
    while (text.size && reader_is_space(text.bytes[text.size - 1]))
        text.size--;
    return text;
}

/* Empty unless the header is a PAM's, and names one. */
static reader_span tuple_type(reader_span header) {
    static const char KEYWORD[] = "TUPLTYPE";
    if (!reader_starts_with(header, "P7", 2)) return (reader_span){NULL, 0};
    while (header.size) {
        reader_span line = take_line(&header);
        while (reader_starts_with(line, " ", 1) || reader_starts_with(line, "\t", 1))
            line = reader_span_after(line, 1);
        if (reader_starts_with(line, KEYWORD, sizeof KEYWORD - 1))
            return trimmed(reader_span_after(line, sizeof KEYWORD - 1));
    }
    return header;
}

/* A frame's page, by the header that stands before it. */
static reader_page page_of(const reader_document *document, int frame, int white,
                           reader_span header) {
    reader_page page = reader_plain_page(&document->record.header, frame);
    if (white && white < page.highest) {
        page.highest = white;
        page.white = white;
    }
    const reader_span type = tuple_type(header);
    if (!type.size) return page;
    for (size_t i = 0; i < sizeof TUPLE_TYPES / sizeof *TUPLE_TYPES; i++) {
        const char *name = TUPLE_TYPES[i].name;
        if (strlen(name) != type.size || !reader_starts_with(type, name, type.size)) continue;
        page.colours = TUPLE_TYPES[i].colours;
        page.has_alpha = TUPLE_TYPES[i].has_alpha;
        page.alpha_channel = page.has_alpha ? page.colours : READER_NO_ALPHA;
        if (page.colours + page.has_alpha <= document->record.header.channels) return page;
    }
    return reader_refused_page("has a tuple type whose channels are not grey or RGB");
}

static bool list_pnm_pages(reader_document *document, reader_strips *strips) {
    const int frames = document->record.frame_count;
    const bool has_more = reader_holds_further_files(strips->strips[strips->count].run);
    if (strips->white && strips->white <= READER_BYTE_MAX && document->record.header.depth > 8)
        return reader_damaged(document->context, "its white does not fit its bit depth");
    if (!reader_make_pages(document, frames + has_more)) return false;
    for (int frame = 0; frame < frames; frame++)
        document->pages[frame] = page_of(document, frame, strips->white, (reader_span){NULL, 0});
    /* Backwards, so that each frame is left with the header of its first strip. */
    for (size_t i = strips->count; i-- > 0;) {
        const reader_strip *strip = &strips->strips[i];
        document->pages[strip->frame] = page_of(document, strip->frame, strips->white, strip->run);
    }
    if (has_more) document->pages[frames] = reader_refused_page(READER_FURTHER_FILES);
    return true;
}

static bool prepare_pnm(reader_document *document) {
    return reader_prepare_raster(document, list_pnm_pages);
}

const reader_source reader_pnm_source = {.kind = IFLOW_SOURCE_PNM,
                                         .take_body = reader_take_coded_body,
                                         .may_be_part = true,
                                         .prepare = prepare_pnm,
                                         .decode = reader_decode_frame};
