/* Records of GIF: "The envelope" and "Showing" in docs/format/gif.md. */
#include "reader/frames.h"
#include "reader/sources/source.h"

enum { SCREEN_FLAGS_AT = 10, SCREEN_BYTES = 13, HAS_TABLE = 0x80, TABLE_SIZE_MASK = 7 };
enum { EXTENSION = 0x21, CONTROL_LABEL = 0xF9, APPLICATION_LABEL = 0xFF };
enum { CONTROL_BYTES = 4, DELAY_AT = 1, TRANSPARENT_AT = 3, HAS_TRANSPARENT = 1 };
enum { DISPOSAL_SHIFT = 2, DISPOSAL_MASK = 7, MICROSECONDS_IN_A_DELAY = 10000 };
enum { MOST_ROOT_BITS = 11, NO_INDEX = -1, UNKNOWN_PLAYS = -1 };

/* The record's details are one of these for each frame. */
typedef struct {
    reader_span table;
    int transparent_index;  /* or NO_INDEX */
    int transparent_sample; /* which stands for that index, and whose own place the index takes */
} frame_colours;

/* What a lead's extensions say. */
typedef struct {
    uint8_t control[CONTROL_BYTES]; /* zeros without one */
    int64_t plays;
} extensions;

static bool require(reader_context *context, bool holds) {
    return holds ? reader_is_well(context) : reader_damaged(context, "its GIF blocks are invalid");
}

/* The colour table that the flags of the screen or of an image announce. */
static reader_span take_table(reader_cursor *cursor, int flags) {
    return reader_take(cursor, flags & HAS_TABLE ? 3 * (2 << (flags & TABLE_SIZE_MASK)) : 0);
}

/* Returns the global table. */
static reader_span take_screen(reader_cursor *lead) {
    const reader_span screen = reader_take(lead, SCREEN_BYTES);
    return take_table(lead, screen.size ? screen.bytes[SCREEN_FLAGS_AT] : 0);
}

/* Takes all of an extension's sub-blocks, and keeps the first two. */
static void take_sub_blocks(reader_cursor *lead, reader_span first_two[2]) {
    size_t count = 0;
    for (int size = reader_take_byte(lead); size; size = reader_take_byte(lead)) {
        const reader_span sub_block = reader_take(lead, size);
        if (count < 2) first_two[count++] = sub_block;
    }
}

/* By an application extension's sub-blocks; or UNKNOWN_PLAYS. */
static int64_t plays_in(const reader_span blocks[2]) {
    enum { NAME_BYTES = 11, LOOP_BYTES = 3, LOOP_KIND = 1 };
    const bool is_named = reader_starts_with(blocks[0], "NETSCAPE2.0", NAME_BYTES) ||
                          reader_starts_with(blocks[0], "ANIMEXTS1.0", NAME_BYTES);
    if (!is_named || blocks[0].size != NAME_BYTES) return UNKNOWN_PLAYS;
    if (blocks[1].size < LOOP_BYTES || blocks[1].bytes[0] != LOOP_KIND) return UNKNOWN_PLAYS;
    const int64_t repeats = reader_little_endian(blocks[1].bytes + 1, 2);
    return repeats ? repeats + 1 : 0;
}

/* To the lead's end. The last control counts, and the first count of plays. */
static extensions take_extensions(reader_cursor *lead) {
    extensions found = {.plays = UNKNOWN_PLAYS};
    while (lead->left.size && reader_is_well(lead->context)) {
        const int kind = reader_take_byte(lead);
        if (!kind || !require(lead->context, kind == EXTENSION)) continue;
        const int label = reader_take_byte(lead);
        reader_span blocks[2] = {{NULL, 0}, {NULL, 0}};
        take_sub_blocks(lead, blocks);
        if (label == CONTROL_LABEL && blocks[0].size >= CONTROL_BYTES)
            memcpy(found.control, blocks[0].bytes, CONTROL_BYTES);
        if (label == APPLICATION_LABEL && found.plays == UNKNOWN_PLAYS)
            found.plays = plays_in(blocks);
    }
    return found;
}

