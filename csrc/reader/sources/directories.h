/* TIFF's directories, which Exif has too: "Directories" in docs/format/showing.md. */
#ifndef IFLOW_READER_DIRECTORIES_H
#define IFLOW_READER_DIRECTORIES_H

#include "reader/wire.h"

typedef struct {
    /* The readable bytes from an offset on. */
    reader_span (*bytes_at)(void *file, uint64_t offset);
    void *file;
    bool is_big_endian;
    int offset_bytes; /* 4, or 8 in a BigTIFF */
    uint64_t first_directory;
} reader_tiff;

typedef struct {
    const uint8_t *start; /* at its count */
    reader_span entries;
    uint64_t next; /* or 0 */
    uint64_t end;  /* the offset after `next` */
} reader_directory;

/* An entry that is passed over, or a tag that is absent, has a count of 0. */
typedef struct {
    int tag, value_bytes;
    uint64_t count;
    uint64_t offset; /* of the values, unless they are in the entry */
    const uint8_t *values;
} reader_entry;

bool reader_is_tiff(reader_span start);

/* Reads the header, through `bytes_at` and `file`. Returns whether it is one. */
bool reader_open_tiff(reader_tiff *tiff);

/* Returns whether it is readable. */
bool reader_read_directory(const reader_tiff *tiff, uint64_t offset, reader_directory *directory);

size_t reader_entry_count(const reader_tiff *tiff, const reader_directory *directory);

/* Values that lie elsewhere are not looked for, and stay NULL. */
reader_entry reader_entry_at(const reader_tiff *tiff, const reader_directory *directory,
                             size_t index);

/* With its values. */
reader_entry reader_find_tag(const reader_tiff *tiff, const reader_directory *directory, int tag);

uint64_t reader_tag_value(const reader_tiff *tiff, reader_entry entry, uint64_t index);

/* A tag's first value. */
uint64_t reader_tag_number(const reader_tiff *tiff, const reader_directory *directory, int tag,
                           uint64_t if_absent);

int reader_directory_orientation(const reader_tiff *tiff, const reader_directory *directory);

/* 1 if there is none. */
int reader_exif_orientation(reader_span exif);

#endif
