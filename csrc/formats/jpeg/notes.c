/* Encoder's choice: finding a scan's notes. A reader and a writer go through it side by side. Each
 * block is spelled on trial, and becomes a literal unless that gives the very bits that were read.
 * So every scan has notes, whatever is wrong with it. */
#include "formats/jpeg/reader.h"
#include "formats/jpeg/writer.h"

typedef struct {
    jpeg_writer *writer;
    jpeg_reader *reader;
    uint64_t unwanted_counts[SYMBOL_COUNT];
} search;

/* Whether a trial's bits are the block's. */
static int is_same(const uint8_t *trial, uint64_t length, const block_answers *block) {
    if (length != block->length) return 0;
    for (uint64_t at = 0; at < length; at += MAX_PUT_BITS) {
        const int piece = length - at < MAX_PUT_BITS ? (int)(length - at) : MAX_PUT_BITS;
        if (top_bits(peek_bits(trial, at) ^ peek_bits(block->bytes, block->start + at), piece))
            return 0;
    }
    return 1;
}

/* Whether the answers spell the block that was just read. */
static int spells(search *self, int member, const int16_t *block, block_outline outline,
                  const block_answers *answers) {
    const jpeg_writer *writer = self->writer;
    const jpeg_scan *scan = &writer->scan;
    const int32_t run_left = self->reader->run;
    if (!answers->cuts_run && (!writer->run || outline.fresh || answers->needless_runs)) return 0;

    uint8_t trial[2 * MAX_BLOCK_BYTES];
    speller out = {{trial, 0, 0}, writer->codes[member][DC_TABLE], self->unwanted_counts, 0};
    if (scan->first == 0) spell_dc(&out, scan, block, writer->last_dc[member]);
    out.codes = writer->codes[member][AC_TABLE];
    const held_bits corrections = spell_ac(&out, scan, block, outline, answers->needless_runs);
    if (answers->cuts_run && ends_early(outline, answers->needless_runs))
        put_run(&out, run_left + 1);
    put_held_bits(&out.sink, corrections);
    return !out.lacks_code && is_same(trial, bits_since(&out.sink, trial), answers);
}

/* Reads a block, and has the writer note it. */
static void visit(void *searching, int member, size_t offset) {
    search *self = searching;
    jpeg_reader *reader = self->reader;
    const jpeg_scan *scan = &self->writer->scan;
    const int16_t *block = self->writer->planes[scan->members[member].plane] + offset;
    const int is_skipped = reader->is_skipping;
    block_answers answers = {.is_literal = 1,
                             .bytes = reader->interval.bytes,
                             .start = reader->position,
                             .run_surplus = reader->run,
                             .cuts_run = !reader->run};
    jpeg_read_block(reader, member, offset);
    answers.length = (uint32_t)(reader->position - answers.start);

    const block_outline outline = outline_block(scan, &self->writer->masks, block);
    for (int runs = 0;
         !is_skipped && answers.is_literal && runs <= most_needless_runs(scan, outline); runs++) {
        answers.needless_runs = runs;
        answers.is_literal = !spells(self, member, block, outline, &answers);
    }
    jpeg_write_block(self->writer, member, offset, &answers);
}

/* The bits after the interval's last block. Where the last answer fits, it is cheapest. */
static uint32_t find_padding(const search *self) {
    const jpeg_reader *reader = self->reader;
    const int count = (int)((0 - reader->position) & 7);
    const uint32_t mask = (1u << count) - 1, last = self->writer->last_padding;
    const uint32_t padding = count ? reader->interval.bytes[reader->position / 8] & mask : 0;
    if ((last == 0 || last == ALL_ONES) && (last & mask) == padding) return last;
    return padding == mask ? ALL_ONES : padding;
}

/* Fills before bytes that no block reached belong to what follows the interval. */
static void end_interval(search *self) {
    jpeg_reader *reader = self->reader;
    interval_answers answers = {reader->run, find_padding(self),
                                (const size_t *)reader->fills.bytes,
                                reader->fills.size / sizeof(size_t)};
    while (answers.fill_count &&
           8 * (uint64_t)answers.fills[answers.fill_count - 1] >= reader->position)
        answers.fill_count--;
    jpeg_write_interval_end(self->writer, &answers);
    jpeg_end_interval(reader);
}

/* For `walk_band`. */
static void restart(void *searching) {
    search *self = searching;
    end_interval(self);
    const interval_gap gap = jpeg_next_interval(self->reader);
    jpeg_write_gap(self->writer, gap.junk, gap.size, gap.has_marker);
}

iflow_status jpeg_note_band(jpeg_writer *writer, jpeg_reader *reader, int16_t *const *planes,
                            int16_t *const *partial, int mcu_rows) {
    ASSERT(writer->task == JPEG_NOTING);
    if (reader->size > INT32_MAX) return IFLOW_BAD_RANGE; /* a number in the notes has 31 bits */
    search self = {writer, reader, {0}};
    writer->planes = planes;
    reader->planes = partial;
    if (walk_band(&writer->scan, &writer->progress, mcu_rows, &self, visit, restart)) {
        end_interval(&self);
        entropy_finish(&writer->coder);
    }
    if (reader->interval.failed || reader->fills.failed || writer->notes.failed)
        return IFLOW_NO_MEMORY;
    return writer->status;
}
