#include "reader/layout.h"

enum { SPACING_BITS = 3, SPACING_MASK = 7, IS_GREY = 0x40, HAS_LIST = 0x80 };
enum { MOST_TABLE_BYTES = 1 << 17, HIGHEST_RAMP_TOP = 15 };

/* The numbers of one spacing. */
static void take_levels(reader_cursor *cursor, int version, int spacing, int depth,
                        reader_levels *levels) {
    bool is_sound = spacing <= READER_TABLE;
    levels->spacing = is_sound ? (reader_spacing)spacing : READER_IDENTITY;
    levels->bits = depth;
    if (spacing == READER_LINEAR) {
        levels->first = (int)reader_take_varint(cursor, UINT16_MAX);
        levels->step = (int)reader_take_varint(cursor, UINT16_MAX);
        levels->top = (int)reader_take_varint(cursor, UINT16_MAX);
        is_sound =
            levels->step && (levels->first + (int64_t)levels->step * levels->top) >> depth == 0;
    } else if (spacing == READER_SCALED || spacing == READER_REPEATED) {
        levels->bits = (int)reader_take_varint(cursor, depth);
        is_sound = levels->bits > 0;
    } else if (spacing == READER_TABLE) {
        levels->table = reader_take_packed(cursor, version);
    }
    reader_require(cursor->context, is_sound, "the layout");
}

bool reader_take_layout(reader_cursor *cursor, int version, const reader_header *header,
                        reader_layout *layout) {
    const int flags = reader_take_byte(cursor);
    take_levels(cursor, version, flags & SPACING_MASK, header->depth, &layout->colour);
    take_levels(cursor, version, flags >> SPACING_BITS & SPACING_MASK, header->depth,
                &layout->alpha);
    layout->is_grey = flags & IS_GREY;
    layout->has_list = flags & HAS_LIST;
    layout->is_list_plain = version == 1;
    if (layout->has_list && layout->is_list_plain) {
        const int size = (reader_take_byte(cursor) + 1) * header->channels;
        layout->packed_list = (reader_packed){
            .packing = READER_PLAIN, .size = size, .stream = reader_take(cursor, size)};
    } else if (layout->has_list) {
        layout->packed_list = reader_take_packed(cursor, version);
    }
    const bool may_have_list = flags == HAS_LIST && header->depth == 8 && !header->is_indexed;
    const bool is_sound =
        (!layout->is_grey || header->channels >= 3) && (!layout->has_list || may_have_list);
    return reader_require(cursor->context, is_sound, "the layout");
}

/* The sample for a level, in any spacing but a table. */
static uint16_t spaced_sample(const reader_levels *levels, int depth, int64_t level) {
    if (levels->spacing == READER_LINEAR) return (uint16_t)(levels->first + levels->step * level);
    if (levels->spacing == READER_SCALED) {
        const int64_t highest = (1 << depth) - 1;
        return (uint16_t)((2 * level * highest + levels->top) / (2 * levels->top));
    }
    int64_t repeated = 0;
    int filled = 0;
    for (; filled < depth; filled += levels->bits)
        repeated = repeated << levels->bits | level;
    return (uint16_t)(repeated >> (filled - depth));
}

/* A table holds each sample less the one before, less 1. */
static bool read_table(reader_context *context, reader_span table, int depth,
                       reader_levels *levels) {
    levels->samples = reader_allocate(context, table.size * sizeof *levels->samples);
    reader_cursor cursor = reader_cursor_at(context, table);
    int64_t sample = -1;
    int count = 0;
    while (cursor.left.size && reader_is_well(context)) {
        sample += 1 + reader_take_varint(&cursor, READER_ANY_NUMBER);
        if (reader_require(context, sample >> depth == 0, "the layout"))
            levels->samples[count++] = (uint16_t)sample;
    }
    levels->top = count - 1;
    return reader_require(context, count > 0, "the layout");
}

/* Sets `top` and `samples`. */
static bool list_samples(reader_context *context, int depth, reader_levels *levels) {
    if (levels->spacing == READER_TABLE) {
        reader_blob table;
        if (reader_unpack(context, levels->table, MOST_TABLE_BYTES, &table))
            read_table(context, table.span, depth, levels);
        reader_blob_free(context, &table);
        return reader_is_well(context);
    }
    if (levels->spacing != READER_LINEAR) levels->top = (1 << levels->bits) - 1;
    levels->samples = reader_allocate(context, ((size_t)levels->top + 1) * sizeof *levels->samples);
    if (!levels->samples) return false;
    for (int level = 0; level <= levels->top; level++)
        levels->samples[level] = spaced_sample(levels, depth, level);
    return true;
}

