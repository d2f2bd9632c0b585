/* Template: the sensor family, which docs/format/sensor.md defines. Needs the photo family's
 * templates, whose wavefront, network, search and adaptation it uses. Each part builds on those
 * before it. */
#include "models/sensor/dispatch.h"
#include "models/sensor/regression.h"
#include "models/sensor/sheets.h"

#include "models/sensor/state_template.h"

#include "models/sensor/terms_template.h"

#include "models/sensor/inputs_template.h"

#include "models/sensor/learn_template.h"

#include "models/sensor/sweep_template.h"

#include "models/sensor/encode_template.h"

const sensor_kernel_set SIMD_NAME(sensor_kernels) = {encode_sheets, decode_sheets, trace_sheets};
