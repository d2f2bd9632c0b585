/* Records of TIFF: "Pages" and "Tags" under "TIFF" in docs/format/showing.md. */
#include "reader/frames.h"
#include "reader/sources/source.h"
#include "reader/sources/tiff_file.h"

enum {
    SUBFILE_FLAGS = 254,
    SUBFILE_TYPE = 255,
    IMAGE_WIDTH = 256,
    IMAGE_HEIGHT = 257,
    BITS_PER_SAMPLE = 258,
    COMPRESSION = 259,
    PHOTOMETRIC = 262,
    DESCRIPTION = 270,
    SAMPLES_PER_PIXEL = 277,
    COLOUR_MAP = 320,
    TILE_OFFSETS = 324,
    EXTRA_SAMPLES = 338,
    METAMORPH_PLANES = 33629,
    ICC_PROFILE = 34675
};

enum { REDUCED_FLAG = 1, MASK_FLAG = 4, REDUCED_TYPE = 2, UNCOMPRESSED = 1 };
enum { WHITE_IS_ZERO, BLACK_IS_ZERO, RGB, PALETTE };
enum { PREMULTIPLIED_ALPHA = 1, STRAIGHT_ALPHA = 2 };
enum { MOST_PAGES = 1 << 16, DESCRIPTION_BYTES = 4096, MOST_DIGITS = 9 };

#define NOT_FOUND "has a directory that only the iflow command can find, by restoring its strips"

/* A directory that is an image. */
typedef struct {
    const reader_tiff *tiff;
    const reader_directory *directory;
    uint64_t width, height, channels, depth;
    reader_entry offsets;
    bool is_minor;
} image;

static uint64_t number(const image *self, int tag, uint64_t if_absent) {
    return reader_tag_number(self->tiff, self->directory, tag, if_absent);
}

/* It stops at the highest number. */
static uint64_t product(uint64_t a, uint64_t b) {
    return b && a > UINT64_MAX / b ? UINT64_MAX : a * b;
}

/* Returns whether a listed directory is an image. */
static bool read_image(const reader_tiff_file *file, int index, image *self) {
    *self = (image){.tiff = &file->tiff, .directory = &file->listed[index].directory};
    self->width = number(self, IMAGE_WIDTH, 0);
    self->height = number(self, IMAGE_HEIGHT, 0);
    self->channels = number(self, SAMPLES_PER_PIXEL, 1);
    self->depth = number(self, BITS_PER_SAMPLE, 1);
    self->offsets = reader_tiff_offsets(file, self->directory);
    self->is_minor = number(self, SUBFILE_FLAGS, 0) & (REDUCED_FLAG | MASK_FLAG) ||
                     number(self, SUBFILE_TYPE, 0) == REDUCED_TYPE;
    return self->width && self->height && self->offsets.count;
}

static bool starts_with_digit(reader_span text) {
    return text.size && text.bytes[0] >= '0' && text.bytes[0] <= '9';
}

/* Takes a decimal number off the front. */
static uint64_t take_decimal(reader_span *text) {
    uint64_t value = 0;
    for (int digits = 0; digits < MOST_DIGITS && starts_with_digit(*text); digits++) {
        value = 10 * value + (uint64_t)(text->bytes[0] - '0');
        *text = reader_span_after(*text, 1);
    }
    return value;
}

static reader_span description_of(const image *self) {
    const reader_entry entry = reader_find_tag(self->tiff, self->directory, DESCRIPTION);
    const size_t size = (size_t)entry.count * (size_t)entry.value_bytes;
    return (reader_span){entry.values, size < DESCRIPTION_BYTES ? size : DESCRIPTION_BYTES};
}

/* How many images ImageJ says that the file has; 0 if it does not. */
static uint64_t imagej_planes(const image *self) {
    reader_span text = description_of(self);
    if (!reader_starts_with(text, "ImageJ=", strlen("ImageJ="))) return 0;
    return reader_find_text(text, "\nimages=", &text) ? take_decimal(&text) : 0;
}

/* How many planes tifffile says that this directory stands for; 0 if it does not. */
static uint64_t tifffile_planes(const image *self) {
    static const char START[] = "{\"shape\": [";
    reader_span text = description_of(self);
    reader_span unused;
    if (!reader_starts_with(text, START, strlen(START)) || !self->channels ||
        !reader_find_text(text, "\"truncated\": true", &unused))
        return 0;
    uint64_t samples = 1;
    while (text.size && text.bytes[0] != ']') {
        if (starts_with_digit(text))
            samples = product(samples, take_decimal(&text));
        else
            text = reader_span_after(text, 1);
    }
    return samples / self->width / self->height / self->channels;
}

/* For any image but an ImageJ stack. */
static uint64_t planes_of(const image *self) {
    const uint64_t by_metamorph =
        reader_find_tag(self->tiff, self->directory, METAMORPH_PLANES).count;
    const uint64_t planes = by_metamorph ? by_metamorph : tifffile_planes(self);
    return planes ? planes : 1;
}

