#include "reader/needs.h"

enum { MOST_WANTED = 32 }; /* each segment is compared with no more, which keeps the time linear */

/* The places whose samples matter, at some point on the way back from the last segment. */
typedef struct {
    reader_rect rects[MOST_WANTED];
    int count;
    reader_rect held; /* around them all */
} wanted;

static void want(wanted *self, reader_rect rect) {
    if (self->count == MOST_WANTED) rect = reader_around(rect, self->rects[--self->count]);
    self->rects[self->count++] = rect;
    self->held = reader_around(self->held, rect);
}

/* How often a pixel must move by a copy's offset to leave the copy. */
static int64_t steps_out(const reader_segment *copy, int64_t x, int64_t y) {
    const reader_offset offset = copy->offset;
    int64_t inside = INT64_MAX;
    if (offset.dx < 0) inside = (x - copy->rect.x) / -offset.dx;
    if (offset.dx > 0) inside = (copy->rect.x + copy->rect.width - 1 - x) / offset.dx;
    if (offset.dy < 0) inside = reader_min(inside, (y - copy->rect.y) / -offset.dy);
    return inside + 1;
}

/* Holds the pixels outside a copy that a piece of it comes from, perhaps by many steps. */
static reader_rect origin_of(const reader_segment *copy, reader_rect piece) {
    const bool goes_left = copy->offset.dx < 0;
    const int64_t last_x = piece.x + piece.width - 1;
    const int64_t fewest = steps_out(copy, goes_left ? piece.x : last_x, piece.y);
    const int64_t most = steps_out(copy, goes_left ? last_x : piece.x, piece.y + piece.height - 1);
    const reader_rect swept = reader_around(reader_moved(piece, copy->offset, fewest),
                                            reader_moved(piece, copy->offset, most));
    return reader_overlap(swept, reader_moved(copy->rect, copy->offset, 1));
}

/* Returns whether the segment paints a wanted place. If so, what it looks at is wanted too. */
static bool follow(wanted *self, const reader_segment *segment) {
    bool is_met = false;
    for (int i = self->count - 1; i >= 0; i--) {
        const reader_rect piece = reader_overlap(self->rects[i], segment->rect);
        if (!reader_area(piece)) continue;
        is_met = true;
        if (segment->model) continue;
        if (reader_contains(segment->rect, self->rects[i]))
            self->rects[i] = self->rects[--self->count];
        want(self, origin_of(segment, piece));
    }
    if (is_met && segment->is_patch) want(self, segment->rect);
    return is_met;
}

reader_rect reader_find_needs(const reader_record *record, int frame, reader_rect window,
                              bool *is_needed) {
    const bool is_whole = reader_area(window) == reader_area(record->frames[frame].rect);
    wanted places = {{window}, 1, window};
    for (size_t i = record->frames[frame].segment_count; i-- > 0;) {
        const bool is_met = is_whole || follow(&places, reader_segment_of(record, frame, i));
        if (is_needed) is_needed[i] = is_met;
    }
    return places.held;
}
