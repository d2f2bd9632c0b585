/* What each instruction set's copy of the sensor kernels offers. */
#ifndef IFLOW_SENSOR_DISPATCH_H
#define IFLOW_SENSOR_DISPATCH_H

#include "models/sensor/sensor.h"
#include "simd/simd.h"

/* These take the sheets' levels. The holes must be in the image already, and `low` below `high`. */
typedef struct {
    iflow_status (*encode)(const network_spec *, const sensor_segment *, ubcs *);
    iflow_status (*decode)(const network_spec *, const sensor_segment *, ubcs *);
    iflow_status (*trace)(const sensor_segment *, int, pixel_trace *, size_t *);
} sensor_kernel_set;

SIMD_DECLARE(sensor_kernel_set, sensor_kernels);

#endif
