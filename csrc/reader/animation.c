#include "reader/animation.h"

#include "reader/colouring.h"
#include "reader/window.h"

static const uint8_t BARE[READER_MAX_PIXEL_BYTES] = {0};

/* A colour over the canvas's pixel, both with straight alpha. */
static reader_colour over(reader_colour above, const uint8_t *below, int sample_bytes,
                          uint64_t white) {
    const uint64_t alpha = above.channels[READER_ALPHA_PLACE];
    const uint64_t own_share = alpha * white;
    const uint64_t other_share =
        reader_load(below, sample_bytes, READER_ALPHA_PLACE) * (white - alpha);
    const uint64_t both = own_share + other_share;
    reader_colour mixed;
    for (size_t place = 0; place < READER_ALPHA_PLACE; place++) {
        const uint64_t sum = above.channels[place] * own_share +
                             reader_load(below, sample_bytes, place) * other_share;
        mixed.channels[place] = (uint16_t)((sum + both / 2) / both);
    }
    mixed.channels[READER_ALPHA_PLACE] = (uint16_t)((both + white / 2) / white);
    return mixed;
}

/* Puts one of a step's pixels on the canvas. */
static void draw_pixel(const reader_page *step, reader_colour colour, uint8_t *pixel,
                       int sample_bytes) {
    const int alpha = colour.channels[READER_ALPHA_PLACE];
    if (step->blends && alpha == 0) return;
    if (step->blends && alpha < step->white)
        colour = over(colour, pixel, sample_bytes, (uint64_t)step->white);
    for (size_t place = 0; place < 4; place++)
        reader_store(pixel, sample_bytes, place, colour.channels[place]);
}

/* Puts `rect` of a step's frame on the canvas. Both are measured from the canvas's corner. */
static void draw(const reader_coloured *frame, reader_rect rect, const reader_window *canvas) {
    reader_colour colours[READER_RUN_PIXELS];
    for (int64_t y = 0; y < rect.height; y++) {
        for (int64_t x = 0; x < rect.width; x += READER_RUN_PIXELS) {
            const size_t count = (size_t)reader_min(READER_RUN_PIXELS, rect.width - x);
            uint8_t *pixels = reader_pixel(canvas, rect.x + x, rect.y + y);
            reader_colour_run(frame, rect.x + x, rect.y + y, count, colours);
            for (size_t i = 0; i < count; i++)
                draw_pixel(frame->page, colours[i], pixels + i * reader_pixel_bytes(canvas),
                           canvas->sample_bytes);
        }
    }
}

/* Clears the canvas before the first step, and later carries out the last step's disposal. */
static void dispose(reader_document *document) {
    reader_animation *self = &document->animation;
    if (!self->steps_done) {
        reader_window_fill(&self->canvas, self->canvas.rect, BARE);
        return;
    }
    const reader_page *last = &document->pages[self->steps_done - 1];
    if (last->disposal == READER_CLEAR) reader_window_fill(&self->canvas, last->step, BARE);
    if (last->disposal == READER_RESTORE) reader_window_copy(&self->canvas, &self->saved);
}

/* All that can fail comes first, so that a failure leaves the canvas as it was. */
static bool take_step(reader_document *document) {
    reader_context *context = document->context;
    reader_animation *self = &document->animation;
    const reader_page *step = &document->pages[self->steps_done];
    const reader_rect place = reader_frame_rect(&document->record, step->frame);
    const reader_rect rect = step->step;
    reader_window saved = {0};
    reader_coloured frame;
    if (reader_decode_coloured(document, step, reader_extent(place), &frame) &&
        (step->disposal != READER_RESTORE ||
         reader_window_new(context, &saved, rect, 4, self->canvas.sample_bytes))) {
        dispose(document);
        reader_window_free(context, &self->saved);
        self->saved = saved;
        if (saved.bytes) reader_window_copy(&saved, &self->canvas);
        frame.samples.rect = place;
        draw(&frame, rect, &self->canvas);
        self->steps_done++;
    }
    reader_coloured_free(context, &frame);
    return reader_is_well(context);
}

bool reader_play_to(reader_document *document, int page) {
    reader_animation *self = &document->animation;
    const reader_rect whole = reader_header_rect(&document->record.header);
    const int sample_bytes = document->pages[page].white > READER_BYTE_MAX ? 2 : 1;
    if (!self->canvas.bytes &&
        !reader_window_new(document->context, &self->canvas, whole, 4, sample_bytes))
        return false;
    if (self->steps_done > page + 1) self->steps_done = 0;
    while (self->steps_done <= page) {
        if (!take_step(document)) return false;
    }
    return true;
}
