/* The public functions for a reader and its records. pictures.c has those for pictures. */
#include <stdlib.h>

#include "reader/reader.h"
#include "reader/sources/source.h"
#include "simd/simd.h"

#define USUAL_MAX_PIXELS ((uint64_t)1 << 30)

enum { HIGHEST_VARIANT = 15 };

const char *iflow_version(void) {
    return reader_release_name;
}

/* Variants are numbered from the slowest, and the first runs anywhere. */
static int fastest_variant(void) {
    int variant = HIGHEST_VARIANT;
    while (!simd_supported(variant))
        variant--;
    return variant;
}

iflow_reader *iflow_new(void) {
    iflow_reader *reader = calloc(1, sizeof *reader);
    if (!reader) return NULL;
    reader->context.max_pixels = USUAL_MAX_PIXELS;
    reader->context.max_memory = UINT64_MAX;
    reader->context.held = sizeof *reader;
    reader->context.variant = fastest_variant();
    reader_crc_init(&reader->context.crc);
    return reader;
}

static void close_record(iflow_reader *reader) {
    reader_document_free(reader->document);
    reader_assembly_free(reader->assembly);
    reader->document = NULL;
    reader->assembly = NULL;
}

void iflow_free(iflow_reader *reader) {
    if (reader) close_record(reader);
    free(reader);
}

const char *iflow_message(const iflow_reader *reader) {
    return reader ? reader->context.message : "needs more memory than there is";
}

iflow_result iflow_set_limit(iflow_reader *reader, iflow_limit limit, uint64_t most) {
    if (!reader) return IFLOW_ERROR_MEMORY;
    reader_forget_failure(&reader->context);
    if (limit == IFLOW_MAX_PIXELS)
        reader->context.max_pixels =
            most < READER_HIGHEST_MAX_PIXELS ? most : READER_HIGHEST_MAX_PIXELS;
    else if (limit == IFLOW_MAX_MEMORY)
        reader->context.max_memory = most;
    else
        reader_misused(reader, "that limit is unknown");
    return reader->context.result;
}

void iflow_set_runner(iflow_reader *reader, iflow_runner *runner, void *context) {
    if (!reader) return;
    reader->context.runner = runner;
    reader->context.runner_context = context;
}

/* A tape archive may be padded with zeros after its last record. */
static bool is_at_end(const iflow_reader *reader, reader_span left) {
    size_t zeros = 0;
    while (reader->is_archive && zeros < left.size && !left.bytes[zeros])
        zeros++;
    return zeros == left.size;
}

/* Reads the record at `offset`, which may be a trailer; or lists the parts that start there.
 * Returns whether it read a record. */
static bool read_record_at(iflow_reader *reader, size_t offset) {
    const reader_span left = reader_span_after(reader->file, offset);
    if (offset && is_at_end(reader, left))
        return READER_FAIL(&reader->context, IFLOW_END, "holds no further image");
    if (offset && !reader_may_be_record(left))
        return reader_damaged(&reader->context, "it has other bytes after its end");
    reader->offset = offset;
    reader_record front;
    if (reader_read_front_of_part(&reader->context, left, &front))
        reader->assembly = reader_assembly_new(&reader->context, left, &front);
    else
        reader->document = reader_document_new(&reader->context, left);
    return reader->document != NULL;
}

/* Opens the first record with an image from `offset` on. */
static iflow_result open_from(iflow_reader *reader, size_t offset) {
    close_record(reader);
    while (read_record_at(reader, offset) && reader_is_trailer(reader->document)) {
        if (!offset) reader->is_archive = true;
        offset += reader->document->record.bytes.size;
        close_record(reader);
    }
    if (reader->document && !reader->document->record.source->prepare(reader->document))
        close_record(reader);
    return reader->context.result;
}

iflow_result iflow_open(iflow_reader *reader, const void *bytes, size_t size) {
    if (!reader) return IFLOW_ERROR_MEMORY;
    reader_forget_failure(&reader->context);
    if (size && !bytes) {
        close_record(reader);
        reader_misused(reader, "the bytes are NULL");
        return reader->context.result;
    }
    reader->file = (reader_span){bytes, size};
    reader->is_archive = false;
    return open_from(reader, 0);
}

iflow_result iflow_next_record(iflow_reader *reader) {
    if (!reader_begin_call(reader)) return reader_result(reader);
    return open_from(reader, reader->offset + (size_t)iflow_get(reader, IFLOW_RECORD_BYTES));
}

