/* Frozen: where a segment's sheets lie in its image. */
#ifndef IFLOW_SENSOR_SHEETS_H
#define IFLOW_SENSOR_SHEETS_H

#include "base/compiler.h"
#include "models/sensor/sensor.h"

INLINE int sheet_count(const sensor_segment *segment) {
    return segment->planes * segment->image.channels;
}

INLINE int sheet_rows(const sensor_segment *segment) {
    return segment->image.height / segment->planes;
}

INLINE size_t sheet_area(const sensor_segment *segment) {
    return (size_t)sheet_rows(segment) * (size_t)segment->image.width;
}

INLINE size_t sample_count(const sensor_segment *segment) {
    return (size_t)sheet_count(segment) * sheet_area(segment);
}

/* A sheet's first sample. The others follow at a distance of the image's channels. A colour plane
 * is the sheets G, R and B. */
INLINE uint16_t *sheet_samples(const sensor_segment *segment, int sheet) {
    const int channels = segment->image.channels;
    const int c = sheet % channels;
    const int place = channels == 1 || c == 2 ? c : 1 - c;
    return segment->image.samples + (size_t)(sheet - c) * sheet_area(segment) + place;
}

/* The sheet that lies `lag` before, or NULL if there is none. */
INLINE const uint16_t *sheet_before(const sensor_segment *segment, int sheet, int lag) {
    return lag && sheet >= lag ? sheet_samples(segment, sheet - lag) : NULL;
}

#endif
