/* The table of sources, and those that need nothing of a format. */
#include "reader/sources/source.h"

#include "reader/frames.h"

/* These are always in parts, which describe their own pages. */
#define MEASUREMENT(source)                                                                        \
    {.kind = source, .take_body = reader_take_coded_body, .may_be_part = true}

static const reader_source NPY = MEASUREMENT(IFLOW_SOURCE_NPY);
static const reader_source FITS = MEASUREMENT(IFLOW_SOURCE_FITS);
static const reader_source NIFTI = MEASUREMENT(IFLOW_SOURCE_NIFTI);
static const reader_source DICOM = MEASUREMENT(IFLOW_SOURCE_DICOM);
static const reader_source GZIPPED_NIFTI = MEASUREMENT(IFLOW_SOURCE_NIFTI);

/* In the order of their numbers in a record. */
static const reader_source *const SOURCES[] = {&reader_array_source,
                                               &reader_png_source,
                                               &reader_stored_source,
                                               &reader_pnm_source,
                                               &reader_bmp_source,
                                               &reader_tiff_source,
                                               &reader_jpeg_source,
                                               &reader_gif_source,
                                               &NPY,
                                               &FITS,
                                               &NIFTI,
                                               &DICOM,
                                               &GZIPPED_NIFTI};

const reader_source *reader_source_numbered(int64_t number) {
    return (uint64_t)number < sizeof SOURCES / sizeof *SOURCES ? SOURCES[number] : NULL;
}

bool reader_unpack_envelope(reader_document *document) {
    return reader_unpack(document->context, document->record.envelope,
                         reader_most_envelope_bytes(document), &document->envelope);
}

bool reader_prepare_levels(reader_document *document) {
    reader_record *record = &document->record;
    return reader_prepare_layout(document->context, &record->layout, &record->recast.coded);
}

void reader_clear_palette(reader_palette *palette) {
    for (int i = 0; i < READER_PALETTE_SIZE; i++)
        memcpy(palette->colours[i], (uint8_t[]){0, 0, 0, READER_BYTE_MAX}, 4);
}

reader_page reader_usual_page(const reader_document *document, int frame) {
    reader_page page = reader_plain_page(&document->record.header, frame);
    reader_palette palette;
    if (!reader_frame_palette(document, frame, &palette)) return page;
    bool has_alpha = false;
    for (int i = 0; i < READER_PALETTE_SIZE; i++)
        has_alpha |= palette.colours[i][READER_ALPHA_PLACE] < READER_BYTE_MAX;
    reader_page_use_palette(&page, READER_BYTE_MAX, has_alpha);
    return page;
}

void reader_fill_usual_palette(const reader_document *document, const reader_page *page,
                               reader_colour *palette) {
    reader_palette own;
    reader_frame_palette(document, page->frame, &own);
    for (int i = 0; i <= page->highest; i++) {
        for (int place = 0; place < 4; place++)
            palette[i].channels[place] = own.colours[i][place];
    }
}

static bool take_array_body(reader_cursor *cursor, reader_record *record) {
    const bool is_plain =
        !record->header.is_indexed && !record->has_frames && !record->has_envelope;
    return reader_require(cursor->context, is_plain, "the kind of file") &&
           reader_take_coded_body(cursor, record);
}

static bool prepare_array(reader_document *document) {
    if (!reader_prepare_levels(document) || !reader_make_pages(document, 1)) return false;
    document->pages[0] = reader_usual_page(document, 0);
    return true;
}

const reader_source reader_array_source = {.kind = IFLOW_SOURCE_ARRAY,
                                           .take_body = take_array_body,
                                           .may_be_part = true,
                                           .prepare = prepare_array,
                                           .decode = reader_decode_frame};

static bool take_stored_body(reader_cursor *cursor, reader_record *record) {
    if (record->version >= 3 && record->has_envelope) {
        reader_take_varint(cursor, READER_ANY_NUMBER); /* the file's source, for listings */
        record->envelope = reader_take_packed(cursor, record->version);
    } else {
        record->envelope.stream = reader_take_prefixed(cursor);
    }
    return reader_is_well(cursor->context);
}

static bool prepare_stored(reader_document *document) {
    return reader_make_pages(document, 1);
}

const reader_source reader_stored_source = {
    .kind = IFLOW_SOURCE_STORED, .take_body = take_stored_body, .prepare = prepare_stored};
