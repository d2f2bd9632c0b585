#include "reader/series.h"

/* A series' flags. */
enum {
    IS_TRANSPOSED = 1,
    HAS_BANDS = 2,
    HAS_WHITE = 8,
    HAS_ORIENTATION = 16,
    HAS_KEPT = 32,
    IS_INVERTED = 64,
    IS_PREMULTIPLIED = 128,
    IS_UNSHOWABLE = 256,
    HAS_PALETTE = 512,
    HAS_FILL = 1024,
    IS_BOOLEAN = 2048,
    ALL_FLAGS = 8191
};

enum { MOST_AXES = 64, MOST_BANDS = 1 << 16, LAST_ORIENTATION = 8, SECTION_VERSION = 2 };

static bool require(reader_cursor *cursor, bool holds) {
    return reader_require(cursor->context, holds, "the description of its pages");
}

/* Any product above READER_ANY_NUMBER is given as one more than that. */
static int64_t capped_product(int64_t a, int64_t b) {
    return b && a > READER_ANY_NUMBER / b ? READER_ANY_NUMBER + 1 : a * b;
}

/* Returns how many elements the true array has. */
static int64_t take_shape(reader_cursor *cursor, reader_series *series) {
    series->axes = (int)reader_take_varint(cursor, MOST_AXES);
    series->shape = cursor->left;
    int64_t elements = 1;
    for (int axis = 0; axis < series->axes; axis++)
        elements = capped_product(elements, reader_take_varint(cursor, READER_ANY_NUMBER));
    return elements;
}

static void take_palette(reader_cursor *cursor, const reader_header *header,
                         reader_series *series) {
    const int64_t channels = reader_take_varint(cursor, READER_ANY_NUMBER);
    const int64_t sample_bytes = reader_take_varint(cursor, READER_ANY_NUMBER);
    series->palette = reader_take_packed(cursor, SECTION_VERSION);
    const bool is_sound = reader_is_plain(header) && header->channels == 1 && series->bands == 1 &&
                          (channels == 3 || channels == 4) &&
                          (sample_bytes == 1 || sample_bytes == 2) &&
                          series->palette.size == channels * sample_bytes << header->depth;
    if (!require(cursor, is_sound)) return;
    series->palette_channels = (int)channels;
    series->palette_sample_bytes = (int)sample_bytes;
}

/* The fields from the white to the palette. */
static void take_look(reader_cursor *cursor, int64_t flags, const reader_header *header,
                      reader_series *series) {
    const int highest = reader_is_plain(header) ? (1 << header->depth) - 1 : 0;
    const int64_t white = flags & HAS_WHITE ? reader_take_varint(cursor, READER_ANY_NUMBER) : 0;
    if (require(cursor, white <= highest))
        series->white = white ? (int)white : series->is_boolean ? 1 : highest;
    series->orientation =
        flags & HAS_ORIENTATION ? (int)reader_take_varint(cursor, LAST_ORIENTATION) : 1;
    if (flags & HAS_KEPT) series->kept_count = (int)reader_take_varint(cursor, READER_MAX_CHANNELS);
    for (int i = 0; i < series->kept_count; i++)
        series->kept[i] =
            (int)reader_min(reader_take_varint(cursor, READER_ANY_NUMBER), MOST_BANDS);
    if (flags & HAS_PALETTE) take_palette(cursor, header, series);

    const int channels =
        series->palette_channels ? series->palette_channels : series->bands * header->channels;
    for (int i = 0; i < series->kept_count; i++)
        require(cursor, series->kept[i] < channels);
    const int shown = series->kept_count ? series->kept_count : channels;
    require(cursor, series->orientation && (!series->is_premultiplied || shown == 2 || shown == 4));
}

bool reader_take_series(reader_cursor *cursor, const reader_header *header, reader_series *series) {
    const reader_span start = cursor->left;
    const int64_t flags = reader_take_varint(cursor, ALL_FLAGS);
    *series = (reader_series){.is_transposed = flags & IS_TRANSPOSED,
                              .is_boolean = flags & IS_BOOLEAN,
                              .is_sparse = flags & HAS_FILL,
                              .is_inverted = flags & IS_INVERTED,
                              .is_premultiplied = flags & IS_PREMULTIPLIED,
                              .is_unshowable = flags & IS_UNSHOWABLE};
    series->first_page = reader_take_varint(cursor, READER_ANY_NUMBER);
    series->pages = reader_take_varint(cursor, READER_ANY_NUMBER);
    series->width = reader_take_varint(cursor, READER_ANY_NUMBER);
    series->height = reader_take_varint(cursor, READER_ANY_NUMBER);
    const int64_t elements = take_shape(cursor, series);
    series->bands = flags & HAS_BANDS ? (int)reader_take_varint(cursor, MOST_BANDS) : 1;
    take_look(cursor, flags, header, series);
    if (series->is_sparse) {
        series->fill = (uint64_t)reader_take_varint(cursor, UINT32_MAX) << 32;
        series->fill |= (uint64_t)reader_take_varint(cursor, UINT32_MAX);
    }
    series->fields = (reader_span){start.bytes, start.size - cursor->left.size};

    const int64_t area = capped_product(series->width, series->height);
    const int64_t page_samples = capped_product(area, series->bands * header->channels);
    const bool has_sound_sizes =
        page_samples && series->width <= READER_MAX_SIDE && series->height <= READER_MAX_SIDE &&
        elements <= READER_ANY_NUMBER && elements == capped_product(page_samples, series->pages);
    const bool has_sound_kind =
        (series->bands == 1 || header->channels == 1) && series->fill >> (header->depth - 1) <= 1 &&
        (!series->is_boolean || (reader_is_plain(header) && header->depth <= 8));
    return require(cursor, has_sound_sizes && has_sound_kind);
}

int64_t reader_series_axis(const reader_series *series, int axis) {
    reader_span left = series->shape;
    int64_t length = 0;
    for (int i = 0; i <= (series->is_transposed ? series->axes - 1 - axis : axis); i++)
        reader_parse_varint(&left, READER_ANY_NUMBER, &length);
    return length;
}
