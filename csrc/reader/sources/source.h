/* What differs with the kind of file that a record was made from. A source is a file in this folder
 * and a row in source.c. None reads a foreign file's image data: only the envelope. */
#ifndef IFLOW_READER_SOURCE_H
#define IFLOW_READER_SOURCE_H

#include "reader/colouring.h"
#include "reader/document.h"

struct reader_source {
    iflow_source kind;
    bool may_be_part;
    /* The fields between the sections and the recipe. The file crc has not been checked yet. */
    bool (*take_body)(reader_cursor *cursor, reader_record *record);
    /* Unpacks and checks the envelope, prepares the layout, and lists at least one page. Not
     * needed if its records are always parts. */
    bool (*prepare)(reader_document *document);
    /* Fills a window on a frame. Not needed without frames. */
    bool (*decode)(reader_document *document, int frame, const reader_window *out);
    /* Not needed unless each frame of indices has its own palette. It may rely on `prepare`. */
    void (*frame_palette)(const reader_document *document, int frame, reader_palette *palette);
    /* Sets the colour of each sample up to a page's highest. Not needed without palettes. */
    void (*fill_palette)(const reader_document *document, const reader_page *page,
                         reader_colour *palette);
    /* Leaves the blob empty if the profile is invalid. Not needed if a page has it plain. */
    bool (*unpack_profile)(const reader_document *document, reader_span packed,
                           reader_blob *profile);
};

extern const reader_source reader_array_source, reader_stored_source, reader_png_source,
    reader_pnm_source, reader_bmp_source, reader_tiff_source, reader_jpeg_source, reader_gif_source;

/* NULL if it is unknown. */
const reader_source *reader_source_numbered(int64_t number);

/* Steps that sources share. */

bool reader_unpack_envelope(reader_document *document);

bool reader_prepare_levels(reader_document *document);

/* Makes it opaque black. */
void reader_clear_palette(reader_palette *palette);

/* A frame's page with no step but its palette, and the `fill_palette` that goes with it.
 */
reader_page reader_usual_page(const reader_document *document, int frame);
void reader_fill_usual_palette(const reader_document *document, const reader_page *page,
                               reader_colour *palette);

#endif
