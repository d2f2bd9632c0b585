#include "reader/sources/jpeg_bands.h"

#include <stdlib.h>

#include "models/jpeg/picture.h"
#include "reader/jobs.h"
#include "reader/sources/jpeg_geometry.h"
#include "reader/window.h"

/* The subject of a reader_work, whose items are the bands. A band's job writes its own rows of the
 * planes, and its output is the CRC of each component's coefficients. */
typedef struct {
    const reader_context *context;
    const reader_record *record;
    const reader_geometry *geometry;
    reader_rect needed;                     /* the pixels whose bands are decoded */
    int first_mcu_row, mcu_rows;            /* of those bands */
    uint8_t *planes[READER_MAX_COMPONENTS]; /* their samples */
    uint32_t crcs[READER_MAX_COMPONENTS];   /* of the coefficients so far */
} rendering;

static size_t coefficients_in(const blocks_plane *plane) {
    return (size_t)plane->columns * (size_t)plane->rows * READER_BLOCK_SIZE;
}

/* A component's coefficients, and so its samples, in that many rows of MCUs. */
static size_t samples_in(const reader_geometry *geometry, int component, int mcu_rows) {
    const reader_component *own = &geometry->components[component];
    return (size_t)(geometry->mcu_columns * own->across) * (size_t)(mcu_rows * own->down) *
           READER_BLOCK_SIZE;
}

static int mcu_rows_in(const reader_geometry *geometry, reader_rect band) {
    return (int)reader_divide_up(band.height, geometry->mcu_height);
}

/* With no memory for its coefficients yet. */
static reader_band band_of(const rendering *self, const reader_segment *segment) {
    const reader_geometry *geometry = self->geometry;
    reader_band band = {segment->model->weights,
                        self->context->variant,
                        segment->payload,
                        {.count = geometry->count}};
    for (int i = 0; i < geometry->count; i++) {
        const reader_component *component = &geometry->components[i];
        blocks_plane *plane = &band.blocks.planes[i];
        plane->across = component->across;
        plane->down = component->down;
        plane->columns = geometry->mcu_columns * component->across;
        plane->rows = mcu_rows_in(geometry, segment->rect) * component->down;
        memcpy(plane->steps, component->steps, sizeof plane->steps);
    }
    return band;
}

static size_t coefficient_bytes(const reader_band *band) {
    size_t count = 0;
    for (int i = 0; i < band->blocks.count; i++)
        count += coefficients_in(&band->blocks.planes[i]);
    return count * sizeof(int16_t);
}

static bool measure_band(const void *subject, size_t item, uint64_t *output_bytes,
                         uint64_t *working_bytes) {
    const rendering *self = subject;
    const reader_segment *segment = reader_segment_of(self->record, 0, item);
    if (!reader_area(reader_overlap(segment->rect, self->needed))) return false;
    const reader_band band = band_of(self, segment);
    *output_bytes = sizeof self->crcs;
    *working_bytes = coefficient_bytes(&band) + segment->model->family->band_working_bytes(&band) +
                     reader_stack_bytes(band.payload.size);
    return true;
}

/* Of its coefficients, as little-endian numbers of 2 bytes. */
static uint32_t crc_of_plane(const reader_context *context, const blocks_plane *plane) {
    const reader_rect row = {0, 0, (int64_t)coefficients_in(plane), 1};
    return reader_window_crc(context,
                             &(reader_window){(uint8_t *)plane->coefficients, 0, row, 1, 2});
}

static iflow_status decode_band(const void *subject, size_t item, void *output) {
    const rendering *self = subject;
    const reader_segment *segment = reader_segment_of(self->record, 0, item);
    reader_band band = band_of(self, segment);
    int16_t *coefficients = calloc(1, coefficient_bytes(&band));
    if (!coefficients) return IFLOW_NO_MEMORY;
    int16_t *next = coefficients;
    for (int i = 0; i < band.blocks.count; i++) {
        band.blocks.planes[i].coefficients = next;
        next += coefficients_in(&band.blocks.planes[i]);
    }
    const iflow_status status = segment->model->family->decode_band(&band);
    const int mcu_rows_above =
        (int)segment->rect.y / self->geometry->mcu_height - self->first_mcu_row;
    uint32_t *crcs = output;
    for (int i = 0; i < band.blocks.count && !status; i++) {
        const blocks_plane *plane = &band.blocks.planes[i];
        uint8_t *samples = self->planes[i] + samples_in(self->geometry, i, mcu_rows_above);
        jpeg_transform_blocks(band.variant, plane->coefficients, plane->steps, plane->columns,
                              plane->rows, samples);
        crcs[i] = crc_of_plane(self->context, plane);
    }
    free(coefficients);
    return status;
}

static void join_crcs(void *subject, size_t item, const void *output) {
    rendering *self = subject;
    const uint32_t *crcs = output;
    const int mcu_rows =
        mcu_rows_in(self->geometry, reader_segment_of(self->record, 0, item)->rect);
    for (int i = 0; i < self->geometry->count; i++) {
        const size_t bytes = samples_in(self->geometry, i, mcu_rows) * sizeof(int16_t);
        self->crcs[i] = reader_crc_join(self->crcs[i], crcs[i], bytes);
    }
}

