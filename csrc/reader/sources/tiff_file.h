/* A TIFF's directories, found among the other bytes of its envelope. */
#ifndef IFLOW_READER_TIFF_FILE_H
#define IFLOW_READER_TIFF_FILE_H

#include "reader/sources/directories.h"
#include "reader/sources/strips.h"

typedef struct {
    reader_directory directory;
    reader_entry children; /* its SubIFDs */
    uint64_t children_visited;
    int parent; /* in the list, or -1 */
} reader_listed_directory;

typedef struct {
    reader_tiff tiff;
    reader_strips *strips;
    reader_listed_directory *listed;
    int count;
    const char *refusal; /* of the whole record, or NULL */
    bool is_cut_short;   /* there are further directories, which could not be found */

    /* Set when bytes are asked for whose place is not known, until the caller clears it. */
    bool is_lost;

    /* tiff_file.c explains these. */
    size_t first_in_doubt;
    bool accepts_doubt;
    reader_strip supposed;
} reader_tiff_file;

/* Lists the directories. `listed` must be released even after a failure. */
bool reader_list_directories(reader_context *context, reader_strips *strips,
                             reader_tiff_file *file);

/* Where an image's tiles or else its strips start. */
reader_entry reader_tiff_offsets(const reader_tiff_file *file, const reader_directory *directory);

/* The strip of the record that starts at an offset, or NULL. */
const reader_strip *reader_tiff_strip_at(const reader_tiff_file *file, uint64_t offset);

/* Whether other files follow. `known_end` is an offset that the file's own bytes reach. */
bool reader_tiff_has_further_files(reader_tiff_file *file, uint64_t known_end);

/* The original's size, or 0 if that is not known. */
uint64_t reader_tiff_size(const reader_tiff_file *file);

#endif
