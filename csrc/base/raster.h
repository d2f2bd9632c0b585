/* What every model is given to code. */
#ifndef IFLOW_RASTER_H
#define IFLOW_RASTER_H

#include <stdint.h>

#include "base/status.h"

/* For Python */
/* The coding thread alone writes `pixels`, and a watching thread alone writes `stop`. Neither
 * decides a byte, so a late read does no harm and no lock is needed. */
typedef struct {
    volatile int64_t pixels;
    volatile int stop;
} iflow_meter;

/* Rows of interleaved samples, none above `top`. */
typedef struct {
    uint16_t *samples;
    int width, height, channels, top;
    iflow_meter *meter; /* or NULL */
} raster;
/* End for Python */

/* Counts finished pixels. Returns IFLOW_STOPPED if the work is no longer wanted. */
static inline iflow_status raster_advance(const raster *image, int pixels) {
    if (!image->meter) return IFLOW_OK;
    image->meter->pixels += pixels;
    return image->meter->stop ? IFLOW_STOPPED : IFLOW_OK;
}

#endif