/* Whether a component is doubled downwards, which blends each row of samples with the next. */
static bool blends_rows(const reader_geometry *geometry) {
    for (int i = 0; i < geometry->count; i++) {
        if (2 * READER_BLOCK_SIDE * geometry->components[i].down == geometry->mcu_height)
            return true;
    }
    return false;
}

/* Finds the bands that an area needs, and makes room for their samples. */
static bool plan(reader_context *context, rendering *self, reader_rect area) {
    const reader_geometry *geometry = self->geometry;
    const int margin = blends_rows(geometry);
    const reader_rect widened = {area.x, area.y - margin, area.width, area.height + 2 * margin};
    const int band_rows = mcu_rows_in(geometry, reader_segment_of(self->record, 0, 0)->rect);
    const int band_height = band_rows * geometry->mcu_height;
    self->needed = reader_overlap(widened, reader_header_rect(&self->record->header));
    self->first_mcu_row = (int)self->needed.y / band_height * band_rows;
    const int64_t end =
        reader_divide_up(self->needed.y + self->needed.height, band_height) * band_rows;
    self->mcu_rows = (int)reader_min(end, geometry->mcu_rows) - self->first_mcu_row;
    for (int i = 0; i < geometry->count; i++) {
        const uint64_t bytes = (uint64_t)samples_in(geometry, i, 1) * (uint64_t)self->mcu_rows;
        self->planes[i] = reader_allocate(context, bytes);
    }
    return reader_is_well(context);
}

/* The content crc is that of the components' CRCs. Only all the bands together give it. */
static bool verify(reader_document *document, const rendering *self) {
    reader_verification *verification = &document->verification;
    if (self->mcu_rows == self->geometry->mcu_rows) {
        uint32_t crc = 0;
        for (int i = 0; i < self->geometry->count; i++) {
            const uint32_t own = self->crcs[i];
            const uint8_t bytes[] = {(uint8_t)own, (uint8_t)(own >> 8), (uint8_t)(own >> 16),
                                     (uint8_t)(own >> 24)};
            crc = reader_crc(&document->context->crc, crc, bytes, sizeof bytes);
        }
        verification->is_right = reader_checksums_match(crc, self->record->content_crc);
        verification->is_wrong = !verification->is_right;
    }
    return !verification->is_wrong ||
           reader_damaged(document->context,
                          "the decoded coefficients do not match their checksum");
}

/* The planes as the kernel takes them. */
static jpeg_picture picture_of(const rendering *self) {
    const reader_geometry *geometry = self->geometry;
    jpeg_picture picture = {.width = geometry->width,
                            .height = geometry->height,
                            .count = geometry->count,
                            .is_ycc = geometry->is_ycc,
                            .first_mcu_row = self->first_mcu_row};
    for (int i = 0; i < geometry->count; i++) {
        const reader_component *own = &geometry->components[i];
        picture.components[i] = (jpeg_component){.samples = self->planes[i],
                                                 .columns = geometry->mcu_columns * own->across,
                                                 .across = own->across,
                                                 .down = own->down};
    }
    return picture;
}

/* The kernel gives whole rows, so they pass through a window of their own. */
static bool paint(reader_context *context, const rendering *self, const reader_window *out) {
    enum { ROWS_AT_ONCE = 8, KERNEL_BYTES_FOR_EACH_COLUMN = 8, KERNEL_BYTES = 256 };
    const jpeg_picture picture = picture_of(self);
    const int64_t end = out->rect.y + out->rect.height;
    reader_window rows;
    if (reader_window_new(context, &rows, (reader_rect){0, 0, picture.width, ROWS_AT_ONCE},
                          out->channels, 1))
        reader_check_room(context,
                          KERNEL_BYTES + KERNEL_BYTES_FOR_EACH_COLUMN * (uint64_t)picture.width);
    for (int64_t top = out->rect.y; top < end && reader_is_well(context); top += ROWS_AT_ONCE) {
        rows.rect.y = top;
        rows.rect.height = reader_min(ROWS_AT_ONCE, end - top);
        if (reader_check_status(
                context, jpeg_paint_rows(&picture, (int)top, (int)rows.rect.height, rows.bytes)))
            reader_window_copy(out, &rows);
    }
    reader_window_free(context, &rows);
    return reader_is_well(context);
}

bool reader_decode_jpeg(reader_document *document, int frame, const reader_window *out) {
    reader_context *context = document->context;
    const reader_record *record = &document->record;
    const reader_model *model = reader_segment_of(record, frame, 0)->model;
    if (!model->weights) return reader_lacks_model(context, model);
    if (!model->family || !model->family->decode_band)
        return reader_damaged(context, "a JPEG's model does not code coefficients");
    rendering self = {.context = context, .record = record, .geometry = record->details};
    const reader_work work = {
        record->frames[frame].segment_count, &self, measure_band, decode_band, join_crcs, NULL};
    if (plan(context, &self, out->rect) && reader_do_work(context, &work) &&
        verify(document, &self))
        paint(context, &self, out);
    for (int i = 0; i < READER_MAX_COMPONENTS; i++)
        reader_release(context, self.planes[i]);
    return reader_is_well(context);
}
