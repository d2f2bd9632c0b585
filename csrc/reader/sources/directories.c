#include "reader/sources/directories.h"

enum { CLASSIC_MAGIC = 42, BIG_MAGIC = 43, TAG_BYTES = 2, TYPE_BYTES = 2 };
enum { ORIENTATION_TAG = 274, UPRIGHT = 1, LAST_ORIENTATION = 8 };

bool reader_is_tiff(reader_span start) {
    const bool is_big_endian = reader_starts_with(start, "MM", 2);
    if (start.size < 4 || !(is_big_endian || reader_starts_with(start, "II", 2))) return false;
    const uint64_t magic = reader_number(start.bytes + 2, 2, is_big_endian);
    return magic == CLASSIC_MAGIC || magic == BIG_MAGIC;
}

bool reader_open_tiff(reader_tiff *tiff) {
    const reader_span start = tiff->bytes_at(tiff->file, 0);
    if (!reader_is_tiff(start)) return false;
    tiff->is_big_endian = start.bytes[0] == 'M';
    const int size = reader_number(start.bytes + 2, 2, tiff->is_big_endian) == BIG_MAGIC ? 8 : 4;
    if (start.size < 2 * (size_t)size) return false;
    tiff->offset_bytes = size;
    tiff->first_directory = reader_number(start.bytes + size, size, tiff->is_big_endian);
    return true;
}

static size_t entry_bytes(const reader_tiff *tiff) {
    return TAG_BYTES + TYPE_BYTES + 2 * (size_t)tiff->offset_bytes;
}

bool reader_read_directory(const reader_tiff *tiff, uint64_t offset, reader_directory *directory) {
    const size_t count_bytes = tiff->offset_bytes == 8 ? 8 : 2;
    const size_t next_bytes = (size_t)tiff->offset_bytes;
    const reader_span rest = tiff->bytes_at(tiff->file, offset);
    if (rest.size < count_bytes) return false;
    const uint64_t count = reader_number(rest.bytes, (int)count_bytes, tiff->is_big_endian);
    if (count > (rest.size - count_bytes) / entry_bytes(tiff)) return false;
    const reader_span entries = {rest.bytes + count_bytes, (size_t)count * entry_bytes(tiff)};
    const reader_span next = reader_span_after(rest, count_bytes + entries.size);
    *directory = (reader_directory){rest.bytes, entries, 0,
                                    offset + count_bytes + entries.size + next_bytes};
    if (next.size >= next_bytes)
        directory->next = reader_number(next.bytes, tiff->offset_bytes, tiff->is_big_endian);
    return true;
}

size_t reader_entry_count(const reader_tiff *tiff, const reader_directory *directory) {
    return directory->entries.size / entry_bytes(tiff);
}

reader_entry reader_entry_at(const reader_tiff *tiff, const reader_directory *directory,
                             size_t index) {
    static const uint8_t BYTES_BY_TYPE[] = {0, 1, 1, 2, 4, 8, 1, 1, 2, 4,
                                            8, 4, 8, 4, 0, 0, 8, 8, 8};
    const uint8_t *bytes = directory->entries.bytes + index * entry_bytes(tiff);
    const uint8_t *count = bytes + TAG_BYTES + TYPE_BYTES;
    const uint8_t *last_field = count + tiff->offset_bytes;
    const uint64_t type = reader_number(bytes + TAG_BYTES, TYPE_BYTES, tiff->is_big_endian);
    reader_entry entry = {.tag = (int)reader_number(bytes, TAG_BYTES, tiff->is_big_endian),
                          .value_bytes = type < sizeof BYTES_BY_TYPE ? BYTES_BY_TYPE[type] : 0};
    if (!entry.value_bytes) return entry;
    entry.count = reader_number(count, tiff->offset_bytes, tiff->is_big_endian);
    if (entry.count <= (uint64_t)(tiff->offset_bytes / entry.value_bytes))
        entry.values = last_field;
    else
        entry.offset = reader_number(last_field, tiff->offset_bytes, tiff->is_big_endian);
    return entry;
}

reader_entry reader_find_tag(const reader_tiff *tiff, const reader_directory *directory, int tag) {
    for (size_t i = 0; i < reader_entry_count(tiff, directory); i++) {
        reader_entry entry = reader_entry_at(tiff, directory, i);
        if (entry.tag != tag || !entry.count) continue;
        if (entry.values) return entry;
        const reader_span rest = tiff->bytes_at(tiff->file, entry.offset);
        if (entry.count > rest.size / (size_t)entry.value_bytes) break;
        entry.values = rest.bytes;
        return entry;
    }
    return (reader_entry){0};
}

uint64_t reader_tag_value(const reader_tiff *tiff, reader_entry entry, uint64_t index) {
    return reader_number(entry.values + (size_t)index * (size_t)entry.value_bytes,
                         entry.value_bytes, tiff->is_big_endian);
}

uint64_t reader_tag_number(const reader_tiff *tiff, const reader_directory *directory, int tag,
                           uint64_t if_absent) {
    const reader_entry entry = reader_find_tag(tiff, directory, tag);
    return entry.count ? reader_tag_value(tiff, entry, 0) : if_absent;
}

int reader_directory_orientation(const reader_tiff *tiff, const reader_directory *directory) {
    const uint64_t orientation = reader_tag_number(tiff, directory, ORIENTATION_TAG, UPRIGHT);
    return orientation <= LAST_ORIENTATION ? (int)orientation : UPRIGHT;
}

/* The `bytes_at` of a file that is all in one span. */
static reader_span span_from(void *file, uint64_t offset) {
    return reader_span_after(*(const reader_span *)file, offset);
}

int reader_exif_orientation(reader_span exif) {
    static const char PREFIX[] = "Exif\0";
    if (reader_starts_with(exif, PREFIX, sizeof PREFIX))
        exif = reader_span_after(exif, sizeof PREFIX);
    reader_tiff tiff = {.bytes_at = span_from, .file = &exif};
    reader_directory first;
    if (!reader_open_tiff(&tiff) || !tiff.first_directory ||
        !reader_read_directory(&tiff, tiff.first_directory, &first))
        return UPRIGHT;
    return reader_directory_orientation(&tiff, &first);
}