/* Where a plane starts; or the highest number. */
static uint64_t plane_offset(const image *self, uint64_t plane) {
    const uint64_t row_bits = product(product(self->width, self->channels), self->depth);
    const uint64_t before =
        product(plane, product(self->height, row_bits / 8 + (row_bits % 8 > 0)));
    const uint64_t first = reader_tag_value(self->tiff, self->offsets, 0);
    return before > UINT64_MAX - first ? UINT64_MAX : first + before;
}

/* A colour map's values have 16 bits, but most stand for 8. This says how to get those. */
typedef enum { LOW_BYTES, HIGH_BYTES, WHOLE_VALUES } map_reading;

static map_reading reading_of(reader_span map, bool is_big_endian) {
    bool has_high_bytes = false;
    bool has_own_low_bytes = false;
    for (size_t at = 0; at < map.size; at += 2) {
        const uint8_t high = map.bytes[at + !is_big_endian];
        const uint8_t low = map.bytes[at + is_big_endian];
        has_high_bytes |= high != 0;
        has_own_low_bytes |= low != 0 && low != high;
    }
    return !has_high_bytes ? LOW_BYTES : has_own_low_bytes ? WHOLE_VALUES : HIGH_BYTES;
}

static void fill_from_map(const reader_document *document, const reader_page *page,
                          reader_colour *palette) {
    (void)document;
    const int shift = reading_of(page->palette, page->is_palette_big_endian) == HIGH_BYTES ? 8 : 0;
    const size_t entries = (size_t)page->highest + 1;
    for (size_t i = 0; i < entries; i++) {
        for (size_t place = 0; place < READER_ALPHA_PLACE; place++) {
            const uint8_t *value = page->palette.bytes + 2 * (place * entries + i);
            palette[i].channels[place] =
                (uint16_t)(reader_number(value, 2, page->is_palette_big_endian) >> shift);
        }
        palette[i].channels[READER_ALPHA_PLACE] = (uint16_t)page->white;
    }
}

/* The page with its ColorMap. */
static reader_page with_map(const image *self, reader_page page) {
    const reader_entry map = reader_find_tag(self->tiff, self->directory, COLOUR_MAP);
    if (self->channels != 1 || page.highest > READER_BYTE_MAX || map.value_bytes != 2 ||
        map.count != 3 * ((uint64_t)page.highest + 1))
        return reader_refused_page("has a page whose colour map cannot be read");
    page.palette = (reader_span){map.values, 2 * (size_t)map.count};
    page.is_palette_big_endian = self->tiff->is_big_endian;
    const bool is_deep = reading_of(page.palette, page.is_palette_big_endian) == WHOLE_VALUES;
    reader_page_use_palette(&page, is_deep ? UINT16_MAX : READER_BYTE_MAX, false);
    return page;
}

/* By ExtraSamples. */
static void find_alpha(const image *self, int channels, reader_page *page) {
    const reader_entry extras = reader_find_tag(self->tiff, self->directory, EXTRA_SAMPLES);
    page->alpha_channel =
        !extras.count && channels == page->colours + 1 ? page->colours : READER_NO_ALPHA;
    for (int i = 0; page->colours + i < channels && (uint64_t)i < extras.count; i++) {
        const uint64_t meaning = reader_tag_value(self->tiff, extras, (uint64_t)i);
        if (meaning != PREMULTIPLIED_ALPHA && meaning != STRAIGHT_ALPHA) continue;
        page->alpha_channel = page->colours + i;
        page->is_premultiplied = meaning == PREMULTIPLIED_ALPHA;
        break;
    }
    page->has_alpha = page->alpha_channel != READER_NO_ALPHA;
}

/* The making of a record's pages. */
typedef struct {
    reader_document *document;
    reader_tiff_file file;
    int only_image;         /* in the list, if no other gives pages; or else -1 */
    uint64_t imagej_planes; /* of that image, or 0 */
    uint64_t page_count;
    uint64_t planes_end; /* the greatest end of a stack's planes within the original */
} paging;

/* What an image's tags say of its planes' samples. */
static reader_page look_of(const paging *self, const image *own) {
    const reader_header *header = &self->document->record.header;
    const uint64_t photometric = number(own, PHOTOMETRIC, BLACK_IS_ZERO);
    reader_page page = reader_plain_page(header, 0);
    page.colours = photometric == RGB ? 3 : 1;
    if (photometric > PALETTE || header->channels < page.colours)
        return reader_refused_page(
            "has a page whose channels are not grey, RGB or a palette's indices");
    const reader_entry profile = reader_find_tag(own->tiff, own->directory, ICC_PROFILE);
    page.profile =
        (reader_span){profile.values, (size_t)profile.count * (size_t)profile.value_bytes};
    page.orientation = reader_directory_orientation(own->tiff, own->directory);
    if (photometric == PALETTE) return with_map(own, page);
    find_alpha(own, header->channels, &page);
    return page;
}

