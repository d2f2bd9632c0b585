#ifndef IFLOW_RASTER_H
#define IFLOW_RASTER_H

#include <stdint.h>

/* Rows of interleaved samples, none above `top`. */
typedef struct {
    uint16_t *samples;
    int width, height, channels, top;
} raster;

#endif
