/* A record's frames and segments. */
#include "reader/record.h"

/* A segment's flags. */
enum { GROUPS_MASK = 3, HAS_RECT = 4, SEES_BEFORE = 8, HAS_HELPER = 16, MODEL_SHIFT = 5 };
enum { COPY_FLAGS = 3, FIRST_VERSION_WITH_COPIES = 3 };

enum { MOST_SEGMENT_PIXELS = 1 << 22, LONGEST_SEGMENT_SIDE = 1 << 15 };

bool reader_make_frames(reader_context *context, reader_record *record, int count) {
    record->frames = reader_allocate(context, (size_t)count * sizeof *record->frames);
    if (!record->frames) return false;
    record->frame_count = count;
    for (int i = 0; i < count; i++)
        record->frames[i].rect = reader_header_rect(&record->recast.coded);
    return true;
}

/* The array grows with what has been read, so a count that the file only claims costs nothing. */
bool reader_add_segment(reader_context *context, reader_record *record, reader_frame *frame,
                        reader_segment segment) {
    if (record->segment_count == record->segment_capacity) {
        const size_t capacity = 2 * record->segment_capacity + 4;
        reader_segment *grown = reader_allocate(context, (uint64_t)capacity * sizeof *grown);
        if (!grown) return false;
        if (record->segments)
            memcpy(grown, record->segments, record->segment_count * sizeof *grown);
        reader_release(context, record->segments);
        record->segments = grown;
        record->segment_capacity = capacity;
    }
    if (!frame->segment_count) frame->first_segment = record->segment_count;
    frame->segment_count++;
    record->segments[record->segment_count++] = segment;
    return true;
}

/* A rectangle that is not empty, and lies within one of the parent's size; or else all zeros. */
static reader_rect take_rect(reader_cursor *cursor, reader_rect parent) {
    reader_rect rect;
    rect.x = reader_take_varint(cursor, READER_ANY_NUMBER);
    rect.y = reader_take_varint(cursor, READER_ANY_NUMBER);
    rect.width = reader_take_varint(cursor, READER_ANY_NUMBER);
    rect.height = reader_take_varint(cursor, READER_ANY_NUMBER);
    const bool fits = rect.width && rect.width <= parent.width - rect.x && rect.height &&
                      rect.height <= parent.height - rect.y;
    return reader_require(cursor->context, fits, "a rectangle") ? rect : (reader_rect){0, 0, 0, 0};
}

/* A model is declared where its number is first used. */
static const reader_model *take_model(reader_cursor *cursor, reader_record *record, int number) {
    if (number == record->model_count && number < READER_MAX_MODELS)
        reader_take_model(cursor, record->version, &record->models[record->model_count++]);
    const bool is_declared = number < record->model_count;
    reader_require(cursor->context, is_declared, "a model's number");
    return is_declared ? &record->models[number] : NULL;
}

static int64_t take_step(reader_cursor *cursor) {
    const int64_t folded = reader_take_varint(cursor, 2 * (int64_t)READER_MAX_SIDE);
    return folded % 2 ? -(folded + 1) / 2 : folded / 2;
}

/* A copy's source lies in the frame, and starts before it in reading order. */
static bool take_copy(reader_cursor *cursor, reader_record *record, reader_frame *frame) {
    reader_segment copy = {.rect = take_rect(cursor, frame->rect), .groups = READER_ALL};
    copy.offset.dx = take_step(cursor);
    copy.offset.dy = take_step(cursor);
    const bool is_inside =
        reader_contains(reader_extent(frame->rect), reader_moved(copy.rect, copy.offset, 1));
    const bool is_earlier = (copy.offset.dy ? copy.offset.dy : copy.offset.dx) < 0;
    return reader_require(cursor->context, is_inside && is_earlier, "a copy's offset") &&
           reader_add_segment(cursor->context, record, frame, copy);
}

/* "A segment" in docs/format/README.md. */
static bool take_segment(reader_cursor *cursor, reader_record *record, reader_frame *frame) {
    const int flags = reader_take_byte(cursor);
    const bool knows_copies = record->version >= FIRST_VERSION_WITH_COPIES;
    if (knows_copies && flags == COPY_FLAGS) return take_copy(cursor, record, frame);
    const bool is_patch = flags & SEES_BEFORE && knows_copies && frame == record->frames;
    reader_segment segment = {.sees_before = flags & SEES_BEFORE && !is_patch,
                              .is_patch = is_patch};
    segment.model = take_model(cursor, record, flags >> MODEL_SHIFT);
    segment.rect = flags & HAS_RECT ? take_rect(cursor, frame->rect) : reader_extent(frame->rect);
    if (flags & HAS_HELPER) {
        segment.helper = take_model(cursor, record, reader_take_byte(cursor));
        reader_take_varint(cursor, reader_area(segment.rect));
    }
    if (reader_require(cursor->context, (flags & GROUPS_MASK) <= READER_ALPHA,
                       "a segment's channels"))
        segment.groups = (reader_groups)(flags & GROUPS_MASK);
    const bool fits = reader_area(segment.rect) <= MOST_SEGMENT_PIXELS &&
                      reader_max(segment.rect.width, segment.rect.height) <= LONGEST_SEGMENT_SIDE;
    reader_require(cursor->context, fits, "a segment's size");
    segment.payload = reader_take_prefixed(cursor);
    return reader_is_well(cursor->context) &&
           reader_add_segment(cursor->context, record, frame, segment);
}

/* Its rectangle, if the record has several frames, and its segments. */
static bool take_frame(reader_cursor *cursor, reader_record *record, reader_frame *frame) {
    if (record->has_frames) frame->rect = take_rect(cursor, frame->rect);
    int64_t left = reader_take_varint(cursor, READER_ANY_NUMBER);
    while (left && take_segment(cursor, record, frame))
        left--;
    return reader_is_well(cursor->context);
}

bool reader_take_coded_body(reader_cursor *cursor, reader_record *record) {
    reader_context *context = cursor->context;
    const reader_header *coded = &record->recast.coded;
    if (record->has_envelope) record->envelope = reader_take_packed(cursor, record->version);
    reader_take_layout(cursor, record->version, coded, &record->layout);
    const int count = record->has_frames ? (int)reader_take_varint(cursor, READER_MAX_FRAMES) : 1;
    if (!reader_require(context, count > 0, "the first frame")) return false;
    if (!reader_make_frames(context, record, count)) return false;
    for (int i = 0; i < count; i++) {
        if (!take_frame(cursor, record, &record->frames[i])) return false;
    }
    const reader_rect first = record->frames[0].rect;
    const bool is_whole = first.width == coded->width && first.height == coded->height;
    if (!reader_require(context, is_whole, "the first frame")) return false;
    if (!record->numbers.is_present) return true;
    const bool is_packed = record->numbers.form == READER_PACKED_SAMPLES;
    return reader_require(context, !(is_packed && record->segment_count), "the kind of file") &&
           reader_take_numbers(cursor, &record->numbers);
}
