/* Which segments a window on a frame depends on. */
#ifndef IFLOW_READER_NEEDS_H
#define IFLOW_READER_NEEDS_H

#include "reader/record.h"

/* Returns the part of the frame to hold while they are painted. Unless `is_needed` is NULL, it has
 * a place for each of the frame's segments, and is set for those. */
reader_rect reader_find_needs(const reader_record *record, int frame, reader_rect window,
                              bool *is_needed);

#endif
