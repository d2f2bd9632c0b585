#include "reader/segments.h"

#include "base/assertion.h"
#include "reader/jobs.h"
#include "reader/needs.h"
#include "reader/paint.h"
#include "reader/slabs.h"
#include "reader/window.h"

enum { MOST_COVERS = 4 }; /* colour and alpha, each with insets over a background */

/* Whether the model is there and fits, and a frame before is there if the segment looks at one. */
static bool check_segment(reader_context *context, const reader_layout *layout, int frame,
                          const reader_segment *segment) {
    const int channels = reader_groups_channels(layout, segment->groups);
    const int top = reader_groups_top(layout, segment->groups);
    if (channels && !segment->model) return true; /* a copy */
    const reader_family *family = channels ? segment->model->family : NULL;
    if (channels && !family) return reader_lacks_model(context, segment->model);
    if (!channels || !family->accepts(channels, top))
        return reader_damaged(context, "a segment's model does not fit its channels");
    if (segment->helper && !segment->helper->weights)
        return reader_lacks_model(context, segment->helper);
    const bool may_look =
        (frame > 0 || segment->is_patch) && segment->groups == READER_ALL && top <= READER_BYTE_MAX;
    if ((segment->sees_before || segment->is_patch) && !may_look)
        return reader_damaged(context, "a segment looks at a frame that is not there");
    return true;
}

/* The sum stops once it is too large, since that of many copies could overflow. */
static bool is_covered(const reader_record *record, int frame) {
    const int64_t area = reader_area(record->frames[frame].rect);
    int64_t covered = 0;
    for (size_t i = 0; i < record->frames[frame].segment_count; i++) {
        covered += reader_area(reader_segment_of(record, frame, i)->rect);
        if (reader_divide_up(covered, MOST_COVERS) > area) return false;
    }
    return covered >= area || !reader_groups_channels(&record->layout, READER_ALL);
}

bool reader_check_segments(reader_context *context, const reader_record *record) {
    for (int frame = 0; frame < record->frame_count; frame++) {
        if (!is_covered(record, frame))
            return reader_damaged(context, "its segments do not cover the image");
        for (size_t i = 0; i < record->frames[frame].segment_count; i++) {
            if (!check_segment(context, &record->layout, frame,
                               reader_segment_of(record, frame, i)))
                return false;
        }
    }
    return true;
}

bool reader_sees_before(const reader_record *record, int frame, reader_rect area) {
    const reader_rect held = reader_find_needs(record, frame, area, NULL);
    for (size_t i = 0; i < record->frames[frame].segment_count; i++) {
        const reader_segment *segment = reader_segment_of(record, frame, i);
        if (segment->sees_before && reader_meets(segment->rect, held)) return true;
    }
    return false;
}

/* The subject of a reader_work, whose items are a frame's segments. */
typedef struct {
    const reader_record *record;
    int frame, variant;
    reader_surroundings around;
    const reader_window *out;
    const bool *is_needed; /* for each segment */
} painting;

/* With no pointers to pixels yet. */
static reader_tile tile_of(const painting *self, const reader_segment *segment) {
    const raster image = {.width = (int)segment->rect.width,
                          .height = (int)segment->rect.height,
                          .channels =
                              reader_groups_channels(&self->record->layout, segment->groups),
                          .top = reader_groups_top(&self->record->layout, segment->groups)};
    return (reader_tile){.weights = segment->model->weights,
                         .variant = self->variant,
                         .payload = segment->payload,
                         .image = image};
}

static size_t levels_in(const raster *image) {
    return (size_t)image->width * (size_t)image->height * (size_t)image->channels;
}

/* An output is the segment's levels, and then those that it is shown. A copy has none. */
static bool measure_segment(const void *subject, size_t item, uint64_t *output_bytes,
                            uint64_t *working_bytes) {
    const painting *self = subject;
    const reader_segment *segment = reader_segment_of(self->record, self->frame, item);
    if (!self->is_needed[item]) return false;
    if (!segment->model) return true;
    const bool is_shown = segment->sees_before || segment->is_patch;
    const reader_tile tile = tile_of(self, segment);
    *output_bytes = levels_in(&tile.image) * sizeof(uint16_t) * (is_shown ? 2 : 1);
    *working_bytes =
        segment->model->family->working_bytes(&tile) + reader_stack_bytes(tile.payload.size);
    return true;
}

