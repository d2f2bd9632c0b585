/* Records of PNG and APNG: "Envelope" in docs/format/README.md, and "PNG" in showing.md. */
#include "reader/frames.h"
#include "reader/inflate.h"
#include "reader/sources/directories.h"
#include "reader/sources/source.h"

enum { CHUNK_TYPE_AT = 4, CHUNK_DATA_AT = 8, CHUNK_OVERHEAD = 12 };
enum { ENDS_AS_USUAL = 1, HAS_APPLE_CHUNK = 2 };
enum { ANIMATION_BYTES = 8, PLAYS_AT = 4 };
enum { CONTROL_BYTES = 26, DELAY_AT = 20, DELAY_UNIT_AT = 22, DISPOSAL_AT = 24, BLENDING_AT = 25 };
enum { MOST_PROFILE_BYTES = 1 << 24 };

/* Takes chunks off the front up to the next of that type, and gives its data. Its `bytes` are NULL
 * if there is none. */
static reader_span next_chunk(reader_span *chunks, const char *type) {
    while (chunks->size >= CHUNK_OVERHEAD) {
        const uint8_t *chunk = chunks->bytes;
        const uint32_t length = reader_big_endian(chunk, 4);
        if (length > chunks->size - CHUNK_OVERHEAD) break;
        *chunks = reader_span_after(*chunks, (uint64_t)length + CHUNK_OVERHEAD);
        if (!memcmp(chunk + CHUNK_TYPE_AT, type, 4))
            return (reader_span){chunk + CHUNK_DATA_AT, length};
    }
    return (reader_span){NULL, 0};
}

static reader_span first_chunk(reader_span chunks, const char *type) {
    return next_chunk(&chunks, type);
}

static reader_span last_chunk(reader_span chunks, const char *type) {
    reader_span last = {NULL, 0};
    for (reader_span found = next_chunk(&chunks, type); found.bytes;
         found = next_chunk(&chunks, type))
        last = found;
    return last;
}

/* Restoring costs 16 bytes for each chunk, which costs the record almost nothing. The library does
 * not restore, but refuses the same records as the command. */
static bool check_chunk_count(reader_context *context, int64_t chunks) {
    enum { ALWAYS_ALLOWED = 1 << 20, PIXELS_FOR_EACH = 1 << 10 };
    const int64_t most = reader_max(ALWAYS_ALLOWED, (int64_t)context->max_pixels / PIXELS_FOR_EACH);
    if (chunks <= most) return true;
    const reader_numeral count = reader_decimal((uint64_t)chunks);
    const reader_numeral limit = reader_decimal((uint64_t)most);
    return READER_FAIL(context, IFLOW_ERROR_LIMIT, "has ", count.text,
                       " chunks of image data, over the limit of ", limit.text);
}

/* Finds each frame's lead, the chunks before it, and whether the file is Apple's variant. */
static bool read_envelope(reader_document *document, reader_span *leads, bool *is_apple) {
    reader_context *context = document->context;
    const reader_record *record = &document->record;
    if (!document->envelope.span.size && record->frame_count == 1) return true;
    reader_cursor cursor = reader_cursor_at(context, document->envelope.span);
    int64_t all_chunks = 0;
    leads[0] = reader_take_prefixed(&cursor);
    for (int frame = 1; frame < record->frame_count; frame++) {
        leads[frame] = reader_take_prefixed(&cursor);
        const int64_t sequence = reader_take_varint(&cursor, UINT32_MAX);
        const int64_t chunks = reader_take_varint(&cursor, READER_MAX_FRAMES);
        if (!chunks || sequence + chunks - 1 > UINT32_MAX)
            return reader_damaged(context, "a frame's chunks are invalid");
        all_chunks += chunks;
    }
    const int known_flags = ENDS_AS_USUAL | (record->version > 1 ? HAS_APPLE_CHUNK : 0);
    if (reader_take_varint(&cursor, known_flags) & HAS_APPLE_CHUNK)
        *is_apple = reader_take_prefixed(&cursor).size > 0;
    return reader_is_well(context) && check_chunk_count(context, all_chunks);
}

/* From PLTE and tRNS. */
static void read_palette(reader_document *document, reader_span chunks) {
    const reader_span colours = first_chunk(chunks, "PLTE");
    const reader_span alphas = first_chunk(chunks, "tRNS");
    reader_clear_palette(&document->palette);
    for (size_t i = 0; i < READER_PALETTE_SIZE; i++) {
        if (i < colours.size / 3) memcpy(document->palette.colours[i], colours.bytes + 3 * i, 3);
        if (i < alphas.size) document->palette.colours[i][READER_ALPHA_PLACE] = alphas.bytes[i];
    }
}

