#include "reader/numbers.h"

#include "numbers/numbers.h"

enum { MOST_LISTED = 1 << 22, SPARE_TRACTS = 8 };

static const char *const DESCRIPTION = "the description of its numbers";

bool reader_read_form(reader_context *context, reader_span section, const reader_header *header,
                      reader_numbers *numbers) {
    reader_cursor cursor = reader_cursor_at(context, section);
    numbers->is_present = true;
    numbers->form = (reader_form)reader_take_varint(&cursor, READER_PACKED_SAMPLES);
    numbers->is_turned = reader_take_varint(&cursor, 1);
    numbers->levels = *header;
    numbers->levels.channels = 1;
    numbers->levels.depth = numbers->form == READER_WORD_LEVELS ? 16 : 8;
    numbers->levels.number = READER_UNSIGNED;
    if (numbers->is_turned) {
        numbers->levels.width = header->height / header->planes;
        numbers->levels.height = numbers->levels.planes = header->planes * header->width;
    }
    const bool suits_form =
        numbers->form == READER_PACKED_SAMPLES ? !numbers->is_turned : header->channels == 1;
    const bool is_sound = !cursor.left.size && header->depth >= 8 && !header->is_indexed &&
                          suits_form && numbers->levels.height <= READER_MAX_SIDE;
    return reader_require(context, is_sound, DESCRIPTION);
}

/* What the cursor has taken since it had that left. */
static reader_span taken_since(const reader_cursor *cursor, reader_span start) {
    return (reader_span){start.bytes, start.size - cursor->left.size};
}

reader_slab reader_take_slab(reader_cursor *cursor) {
    const reader_span decisions = reader_take_prefixed(cursor);
    return (reader_slab){decisions, reader_take_prefixed(cursor)};
}

bool reader_take_run(reader_cursor *cursor, const reader_numbers *numbers, reader_run *run) {
    reader_context *context = cursor->context;
    run->top += run->rows;
    if (run->top == numbers->levels.height) return false;
    run->rows = reader_take_varint(cursor, numbers->levels.height - run->top);
    run->tracts = (int)reader_take_varint(cursor, NUMBERS_MOST_TRACTS);
    run->listed = (size_t)reader_take_varint(cursor, MOST_LISTED);
    run->ruler = reader_take_prefixed(cursor);
    run->slab_rows = reader_take_varint(cursor, run->rows);
    const int64_t samples = run->rows * numbers->levels.width;
    const bool is_sound = run->slab_rows && run->tracts && run->tracts <= samples + SPARE_TRACTS &&
                          (int64_t)run->listed <= 2 * samples;
    if (!reader_require(context, is_sound, DESCRIPTION)) return false;
    const reader_span start = cursor->left;
    for (int64_t row = 0; row < run->rows && reader_is_well(context); row += run->slab_rows)
        reader_take_slab(cursor);
    run->slabs = taken_since(cursor, start);
    return reader_is_well(context);
}

bool reader_take_numbers(reader_cursor *cursor, reader_numbers *numbers) {
    if (numbers->form == READER_PACKED_SAMPLES) {
        numbers->field = reader_take_prefixed(cursor);
    } else {
        const reader_span start = cursor->left;
        reader_run run = {0};
        while (reader_take_run(cursor, numbers, &run))
            continue;
        numbers->field = taken_since(cursor, start);
    }
    return reader_is_well(cursor->context);
}

/* The rows of the slab that has that row of the run. */
static reader_rect slab_around(const reader_run *run, int64_t row) {
    const int64_t top = row - (row - run->top) % run->slab_rows;
    return (reader_rect){0, top, 0, reader_min(run->slab_rows, run->top + run->rows - top)};
}

reader_rect reader_numbers_need(reader_context *context, const reader_numbers *numbers,
                                const reader_header *header, reader_rect area) {
    int64_t first = area.y;
    int64_t last = area.y + area.height - 1;
    if (numbers->is_turned) {
        first = first / numbers->levels.width * header->width + area.x;
        last = last / numbers->levels.width * header->width + area.x + area.width - 1;
    }
    reader_cursor cursor = reader_cursor_at(context, numbers->field);
    reader_rect needed = {0, 0, numbers->levels.width, 0};
    for (reader_run run = {0}; reader_take_run(&cursor, numbers, &run) && run.top <= last;) {
        if (run.top <= first) needed.y = slab_around(&run, first).y;
        const reader_rect lowest = slab_around(&run, reader_min(last, run.top + run.rows - 1));
        needed.height = lowest.y + lowest.height - needed.y;
    }
    return needed;
}

reader_rect reader_numbers_give(const reader_numbers *numbers, const reader_header *header,
                                reader_rect levels) {
    if (!numbers->is_turned || !reader_area(levels)) return levels;
    const int64_t plane = levels.y / header->width;
    const int64_t planes_more = (levels.y + levels.height - 1) / header->width - plane;
    const int64_t top = plane * numbers->levels.width + levels.x;
    const int64_t height = planes_more * numbers->levels.width + levels.width;
    if (planes_more) return (reader_rect){0, top, header->width, height};
    return (reader_rect){levels.y % header->width, top, levels.height, height};
}
