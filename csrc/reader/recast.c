#include "reader/recast.h"

#include "base/assertion.h"
#include "reader/window.h"

reader_recast reader_no_recast(const reader_header *header) {
    return (reader_recast){.kind = READER_NOT_RECAST,
                           .coded = *header,
                           .width = header->width,
                           .height = header->height};
}

/* Each of these reads a kind's numbers, and returns whether they fit the picture. */

static bool read_enlarged(reader_cursor *cursor, reader_recast *recast) {
    const int64_t across = recast->enlarged.across = reader_take_varint(cursor, READER_MAX_SIDE);
    const int64_t left = recast->enlarged.left = reader_take_varint(cursor, READER_MAX_SIDE);
    const int64_t down = recast->enlarged.down = reader_take_varint(cursor, READER_MAX_SIDE);
    const int64_t top = recast->enlarged.top = reader_take_varint(cursor, READER_MAX_SIDE);
    if (left >= across || across > recast->width || top >= down || down > recast->height)
        return false;
    recast->coded.width = reader_divide_up(recast->width + left, across);
    recast->coded.height = reader_divide_up(recast->height + top, down);
    return true;
}

static bool read_unwrapped(reader_cursor *cursor, reader_recast *recast) {
    const int64_t pixels = recast->width * recast->height;
    const int64_t width = reader_take_varint(cursor, READER_MAX_SIDE);
    if (!width || width > pixels) return false;
    recast->coded.width = width;
    recast->coded.height = reader_divide_up(pixels, width);
    return true;
}

static bool read_spread(reader_cursor *cursor, reader_recast *recast) {
    enum { NUMBER_LIMIT = 1 << 24 };
    recast->spread.is_blue_first = (uint32_t)reader_take_varint(cursor, READER_MAX_SIDE);
    recast->spread.least = (uint32_t)reader_take_varint(cursor, READER_MAX_SIDE);
    recast->spread.step = (uint32_t)reader_take_varint(cursor, READER_MAX_SIDE);
    recast->spread.low_bits = (uint32_t)reader_take_varint(cursor, READER_MAX_SIDE);
    recast->spread.alpha = (uint32_t)reader_take_varint(cursor, READER_MAX_SIDE);
    const bool is_colour = recast->coded.channels >= 3 && recast->coded.depth == 8;
    recast->coded.channels = recast->spread.low_bits ? 2 : 1;
    recast->coded.depth = 16;
    return is_colour && recast->spread.is_blue_first <= 1 && recast->spread.least < NUMBER_LIMIT &&
           recast->spread.step < NUMBER_LIMIT && recast->spread.low_bits <= 8 &&
           recast->spread.alpha <= READER_BYTE_MAX;
}

bool reader_read_recast(reader_context *context, reader_span section, const reader_header *header,
                        reader_recast *recast) {
    static bool (*const READERS[])(reader_cursor *,
                                   reader_recast *) = {[READER_ENLARGED] = read_enlarged,
                                                       [READER_UNWRAPPED] = read_unwrapped,
                                                       [READER_SPREAD] = read_spread};
    reader_cursor cursor = reader_cursor_at(context, section);
    *recast = reader_no_recast(header);
    recast->kind = (reader_recast_kind)reader_take_varint(&cursor, READER_NOT_RECAST - 1);
    const bool fits = READERS[recast->kind](&cursor, recast);
    return reader_require(context, fits && !cursor.left.size, "its recasting");
}

/* The least rectangle around the places, in reading order, from a rectangle's first pixel to its
 * last, when rows of `old_width` are cut anew to `width`. Places from `count` on are dropped. */
static reader_rect rewrapped(reader_rect rect, int64_t old_width, int64_t width, int64_t count) {
    const int64_t first = rect.y * old_width + rect.x;
    const int64_t end = (rect.y + rect.height - 1) * old_width + rect.x + rect.width;
    const int64_t last = reader_min(end, count) - 1;
    if (last < first) return (reader_rect){0, 0, 0, 0};
    const int64_t rows = last / width - first / width + 1;
    if (rows > 1) return (reader_rect){0, first / width, width, rows};
    return (reader_rect){first % width, first / width, last - first + 1, 1};
}

