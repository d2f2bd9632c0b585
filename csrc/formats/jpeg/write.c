/* Frozen: a scan from its coefficients and its notes. */
#include <stdlib.h>

#include "formats/jpeg/writer.h"

/* libjpeg cuts a run once more bits than this wait for its symbol. */
enum { USUAL_CORRECTION_BITS = 937 };

enum { MAX_LITERAL_BITS = 4096 };

/* Asks a question whose usual answer is yes. */
INLINE int ask(jpeg_writer *self, entropy_counter *counter, int answer) {
    return !self->has_notes || entropy_counted(&self->coder, counter, answer);
}

/* Asks for a number that is usually 0. */
static uint32_t ask_count(jpeg_writer *self, entropy_counter *is_zero, entropy_counter *tree,
                          uint32_t count) {
    if (ask(self, is_zero, count == 0)) return 0;
    return 1 + entropy_number(&self->coder, tree, count ? count - 1 : 0);
}

/* Keeps the first failure. Returns 0, for a caller that gives up. */
static int fail(jpeg_writer *self, iflow_status status) {
    if (self->status == IFLOW_OK) self->status = status;
    return 0;
}

/* Its whole bytes. */
INLINE size_t size_of(const bit_string *string) {
    return (size_t)(string->sink.next - string->buffer.bytes);
}

size_t jpeg_writer_size(const jpeg_writer *self) {
    return self->out.size + size_of(&self->interval) + size_of(&self->corrections);
}

/* Whether the scan may grow by that many bytes. */
static int is_allowed(jpeg_writer *self, size_t count) {
    const size_t size = jpeg_writer_size(self);
    if (size > self->most || count > self->most - size) fail(self, IFLOW_CORRUPT);
    return self->status == IFLOW_OK;
}

/* Moves the string, whose first `size` bytes are whole, to where it has `count` more. */
static int grow(jpeg_writer *self, bit_string *string, size_t size, size_t count) {
    string->buffer.size = size;
    if (!buffer_reserve(&string->buffer, count)) return fail(self, IFLOW_NO_MEMORY);
    string->sink.next = string->buffer.bytes + size;
    return 1;
}

/* Whether there is room for a block and `count` more bytes. */
INLINE int make_room(jpeg_writer *self, bit_string *string, size_t count) {
    const size_t size = size_of(string), wanted = count + 2 * MAX_BLOCK_BYTES;
    if (wanted <= string->buffer.capacity - size) return 1;
    return is_allowed(self, 0) && grow(self, string, size, wanted);
}

/* Symbols now come from that table. */
INLINE void use_table(speller *out, jpeg_writer *self, int member, int table) {
    out->codes = self->codes[member][table];
    out->counts = self->tally.counts[member][table];
}

/* Takes back what a speller did to the interval. */
INLINE void keep_spelling(jpeg_writer *self, const speller *out) {
    self->interval.sink = out->sink;
    if (out->lacks_code && self->task != JPEG_COUNTING) fail(self, IFLOW_CORRUPT);
}

/* Writes the waiting run's symbol, and the bits of its blocks. Only a scan of one member has runs.
 */
static void end_run(jpeg_writer *self, uint32_t surplus) {
    bit_string *held = &self->corrections;
    if (surplus > (uint32_t)(MAX_RUN - self->run)) fail(self, IFLOW_CORRUPT);
    if (self->status != IFLOW_OK || !make_room(self, &self->interval, size_of(held))) return;
    speller out = {self->interval.sink, NULL, NULL, 0};
    use_table(&out, self, 0, AC_TABLE);
    put_run(&out, self->run + (int32_t)surplus);
    const uint64_t count = bits_since(&held->sink, held->buffer.bytes);
    for (uint64_t at = 0; at < count; at += MAX_PUT_BITS) {
        const int piece = count - at < MAX_PUT_BITS ? (int)(count - at) : MAX_PUT_BITS;
        put_bits(&out.sink, top_bits(peek_bits(held->buffer.bytes, at), piece), piece);
    }
    keep_spelling(self, &out);
    held->sink = (bit_sink){held->buffer.bytes, 0, 0};
    self->run = 0;
}

/* Ends any run where its symbol may claim more blocks than came. */
static void break_run(jpeg_writer *self, int32_t surplus) {
    note_counters *counters = &self->counters;
    if (self->run)
        end_run(self,
                ask_count(self, &counters->is_run_exact, counters->run_surplus, (uint32_t)surplus));
}

