/* The parts of one file, and the samples of its pages: docs/format/series.md. */
#ifndef IFLOW_READER_ASSEMBLY_H
#define IFLOW_READER_ASSEMBLY_H

#include "reader/document.h"

/* A part, as its first bytes describe it. */
typedef struct {
    reader_span bytes;
    reader_header header;
    reader_place place;
    bool is_verified;
} reader_listed_part;

typedef struct {
    reader_context *context;
    const reader_source *source;
    reader_span bytes, name;
    int64_t page_count;
    bool hides_samples;
    reader_listed_part *parts; /* those with a box */
    size_t count, capacity;

    const reader_listed_part *open; /* the part that was decoded last, or NULL */
    reader_document *document;      /* its record */
    reader_window kept;             /* all its samples, once it has been asked for twice */
    bool is_too_large;              /* to be kept within the limit on memory */
} reader_assembly;

/* Lists the parts of the file whose first part has that front. It reads only their fronts, so a
 * damaged picture spoils only its own pages. Returns NULL after a failure. */
reader_assembly *reader_assembly_new(reader_context *context, reader_span bytes,
                                     const reader_record *front);

void reader_assembly_free(reader_assembly *self);

/* A part whose series has that page, and so describes it; or NULL. */
const reader_listed_part *reader_part_for(const reader_assembly *self, int64_t page);

/* Fills a window on a page that `reader_part_for` finds. It has all bands, interleaved. */
bool reader_assemble(reader_assembly *self, int64_t page, const reader_window *out);

/* Whether every part with a box has been decoded whole, and its checksum is right. */
bool reader_is_assembly_verified(const reader_assembly *self);

#endif
