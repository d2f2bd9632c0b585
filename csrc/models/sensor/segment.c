/* Frozen: "A segment" of docs/format/sensor.md: the fields of a payload, around the kernels. */
#include "entropy/stacked.h"
#include "models/sensor/dispatch.h"
#include "models/sensor/mask.h"
#include "models/sensor/sheets.h"

enum { MOST_FIELDS = 9 };

/* Encoder only: field 4, which lies above the levels. */
static iflow_status push_mask(const sensor_segment *segment, ubcs *stack) {
    iflow_buffer mask = {0};
    entropy_coder coder = entropy_encoder(&mask);
    iflow_status status = sensor_code_mask(segment, &coder);
    if (!status) status = entropy_push_stream(&mask, stack);
    buffer_release(&mask);
    return status;
}

/* Encoder only: fields 1 to 3, last first. */
static iflow_status push_fields(const sensor_segment *segment, ubcs *stack) {
    const iflow_status status = ubcs_reserve(stack, MOST_FIELDS);
    if (status) return status;
    const uint32_t levels = (uint32_t)segment->image.top + 1;
    const uint32_t sheets = (uint32_t)sheet_count(segment);
    const int has_holes = segment->hole != SENSOR_NO_HOLE;
    if (has_holes) ubcs_push(stack, (uint32_t)segment->hole, levels);
    ubcs_push(stack, (uint32_t)has_holes, 2);
    ubcs_push(stack, (uint32_t)segment->low, (uint32_t)segment->high + 1);
    ubcs_push(stack, (uint32_t)segment->high, levels);
    ubcs_push(stack, (uint32_t)segment->stride, SENSOR_STRIDES);
    ubcs_push(stack, (uint32_t)segment->are_alike, 2);
    ubcs_push(stack, (uint32_t)segment->lags[1], sheets);
    ubcs_push(stack, (uint32_t)segment->lags[0], sheets);
    ubcs_push(stack, (uint32_t)segment->planes - 1, (uint32_t)segment->image.height);
    return IFLOW_OK;
}

/* Encoder only. */
iflow_status sensor_encode(int variant, const network_spec *spec, const sensor_segment *segment,
                           ubcs *stack) {
    iflow_status status = IFLOW_OK;
    if (segment->low < segment->high)
        status = SIMD_CHOOSE(sensor_kernels, variant)->encode(spec, segment, stack);
    if (!status && segment->hole != SENSOR_NO_HOLE) status = push_mask(segment, stack);
    return status ? status : push_fields(segment, stack);
}

static int pop_below(ubcs *stack, int range) {
    return (int)ubcs_pop(stack, (uint32_t)range);
}

/* Fields 1 to 3. */
static iflow_status pop_fields(sensor_segment *segment, ubcs *stack) {
    const int levels = segment->image.top + 1;
    segment->planes = pop_below(stack, segment->image.height) + 1;
    segment->lags[0] = pop_below(stack, sheet_count(segment));
    segment->lags[1] = pop_below(stack, sheet_count(segment));
    segment->are_alike = pop_below(stack, 2);
    segment->stride = pop_below(stack, SENSOR_STRIDES);
    segment->high = pop_below(stack, levels);
    segment->low = pop_below(stack, segment->high + 1);
    segment->hole = pop_below(stack, 2) ? pop_below(stack, levels) : SENSOR_NO_HOLE;
    if (stack->underflowed) return IFLOW_UNDERFLOW;
    const int is_whole = segment->image.height % segment->planes == 0;
    return is_whole && segment->hole != segment->low ? IFLOW_OK : IFLOW_CORRUPT;
}

/* Field 4. */
static iflow_status pop_mask(const sensor_segment *segment, ubcs *stack) {
    iflow_buffer mask = {0};
    iflow_status status = entropy_pop_stream(stack, &mask);
    entropy_coder coder = entropy_decoder(mask.bytes, mask.size);
    if (!status) status = sensor_code_mask(segment, &coder);
    buffer_release(&mask);
    return status;
}

iflow_status sensor_decode(int variant, const network_spec *spec, const raster *image,
                           ubcs *stack) {
    sensor_segment segment = {.image = *image};
    iflow_status status = pop_fields(&segment, stack);
    if (status) return status;
    const size_t count = sample_count(&segment);
    for (size_t i = 0; i < count; i++)
        image->samples[i] = (uint16_t)segment.low;
    if (segment.hole != SENSOR_NO_HOLE) status = pop_mask(&segment, stack);
    if (status || segment.low == segment.high) return status;
    return SIMD_CHOOSE(sensor_kernels, variant)->decode(spec, &segment, stack);
}

/* Encoder only. */
iflow_status sensor_trace(int variant, const sensor_segment *segment, int every,
                          pixel_trace *traces, size_t *count) {
    if (segment->low < segment->high)
        return SIMD_CHOOSE(sensor_kernels, variant)->trace(segment, every, traces, count);
    *count = 0;
    return IFLOW_OK;
}