static int64_t property_of_parts(const iflow_reader *reader, iflow_record_property property) {
    const reader_assembly *assembly = reader->assembly;
    switch (property) {
    case IFLOW_SOURCE:
        return assembly->source->kind;
    case IFLOW_RECORD_OFFSET:
        return (int64_t)reader->offset;
    case IFLOW_RECORD_BYTES:
        return (int64_t)assembly->bytes.size;
    case IFLOW_FRAMES:
    case IFLOW_PAGES:
        return assembly->page_count;
    case IFLOW_IS_ANIMATION:
        return false;
    case IFLOW_PLAYS:
        return 1;
    case IFLOW_IS_VERIFIED:
        return reader_is_assembly_verified(assembly);
    }
    return -1;
}

int64_t iflow_get(const iflow_reader *reader, iflow_record_property property) {
    if (reader && reader->assembly) return property_of_parts(reader, property);
    const reader_document *document = reader ? reader->document : NULL;
    if (!document) return -1;
    switch (property) {
    case IFLOW_SOURCE:
        return document->record.source->kind;
    case IFLOW_RECORD_OFFSET:
        return (int64_t)reader->offset;
    case IFLOW_RECORD_BYTES:
        return (int64_t)document->record.bytes.size;
    case IFLOW_FRAMES:
        return document->record.frame_count;
    case IFLOW_PAGES:
        return document->page_count;
    case IFLOW_IS_ANIMATION:
        return document->is_animation && document->page_count > 1;
    case IFLOW_PLAYS:
        return document->is_animation ? document->plays : 1;
    case IFLOW_IS_VERIFIED:
        return document->verification.is_right;
    }
    return -1;
}

/* The file that a stored record holds, checked. */
static reader_span stored_file(reader_document *document) {
    const reader_packed stored = document->record.envelope;
    if (document->record.source->kind != IFLOW_SOURCE_STORED) return (reader_span){NULL, 0};
    reader_unpack(document->context, stored, reader_most_envelope_bytes(document),
                  &document->given);
    if (!reader_is_well(document->context)) return (reader_span){NULL, 0};
    const reader_span file = document->given.span;
    const uint32_t crc = reader_crc(&document->context->crc, 0, file.bytes, file.size);
    document->verification.is_right = reader_checksums_match(crc, document->record.content_crc);
    if (!document->verification.is_right)
        reader_damaged(document->context, "the stored file does not match its checksum");
    return file;
}

/* A page's profile, unpacked if its source packs it. */
static reader_span profile_of(reader_document *document, const reader_page *page) {
    const reader_source *source = document->record.source;
    if (!page->profile.size || !source->unpack_profile) return page->profile;
    source->unpack_profile(document, page->profile, &document->given);
    return document->given.span;
}

/* Empty unless the samples are indices. */
static reader_span palette_of(reader_document *document, int frame) {
    reader_palette *palette = document->given.allocation =
        reader_allocate(document->context, sizeof *palette);
    if (!palette || !reader_frame_palette(document, frame, palette)) return (reader_span){NULL, 0};
    return (reader_span){(const uint8_t *)palette->colours, sizeof palette->colours};
}

/* A file of parts has only a name. Its palettes are applied in its pages. */
static reader_span find_bytes_of_parts(iflow_reader *reader, int64_t picture,
                                       iflow_bytes_property property) {
    if (property == IFLOW_NAME) return reader->assembly->name;
    const bool is_of_picture = property == IFLOW_ICC_PROFILE || property == IFLOW_PALETTE;
    if (is_of_picture ? picture < 0 || picture >= reader->assembly->page_count
                      : property != IFLOW_STORED_FILE)
        reader_misused(reader, "there is no such picture or property");
    return (reader_span){NULL, 0};
}

/* What iflow_get_bytes gives, unless this fails. */
static reader_span find_bytes(iflow_reader *reader, int64_t picture,
                              iflow_bytes_property property) {
    if (reader->assembly) return find_bytes_of_parts(reader, picture, property);
    reader_document *document = reader->document;
    reader_blob_free(document->context, &document->given);
    if (property == IFLOW_STORED_FILE) return stored_file(document);
    if (property == IFLOW_NAME) return document->record.name;
    if (property == IFLOW_ICC_PROFILE && picture >= 0 && picture < document->page_count)
        return profile_of(document, &document->pages[picture]);
    if (property == IFLOW_PALETTE && picture >= 0 && picture < document->record.frame_count)
        return palette_of(document, (int)picture);
    reader_misused(reader, "there is no such picture or property");
    return (reader_span){NULL, 0};
}

iflow_result iflow_get_bytes(iflow_reader *reader, int64_t picture, iflow_bytes_property property,
                             const uint8_t **bytes, size_t *size) {
    reader_span found = {NULL, 0};
    if (reader_begin_call(reader)) {
        if (bytes && size)
            found = find_bytes(reader, picture, property);
        else
            reader_misused(reader, "there is no place for the result");
    }
    const bool is_given = found.size && reader_result(reader) == IFLOW_SUCCESS;
    if (bytes) *bytes = is_given ? found.bytes : NULL;
    if (size) *size = is_given ? found.size : 0;
    return reader_result(reader);
}
