#include "reader/frames.h"

#include "reader/segments.h"
#include "reader/window.h"

/* Gives a window zeros of the record's kind. */
static bool new_samples(reader_document *document, reader_window *window, reader_rect rect) {
    const reader_header *header = &document->record.header;
    return reader_window_new(document->context, window, rect, header->channels,
                             reader_sample_bytes(header));
}

/* What is done once, before the first frame is decoded. */
static bool check_frames(reader_document *document) {
    const reader_record *record = &document->record;
    reader_verification *verification = &document->verification;
    if (!reader_check_segments(document->context, record)) return false;
    for (int frame = 1; frame < record->frame_count; frame++) {
        if (reader_sees_before(record, frame, reader_extent(record->frames[frame].rect)))
            document->history.last_seer = frame;
    }
    verification->frames = reader_allocate(document->context, (size_t)record->frame_count *
                                                                  sizeof *verification->frames);
    document->is_checked = verification->frames != NULL;
    return document->is_checked;
}

/* Notes a whole frame's CRC. With the last that was missing, it gives the verdict. */
static void verify(reader_document *document, int frame, const reader_window *samples) {
    const reader_record *record = &document->record;
    reader_verification *self = &document->verification;
    if (self->frames[frame].is_known) return;
    self->frames[frame].crc = reader_window_crc(document->context, samples);
    self->frames[frame].is_known = true;
    if (++self->known < record->frame_count) return;
    uint32_t crc = 0;
    for (int i = 0; i < record->frame_count; i++) {
        const uint64_t pixels = (uint64_t)reader_area(reader_frame_rect(record, i));
        crc = reader_crc_join(crc, self->frames[i].crc, pixels * reader_pixel_bytes(samples));
    }
    self->is_right = reader_checksums_match(crc, record->content_crc);
    self->is_wrong = !self->is_right;
}

static bool is_whole_frame(const reader_record *record, int frame, const reader_window *window) {
    return reader_area(window->rect) == reader_area(reader_frame_rect(record, frame));
}

/* Decodes from the canvas as it is. */
static bool decode_now(reader_document *document, int frame, const reader_window *out) {
    const reader_record *record = &document->record;
    reader_palette palette;
    const bool is_indexed = reader_frame_palette(document, frame, &palette);
    const reader_surroundings around = {&document->history.canvas, is_indexed ? &palette : NULL};
    if (!reader_decode_segments(document->context, record, frame, around, out)) return false;
    if (is_whole_frame(record, frame, out)) verify(document, frame, out);
    return true;
}

/* Pastes the waiting frame on the canvas. */
static bool paste_waiting(reader_document *document) {
    reader_history *history = &document->history;
    const reader_rect whole = reader_header_rect(&document->record.header);
    if (!history->canvas.bytes && !new_samples(document, &history->canvas, whole)) return false;
    history->waiting.rect = document->record.frames[history->pasted++].rect;
    reader_window_copy(&history->canvas, &history->waiting);
    reader_window_free(document->context, &history->waiting);
    return true;
}

/* Leaves just the frames before `frame` on the canvas. Going back starts again from the first,
 * which covers it all. */
static bool wind_history(reader_document *document, int frame) {
    reader_history *history = &document->history;
    if (history->pasted > frame) {
        reader_window_free(document->context, &history->waiting);
        history->pasted = 0;
    }
    while (history->pasted < frame) {
        const reader_rect extent = reader_extent(document->record.frames[history->pasted].rect);
        if (!history->waiting.bytes &&
            !(new_samples(document, &history->waiting, extent) &&
              decode_now(document, history->pasted, &history->waiting))) {
            reader_window_free(document->context, &history->waiting);
            return false;
        }
        if (!paste_waiting(document)) return false;
    }
    return true;
}

/* Keeps a whole frame if it is the next that the history lacks, so that playing decodes each once.
 */
static bool remember(reader_document *document, int frame, const reader_window *samples) {
    reader_history *history = &document->history;
    const int next = history->pasted + (history->waiting.bytes != NULL);
    if (frame != next || frame >= history->last_seer) return true;
    if (!wind_history(document, frame) || !new_samples(document, &history->waiting, samples->rect))
        return false;
    reader_window_copy(&history->waiting, samples);
    return true;
}

bool reader_decode_frame(reader_document *document, int frame, const reader_window *out) {
    const reader_record *record = &document->record;
    if (!document->is_checked && !check_frames(document)) return false;
    if (reader_sees_before(record, frame, out->rect) && !wind_history(document, frame))
        return false;
    if (!decode_now(document, frame, out)) return false;
    if (document->verification.is_wrong)
        return reader_damaged(document->context, "the decoded samples do not match their checksum");
    return !is_whole_frame(record, frame, out) || remember(document, frame, out);
}