static iflow_status decode_segment(const void *subject, size_t item, void *output) {
    const painting *self = subject;
    const reader_layout *layout = &self->record->layout;
    const reader_segment *segment = reader_segment_of(self->record, self->frame, item);
    if (!segment->model) return IFLOW_OK;
    reader_tile tile = tile_of(self, segment);
    tile.image.samples = output;
    reader_palette palette;
    if (reader_groups_palette(layout, segment->groups, self->around.palette, &palette))
        tile.palette = (uint8_t *)palette.colours;
    /* These levels come from the layout, so none is above the top, as the models require. */
    uint16_t *before = tile.image.samples + levels_in(&tile.image);
    if (segment->is_patch) {
        reader_levels_of(layout, self->out, segment->rect, before);
        tile.before = before;
    } else if (segment->sees_before) {
        reader_rect under = segment->rect;
        under.x += self->record->frames[self->frame].rect.x;
        under.y += self->record->frames[self->frame].rect.y;
        ASSERT(self->around.before->bytes);
        reader_levels_of(layout, self->around.before, under, before);
        tile.before = before;
    }
    return segment->model->family->decode(&tile);
}

static void paint_segment(void *subject, size_t item, const void *output) {
    const painting *self = subject;
    const reader_segment *segment = reader_segment_of(self->record, self->frame, item);
    if (segment->model)
        reader_paint(&self->record->layout, segment->groups, output, segment->rect, self->out);
    else
        reader_window_repeat(self->out, segment->rect, segment->offset);
}

/* A patch is shown its place when it starts. A copy reads its source in its turn, so it need not
 * wait. */
static bool waits_for_segment(const void *subject, size_t item, size_t earlier) {
    const painting *self = subject;
    const reader_segment *segment = reader_segment_of(self->record, self->frame, item);
    return segment->is_patch &&
           reader_meets(segment->rect, reader_segment_of(self->record, self->frame, earlier)->rect);
}

static bool paint_window(reader_context *context, painting subject) {
    const reader_work work = {subject.record->frames[subject.frame].segment_count,
                              &subject,
                              measure_segment,
                              decode_segment,
                              paint_segment,
                              waits_for_segment};
    reader_paint_background(&subject.record->layout, subject.out);
    return reader_do_work(context, &work);
}

/* Fills a window on the coded picture, by way of a larger one if copies or patches lead out of it.
 */
static bool decode_coded(reader_context *context, const reader_record *record, int frame,
                         reader_surroundings around, const reader_window *out) {
    bool *is_needed = reader_allocate(context, record->frames[frame].segment_count * sizeof(bool));
    if (!is_needed) return false;
    const reader_rect held = reader_find_needs(record, frame, out->rect, is_needed);
    painting subject = {record, frame, context->variant, around, out, is_needed};
    reader_window larger = {0};
    if (reader_contains(out->rect, held)) {
        paint_window(context, subject);
    } else if (reader_window_new(context, &larger, held, out->channels, out->sample_bytes)) {
        subject.out = &larger;
        if (paint_window(context, subject)) reader_window_copy(out, &larger);
    }
    reader_window_free(context, &larger);
    reader_release(context, is_needed);
    return reader_is_well(context);
}

/* Fills a window on the picture, or on its level picture if it has one. */
static bool decode_plain(reader_context *context, const reader_record *record, int frame,
                         reader_surroundings around, const reader_window *out) {
    const reader_recast *recast = &record->recast;
    if (recast->kind == READER_NOT_RECAST) return decode_coded(context, record, frame, around, out);
    reader_window coded;
    if (reader_window_new(context, &coded, reader_recast_needs(recast, out->rect),
                          recast->coded.channels, reader_sample_bytes(&recast->coded)) &&
        decode_coded(context, record, frame, around, &coded))
        reader_recast_apply(recast, &coded, out);
    reader_window_free(context, &coded);
    return reader_is_well(context);
}

bool reader_decode_segments(reader_context *context, const reader_record *record, int frame,
                            reader_surroundings around, const reader_window *out) {
    const reader_numbers *numbers = &record->numbers;
    if (!numbers->is_present) return decode_plain(context, record, frame, around, out);
    if (numbers->form == READER_PACKED_SAMPLES) return reader_unpack_samples(context, record, out);
    if (!reader_area(out->rect)) return true;
    const reader_rect needed = reader_numbers_need(context, numbers, &record->header, out->rect);
    reader_window levels;
    if (reader_window_new(context, &levels, needed, 1, reader_sample_bytes(&numbers->levels)) &&
        decode_plain(context, record, frame, around, &levels))
        reader_decode_slabs(context, record, &levels, out);
    reader_window_free(context, &levels);
    return reader_is_well(context);
}