/* What the chunks before the image data say of every frame. */
static reader_page first_page(const reader_document *document, reader_span chunks, bool is_apple) {
    const reader_header *header = &document->record.header;
    reader_page page = reader_usual_page(document, 0);
    const reader_span key = first_chunk(chunks, "tRNS");
    if (!header->is_indexed && header->channels % 2 && key.size == 2 * (size_t)header->channels) {
        for (int i = 0; i < header->channels; i++)
            page.key[i] =
                (uint16_t)(reader_big_endian(key.bytes + 2 * i, 2) & (uint32_t)page.highest);
        page.has_key = true;
        page.has_alpha = true;
    }
    page.is_premultiplied = is_apple && header->channels % 2 == 0;
    page.orientation = reader_exif_orientation(first_chunk(chunks, "eXIf"));
    page.profile = first_chunk(chunks, "iCCP");
    return page;
}

/* Fills in a step from its fcTL chunk, and returns whether that is sound. */
static bool read_control(reader_span control, reader_page *step) {
    enum { MICROSECONDS_IN_A_SECOND = 1000000, USUAL_DELAY_UNIT = 100 };
    if (control.size != CONTROL_BYTES) return false;
    if (control.bytes[DISPOSAL_AT] > READER_RESTORE || control.bytes[BLENDING_AT] > 1) return false;
    const int64_t delay = reader_big_endian(control.bytes + DELAY_AT, 2);
    const int64_t unit = reader_big_endian(control.bytes + DELAY_UNIT_AT, 2);
    step->microseconds = delay * MICROSECONDS_IN_A_SECOND / (unit ? unit : USUAL_DELAY_UNIT);
    step->disposal = (reader_disposal)control.bytes[DISPOSAL_AT];
    step->blends = control.bytes[BLENDING_AT];
    return true;
}

/* A page for each frame that has a control. A broken animation has its first frame and a refusal.
 */
static bool list_steps(reader_document *document, const reader_span *leads, reader_page still,
                       reader_span animation) {
    const int skipped = last_chunk(leads[0], "fcTL").bytes ? 0 : 1;
    const int steps = document->record.frame_count - skipped;
    if (!reader_make_pages(document, steps)) return false;
    bool is_sound = reader_big_endian(animation.bytes, 4) == (uint32_t)steps;
    for (int i = 0; i < steps && is_sound; i++) {
        document->pages[i] = still;
        document->pages[i].frame = skipped + i;
        document->pages[i].step = reader_frame_rect(&document->record, skipped + i);
        is_sound = read_control(last_chunk(leads[skipped + i], "fcTL"), &document->pages[i]);
    }
    if (is_sound) {
        reader_animate(document, reader_big_endian(animation.bytes + PLAYS_AT, 4));
        return true;
    }
    if (!reader_make_pages(document, 2)) return false;
    document->pages[0] = still;
    document->pages[1] = reader_refused_page("has an animation whose control chunks are invalid");
    return true;
}

/* `leads` has room for one a frame. */
static bool prepare_with(reader_document *document, reader_span *leads) {
    bool is_apple = false;
    if (!read_envelope(document, leads, &is_apple)) return false;
    read_palette(document, leads[0]);
    if (!reader_prepare_levels(document)) return false;
    const reader_page still = first_page(document, leads[0], is_apple);
    const reader_span animation = first_chunk(leads[0], "acTL");
    if (document->record.frame_count > 1 && animation.size == ANIMATION_BYTES)
        return list_steps(document, leads, still, animation);
    if (!reader_make_pages(document, 1)) return false;
    document->pages[0] = still;
    return true;
}

static bool prepare_png(reader_document *document) {
    if (!reader_unpack_envelope(document)) return false;
    const size_t frames = (size_t)document->record.frame_count;
    reader_span *leads = reader_allocate(document->context, frames * sizeof *leads);
    const bool is_prepared = leads && prepare_with(document, leads);
    reader_release(document->context, leads);
    return is_prepared;
}

/* An iCCP chunk is a name, a zero that ends it, a zero for deflate, and the stream. */
static bool inflate_profile(const reader_document *document, reader_span chunk,
                            reader_blob *profile) {
    const uint8_t *name_end = memchr(chunk.bytes, 0, chunk.size);
    if (!name_end) return true;
    const reader_span rest = reader_span_after(chunk, (uint64_t)(name_end - chunk.bytes));
    if (!reader_starts_with(rest, "\0\0", 2)) return true;
    return reader_inflate(document->context, reader_span_after(rest, 2), MOST_PROFILE_BYTES,
                          profile);
}

const reader_source reader_png_source = {.kind = IFLOW_SOURCE_PNG,
                                         .take_body = reader_take_coded_body,
                                         .prepare = prepare_png,
                                         .decode = reader_decode_frame,
                                         .fill_palette = reader_fill_usual_palette,
                                         .unpack_profile = inflate_profile};
