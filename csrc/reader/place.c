#include "reader/place.h"

enum { IS_LAST = 1, HAS_BOX = 2, HIDES_SAMPLES = 4, ALL_FLAGS = 7 };
enum { CRC_BYTES = 4, MOST_PLACE_BYTES = 1 << 20 };

static bool require(reader_cursor *cursor, bool holds) {
    return reader_require(cursor->context, holds, "a part's place");
}

/* The box lies within its series, and that within the file's pages. An empty array has a picture
 * only for its type. */
static bool take_box(reader_cursor *cursor, const reader_header *header, reader_place *place) {
    const reader_series *series = &place->series;
    if (!reader_take_series(cursor, header, &place->series)) return false;
    place->plane = reader_take_varint(cursor, READER_ANY_NUMBER);
    place->rect.x = reader_take_varint(cursor, READER_ANY_NUMBER);
    place->rect.y = reader_take_varint(cursor, READER_ANY_NUMBER);
    place->rect.width = header->width;
    place->rect.height = header->height / header->planes;
    return require(cursor, series->pages <= place->pages - series->first_page &&
                               place->plane + header->planes <=
                                   reader_max(series->pages * series->bands, 1) &&
                               place->rect.x + place->rect.width <= series->width &&
                               place->rect.y + place->rect.height <= series->height);
}

static bool take_link(reader_cursor *cursor, size_t head_bytes, reader_place *place) {
    reader_link *link = &place->link;
    link->file_bytes = reader_take_varint(cursor, READER_ANY_NUMBER);
    link->start = reader_take_varint(cursor, READER_ANY_NUMBER);
    link->size = reader_take_varint(cursor, READER_ANY_NUMBER);
    link->before = reader_take_crc(cursor);
    link->after = reader_take_crc(cursor);
    link->record_bytes = head_bytes + (uint64_t)reader_take_varint(cursor, READER_ANY_NUMBER);
    reader_take_crc(cursor);
    const int64_t left = link->file_bytes - link->start;
    return require(cursor, (place->is_last ? link->size == left : link->size <= left) &&
                               (place->number > 0 || (!link->start && !link->before)));
}

bool reader_read_place(reader_context *context, const uint8_t *magic, reader_span section,
                       const reader_header *header, reader_place *place) {
    reader_cursor cursor = reader_cursor_at(context, section);
    const int64_t flags = reader_take_varint(&cursor, ALL_FLAGS);
    *place = (reader_place){.is_last = flags & IS_LAST,
                            .has_box = flags & HAS_BOX,
                            .hides_samples = flags & HIDES_SAMPLES};
    place->number = reader_take_varint(&cursor, READER_ANY_NUMBER);
    place->pages = reader_take_varint(&cursor, READER_ANY_NUMBER);
    if (!require(&cursor, section.size <= MOST_PLACE_BYTES)) return false;
    const size_t head_bytes = (size_t)(section.bytes + section.size - magic);
    if (reader_is_linked(place)) {
        const uint32_t found = reader_crc(&context->crc, 0, magic, head_bytes - CRC_BYTES);
        const uint32_t stated = reader_little_endian(magic + head_bytes - CRC_BYTES, CRC_BYTES);
        if (!reader_checksums_match(found, stated))
            return reader_damaged(context, "a part's place does not match its checksum");
    }
    if (place->has_box && !take_box(&cursor, header, place)) return false;
    if (reader_is_linked(place) && !take_link(&cursor, head_bytes, place)) return false;
    return require(&cursor, !cursor.left.size);
}

bool reader_place_follows(const reader_place *earlier, const reader_place *later) {
    return later->number - 1 == earlier->number && later->pages == earlier->pages &&
           later->link.file_bytes == earlier->link.file_bytes &&
           later->link.start - earlier->link.size == earlier->link.start &&
           reader_checksums_match(later->link.before, earlier->link.after);
}
