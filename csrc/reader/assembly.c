#include "reader/assembly.h"

#include "reader/frames.h"
#include "reader/sources/source.h"
#include "reader/sources/strips.h"
#include "reader/window.h"

/* The array grows with what has been read. */
static bool add_part(reader_assembly *self, reader_listed_part part) {
    if (self->count == self->capacity) {
        const size_t capacity = 2 * self->capacity + 1;
        reader_listed_part *grown =
            reader_allocate(self->context, (uint64_t)capacity * sizeof *grown);
        if (!grown) return false;
        if (self->parts) memcpy(grown, self->parts, self->count * sizeof *grown);
        reader_release(self->context, self->parts);
        self->parts = grown;
        self->capacity = capacity;
    }
    self->parts[self->count++] = part;
    return true;
}

/* A file's only part does not state its length, so all of it is read. */
static uint64_t measure_part(reader_context *context, reader_span left, const reader_place *place) {
    if (reader_is_linked(place)) return place->link.record_bytes;
    reader_document *document = reader_document_new(context, left);
    const size_t size = document ? document->record.bytes.size : 0;
    reader_document_free(document);
    return size;
}

static bool lacks_part(reader_context *context, int64_t number) {
    reader_forget_failure(context);
    const reader_numeral part = reader_decimal((uint64_t)number);
    return READER_FAIL(context, IFLOW_ERROR_DAMAGED, "is truncated, or damaged: it lacks part ",
                       part.text);
}

static bool list_parts(reader_assembly *self, reader_span left, reader_record front) {
    reader_context *context = self->context;
    if (front.place.number) return lacks_part(context, 0);
    for (;;) {
        const reader_place place = front.place;
        const uint64_t size = measure_part(context, left, &place);
        if (!reader_is_well(context)) return false;
        if (size > left.size) return lacks_part(context, place.number);
        const reader_listed_part part = {{left.bytes, (size_t)size}, front.header, place, false};
        if (place.has_box && !add_part(self, part)) return false;
        self->hides_samples |= place.hides_samples;
        self->bytes.size += (size_t)size;
        left = reader_span_after(left, size);
        if (place.is_last) return true;
        if (!reader_read_front_of_part(context, left, &front) || front.source != self->source ||
            !reader_place_follows(&place, &front.place))
            return lacks_part(context, place.number + 1);
    }
}

reader_assembly *reader_assembly_new(reader_context *context, reader_span bytes,
                                     const reader_record *front) {
    reader_assembly *self = reader_allocate(context, sizeof *self);
    if (!self) return NULL;
    *self = (reader_assembly){.context = context,
                              .source = front->source,
                              .bytes = {bytes.bytes, 0},
                              .name = front->name,
                              .page_count = front->place.pages};
    if (list_parts(self, bytes, *front)) return self;
    reader_assembly_free(self);
    return NULL;
}

static void close_part(reader_assembly *self) {
    reader_document_free(self->document);
    reader_window_free(self->context, &self->kept);
    self->document = NULL;
    self->open = NULL;
    self->is_too_large = false;
}

void reader_assembly_free(reader_assembly *self) {
    if (!self) return;
    close_part(self);
    reader_release(self->context, self->parts);
    reader_release(self->context, self);
}

static bool has_page(const reader_listed_part *part, int64_t page) {
    const reader_series *series = &part->place.series;
    return page >= series->first_page && page - series->first_page < series->pages;
}

const reader_listed_part *reader_part_for(const reader_assembly *self, int64_t page) {
    for (size_t i = 0; i < self->count; i++) {
        if (has_page(&self->parts[i], page)) return &self->parts[i];
    }
    return NULL;
}

static bool is_of_one_series(const reader_listed_part *a, const reader_listed_part *b) {
    const reader_span fields = a->place.series.fields;
    return a->header.channels == b->header.channels && a->header.depth == b->header.depth &&
           a->header.number == b->header.number && fields.size == b->place.series.fields.size &&
           reader_starts_with(b->place.series.fields, fields.bytes, fields.size);
}

/* What a part has of a window on a page. */
typedef struct {
    int64_t first_plane; /* among the part's */
    int first_band, bands;
    reader_rect rect; /* on the page */
} share;

static share share_of(const reader_listed_part *part, int64_t page, reader_rect window) {
    const reader_place *place = &part->place;
    if (!has_page(part, page)) return (share){0};
    const int64_t page_start = (page - place->series.first_page) * place->series.bands;
    const int64_t start = reader_max(page_start, place->plane);
    const int64_t end =
        reader_min(page_start + place->series.bands, place->plane + part->header.planes);
    if (end <= start) return (share){0};
    return (share){start - place->plane, (int)(start - page_start), (int)(end - start),
                   reader_overlap(place->rect, window)};
}

