#include "reader/record.h"

#include "reader/sources/source.h"

#define MAGIC "\x89IFL"

enum { MAGIC_BYTES = 4, CRC_BYTES = 4, DIGEST_BYTES = 4, MOST_NAME_BYTES = 1024 };
enum { LATEST_VERSION = 3, RECAST_SECTION = 2, PLACE_SECTION = 4, NUMBERS_SECTION = 6 };

/* The record's flags. */
enum {
    SOURCE_MASK = 7,
    HAS_ENVELOPE = 8,
    HAS_FRAMES = 16,
    HAS_SECTIONS = 32,
    IS_EXACT = 64,
    HAS_NAME = 128
};

/* The kind of samples. */
enum {
    CHANNELS_MASK = 3,
    DEPTH_SHIFT = 2,
    DEPTH_MASK = 7,
    IS_INDEXED = 32,
    IS_INTERLACED = 64,
    HAS_TWO_AXES = 128,
    EXTENDED = 7, /* in place of a depth */
    NUMBER_SHIFT = 3
};

bool reader_may_be_record(reader_span bytes) {
    const size_t count = bytes.size < MAGIC_BYTES ? bytes.size : MAGIC_BYTES;
    return count && reader_starts_with(bytes, MAGIC, count);
}

/* The magic and the version. */
static bool take_signature(reader_cursor *cursor, reader_record *record) {
    if (!reader_may_be_record(cursor->left)) {
        const char *cause = cursor->left.size ? "is not an .ifl file" : "is empty";
        return READER_FAIL(cursor->context, IFLOW_ERROR_NOT_IFL, cause);
    }
    reader_take(cursor, MAGIC_BYTES);
    record->version = reader_take_byte(cursor);
    if (record->version <= LATEST_VERSION) return reader_is_well(cursor->context);
    const reader_numeral version = reader_decimal((uint64_t)record->version);
    const reader_numeral latest = reader_decimal(LATEST_VERSION);
    return READER_FAIL(cursor->context, IFLOW_ERROR_UNSUPPORTED, "has format version ",
                       version.text, ", and this library reads up to ", latest.text,
                       ": upgrade libiflow");
}

/* Returns the flags in today's form. Version 1 had two bits for the source, and three flags. */
static int take_flags(reader_cursor *cursor, int version) {
    enum { OLD_SOURCE_BITS = 2, OLD_SOURCE_MASK = 3, OLD_FLAGS_LIMIT = 32 };
    const int flags = reader_take_byte(cursor);
    if (version > 1) return flags;
    const int source = flags & OLD_SOURCE_MASK;
    reader_require(cursor->context, source < OLD_SOURCE_MASK && flags < OLD_FLAGS_LIMIT,
                   "the kind of file");
    return source | (flags >> OLD_SOURCE_BITS) * HAS_ENVELOPE;
}

/* Finds the source's row. From version 3, a varint is added to a source that has all three bits. */
static bool take_source(reader_cursor *cursor, int flags, reader_record *record) {
    enum { LAST_SOURCE_OF_VERSION_2 = 5 };
    int64_t number = flags & SOURCE_MASK;
    const bool is_known_to_version = number <= LAST_SOURCE_OF_VERSION_2 || record->version >= 3;
    if (!reader_require(cursor->context, is_known_to_version, "the kind of file")) return false;
    if (number == SOURCE_MASK) number += reader_take_varint(cursor, READER_ANY_NUMBER);
    record->source = reader_source_numbered(number);
    if (record->source) return reader_is_well(cursor->context);
    const reader_numeral kind = reader_decimal((uint64_t)number);
    return READER_FAIL(cursor->context, IFLOW_ERROR_UNSUPPORTED, "holds a file of kind ", kind.text,
                       ", which this library does not know: upgrade libiflow");
}

static bool is_sound_kind(const reader_header *header) {
    static const int LEAST_DEPTHS[] = {
        [READER_UNSIGNED] = 1, [READER_SIGNED] = 8, [READER_FLOAT] = 16};
    const bool is_plain = reader_is_plain(header);
    const bool must_be_single =
        header->depth < 8 || header->is_indexed || header->has_two_axes || !is_plain;
    return header->depth >= LEAST_DEPTHS[header->number] && header->depth <= 64 &&
           (!header->is_indexed || (is_plain && header->depth <= 8)) &&
           (header->channels == 1 || !must_be_single);
}