static void gif_frame_palette(const reader_document *document, int frame, reader_palette *palette) {
    const frame_colours *own = (const frame_colours *)document->record.details + frame;
    reader_clear_palette(palette);
    for (size_t index = 0; index < own->table.size / 3; index++)
        memcpy(palette->colours[index], own->table.bytes + 3 * index, 3);
    if (own->transparent_index == NO_INDEX) return;
    memmove(palette->colours[own->transparent_index], palette->colours[own->transparent_sample], 4);
    memset(palette->colours[own->transparent_sample], 0, 4);
}

/* The frame's colours must be set. */
static reader_page step_of(const reader_document *document, int frame, const uint8_t *control) {
    /* Browsers take 4 as 3. */
    static const reader_disposal DISPOSALS[DISPOSAL_MASK + 1] = {
        [2] = READER_CLEAR, [3] = READER_RESTORE, [4] = READER_RESTORE};
    reader_page step = reader_usual_page(document, frame);
    step.step = reader_frame_rect(&document->record, frame);
    step.blends = true;
    step.disposal = DISPOSALS[control[0] >> DISPOSAL_SHIFT & DISPOSAL_MASK];
    step.microseconds =
        MICROSECONDS_IN_A_DELAY * (int64_t)reader_little_endian(control + DELAY_AT, 2);
    return step;
}

/* Where the first image lies in the first frame, which is the whole canvas. */
static reader_rect take_first_image(reader_cursor *cursor, const reader_header *header) {
    reader_rect rect;
    rect.x = reader_take_varint(cursor, UINT16_MAX);
    rect.y = reader_take_varint(cursor, UINT16_MAX);
    rect.width = reader_take_varint(cursor, UINT16_MAX);
    rect.height = reader_take_varint(cursor, UINT16_MAX);
    require(cursor->context, reader_area(rect) && rect.x + rect.width <= header->width &&
                                 rect.y + rect.height <= header->height);
    return rect;
}

/* Fills in each frame's colours and page. */
static bool read_envelope(reader_document *document) {
    reader_context *context = document->context;
    reader_cursor cursor = reader_cursor_at(context, document->envelope.span);
    const int transparent_sample = reader_take_byte(&cursor);
    const reader_rect first_image = take_first_image(&cursor, &document->record.header);
    frame_colours *colours = document->record.details;
    reader_span global_table = {NULL, 0};
    int64_t plays = 1;
    for (int frame = 0; frame < document->record.frame_count; frame++) {
        reader_cursor lead = reader_cursor_at(context, reader_take_prefixed(&cursor));
        const reader_span local_table = take_table(&cursor, reader_take_byte(&cursor));
        const int root_bits = reader_take_byte(&cursor);
        if (!frame) global_table = take_screen(&lead);
        const extensions found = take_extensions(&lead);
        if (!require(context, root_bits >= 1 && root_bits <= MOST_ROOT_BITS)) return false;
        if (!frame && found.plays != UNKNOWN_PLAYS) plays = found.plays;
        colours[frame].table = local_table.size ? local_table : global_table;
        colours[frame].transparent_index =
            found.control[0] & HAS_TRANSPARENT ? found.control[TRANSPARENT_AT] : NO_INDEX;
        colours[frame].transparent_sample = transparent_sample;
        document->pages[frame] = step_of(document, frame, found.control);
    }
    document->pages[0].step = first_image;
    reader_animate(document, plays);
    return true;
}

static bool prepare_gif(reader_document *document) {
    reader_record *record = &document->record;
    const reader_header *header = &record->header;
    const bool is_plain_indices =
        header->is_indexed && header->depth == 8 && !header->is_interlaced && !header->has_two_axes;
    if (!require(document->context, is_plain_indices) || !reader_unpack_envelope(document))
        return false;
    record->details =
        reader_allocate(document->context, (size_t)record->frame_count * sizeof(frame_colours));
    return record->details && reader_make_pages(document, record->frame_count) &&
           read_envelope(document) && reader_prepare_levels(document);
}

const reader_source reader_gif_source = {.kind = IFLOW_SOURCE_GIF,
                                         .take_body = reader_take_coded_body,
                                         .prepare = prepare_gif,
                                         .decode = reader_decode_frame,
                                         .frame_palette = gif_frame_palette,
                                         .fill_palette = reader_fill_usual_palette};
