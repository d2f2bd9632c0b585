#include "reader/slabs.h"

#include "numbers/keys.h"
#include "reader/jobs.h"

enum { MOST_PACKED_BYTES = 1 << 28 };

/* The subject of a reader_work, whose items are the slabs of a run. */
typedef struct {
    const reader_record *record;
    const reader_window *levels, *out;
    reader_run run;
    numbers_ruler ruler;
    reader_slab *slabs;
} ruling;

/* On the level picture. */
static reader_rect rect_of(const ruling *self, size_t item) {
    const int64_t above = (int64_t)item * self->run.slab_rows;
    const int64_t rows = reader_min(self->run.slab_rows, self->run.rows - above);
    return (reader_rect){0, self->run.top + above, self->levels->rect.width, rows};
}

/* A slab's arrays lie in its output, the widest first. The samples are given eight bytes each. */
static numbers_slab arrays_in(void *output, reader_rect rect) {
    const size_t count = (size_t)reader_area(rect);
    uint64_t *points = (uint64_t *)output + count;
    uint16_t *levels = (uint16_t *)(void *)(points + count);
    return (numbers_slab){.width = (size_t)rect.width,
                          .height = (size_t)rect.height,
                          .samples = output,
                          .points = points,
                          .levels = levels,
                          .tracts = (uint8_t *)(levels + count)};
}

static bool measure_slab(const void *subject, size_t item, uint64_t *output_bytes,
                         uint64_t *working_bytes) {
    const ruling *self = subject;
    const uint64_t count = (uint64_t)reader_area(rect_of(self, item));
    *output_bytes = count * (2 * sizeof(uint64_t) + sizeof(uint16_t) + sizeof(uint8_t));
    *working_bytes = numbers_working_bytes(count);
    return reader_meets(rect_of(self, item), self->levels->rect);
}

static iflow_status decode_slab(const void *subject, size_t item, void *output) {
    const ruling *self = subject;
    const reader_rect rect = rect_of(self, item);
    const numbers_slab slab = arrays_in(output, rect);
    for (size_t y = 0; y < slab.height; y++) {
        const uint8_t *row = reader_pixel(self->levels, 0, rect.y + (int64_t)y);
        for (size_t x = 0; x < slab.width; x++)
            slab.levels[y * slab.width + x] = reader_load(row, self->levels->sample_bytes, x);
    }
    const reader_slab *coded = &self->slabs[item];
    return numbers_decode_slab(&self->ruler, &slab, coded->decisions.bytes, coded->decisions.size,
                               coded->bits.bytes, coded->bits.size);
}

/* A row of a turned level picture is a column of one plane. */
static void place_slab(void *subject, size_t item, const void *output) {
    const ruling *self = subject;
    const reader_record *record = self->record;
    const reader_rect rect = rect_of(self, item);
    const size_t bytes = (size_t)self->out->sample_bytes;
    for (int64_t row = 0; row < rect.height; row++) {
        const reader_rect line = reader_numbers_give(&record->numbers, &record->header,
                                                     (reader_rect){0, rect.y + row, rect.width, 1});
        const reader_rect common = reader_overlap(line, self->out->rect);
        if (!reader_area(common)) continue;
        const int64_t first = row * rect.width + (common.x - line.x) + (common.y - line.y);
        for (int64_t y = 0; y < common.height; y++)
            memcpy(reader_pixel(self->out, common.x, common.y + y),
                   (const uint8_t *)output + (size_t)(first + y) * bytes,
                   (size_t)common.width * bytes);
    }
}

static void decode_run(reader_context *context, ruling *self) {
    const reader_run *run = &self->run;
    const size_t count = (size_t)reader_divide_up(run->rows, run->slab_rows);
    self->ruler.tract_count = run->tracts;
    self->ruler.listed_count = run->listed;
    self->ruler.tracts = reader_allocate(context, (uint64_t)run->tracts * sizeof(numbers_tract));
    self->ruler.listed = reader_allocate(context, (uint64_t)run->listed * sizeof(uint64_t));
    self->slabs = reader_allocate(context, (uint64_t)count * sizeof(reader_slab));
    if (reader_is_well(context)) {
        reader_cursor cursor = reader_cursor_at(context, run->slabs);
        for (size_t i = 0; i < count; i++)
            self->slabs[i] = reader_take_slab(&cursor);
        const reader_work work = {count, self, measure_slab, decode_slab, place_slab, NULL};
        const iflow_status status =
            numbers_code_ruler(&self->ruler, run->ruler.bytes, run->ruler.size, NULL);
        if (reader_require(context, status == IFLOW_OK, "a ruler")) reader_do_work(context, &work);
    }
    reader_release(context, self->ruler.tracts);
    reader_release(context, self->ruler.listed);
    reader_release(context, self->slabs);
}

static numbers_type type_of(const reader_header *header) {
    static const numbers_meaning MEANINGS[] = {[READER_UNSIGNED] = NUMBERS_UNSIGNED,
                                               [READER_SIGNED] = NUMBERS_SIGNED,
                                               [READER_FLOAT] = NUMBERS_FLOAT};
    return (numbers_type){MEANINGS[header->number], header->depth};
}

bool reader_decode_slabs(reader_context *context, const reader_record *record,
                         const reader_window *levels, const reader_window *out) {
    ruling self = {record, levels, out, .ruler = {.type = type_of(&record->header)}};
    reader_cursor cursor = reader_cursor_at(context, record->numbers.field);
    while (reader_is_well(context) && reader_take_run(&cursor, &record->numbers, &self.run)) {
        if (reader_meets((reader_rect){0, self.run.top, 1, self.run.rows}, levels->rect))
            decode_run(context, &self);
    }
    return reader_is_well(context);
}

/* The file has each sample's lowest byte first, and the window this machine's order. */
static void copy_packed(const reader_header *header, const uint8_t *packed,
                        const reader_window *out) {
    const size_t bytes = (size_t)out->sample_bytes;
    for (int64_t y = out->rect.y; y < out->rect.y + out->rect.height; y++) {
        const size_t first = (size_t)(y * header->width + out->rect.x) * reader_pixel_bytes(out);
        uint8_t *row = reader_pixel(out, out->rect.x, y);
        for (size_t at = 0; at < (size_t)out->rect.width * reader_pixel_bytes(out); at += bytes) {
            union {
                uint8_t of_8;
                uint16_t of_16;
                uint32_t of_32;
                uint64_t of_64;
            } sample;
            numbers_store(type_of(header), &sample, 0,
                          reader_number(packed + first + at, out->sample_bytes, false));
            memcpy(row + at, &sample, bytes);
        }
    }
}

bool reader_unpack_samples(reader_context *context, const reader_record *record,
                           const reader_window *out) {
    reader_cursor cursor = reader_cursor_at(context, record->numbers.field);
    const reader_packed packed = reader_take_packed(&cursor, record->version);
    const int64_t pixel_bytes = (int64_t)reader_pixel_bytes(out);
    const bool is_sound = !cursor.left.size && packed.size <= MOST_PACKED_BYTES &&
                          packed.size % pixel_bytes == 0 &&
                          (uint64_t)(packed.size / pixel_bytes) == record->pixels;
    if (!reader_is_well(context)) return false;
    if (!is_sound) return reader_damaged(context, "its packed samples are not as many as it has");
    reader_blob blob;
    if (reader_unpack(context, packed, packed.size, &blob))
        copy_packed(&record->header, blob.span.bytes, out);
    reader_blob_free(context, &blob);
    return reader_is_well(context);
}