/* The width, the height and the kind. From version 3 the kind may go on in two more fields. */
static bool take_header(reader_cursor *cursor, int version, reader_header *header) {
    header->width = reader_take_varint(cursor, READER_MAX_SIDE);
    header->height = reader_take_varint(cursor, READER_MAX_SIDE);
    const int kind = reader_take_byte(cursor);
    const int stated = kind >> DEPTH_SHIFT & DEPTH_MASK;
    const bool is_extended = stated == EXTENDED && version >= 3;
    const int type = is_extended ? reader_take_byte(cursor) : stated;
    header->planes = is_extended ? reader_take_varint(cursor, READER_MAX_SIDE) : 1;
    header->channels = (kind & CHANNELS_MASK) + 1;
    header->depth = 1 << (type & DEPTH_MASK);
    header->number = (reader_number_kind)reader_min(type >> NUMBER_SHIFT, READER_FLOAT);
    header->is_indexed = kind & IS_INDEXED;
    header->is_interlaced = kind & IS_INTERLACED;
    header->has_two_axes = kind & HAS_TWO_AXES;
    const bool is_sound =
        header->width && header->height && header->planes && header->height % header->planes == 0 &&
        type >> NUMBER_SHIFT <= READER_FLOAT &&
        is_extended == (!reader_is_plain(header) || header->planes > 1) && is_sound_kind(header);
    return reader_require(cursor->context, is_sound, "the image header");
}

static bool read_place(reader_context *context, reader_span section, reader_record *record) {
    record->is_part = true;
    return reader_read_place(context, record->bytes.bytes, section, &record->header,
                             &record->place);
}

static void read_form(reader_context *context, reader_span section, reader_record *record) {
    const bool is_first = !record->numbers.is_present && record->recast.kind == READER_NOT_RECAST;
    if (reader_require(context, is_first, "the order of its sections") &&
        reader_read_form(context, section, &record->header, &record->numbers))
        record->recast = reader_no_recast(&record->numbers.levels);
}

/* A section with an unknown odd tag is skipped, and one with an unknown even tag refused. */
static bool take_sections(reader_cursor *cursor, reader_record *record) {
    reader_context *context = cursor->context;
    const int64_t count = reader_take_varint(cursor, READER_ANY_NUMBER);
    for (int64_t i = 0; i < count && reader_is_well(context); i++) {
        const int64_t tag = reader_take_varint(cursor, READER_ANY_NUMBER);
        const reader_span contents = reader_take_prefixed(cursor);
        if (tag == RECAST_SECTION && record->version > 1) {
            const reader_numbers *numbers = &record->numbers;
            reader_read_recast(context, contents,
                               numbers->is_present ? &numbers->levels : &record->header,
                               &record->recast);
        } else if (tag == NUMBERS_SECTION && record->version > 2) {
            read_form(context, contents, record);
        } else if (tag == PLACE_SECTION && record->version > 2) {
            if (reader_require(context, i == 0, "a part's place"))
                read_place(context, contents, record);
        } else if (tag % 2 == 0) {
            const reader_numeral number = reader_decimal((uint64_t)tag);
            READER_FAIL(context, IFLOW_ERROR_UNSUPPORTED, "needs section ", number.text,
                        ", which this library does not know: upgrade libiflow");
        }
    }
    return reader_is_well(context);
}

/* Stops counting where no limit reaches. */
static uint64_t count_pixels(const reader_record *record) {
    uint64_t pixels = 0;
    for (int frame = 0; frame < record->frame_count && pixels < READER_ANY_NUMBER; frame++)
        pixels += (uint64_t)reader_area(reader_frame_rect(record, frame));
    return pixels;
}

/* From the flags to the name. Returns the flags. */
static int take_front(reader_cursor *cursor, reader_record *record) {
    const int flags = take_flags(cursor, record->version);
    record->has_envelope = flags & HAS_ENVELOPE;
    record->has_frames = flags & HAS_FRAMES;
    record->is_exact = flags & IS_EXACT;
    if (!take_source(cursor, flags, record) ||
        !take_header(cursor, record->version, &record->header))
        return 0;
    record->recast = reader_no_recast(&record->header);
    if (flags & HAS_NAME)
        record->name = reader_take(cursor, reader_take_varint(cursor, MOST_NAME_BYTES));
    return flags;
}

/* A linked part states its own length, and the crc of its file's digests up to its own. */
static bool check_link(reader_cursor *cursor, const reader_record *record, reader_span digest) {
    if (!record->is_part || !reader_is_linked(&record->place)) return true;
    const reader_link *link = &record->place.link;
    const uint32_t after =
        reader_crc(&cursor->context->crc, link->before, digest.bytes, digest.size);
    const size_t size = record->bytes.size - cursor->left.size + CRC_BYTES;
    const bool is_sound =
        digest.size && reader_checksums_match(after, link->after) && size == link->record_bytes;
    return reader_require(cursor->context, is_sound, "a part's place");
}

