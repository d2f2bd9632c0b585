/* Applying a prepared layout to pixels. Levels are a segment's: its rows, with no gap between. */
#ifndef IFLOW_READER_PAINT_H
#define IFLOW_READER_PAINT_H

#include "reader/layout.h"

/* What a frame is before its segments: zeros, but for the channels that are constant. */
void reader_paint_background(const reader_layout *layout, const reader_window *out);

/* Writes the samples for the levels of `rect`, as far as the window holds them. */
void reader_paint(const reader_layout *layout, reader_groups groups, const uint16_t *levels,
                  reader_rect rect, const reader_window *out);

/* The other way, for all coded channels of a rectangle that lies in the window. */
void reader_levels_of(const reader_layout *layout, const reader_window *samples, reader_rect rect,
                      uint16_t *levels);

#endif
