/* Records of JPEG files: "The record" and "Metadata" in docs/format/jpeg-files.md. The JPEGs inside
 * the file's own are only passed over. */
#include "reader/sources/jpeg_bands.h"
#include "reader/sources/jpeg_geometry.h"
#include "reader/sources/source.h"

enum { MOST_GEOMETRY_BYTES = 3 << 16, MOST_JPEGS = 1 << 12, MOST_BAND_BLOCKS = 1 << 18 };
enum { PROFILE_PIECE = 0xE2, MOST_PROFILE_PARTS = 255 };

/* One JPEG's model and payloads. They become the record's frame unless `record` is NULL. */
static bool take_bands(reader_cursor *cursor, int version, const reader_geometry *geometry,
                       reader_record *record) {
    reader_model passed_over = {0};
    reader_model *model = record ? &record->models[record->model_count++] : &passed_over;
    reader_take_model(cursor, version, model);
    const int64_t rows = reader_take_varint(cursor, READER_ANY_NUMBER);
    const bool fits =
        rows && rows <= geometry->mcu_rows && rows * geometry->row_blocks <= MOST_BAND_BLOCKS;
    if (!reader_require(cursor->context, fits, "a segment's size")) return false;
    const int64_t height = rows * geometry->mcu_height;
    for (int64_t top = 0; top < geometry->height && reader_is_well(cursor->context);
         top += height) {
        const reader_rect rect = {0, top, geometry->width,
                                  reader_min(height, geometry->height - top)};
        const reader_segment band = {
            .rect = rect, .payload = reader_take_prefixed(cursor), .model = model};
        if (record) reader_add_segment(cursor->context, record, record->frames, band);
    }
    return reader_is_well(cursor->context);
}

/* The record's picture is grey or RGB, of 8 bits. */
static bool fits_header(const reader_geometry *geometry, const reader_header *header) {
    return header->channels == reader_colour_channels(geometry->count) && header->depth == 8 &&
           !header->is_indexed && !header->is_interlaced && !header->has_two_axes;
}

/* Each JPEG's geometry, from `geometries`, and its bands, from `cursor`. */
static bool take_jpegs(reader_cursor *cursor, reader_cursor geometries, reader_record *record) {
    reader_context *context = cursor->context;
    reader_geometry *own = record->details = reader_allocate(context, sizeof *own);
    if (!own || !reader_make_frames(context, record, 1)) return false;
    if (!reader_take_geometry(&geometries, record->header.width, record->header.height, own) ||
        !reader_require(context, fits_header(own, &record->header), "a JPEG's geometry") ||
        !take_bands(cursor, record->version, own, record))
        return false;
    for (int count = 1; geometries.left.size && count < MOST_JPEGS; count++) {
        const int64_t width = reader_take_varint(&geometries, READER_ANY_NUMBER);
        const int64_t height = reader_take_varint(&geometries, READER_ANY_NUMBER);
        reader_geometry inner;
        if (!reader_take_geometry(&geometries, width, height, &inner) ||
            !take_bands(cursor, record->version, &inner, NULL))
            return false;
    }
    return reader_require(context, !geometries.left.size, "a JPEG's geometry");
}

/* The geometries tell how many payloads follow, so they alone are unpacked before the file crc. */
static bool take_jpeg_body(reader_cursor *cursor, reader_record *record) {
    reader_context *context = cursor->context;
    const bool is_sound = record->has_envelope && record->is_exact && !record->has_frames &&
                          record->recast.kind == READER_NOT_RECAST;
    reader_require(context, is_sound, "the kind of file");
    record->envelope = reader_take_packed(cursor, record->version);
    record->envelope.known = (reader_span){reader_jpeg_metadata, reader_jpeg_metadata_size};
    const reader_packed packed = reader_take_packed(cursor, record->version);
    if (!reader_is_well(context)) return false;
    reader_blob geometries;
    if (reader_unpack(context, packed, MOST_GEOMETRY_BYTES, &geometries))
        take_jpegs(cursor, reader_cursor_at(context, geometries.span), record);
    reader_blob_free(context, &geometries);
    return reader_is_well(context);
}

/* The envelope is unpacked only if its profile is asked for. A profile for four inks does not fit
 * the picture. */
static bool prepare_jpeg(reader_document *document) {
    const reader_geometry *geometry = document->record.details;
    if (!reader_make_pages(document, 1)) return false;
    document->pages[0] = reader_usual_page(document, 0);
    document->pages[0].orientation = geometry->orientation;
    if (geometry->count < READER_MAX_COMPONENTS)
        document->pages[0].profile = document->record.envelope.stream;
    return true;
}

/* Finds a profile's parts by their numbers, and returns their count; 0 unless each is there once.
 */
static int find_parts(reader_cursor pieces, reader_span *parts) {
    static const char SIGNATURE[] = "ICC_PROFILE";
    enum { NUMBER_AT = sizeof SIGNATURE, COUNT_AT, PART_AT };
    int count = 0;
    int found = 0;
    while (pieces.left.size && reader_is_well(pieces.context)) {
        const int kind = reader_take_byte(&pieces);
        const reader_span body = reader_take_prefixed(&pieces);
        if (kind != PROFILE_PIECE || body.size < PART_AT ||
            !reader_starts_with(body, SIGNATURE, sizeof SIGNATURE))
            continue;
        const int number = body.bytes[NUMBER_AT];
        if (!found++) count = body.bytes[COUNT_AT];
        if (body.bytes[COUNT_AT] != count || !number || number > count || parts[number - 1].bytes)
            return 0;
        parts[number - 1] = (reader_span){body.bytes + PART_AT, body.size - PART_AT};
    }
    return found == count ? count : 0;
}

/* The parts, one after another. */
static bool join_parts(reader_context *context, const reader_span *parts, int count,
                       reader_blob *profile) {
    size_t size = 0;
    for (int i = 0; i < count; i++)
        size += parts[i].size;
    uint8_t *next = profile->allocation = reader_allocate(context, size);
    if (!next) return false;
    profile->span = (reader_span){next, size};
    for (int i = 0; i < count; i++) {
        memcpy(next, parts[i].bytes, parts[i].size);
        next += parts[i].size;
    }
    return true;
}

static bool gather_profile(const reader_document *document, reader_span packed,
                           reader_blob *profile) {
    (void)packed; /* it is the whole envelope */
    reader_context *context = document->context;
    reader_blob envelope;
    if (reader_unpack(context, document->record.envelope, reader_most_envelope_bytes(document),
                      &envelope)) {
        reader_span parts[MOST_PROFILE_PARTS] = {{NULL, 0}};
        const int count = find_parts(reader_cursor_at(context, envelope.span), parts);
        join_parts(context, parts, count, profile);
    }
    reader_blob_free(context, &envelope);
    return reader_is_well(context);
}

const reader_source reader_jpeg_source = {.kind = IFLOW_SOURCE_JPEG,
                                          .take_body = take_jpeg_body,
                                          .prepare = prepare_jpeg,
                                          .decode = reader_decode_jpeg,
                                          .unpack_profile = gather_profile};
