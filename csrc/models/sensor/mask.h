/* Frozen: "The mask" of docs/format/sensor.md, which says where a segment's holes are. */
#ifndef IFLOW_SENSOR_MASK_H
#define IFLOW_SENSOR_MASK_H

#include "entropy/range.h"
#include "models/sensor/sensor.h"

/* Codes the mask in either direction. A decoder writes the hole level at the holes, and must be
 * given an image that has it nowhere. */
iflow_status sensor_code_mask(const sensor_segment *segment, entropy_coder *coder);

#endif
