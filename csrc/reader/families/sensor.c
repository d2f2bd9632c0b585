/* The sensor family, whose kernels pop all of a payload themselves. */
#include "models/sensor/sensor.h"
#include "reader/families/families.h"

static iflow_status pop_sensor(const void *subject, ubcs *stack) {
    const reader_tile *tile = subject;
    const network_spec spec = reader_network_of(tile->weights);
    return sensor_decode(tile->variant, &spec, &tile->image, stack);
}

static iflow_status decode_sensor(const reader_tile *tile) {
    return reader_pop_payload(tile->payload, pop_sensor, tile);
}

/* The wavefront, the rows that wait behind it, the network's copies of its weights, at most a trail
 * for each sample, and the mask's bytes in a buffer that doubles. */
static uint64_t sensor_working_bytes(const reader_tile *tile) {
    enum { FIXED = 1 << 22, FOR_EACH_COLUMN = 272, TRAIL_BYTES = 8 };
    const uint64_t samples = reader_tile_pixels(tile) * (uint64_t)tile->image.channels;
    return FIXED + FOR_EACH_COLUMN * (uint64_t)tile->image.width + TRAIL_BYTES * samples +
           2 * (uint64_t)tile->payload.size;
}

const reader_family reader_sensor_family = {.name = "sensor",
                                            .accepts = reader_accepts_grey_or_colour,
                                            .working_bytes = sensor_working_bytes,
                                            .decode = decode_sensor};