/* Copies a block's bits from the notes. */
static void write_literal(jpeg_writer *self, const block_answers *answers) {
    note_counters *counters = &self->counters;
    break_run(self, answers->run_surplus);
    const uint32_t length =
        ask_count(self, &counters->is_empty_literal, counters->literal_length, answers->length);
    if (length > MAX_LITERAL_BITS) fail(self, IFLOW_CORRUPT);
    if (self->status != IFLOW_OK || !make_room(self, &self->interval, length / 8)) return;
    for (uint32_t i = 0; i < length; i++) {
        const uint32_t bit =
            answers->bytes ? top_bits(peek_bits(answers->bytes, answers->start + i), 1) : 0;
        put_bits(&self->interval.sink, entropy_plain_bits(&self->coder, 1, bit), 1);
    }
}

/* Asks, while there is room for one more, whether the needless runs of zeros are over. */
INLINE int ask_needless_runs(jpeg_writer *self, block_outline outline, int answer) {
    const int most = self->has_notes ? most_needless_runs(&self->scan, outline) : 0;
    int runs = 0;
    while (runs < most &&
           !ask(self, &self->counters.has_no_needless_run[!ends_early(outline, runs + 1)],
                runs == answer))
        runs++;
    return runs;
}

/* Whether a block without symbols starts a new run, rather than join the one that waits. */
INLINE int ask_cut(jpeg_writer *self, int answer) {
    if (self->run == MAX_RUN) return 1;
    const bit_string *held = &self->corrections;
    const int usual = bits_since(&held->sink, held->buffer.bytes) > USUAL_CORRECTION_BITS;
    return ask(self, &self->counters.is_cut_as_usual[usual], answer == usual) == usual;
}

/* Writes a block from its coefficients. */
INLINE void write_spelled(jpeg_writer *self, int member, const int16_t *block,
                          const block_answers *answers) {
    const jpeg_scan *scan = &self->scan;
    const block_outline outline = outline_block(scan, &self->masks, block);
    const int needless_runs = ask_needless_runs(self, outline, answers->needless_runs);
    if (self->run && (outline.fresh || needless_runs || ask_cut(self, answers->cuts_run)))
        end_run(self, 0);
    if (self->status != IFLOW_OK || !make_room(self, &self->interval, 0)) return;

    speller out = {self->interval.sink, NULL, NULL, 0};
    if (scan->first == 0) {
        use_table(&out, self, member, DC_TABLE);
        spell_dc(&out, scan, block, self->last_dc[member]);
    }
    use_table(&out, self, member, AC_TABLE);
    const held_bits corrections = spell_ac(&out, scan, block, outline, needless_runs);
    if (ends_early(outline, needless_runs)) {
        if (scan->is_progressive)
            self->run++;
        else
            put_run(&out, 1);
    }
    keep_spelling(self, &out);
    if (corrections.count && make_room(self, &self->corrections, 0))
        put_held_bits(&self->corrections.sink, corrections);
}

void jpeg_write_block(jpeg_writer *self, int member, size_t offset, const block_answers *answers) {
    if (self->status != IFLOW_OK) return;
    const int16_t *block = self->planes[self->scan.members[member].plane] + offset;
    self->was_literal =
        !ask(self, &self->counters.is_spelled[self->was_literal], !answers->is_literal);
    if (self->was_literal)
        write_literal(self, answers);
    else
        write_spelled(self, member, block, answers);
    self->last_dc[member] = block[0] >> self->scan.shift;
}

/* The question is put even if the last byte is full, so that notes do not depend on the tables. */
static void pad_interval(jpeg_writer *self, uint32_t padding) {
    note_counters *counters = &self->counters;
    if (ask(self, &counters->is_padded_with_ones, padding == ALL_ONES))
        padding = ALL_ONES;
    else if (ask(self, &counters->is_padded_with_zeros, padding == 0))
        padding = 0;
    else
        padding = entropy_plain_bits(&self->coder, PADDING_BITS, padding);
    self->last_padding = padding;
    const int count = -self->interval.sink.loose & 7;
    if (make_room(self, &self->interval, 0))
        put_bits(&self->interval.sink, padding & ((1u << count) - 1), count);
}

/* Adds bytes to the output, with a zero after each 0xFF. */
static void stuff(jpeg_writer *self, const uint8_t *bytes, size_t size) {
    iflow_buffer *out = &self->out;
    while (size && self->task == JPEG_WRITING) {
        const uint8_t *prefix = memchr(bytes, MARKER_PREFIX, size);
        const size_t count = prefix ? (size_t)(prefix - bytes) + 1 : size;
        if (!buffer_reserve(out, count + 1)) return;
        memcpy(out->bytes + out->size, bytes, count);
        out->size += count;
        if (prefix) out->bytes[out->size++] = 0;
        bytes += count;
        size -= count;
    }
}

/* A fill is a surplus 0xFF before one of the interval's bytes, given by its distance from the last.
 */