/* A part has one frame, and only a part has planes or samples that are not plain. */
static bool suits_source(const reader_record *record) {
    if (record->is_part) return record->source->may_be_part && !record->has_frames;
    if (record->recast.kind != READER_NOT_RECAST && record->has_frames) return false;
    const bool is_extended = !reader_is_plain(&record->header) || record->header.planes > 1;
    return record->source->prepare && (!is_extended || record->source == &reader_stored_source);
}

/* Samples that are not plain need numbers. */
static bool suits_numbers(const reader_record *record) {
    const bool is_stored = record->source == &reader_stored_source;
    if (!record->numbers.is_present) return is_stored || reader_is_plain(&record->header);
    const bool is_recast = record->recast.kind != READER_NOT_RECAST;
    return !is_stored && !record->has_frames && record->source != &reader_jpeg_source &&
           !(record->numbers.form == READER_PACKED_SAMPLES && is_recast);
}

/* From the flags to the content crc. */
static bool take_fields(reader_cursor *cursor, reader_record *record) {
    const int flags = take_front(cursor, record);
    if (!reader_is_well(cursor->context)) return false;
    if (flags & HAS_SECTIONS && record->version > 1) take_sections(cursor, record);
    const bool is_sound = suits_source(record) && suits_numbers(record);
    if (!reader_require(cursor->context, is_sound, "the kind of file")) return false;
    if (!record->source->take_body(cursor, record)) return false;
    record->pixels = count_pixels(record);
    reader_span digest = {NULL, 0};
    if (record->is_exact) {
        reader_take_prefixed(cursor);
        digest = reader_take(cursor, DIGEST_BYTES);
    }
    if (flags & HAS_SECTIONS && record->version == 1) take_sections(cursor, record);
    record->content_crc = reader_take_crc(cursor);
    return reader_is_well(cursor->context) && check_link(cursor, record, digest);
}

/* Whether the bytes end with the CRC of the rest. They are at least a signature. */
static bool is_sealed(const reader_context *context, reader_span bytes) {
    const size_t size = bytes.size - CRC_BYTES;
    return reader_checksums_match(reader_crc(&context->crc, 0, bytes.bytes, size),
                                  reader_little_endian(bytes.bytes + size, CRC_BYTES));
}

bool reader_read_record(reader_context *context, reader_span bytes, reader_record *record) {
    reader_cursor cursor = reader_cursor_at(context, bytes);
    if (!take_signature(&cursor, record)) return false;
    record->bytes = bytes;
    if (record->version && take_fields(&cursor, record)) {
        reader_take_crc(&cursor);
        if (reader_is_well(context)) record->bytes.size -= cursor.left.size;
    }
    if (context->result == IFLOW_ERROR_MEMORY || context->result == IFLOW_ERROR_LIMIT) return false;
    if (record->version && is_sealed(context, record->bytes)) return reader_is_well(context);
    /* With no checksum to vouch for the fields, what they seemed to say would mislead. */
    reader_forget_failure(context);
    if (cursor.ran_out)
        return READER_FAIL(context, IFLOW_ERROR_DAMAGED, "is truncated, or damaged in a length");
    return reader_damaged(context, "its checksum does not match");
}

bool reader_read_front_of_part(reader_context *context, reader_span bytes, reader_record *front) {
    reader_cursor cursor = reader_cursor_at(context, bytes);
    *front = (reader_record){.bytes = bytes};
    const bool has_sections = take_signature(&cursor, front) && front->version > 2 &&
                              take_front(&cursor, front) & HAS_SECTIONS;
    const bool is_part = has_sections && reader_take_varint(&cursor, READER_ANY_NUMBER) &&
                         reader_take_varint(&cursor, READER_ANY_NUMBER) == PLACE_SECTION &&
                         read_place(context, reader_take_prefixed(&cursor), front);
    reader_forget_failure(context);
    return is_part;
}

void reader_record_free(reader_context *context, reader_record *record) {
    reader_layout_free(context, &record->layout);
    reader_release(context, record->frames);
    reader_release(context, record->segments);
    reader_release(context, record->details);
}

reader_rect reader_frame_rect(const reader_record *record, int frame) {
    return frame ? record->frames[frame].rect : reader_header_rect(&record->header);
}
