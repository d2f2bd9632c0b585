/* From a JPEG's segments to its picture: "Segments" and "The picture" in docs/format/jpeg-files.md.
 */
#ifndef IFLOW_READER_JPEG_BANDS_H
#define IFLOW_READER_JPEG_BANDS_H

#include "reader/document.h"

/* A source's `decode`. The record's details are its geometry, and its one frame has the bands. */
bool reader_decode_jpeg(reader_document *document, int frame, const reader_window *out);

#endif