void jpeg_write_interval_end(jpeg_writer *self, const interval_answers *answers) {
    note_counters *counters = &self->counters;
    break_run(self, answers->run_surplus);
    pad_interval(self, answers->padding);
    const uint8_t *bytes = self->interval.buffer.bytes;
    const size_t size = size_of(&self->interval);
    self->interval.sink = (bit_sink){self->interval.buffer.bytes, 0, 0};
    size_t done = 0;
    for (size_t i = 0; !ask(self, &counters->has_no_fill, i == answers->fill_count); i++) {
        const uint32_t answer = answers->fills ? (uint32_t)(answers->fills[i] - done) : 0;
        size_t distance = entropy_number(&self->coder, counters->fill_distance, answer);
        if (distance > size - done) distance = size - done;
        stuff(self, bytes + done, distance);
        done += distance;
        if (self->out.failed || !is_allowed(self, 1)) break;
        buffer_append(&self->out, MARKER_PREFIX);
    }
    stuff(self, bytes + done, size - done);
    memset(self->last_dc, 0, sizeof self->last_dc);
    if (self->out.failed) fail(self, IFLOW_NO_MEMORY);
    is_allowed(self, 0);
}

void jpeg_write_gap(jpeg_writer *self, const uint8_t *junk, size_t size, int has_marker) {
    note_counters *counters = &self->counters;
    size = ask_count(self, &counters->has_no_junk, counters->junk_size, (uint32_t)size);
    if (!is_allowed(self, size)) return;
    for (size_t i = 0; i < size; i++)
        buffer_append(&self->out, (uint8_t)entropy_symbol(&self->coder, counters->junk_bytes, 8,
                                                          junk ? junk[i] : 0));
    if (ask(self, &counters->has_marker, has_marker)) {
        buffer_append(&self->out, MARKER_PREFIX);
        buffer_append(&self->out, (uint8_t)(FIRST_RESTART + self->restarts));
    }
    self->restarts = (self->restarts + 1) % RESTART_CYCLE;
}

/* A writer that follows notes has no answers of its own. */
static const block_answers NO_BLOCK_ANSWERS = {0};
static const interval_answers NO_INTERVAL_ANSWERS = {0};

/* For `walk_band`. */
static void visit(void *self, int member, size_t offset) {
    jpeg_write_block(self, member, offset, &NO_BLOCK_ANSWERS);
}

/* For `walk_band`. */
static void restart(void *self) {
    jpeg_write_interval_end(self, &NO_INTERVAL_ANSWERS);
    jpeg_write_gap(self, NULL, 0, 0);
}

iflow_status jpeg_write_band(jpeg_writer *self, int16_t *const *planes, int mcu_rows, size_t most) {
    ASSERT(self->task != JPEG_NOTING);
    self->planes = planes;
    self->most = most;
    if (walk_band(&self->scan, &self->progress, mcu_rows, self, visit, restart))
        jpeg_write_interval_end(self, &NO_INTERVAL_ANSWERS);
    is_allowed(self, 0);
    return self->status;
}

iflow_status jpeg_writer_open(const jpeg_scan *scan, jpeg_writer_task task, const uint8_t *notes,
                              size_t size, jpeg_writer **writer) {
    jpeg_writer *self = *writer = calloc(1, sizeof *self);
    if (!self) return IFLOW_NO_MEMORY;
    self->scan = *scan;
    list_masks(scan, &self->masks);
    self->task = task;
    self->most = SIZE_MAX;
    self->last_padding = ALL_ONES;
    self->has_notes = task == JPEG_NOTING || size;
    self->coder =
        task == JPEG_NOTING ? entropy_encoder(&self->notes) : entropy_decoder(notes, size);
    for (int m = 0; m < scan->count && task != JPEG_COUNTING; m++)
        for (int table = DC_TABLE; table <= AC_TABLE; table++)
            if (!jpeg_list_codes(&scan->members[m].tables[table], self->codes[m][table]))
                return IFLOW_CORRUPT;
    grow(self, &self->interval, 0, 1);
    grow(self, &self->corrections, 0, 1);
    return self->status;
}

void jpeg_writer_close(jpeg_writer *self) {
    if (!self) return;
    buffer_release(&self->notes);
    buffer_release(&self->out);
    buffer_release(&self->interval.buffer);
    buffer_release(&self->corrections.buffer);
    free(self);
}

const iflow_buffer *jpeg_writer_output(const jpeg_writer *self) {
    return self->task == JPEG_NOTING ? &self->notes : &self->out;
}

const jpeg_symbol_tally *jpeg_writer_tally(const jpeg_writer *self) {
    return &self->tally;
}
