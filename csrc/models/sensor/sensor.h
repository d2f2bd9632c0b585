/* Frozen: the sensor model, for measurements: planes of noisy levels of any depth, with holes.
 * docs/format/sensor.md defines every number. */
#ifndef IFLOW_SENSOR_H
#define IFLOW_SENSOR_H

#include "base/raster.h"
#include "models/network/network.h"
#include "ubcs.h"

/* For Python */
enum { SENSOR_NO_HOLE = -1, SENSOR_STRIDES = 64 };

/* A sheet is one channel of one plane. All but the image are the fields of the payload. */
typedef struct {
    raster image;  /* 1 or 3 channels */
    int planes;    /* one below another; it divides the height */
    int lags[2];   /* how many sheets back the first and the second guide lie, or 0 for none */
    int are_alike; /* whether a sheet takes over the regression of the one before */
    int stride;    /* the network learns from one step in so many, or with 0 from none */
    int hole;      /* the level that means "no value", or SENSOR_NO_HOLE */
    int low, high; /* no other level lies outside these */
} sensor_segment;

/* Pushes a whole payload. */
iflow_status sensor_encode(int variant, const network_spec *spec, const sensor_segment *segment,
                           ubcs *stack);

/* Pops one, and fills the image. */
iflow_status sensor_decode(int variant, const network_spec *spec, const raster *image, ubcs *stack);

/* Writes the network's inputs for about one sample in `every`, at most `*count` of them, and sets
 * `*count`. */
iflow_status sensor_trace(int variant, const sensor_segment *segment, int every,
                          pixel_trace *traces, size_t *count);
/* End for Python */

#endif
