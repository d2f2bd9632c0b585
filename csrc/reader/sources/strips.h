/* The envelope of PNM, BMP and TIFF, as docs/format/rasters.md has it, and where its parts lay in
 * the original. The original is runs of other bytes with a strip between each two. */
#ifndef IFLOW_READER_STRIPS_H
#define IFLOW_READER_STRIPS_H

#include "reader/document.h"

enum { READER_SLOTS = 4, READER_UNKNOWN_LENGTH = -1 };

/* A run of other bytes, and the strip after it. The last run has none. */
typedef struct {
    reader_span run;
    int64_t run_offset; /* in the original, once it is placed */
    int64_t length;     /* of the coded strip, if the envelope tells it */
    int frame;
} reader_strip;

typedef struct {
    reader_span other; /* all runs together */
    int white;         /* or 0 */
    reader_strip *strips;
    size_t count;                  /* of strips; the array has one more, for the last run */
    size_t placed;                 /* the last run whose offset is known */
    int first_slots[READER_SLOTS]; /* the first strip's: 1 to 4 for a channel, and 0 after the last
                                    */
} reader_strips;

/* Unpacks and reads the envelope, prepares the layout, and has `list_pages` do the rest. */
bool reader_prepare_raster(reader_document *document,
                           bool (*list_pages)(reader_document *document, reader_strips *strips));

/* Unpacks the envelope, and reads only its palette. */
bool reader_prepare_raster_palette(reader_document *document);

/* Places further runs, as far as the strips' lengths are known. */
void reader_place_runs(reader_strips *strips);

/* Where a strip starts in the original. Its run must be placed. */
int64_t reader_strip_offset(const reader_strips *strips, size_t strip);

/* The last of the placed runs that starts at or before an offset in the original. */
size_t reader_run_before(const reader_strips *strips, uint64_t offset);

/* The other bytes from an offset to the end of a run; none if the offset is not in that run. */
reader_span reader_rest_of_run(const reader_strip *strip, uint64_t offset);

/* Whether the bytes start with "Further files", as docs/format/showing.md has them. */
bool reader_holds_further_files(reader_span bytes);

#define READER_FURTHER_FILES "holds further files, which are kept as bytes and not as samples"

#endif