/* The list is stored channel by channel, as differences; in version 1, as plain pixels. */
static bool read_list(reader_context *context, reader_span stored, int channels,
                      reader_layout *layout) {
    const int count = (int)stored.size / channels;
    if (!reader_require(context, count && stored.size % (size_t)channels == 0, "the layout"))
        return false;
    for (int channel = 0; channel < channels; channel++) {
        uint8_t sum = 0;
        for (int i = 0; i < count; i++) {
            sum = (uint8_t)(sum + stored.bytes[channel * count + i]);
            layout->list[i][channel] =
                layout->is_list_plain ? stored.bytes[i * channels + channel] : sum;
        }
    }
    for (int i = 1; i < count; i++) {
        const uint32_t before = reader_little_endian(layout->list[i - 1], channels);
        reader_require(context, before < reader_little_endian(layout->list[i], channels),
                       "the layout");
    }
    layout->colour.top = count - 1;
    layout->colour.channels = channels;
    layout->colour.coded = count > 1;
    return reader_is_well(context);
}

bool reader_prepare_layout(reader_context *context, reader_layout *layout,
                           const reader_header *header) {
    if (layout->has_list) {
        reader_blob stored;
        if (reader_unpack(context, layout->packed_list, READER_PALETTE_SIZE * header->channels,
                          &stored))
            read_list(context, stored.span, header->channels, layout);
        reader_blob_free(context, &stored);
        return reader_is_well(context);
    }
    reader_levels *colour = &layout->colour;
    reader_levels *alpha = &layout->alpha;
    if (!list_samples(context, header->depth, colour) ||
        !list_samples(context, header->depth, alpha))
        return false;
    colour->channels = reader_colour_channels(header->channels);
    colour->coded = !colour->top ? 0 : layout->is_grey ? 1 : colour->channels;
    alpha->first_channel = colour->channels;
    alpha->channels = header->channels - colour->channels;
    alpha->coded = alpha->top ? alpha->channels : 0;
    return true;
}

void reader_layout_free(reader_context *context, reader_layout *layout) {
    reader_release(context, layout->colour.samples);
    reader_release(context, layout->alpha.samples);
    layout->colour.samples = NULL;
    layout->alpha.samples = NULL;
}

int reader_groups_channels(const reader_layout *layout, reader_groups groups) {
    return (groups == READER_ALPHA ? 0 : layout->colour.coded) +
           (groups == READER_COLOUR ? 0 : layout->alpha.coded);
}

int reader_groups_top(const reader_layout *layout, reader_groups groups) {
    return (int)reader_max(groups != READER_ALPHA && layout->colour.coded ? layout->colour.top : 0,
                           groups != READER_COLOUR && layout->alpha.coded ? layout->alpha.top : 0);
}

/* A colour list is its own palette. */
static void list_as_palette(const reader_layout *layout, reader_palette *palette) {
    const int channels = layout->colour.channels;
    const int colours = reader_colour_channels(channels);
    for (int level = 0; level <= layout->colour.top; level++) {
        for (int channel = 0; channel < 3; channel++)
            palette->colours[level][channel] = layout->list[level][channel % colours];
        if (channels > colours) palette->colours[level][3] = layout->list[level][colours];
    }
}

/* Gives each level its sample's colour. Returns false for ascending greys, which are a grey picture
 * and need no palette. */
static bool colour_levels(const reader_levels *levels, const reader_palette *indexed,
                          reader_palette *palette) {
    bool is_grey = true;
    int grey_before = -1;
    for (int level = 0; level <= levels->top; level++) {
        const uint8_t *colour = indexed->colours[levels->samples[level]];
        memcpy(palette->colours[level], colour, 4);
        is_grey &= colour[0] == colour[1] && colour[0] == colour[2] && colour[0] > grey_before;
        grey_before = colour[0];
    }
    return !is_grey;
}

bool reader_groups_palette(const reader_layout *layout, reader_groups groups,
                           const reader_palette *indexed, reader_palette *palette) {
    memset(palette, READER_BYTE_MAX, sizeof *palette);
    if (layout->has_list) list_as_palette(layout, palette);
    if (layout->has_list || (indexed && colour_levels(&layout->colour, indexed, palette)))
        return true;
    const int top = reader_groups_top(layout, groups);
    if (reader_groups_channels(layout, groups) != 1 || top > HIGHEST_RAMP_TOP) return false;
    for (int level = 0; level <= top; level++) {
        const uint8_t grey = (uint8_t)(READER_BYTE_MAX * level / top);
        memcpy(palette->colours[level], (uint8_t[]){grey, grey, grey, READER_BYTE_MAX}, 4);
    }
    return true;
}
