/* Records of BMP: "BMP" in docs/format/showing.md. */
#include "reader/frames.h"
#include "reader/sources/source.h"
#include "reader/sources/strips.h"

/* Places in the file. */
enum {
    HEADER_AT = 14,
    COMPRESSION_AT = 30,
    ALPHA_MASK_AT = 66,
    COLOUR_SPACE_AT = 70,
    PROFILE_OFFSET_AT = 126,
    PROFILE_SIZE_AT = 130
};

/* Sizes of the header. */
enum {
    CORE_HEADER = 12,
    INFO_HEADER = 40,
    LEAST_WITH_ALPHA = 56,
    OS2_HEADER = 64,
    V5_HEADER = 124
};

enum { ALPHA_BIT_FIELDS = 6, EMBEDDED_PROFILE = 0x4D424544, FOURTH_CHANNEL_SLOT = 4 };

/* Bytes past the end count as zeros. */
static uint32_t field(reader_span headers, size_t place) {
    const reader_span rest = reader_span_after(headers, place);
    return reader_little_endian(rest.bytes, rest.size < 4 ? (int)rest.size : 4);
}

/* Whether the mask is the byte of a pixel that holds the fourth channel. */
static bool masks_fourth_channel(const reader_strips *strips, uint32_t mask) {
    for (int i = 0; i < READER_SLOTS; i++) {
        if (strips->first_slots[i] == FOURTH_CHANNEL_SLOT && mask == 0xFFu << 8 * i) return true;
    }
    return false;
}

/* The latest header may point to one, by an offset from its own start. */
static reader_span profile_of(const reader_strips *strips) {
    const reader_span headers = strips->other;
    if (field(headers, HEADER_AT) < V5_HEADER ||
        field(headers, COLOUR_SPACE_AT) != EMBEDDED_PROFILE)
        return (reader_span){NULL, 0};
    const uint64_t offset = HEADER_AT + (uint64_t)field(headers, PROFILE_OFFSET_AT);
    const reader_span rest =
        reader_rest_of_run(&strips->strips[reader_run_before(strips, offset)], offset);
    const uint32_t size = field(headers, PROFILE_SIZE_AT);
    return (reader_span){rest.bytes, size <= rest.size ? size : 0};
}

static reader_page page_of(const reader_document *document, const reader_strips *strips) {
    const uint32_t size = field(strips->other, HEADER_AT);
    const uint32_t compression = size == CORE_HEADER ? 0 : field(strips->other, COMPRESSION_AT);
    if ((size > CORE_HEADER && size < INFO_HEADER) ||
        (compression && !strips->first_slots[READER_SLOTS - 1]))
        return reader_refused_page("is a kind of BMP whose samples are not its colours");
    reader_page page = reader_usual_page(document, 0);
    page.profile = profile_of(strips);
    if (document->record.header.channels < 4) return page;
    const bool states_mask =
        compression == ALPHA_BIT_FIELDS || (size >= LEAST_WITH_ALPHA && size != OS2_HEADER);
    const uint32_t mask = states_mask ? field(strips->other, ALPHA_MASK_AT) : 0;
    if (mask && !masks_fourth_channel(strips, mask))
        return reader_refused_page("has an alpha mask that is not a whole byte of its own");
    page.has_alpha = mask != 0;
    if (!mask) page.alpha_channel = READER_NO_ALPHA;
    return page;
}

static bool list_bmp_page(reader_document *document, reader_strips *strips) {
    if (!reader_make_pages(document, 1)) return false;
    document->pages[0] = page_of(document, strips);
    return true;
}

static bool prepare_bmp(reader_document *document) {
    return reader_prepare_raster(document, list_bmp_page);
}

const reader_source reader_bmp_source = {.kind = IFLOW_SOURCE_BMP,
                                         .take_body = reader_take_coded_body,
                                         .may_be_part = true,
                                         .prepare = prepare_bmp,
                                         .decode = reader_decode_frame,
                                         .fill_palette = reader_fill_usual_palette};
