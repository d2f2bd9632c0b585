/* Directories point to each other by offsets in the original, so finding one takes the coded length
 * of each strip before it. The envelope does not state those of PackBits and deflate, and the
 * library does not write such strips again. It takes the length from the directory that lists the
 * strip, which is too long if the strip has unused bytes at its end. So the runs after it are *in
 * doubt* until a second fact agrees: a directory's offset of a later strip, or the offset by which
 * a directory in that very run was reached. What is in doubt or not placed is never shown. */
#include "reader/sources/tiff_file.h"

enum {
    STRIP_OFFSETS = 273,
    STRIP_SIZES = 279,
    TILE_OFFSETS = 324,
    TILE_SIZES = 325,
    SUB_DIRECTORIES = 330,
    JPEG_OFFSET = 513,
    JPEG_SIZE = 514,
    EXIF_DIRECTORY = 34665
};

enum { MOST_DIRECTORIES = 1 << 16, MOST_PADDING = 16, NO_PARENT = -1 };

#define NO_DOUBT SIZE_MAX

/* Whether the offset lies at or past a strip whose length is not known. */
static bool is_past_placed(const reader_strips *strips, uint64_t offset) {
    return strips->placed < strips->count &&
           offset >= (uint64_t)reader_strip_offset(strips, strips->placed);
}

/* The reader_tiff's `bytes_at`. */
static reader_span other_bytes_at(void *subject, uint64_t offset) {
    reader_tiff_file *file = subject;
    const reader_span supposed = reader_rest_of_run(&file->supposed, offset);
    if (supposed.size) return supposed;
    const size_t run = reader_run_before(file->strips, offset);
    if (is_past_placed(file->strips, offset) ||
        (run >= file->first_in_doubt && !file->accepts_doubt)) {
        file->is_lost = true;
        return (reader_span){NULL, 0};
    }
    return reader_rest_of_run(&file->strips->strips[run], offset);
}

const reader_strip *reader_tiff_strip_at(const reader_tiff_file *file, uint64_t offset) {
    const size_t run = reader_run_before(file->strips, offset);
    const bool is_start =
        run < file->strips->count && (uint64_t)reader_strip_offset(file->strips, run) == offset;
    return is_start ? &file->strips->strips[run] : NULL;
}

reader_entry reader_tiff_offsets(const reader_tiff_file *file, const reader_directory *directory) {
    const reader_entry tiles = reader_find_tag(&file->tiff, directory, TILE_OFFSETS);
    return tiles.count ? tiles : reader_find_tag(&file->tiff, directory, STRIP_OFFSETS);
}

/* Gives strips of unknown length the lengths that a directory states, for as long as it has them
 * start where they are known to. */
static void learn_lengths(reader_tiff_file *file, const reader_directory *directory) {
    reader_strips *strips = file->strips;
    const reader_entry offsets = reader_tiff_offsets(file, directory);
    const reader_entry sizes = reader_find_tag(
        &file->tiff, directory, offsets.tag == TILE_OFFSETS ? TILE_SIZES : STRIP_SIZES);
    for (uint64_t i = 0; i < offsets.count && i < sizes.count; i++) {
        const reader_strip *strip =
            reader_tiff_strip_at(file, reader_tag_value(&file->tiff, offsets, i));
        if (!strip) return;
        const size_t index = (size_t)(strip - strips->strips);
        const uint64_t length = reader_tag_value(&file->tiff, sizes, i);
        if (index >= file->first_in_doubt) file->first_in_doubt = NO_DOUBT;
        if (index != strips->placed || !length || length > UINT32_MAX) return;
        strips->strips[index].length = (int64_t)length;
        reader_place_runs(strips);
        file->first_in_doubt = index + 1;
    }
}

/* Undoes learn_lengths, back to when that run was the last that was placed. */
static void forget_lengths(reader_strips *strips, size_t placed) {
    for (; strips->placed > placed; strips->placed--)
        strips->strips[strips->placed - 1].length = READER_UNKNOWN_LENGTH;
}

/* Most writers put a directory just after its strips. This supposes so, and accepts it if the
 * lengths that the directory then states lead exactly there. */
