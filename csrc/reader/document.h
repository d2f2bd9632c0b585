/* An open record: its fields, what its envelope says, and what decoding it has left behind. */
#ifndef IFLOW_READER_DOCUMENT_H
#define IFLOW_READER_DOCUMENT_H

#include "reader/page.h"
#include "reader/record.h"

/* The frames before, for segments that look at them. The latest whole frame waits to be pasted
 * until a later one is asked for, so that it can be decoded again without starting over. */
typedef struct {
    reader_window canvas, waiting;
    int pasted;    /* how many frames are on the canvas */
    int last_seer; /* the last frame that looks at it, or 0 */
} reader_history;

/* The content crc is over all frames, which may be decoded in any order. */
typedef struct {
    struct {
        uint32_t crc;
        bool is_known;
    } *frames;
    int known;
    bool is_right, is_wrong;
} reader_verification;

/* An animation's canvas, in RGBA, as the last step left it before its disposal. */
typedef struct {
    reader_window canvas, saved;
    int steps_done;
} reader_animation;

typedef struct {
    reader_context *context;
    reader_record record;
    reader_blob envelope;
    reader_palette palette; /* of indices, unless each frame has its own */
    reader_page *pages;
    int page_count;
    bool is_animation;
    int64_t plays;

    bool is_checked; /* what must hold before any frame is decoded does */
    reader_history history;
    reader_verification verification;
    reader_animation animation;
    reader_blob given; /* what iflow_get_bytes last had to make */
} reader_document;

/* Reads a record's fields, or returns NULL. */
reader_document *reader_document_new(reader_context *context, reader_span bytes);

/* Whether it holds no image, but bytes that came between images. */
bool reader_is_trailer(const reader_document *document);

void reader_document_free(reader_document *document);

/* Returns whether the samples are indices, and if so sets the colours of a frame's. */
bool reader_frame_palette(const reader_document *document, int frame, reader_palette *palette);

/* For sources. */

/* The most bytes that a packed envelope may hold. */
int64_t reader_most_envelope_bytes(const reader_document *document);

/* Gives it that many refused pages, in place of any that it has. */
bool reader_make_pages(reader_document *document, int count);

/* Gives it one page, which is refused. */
bool reader_refuse_all_pages(reader_document *document, const char *refusal);

/* Makes its pages, which must all be shown and have their `step` set, the steps of an animation. */
void reader_animate(reader_document *document, int64_t plays);

#endif
