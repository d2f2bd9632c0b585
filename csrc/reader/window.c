#include "reader/window.h"

#include "base/assertion.h"
#include "base/copy.h"

bool reader_window_new(reader_context *context, reader_window *window, reader_rect rect,
                       int channels, int sample_bytes) {
    const uint64_t row_bytes = (uint64_t)rect.width * (uint64_t)(channels * sample_bytes);
    uint8_t *bytes = reader_allocate(context, row_bytes * (uint64_t)rect.height);
    *window = (reader_window){bytes, (size_t)row_bytes, rect, channels, sample_bytes};
    return bytes != NULL;
}

void reader_window_free(reader_context *context, reader_window *window) {
    reader_release(context, window->bytes);
    *window = (reader_window){0};
}

void reader_window_fill(const reader_window *window, reader_rect rect, const uint8_t *pixel) {
    if (!reader_area(rect)) return;
    const size_t pixel_bytes = reader_pixel_bytes(window);
    const size_t row_bytes = (size_t)rect.width * pixel_bytes;
    uint8_t *first_row = reader_pixel(window, rect.x, rect.y);
    memcpy(first_row, pixel, pixel_bytes);
    for (size_t done = pixel_bytes; done < row_bytes; done *= 2)
        memcpy(first_row + done, first_row, done < row_bytes - done ? done : row_bytes - done);
    for (int64_t row = 1; row < rect.height; row++)
        memcpy(reader_pixel(window, rect.x, rect.y + row), first_row, row_bytes);
}

void reader_window_copy(const reader_window *to, const reader_window *from) {
    ASSERT(to->channels == from->channels && to->sample_bytes == from->sample_bytes);
    const reader_rect common = reader_overlap(to->rect, from->rect);
    const size_t row_bytes = (size_t)common.width * reader_pixel_bytes(to);
    for (int64_t y = common.y; y < common.y + common.height; y++)
        memcpy(reader_pixel(to, common.x, y), reader_pixel(from, common.x, y), row_bytes);
}

void reader_window_repeat(const reader_window *window, reader_rect rect, reader_offset offset) {
    const reader_rect held = reader_overlap(window->rect, reader_moved(window->rect, offset, -1));
    const reader_rect target = reader_overlap(rect, held);
    if (!reader_area(target)) return;
    uint8_t *first = reader_pixel(window, target.x, target.y);
    const uint8_t *source = reader_pixel(window, target.x + offset.dx, target.y + offset.dy);
    copy_earlier_bytes(first, window->stride, (size_t)target.width * reader_pixel_bytes(window),
                       (size_t)target.height, (size_t)(first - source));
}

/* The CRC continued over samples of several bytes, lowest first whatever the machine's order. */
static uint32_t crc_of_wide(const reader_context *context, uint32_t crc, const uint8_t *samples,
                            size_t count, int sample_bytes) {
    enum { AT_ONCE = 256 };
    uint8_t bytes[sizeof(uint64_t) * AT_ONCE];
    for (size_t done = 0; done < count; done += AT_ONCE) {
        const size_t taken = count - done < AT_ONCE ? count - done : AT_ONCE;
        size_t size = 0;
        for (size_t i = 0; i < taken; i++) {
            const uint64_t sample = reader_load_wide(samples, sample_bytes, done + i);
            for (int byte = 0; byte < sample_bytes; byte++)
                bytes[size++] = (uint8_t)(sample >> 8 * byte);
        }
        crc = reader_crc(&context->crc, crc, bytes, size);
    }
    return crc;
}

uint32_t reader_window_crc(const reader_context *context, const reader_window *window) {
    const size_t count = (size_t)window->rect.width * (size_t)window->channels;
    uint32_t crc = 0;
    for (int64_t row = 0; row < window->rect.height; row++) {
        const uint8_t *samples = window->bytes + (size_t)row * window->stride;
        if (window->sample_bytes == 1)
            crc = reader_crc(&context->crc, crc, samples, count);
        else
            crc = crc_of_wide(context, crc, samples, count, window->sample_bytes);
    }
    return crc;
}