static bool find_after_strips(reader_tiff_file *file, uint64_t offset,
                              reader_directory *directory) {
    reader_strips *strips = file->strips;
    const size_t placed = strips->placed;
    const size_t first_in_doubt = file->first_in_doubt;
    size_t run = placed;
    while (run < strips->count && strips->strips[run].frame == strips->strips[placed].frame)
        run++;
    bool is_found = false;
    for (uint64_t padding = 0; padding < MOST_PADDING && !is_found; padding++) {
        forget_lengths(strips, placed);
        file->first_in_doubt = first_in_doubt;
        if (offset > INT64_MAX || padding > offset) break;
        file->supposed = (reader_strip){.run = strips->strips[run].run,
                                        .run_offset = (int64_t)(offset - padding)};
        if (!reader_read_directory(&file->tiff, offset, directory)) continue;
        learn_lengths(file, directory);
        is_found =
            strips->placed >= run && strips->strips[run].run_offset == file->supposed.run_offset;
    }
    file->supposed = (reader_strip){0};
    file->first_in_doubt = is_found ? NO_DOUBT : first_in_doubt;
    if (!is_found) forget_lengths(strips, placed);
    return is_found;
}

/* Returns whether a directory is readable there. If that cannot be told, the list is cut short. */
static bool find_directory(reader_tiff_file *file, uint64_t offset, reader_directory *directory) {
    bool is_found = false;
    file->accepts_doubt = true;
    if (is_past_placed(file->strips, offset)) {
        is_found = find_after_strips(file, offset, directory);
        file->is_cut_short = !is_found;
    } else {
        const size_t run = reader_run_before(file->strips, offset);
        is_found = reader_read_directory(&file->tiff, offset, directory);
        if (is_found) learn_lengths(file, directory);
        file->is_cut_short = run >= file->first_in_doubt;
    }
    file->accepts_doubt = false;
    return is_found && !file->is_cut_short;
}

/* What listing keeps, to stop at circles and at directories that overlap. */
typedef struct {
    uint8_t *visited; /* a bit for each of the other bytes */
    uint64_t bytes_read;
} listing;

/* Whether the directory was listed before. From now on it was. */
static bool was_visited(const reader_tiff_file *file, listing *self,
                        const reader_directory *directory) {
    const size_t place = (size_t)(directory->start - file->strips->other.bytes);
    const bool was = self->visited[place / 8] >> place % 8 & 1;
    self->visited[place / 8] |= (uint8_t)(1 << place % 8);
    return was;
}

/* Of its entries and its lists of offsets, which no other directory of a sound file shares. */
static uint64_t own_bytes(const reader_tiff *tiff, const reader_directory *directory) {
    static const int LISTS[] = {STRIP_OFFSETS, TILE_OFFSETS, SUB_DIRECTORIES};
    uint64_t bytes = directory->entries.size;
    for (size_t i = 0; i < sizeof LISTS / sizeof *LISTS; i++) {
        const reader_entry list = reader_find_tag(tiff, directory, LISTS[i]);
        if (list.offset) bytes += list.count * (uint64_t)list.value_bytes;
    }
    return bytes;
}

/* Lists the directory at an offset, and returns whether there was a new one. */
static bool visit(reader_tiff_file *file, listing *self, uint64_t offset, int parent) {
    reader_directory directory;
    if (!offset || !find_directory(file, offset, &directory) || was_visited(file, self, &directory))
        return false;
    file->is_lost = false;
    const reader_entry children = reader_find_tag(&file->tiff, &directory, SUB_DIRECTORIES);
    file->is_cut_short = file->is_lost;
    self->bytes_read += own_bytes(&file->tiff, &directory);
    if (file->count == MOST_DIRECTORIES || self->bytes_read > file->strips->other.size) {
        file->refusal = "has too many directories, or ones that overlap";
        return false;
    }
    file->listed[file->count++] = (reader_listed_directory){directory, children, 0, parent};
    return true;
}

/* Each directory, then its SubIFDs, then the next. `current` has some of those still to visit. */
static void visit_all(reader_tiff_file *file, listing *self) {
    int current = visit(file, self, file->tiff.first_directory, NO_PARENT) ? 0 : NO_PARENT;
    while (current != NO_PARENT && !file->refusal && !file->is_cut_short) {
        reader_listed_directory *listed = &file->listed[current];
        uint64_t offset = listed->directory.next;
        if (listed->children_visited < listed->children.count)
            offset = reader_tag_value(&file->tiff, listed->children, listed->children_visited++);
        else
            current = listed->parent;
        if (visit(file, self, offset, current)) current = file->count - 1;
    }
}

