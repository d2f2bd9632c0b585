/* Making, filling and copying windows. */
#ifndef IFLOW_READER_WINDOW_H
#define IFLOW_READER_WINDOW_H

#include "reader/context.h"
#include "reader/geometry.h"

/* Gives `window` zeros of its own. */
bool reader_window_new(reader_context *context, reader_window *window, reader_rect rect,
                       int channels, int sample_bytes);

/* Takes such a window, or one that is all zeros, and leaves it so. */
void reader_window_free(reader_context *context, reader_window *window);

/* Sets every pixel of `rect`, which lies in the window. */
void reader_window_fill(const reader_window *window, reader_rect rect, const uint8_t *pixel);

/* Copies the pixels that both hold. They are of one kind. */
void reader_window_copy(const reader_window *to, const reader_window *from);

/* Paints a copy, as far as the window holds both a pixel and its source. */
void reader_window_repeat(const reader_window *window, reader_rect rect, reader_offset offset);

/* Of its samples in reading order, little-endian. */
uint32_t reader_window_crc(const reader_context *context, const reader_window *window);

#endif