/* Of its envelope, only the palette that its models were given matters. */
static bool open_part(reader_assembly *self, const reader_listed_part *part) {
    close_part(self);
    reader_document *document = self->document = reader_document_new(self->context, part->bytes);
    if (!document || !reader_check_pixels(self->context, document->record.pixels)) return false;
    if (part->header.is_indexed && !reader_prepare_raster_palette(document)) return false;
    if (!reader_prepare_levels(document)) return false;
    self->open = part;
    return true;
}

/* Gives `samples` that area of the open part's picture. */
static bool decode_area(reader_assembly *self, reader_listed_part *part, reader_rect area,
                        reader_window *samples) {
    const reader_header *header = &part->header;
    if (reader_window_new(self->context, samples, area, header->channels,
                          reader_sample_bytes(header)) &&
        reader_decode_frame(self->document, 0, samples)) {
        part->is_verified |= self->document->verification.is_right;
        return true;
    }
    reader_window_free(self->context, samples);
    return false;
}

/* `area` is where the share's first plane lies in the part's picture. */
static void interleave(const reader_window *samples, reader_rect area, int64_t plane_height,
                       share taken, const reader_window *out) {
    const size_t bytes = reader_pixel_bytes(samples);
    const size_t step = reader_pixel_bytes(out);
    for (int band = 0; band < taken.bands; band++) {
        for (int64_t row = 0; row < area.height; row++) {
            const uint8_t *from = reader_pixel(samples, area.x, area.y + band * plane_height + row);
            uint8_t *to = reader_pixel(out, taken.rect.x, taken.rect.y + row) +
                          (size_t)(taken.first_band + band) * bytes;
            if (step == bytes) {
                memcpy(to, from, (size_t)area.width * bytes);
                continue;
            }
            for (size_t x = 0; x < (size_t)area.width; x++)
                memcpy(to + x * step, from + x * bytes, bytes);
        }
    }
}

/* Keeps all the open part's samples, unless the limit on memory has no room for decoding them. */
static bool try_to_keep(reader_assembly *self, reader_listed_part *part) {
    if (self->kept.bytes || self->is_too_large) return true;
    decode_area(self, part, reader_header_rect(&part->header), &self->kept);
    self->is_too_large = self->context->result == IFLOW_ERROR_LIMIT;
    if (self->is_too_large) reader_forget_failure(self->context);
    return reader_is_well(self->context);
}

/* A part that is asked for twice running is decoded whole and kept, so that going through a stack
 * decodes no segment over and over. */
static bool paste_share(reader_assembly *self, reader_listed_part *part, share taken,
                        const reader_window *out) {
    const reader_rect box = part->place.rect;
    const reader_rect area = {taken.rect.x - box.x,
                              taken.first_plane * box.height + taken.rect.y - box.y,
                              taken.rect.width, taken.rect.height};
    if (!(self->open == part ? try_to_keep(self, part) : open_part(self, part))) return false;
    reader_rect rows = area;
    rows.height += (taken.bands - 1) * box.height;
    reader_window glimpse = {0};
    if (!self->kept.bytes && !decode_area(self, part, rows, &glimpse)) return false;
    interleave(glimpse.bytes ? &glimpse : &self->kept, area, box.height, taken, out);
    reader_window_free(self->context, &glimpse);
    return true;
}

static void paint_fill(uint64_t fill, const reader_window *out) {
    const size_t count = (size_t)out->rect.width * (size_t)out->channels;
    for (int64_t y = out->rect.y; y < out->rect.y + out->rect.height; y++) {
        for (size_t i = 0; i < count; i++)
            reader_store_wide(reader_pixel(out, out->rect.x, y), out->sample_bytes, i, fill);
    }
}

bool reader_assemble(reader_assembly *self, int64_t page, const reader_window *out) {
    const reader_listed_part *described = reader_part_for(self, page);
    const reader_series *series = &described->place.series;
    int64_t uncovered = reader_area(out->rect) * series->bands;
    for (size_t i = 0; i < self->count && uncovered >= 0; i++) {
        if (has_page(&self->parts[i], page) && !is_of_one_series(described, &self->parts[i]))
            return reader_damaged(self->context, "its parts disagree about its pages");
        const share taken = share_of(&self->parts[i], page, out->rect);
        uncovered -= reader_area(taken.rect) * taken.bands;
    }
    if (uncovered < 0) return reader_damaged(self->context, "its parts overlap");
    if (uncovered && (!series->is_sparse || self->hides_samples))
        return READER_FAIL(self->context, IFLOW_ERROR_UNSUPPORTED, READER_UNMODELLED_PAGE);
    paint_fill(series->fill, out);
    for (size_t i = 0; i < self->count; i++) {
        const share taken = share_of(&self->parts[i], page, out->rect);
        if (reader_area(taken.rect) && !paste_share(self, &self->parts[i], taken, out))
            return false;
    }
    return true;
}

bool reader_is_assembly_verified(const reader_assembly *self) {
    for (size_t i = 0; i < self->count; i++) {
        if (!self->parts[i].is_verified && self->parts[i].place.series.pages) return false;
    }
    return true;
}