bool reader_list_directories(reader_context *context, reader_strips *strips,
                             reader_tiff_file *file) {
    *file = (reader_tiff_file){.tiff = {.bytes_at = other_bytes_at, .file = file},
                               .strips = strips,
                               .first_in_doubt = NO_DOUBT};
    if (!reader_open_tiff(&file->tiff)) return true;
    const int64_t capacity = reader_min((int64_t)strips->other.size, MOST_DIRECTORIES);
    file->listed = reader_allocate(context, (uint64_t)capacity * sizeof *file->listed);
    listing self = {.visited = reader_allocate(context, strips->other.size / 8 + 1)};
    if (reader_is_well(context)) visit_all(file, &self);
    reader_release(context, self.visited);
    return reader_is_well(context);
}

uint64_t reader_tiff_size(const reader_tiff_file *file) {
    const reader_strips *strips = file->strips;
    return strips->placed == strips->count ? (uint64_t)reader_strip_offset(strips, strips->count)
                                           : 0;
}

/* The search for the end of the file's own bytes. */
typedef struct {
    uint64_t end, size;
} ending;

/* Takes in `count` things of that many bytes, unless they reach past the original. */
static void reach(ending *self, uint64_t offset, uint64_t count, uint64_t bytes) {
    if (offset > self->size || count > (self->size - offset) / bytes) return;
    if (offset + count * bytes > self->end) self->end = offset + count * bytes;
}

/* Takes in what a tag of offsets and a tag of sizes point to. */
static void reach_pieces(const reader_tiff *tiff, const reader_directory *directory,
                         int offsets_tag, int sizes_tag, ending *self) {
    const reader_entry offsets = reader_find_tag(tiff, directory, offsets_tag);
    const reader_entry sizes = reader_find_tag(tiff, directory, sizes_tag);
    const uint64_t most = offsets_tag == JPEG_OFFSET ? 1 : UINT64_MAX;
    for (uint64_t i = 0; i < offsets.count && i < sizes.count && i < most; i++)
        reach(self, reader_tag_value(tiff, offsets, i), reader_tag_value(tiff, sizes, i), 1);
}

/* Takes in a directory and its entries' values. */
static void reach_values(const reader_tiff *tiff, const reader_directory *directory, ending *self) {
    reach(self, directory->end, 0, 1);
    for (size_t i = 0; i < reader_entry_count(tiff, directory); i++) {
        const reader_entry entry = reader_entry_at(tiff, directory, i);
        if (entry.count && !entry.values)
            reach(self, entry.offset, entry.count, (uint64_t)entry.value_bytes);
    }
}

/* Takes in an image's data. */
static void reach_data(const reader_tiff *tiff, const reader_directory *directory, ending *self) {
    reach_pieces(tiff, directory, STRIP_OFFSETS, STRIP_SIZES, self);
    reach_pieces(tiff, directory, TILE_OFFSETS, TILE_SIZES, self);
    reach_pieces(tiff, directory, JPEG_OFFSET, JPEG_SIZE, self);
}

/* Takes in a directory's Exif directory. `bytes_left` bounds the time that sharing one can take. */
static void reach_exif(const reader_tiff *tiff, const reader_directory *directory,
                       uint64_t *bytes_left, ending *self) {
    const uint64_t offset = reader_tag_number(tiff, directory, EXIF_DIRECTORY, 0);
    reader_directory exif;
    if (!offset || !reader_read_directory(tiff, offset, &exif) || exif.entries.size > *bytes_left)
        return;
    *bytes_left -= exif.entries.size;
    reach_values(tiff, &exif, self);
}

/* If the last run is not placed, all of it is searched, which can only find too much. */
bool reader_tiff_has_further_files(reader_tiff_file *file, uint64_t known_end) {
    const reader_strip *last = &file->strips->strips[file->strips->count];
    reader_span rest = last->run;
    if (reader_tiff_size(file)) {
        ending self = {(uint64_t)last->run_offset, reader_tiff_size(file)};
        reach(&self, known_end, 0, 1);
        uint64_t exif_bytes_left = file->strips->other.size;
        for (int i = 0; i < file->count; i++) {
            reach_values(&file->tiff, &file->listed[i].directory, &self);
            reach_data(&file->tiff, &file->listed[i].directory, &self);
            reach_exif(&file->tiff, &file->listed[i].directory, &exif_bytes_left, &self);
        }
        rest = reader_rest_of_run(last, self.end);
    }
    if (reader_holds_further_files(rest)) return true;
    while (rest.size && !reader_is_tiff(rest))
        rest = reader_span_after(rest, 1);
    return rest.size > 0;
}
