/* A frame's samples, for the sources whose records have a layout and segments of pixels. */
#ifndef IFLOW_READER_FRAMES_H
#define IFLOW_READER_FRAMES_H

#include "reader/document.h"

/* Fills a window on a frame, measured from the frame's corner. Decodes earlier frames if the
 * segments look at them, and checks the content crc once every frame has been decoded whole. */
bool reader_decode_frame(reader_document *document, int frame, const reader_window *out);

#endif