reader_rect reader_recast_needs(const reader_recast *recast, reader_rect area) {
    if (recast->kind == READER_UNWRAPPED)
        return rewrapped(area, recast->width, recast->coded.width, recast->width * recast->height);
    if (recast->kind != READER_ENLARGED) return area;
    const int64_t x = area.x + recast->enlarged.left;
    const int64_t y = area.y + recast->enlarged.top;
    const int64_t left = x / recast->enlarged.across;
    const int64_t top = y / recast->enlarged.down;
    const int64_t right = reader_divide_up(x + area.width, recast->enlarged.across);
    const int64_t bottom = reader_divide_up(y + area.height, recast->enlarged.down);
    return (reader_rect){left, top, right - left, bottom - top};
}

reader_rect reader_recast_gives(const reader_recast *recast, reader_rect coded) {
    if (recast->kind == READER_UNWRAPPED)
        return rewrapped(coded, recast->coded.width, recast->width, recast->width * recast->height);
    if (recast->kind != READER_ENLARGED) return coded;
    const reader_rect enlarged = {coded.x * recast->enlarged.across - recast->enlarged.left,
                                  coded.y * recast->enlarged.down - recast->enlarged.top,
                                  coded.width * recast->enlarged.across,
                                  coded.height * recast->enlarged.down};
    return reader_overlap(enlarged, (reader_rect){0, 0, recast->width, recast->height});
}

/* Each of these makes row y of `out`. */

static void enlarge_row(const reader_recast *recast, const reader_window *coded,
                        const reader_window *out, int64_t y) {
    const int64_t across = recast->enlarged.across;
    const int64_t coded_y = (y + recast->enlarged.top) / recast->enlarged.down;
    const int64_t end = out->rect.x + out->rect.width;
    for (int64_t x = out->rect.x; x < end;) {
        const int64_t uncut_x = x + recast->enlarged.left;
        const int64_t copies = reader_min(across - uncut_x % across, end - x);
        const uint8_t *pixel = reader_pixel(coded, uncut_x / across, coded_y);
        reader_window_fill(out, (reader_rect){x, y, copies, 1}, pixel);
        x += copies;
    }
}

static void unwrap_row(const reader_recast *recast, const reader_window *coded,
                       const reader_window *out, int64_t y) {
    const int64_t coded_width = recast->coded.width;
    const int64_t end = out->rect.x + out->rect.width;
    for (int64_t x = out->rect.x; x < end;) {
        const int64_t place = y * recast->width + x;
        const int64_t count = reader_min(coded_width - place % coded_width, end - x);
        memcpy(reader_pixel(out, x, y),
               reader_pixel(coded, place % coded_width, place / coded_width),
               (size_t)count * reader_pixel_bytes(out));
        x += count;
    }
}

static void spread_row(const reader_recast *recast, const reader_window *coded,
                       const reader_window *out, int64_t y) {
    const int highest = recast->spread.is_blue_first ? 2 : 0;
    for (int64_t x = out->rect.x; x < out->rect.x + out->rect.width; x++) {
        const uint8_t *parts = reader_pixel(coded, x, y);
        uint32_t steps = (uint32_t)reader_load(parts, 2, 0) << recast->spread.low_bits;
        if (recast->spread.low_bits) steps |= reader_load(parts, 2, 1);
        const uint32_t number = recast->spread.least + recast->spread.step * steps;
        uint8_t *pixel = reader_pixel(out, x, y);
        pixel[highest] = (uint8_t)(number >> 16);
        pixel[1] = (uint8_t)(number >> 8);
        pixel[2 - highest] = (uint8_t)number;
        if (out->channels == 4) pixel[3] = (uint8_t)recast->spread.alpha;
    }
}

void reader_recast_apply(const reader_recast *recast, const reader_window *coded,
                         const reader_window *out) {
    static void (*const ROW_MAKERS[])(const reader_recast *, const reader_window *,
                                      const reader_window *,
                                      int64_t) = {[READER_ENLARGED] = enlarge_row,
                                                  [READER_UNWRAPPED] = unwrap_row,
                                                  [READER_SPREAD] = spread_row};
    ASSERT(recast->kind != READER_NOT_RECAST);
    for (int64_t y = out->rect.y; y < out->rect.y + out->rect.height; y++)
        ROW_MAKERS[recast->kind](recast, coded, out, y);
}