/* The frame whose samples start at that offset, if it has the image's size and kind; or else -1. */
static int frame_at(const paging *self, const image *own, uint64_t offset) {
    const reader_record *record = &self->document->record;
    const reader_strip *strip = reader_tiff_strip_at(&self->file, offset);
    if (!strip) return -1;
    const reader_rect rect = reader_frame_rect(record, strip->frame);
    const bool fits = (uint64_t)rect.width == own->width && (uint64_t)rect.height == own->height &&
                      (uint64_t)record->header.channels == own->channels &&
                      (uint64_t)record->header.depth == own->depth;
    return fits ? strip->frame : -1;
}

/* Fills in an image's pages. Those without a frame stay refused. */
static void make_pages(paging *self, const image *own, uint64_t planes, reader_page *pages) {
    self->file.is_lost = false;
    const reader_page look = look_of(self, own);
    const bool is_contiguous =
        own->offsets.tag != TILE_OFFSETS && number(own, COMPRESSION, UNCOMPRESSED) == UNCOMPRESSED;
    const uint64_t first = plane_offset(own, 0);
    const uint64_t plane_bytes = plane_offset(own, 1) - first;
    if (self->file.is_lost) {
        pages[0] = reader_refused_page(NOT_FOUND);
        return;
    }
    for (uint64_t plane = 0; plane < (is_contiguous ? planes : 1); plane++) {
        if (product(plane, plane_bytes) >= UINT64_MAX - first) break;
        const int frame = frame_at(self, own, first + plane * plane_bytes);
        if (frame < 0) continue;
        pages[plane] = look;
        pages[plane].frame = frame;
    }
    const uint64_t end = plane_offset(own, planes);
    if (planes > 1 && end <= reader_tiff_size(&self->file) && end > self->planes_end)
        self->planes_end = end;
}

/* Finds whether one image alone gives the pages: the largest, if all are minor, or an ImageJ stack.
 * The list ends before a directory that cannot be read in full. */
static void choose_images(paging *self) {
    reader_tiff_file *file = &self->file;
    uint64_t largest_area = 0;
    uint64_t major_count = 0;
    int largest = -1;
    int first_major = -1;
    image own;
    for (int i = 0; i < file->count; i++) {
        file->is_lost = false;
        const bool is_image = read_image(file, i, &own);
        if (is_image) description_of(&own);
        if (file->is_lost) {
            file->is_cut_short = true;
            file->count = i;
        } else if (is_image) {
            if (!own.is_minor && !major_count++) first_major = i;
            if (product(own.width, own.height) > largest_area) largest = i;
            if (largest == i) largest_area = product(own.width, own.height);
        }
    }
    self->only_image = major_count || file->is_cut_short ? -1 : largest;
    const int first = major_count ? first_major : self->only_image;
    if (first < 0 || !read_image(file, first, &own)) return;
    const uint64_t planes = imagej_planes(&own);
    if (planes > major_count && planes > 1) {
        self->only_image = first;
        self->imagej_planes = planes;
    }
}

/* Counts the pages, and fills them in too unless `pages` is NULL. */
static void go_through_images(paging *self, reader_page *pages) {
    self->page_count = 0;
    for (int i = 0; i < self->file.count && self->page_count <= MOST_PAGES; i++) {
        image own;
        if (!read_image(&self->file, i, &own)) continue;
        if (self->only_image >= 0 ? i != self->only_image : own.is_minor) continue;
        const uint64_t planes = self->imagej_planes ? self->imagej_planes : planes_of(&own);
        if (pages) make_pages(self, &own, planes, pages + self->page_count);
        self->page_count += planes > MOST_PAGES ? MOST_PAGES + 1 : planes;
    }
}

/* The directories have been listed. */
static bool list_pages(paging *self) {
    reader_document *document = self->document;
    if (self->file.refusal) return reader_refuse_all_pages(document, self->file.refusal);
    choose_images(self);
    go_through_images(self, NULL);
    if (self->page_count > MOST_PAGES)
        return reader_refuse_all_pages(document, "has too many pages");
    if (!self->page_count && !self->file.is_cut_short)
        return reader_refuse_all_pages(document, "has no directory of an image");
    if (!reader_make_pages(document, (int)self->page_count + 1)) return false;
    go_through_images(self, document->pages);
    reader_page *spare = &document->pages[self->page_count];
    if (self->file.is_cut_short)
        *spare = reader_refused_page(NOT_FOUND);
    else if (reader_tiff_has_further_files(&self->file, self->planes_end))
        *spare = reader_refused_page(READER_FURTHER_FILES);
    else
        document->page_count--;
    return true;
}

static bool list_tiff_pages(reader_document *document, reader_strips *strips) {
    paging self = {.document = document};
    const bool is_listed =
        reader_list_directories(document->context, strips, &self.file) && list_pages(&self);
    reader_release(document->context, self.file.listed);
    return is_listed;
}

static bool prepare_tiff(reader_document *document) {
    return reader_prepare_raster(document, list_tiff_pages);
}

const reader_source reader_tiff_source = {.kind = IFLOW_SOURCE_TIFF,
                                          .take_body = reader_take_coded_body,
                                          .may_be_part = true,
                                          .prepare = prepare_tiff,
                                          .decode = reader_decode_frame,
                                          .fill_palette = fill_from_map};
