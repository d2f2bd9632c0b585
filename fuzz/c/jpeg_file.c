/* libFuzzer target for csrc/formats/jpeg.
 *
 * The input describes a small picture and its scans, each with tables and data. Whatever the data
 * is, reading it, noting it and writing it must give the same bytes. Then the data serves as notes,
 * which the writer must follow or refuse within its limit. */
#include <stdlib.h>
#include <string.h>

#include "formats/jpeg/scan.h"

enum { MAX_SCANS = 6, MAX_PLANES = 4, MAX_MCUS = 4, MAX_SAMPLING = 3, MOST_BYTES = 1 << 14 };

typedef struct {
    const uint8_t *next, *end;
} input;

typedef struct {
    int count, columns, rows; /* of planes, and of MCUs */
    int across[MAX_PLANES], down[MAX_PLANES];
} picture;

typedef struct {
    jpeg_scan scan;
    const uint8_t *data;
    size_t size;
    jpeg_reader *reader, *second_reader;
    jpeg_writer *noter;
} job;

static void require(int holds) {
    if (!holds) abort();
}

/* A number below `count`; 0 once the input has ended. */
static int take(input *from, int count) {
    return from->next < from->end ? *from->next++ % count : 0;
}

/* The best table for a few symbols of the input's choice, and perhaps all others. Sometimes one
 * symbol is listed twice. */
static void take_table(input *from, jpeg_huffman_table *table) {
    uint64_t counts[256];
    const int others = take(from, 2);
    for (int symbol = 0; symbol < 256; symbol++)
        counts[symbol] = (uint64_t)(others && symbol != 255);
    for (int chosen = take(from, 12); chosen--;) {
        const int symbol = take(from, 256);
        counts[symbol] = (uint64_t)1 << take(from, 24);
    }
    jpeg_optimise_table(counts, take(from, 2), table);
    if (take(from, 8) == 7) table->symbols[1] = table->symbols[0];
}

static void take_scan(input *from, const picture *shape, int is_progressive, jpeg_scan *scan) {
    *scan = (jpeg_scan){.is_progressive = is_progressive, .last = 63, .interval = take(from, 4)};
    if (is_progressive) {
        scan->first = take(from, 2) ? 1 + take(from, 63) : 0;
        scan->last = scan->first ? 63 - take(from, 64 - scan->first) : 0;
        scan->is_refining = take(from, 2);
        scan->shift = take(from, 14);
    }
    scan->count = scan->first ? 1 : 1 + take(from, shape->count);
    const int first_plane = take(from, shape->count - scan->count + 1);
    const int is_alone = scan->count == 1;
    scan->rows_in_mcu = is_alone ? shape->down[first_plane] : 1;
    scan->columns = shape->columns * (is_alone ? shape->across[first_plane] : 1);
    scan->rows = shape->rows * scan->rows_in_mcu - take(from, scan->rows_in_mcu);
    for (int m = 0; m < scan->count; m++) {
        const int plane = first_plane + m;
        jpeg_scan_member *member = &scan->members[m];
        member->plane = plane;
        member->columns = shape->columns * shape->across[plane];
        member->across = is_alone ? 1 : shape->across[plane];
        member->down = is_alone ? 1 : shape->down[plane];
        if (scan->first == 0 && !scan->is_refining) take_table(from, &member->tables[0]);
        if (scan->last) take_table(from, &member->tables[1]);
    }
}

/* A band for each row of MCUs, each plane on its own so that the sanitizer sees its ends. */
static void make_bands(const picture *shape, int16_t *bands[MAX_MCUS][MAX_PLANES]) {
    for (int row = 0; row < shape->rows; row++)
        for (int p = 0; p < shape->count; p++) {
            const int blocks = shape->columns * shape->across[p] * shape->down[p];
            require((bands[row][p] = calloc((size_t)blocks, 64 * sizeof(int16_t))) != NULL);
        }
}

/* Returns the writer after the last band, or NULL if it refused. */
static jpeg_writer *write_scan(const jpeg_scan *scan, jpeg_writer_task task, const uint8_t *notes,
                               size_t size, int16_t *bands[MAX_MCUS][MAX_PLANES], int rows,
                               size_t most) {
    jpeg_writer *writer;
    iflow_status status = jpeg_writer_open(scan, task, notes, size, &writer);
    for (int row = 0; row < rows && status == IFLOW_OK; row++)
        status = jpeg_write_band(writer, bands[row], 1, most);
    if (status == IFLOW_OK) {
        require(jpeg_writer_output(writer)->size <= most);
        return writer;
    }
    jpeg_writer_close(writer);
    return NULL;
}

static void check_job(const job *self, int16_t *bands[MAX_MCUS][MAX_PLANES], int rows) {
    const iflow_buffer *notes = jpeg_writer_output(self->noter);
    const size_t used = jpeg_reader_used(self->reader);
    require(used <= self->size);
    jpeg_writer *writer =
        write_scan(&self->scan, JPEG_WRITING, notes->bytes, notes->size, bands, rows, used);
    jpeg_writer *counter =
        write_scan(&self->scan, JPEG_COUNTING, notes->bytes, notes->size, bands, rows, used);
    require(writer && counter);
    const iflow_buffer *out = jpeg_writer_output(writer);
    require(out->size == used && (!used || !memcmp(out->bytes, self->data, used)));
    require(
        !memcmp(jpeg_writer_tally(writer), jpeg_writer_tally(counter), sizeof(jpeg_symbol_tally)));
    jpeg_writer_close(writer);
    jpeg_writer_close(counter);
    jpeg_writer_close(
        write_scan(&self->scan, JPEG_WRITING, self->data, self->size, bands, rows, MOST_BYTES));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static job jobs[MAX_SCANS];
    input from = {data, data + size};
    picture shape = {.count = 1 + take(&from, MAX_PLANES)};
    shape.columns = 1 + take(&from, MAX_MCUS);
    shape.rows = 1 + take(&from, MAX_MCUS);
    for (int p = 0; p < shape.count; p++) {
        shape.across[p] = 1 + take(&from, MAX_SAMPLING);
        shape.down[p] = 1 + take(&from, MAX_SAMPLING);
    }
    const int is_progressive = take(&from, 4) != 0, count = 1 + take(&from, MAX_SCANS);
    for (job *each = jobs; each < jobs + count; each++) {
        take_scan(&from, &shape, is_progressive, &each->scan);
        const size_t wanted = (size_t)take(&from, 256), left = (size_t)(from.end - from.next);
        each->data = from.next;
        each->size = each == jobs + count - 1 || wanted > left ? left : wanted;
        from.next += each->size;
        require(jpeg_reader_open(&each->scan, each->data, each->size, &each->reader) == IFLOW_OK);
        require(jpeg_reader_open(&each->scan, each->data, each->size, &each->second_reader) ==
                IFLOW_OK);
        require(jpeg_writer_open(&each->scan, JPEG_NOTING, NULL, 0, &each->noter) == IFLOW_OK);
    }

    int16_t *bands[MAX_MCUS][MAX_PLANES] = {0}, *partial[MAX_MCUS][MAX_PLANES] = {0};
    make_bands(&shape, bands);
    make_bands(&shape, partial);
    for (int row = 0; row < shape.rows; row++) {
        for (job *each = jobs; each < jobs + count; each++)
            require(jpeg_read_band(each->reader, bands[row], 1) == IFLOW_OK);
        for (job *each = jobs; each < jobs + count; each++)
            require(jpeg_note_band(each->noter, each->second_reader, bands[row], partial[row], 1) ==
                    IFLOW_OK);
    }
    for (job *each = jobs; each < jobs + count; each++) {
        check_job(each, bands, shape.rows);
        jpeg_reader_close(each->reader);
        jpeg_reader_close(each->second_reader);
        jpeg_writer_close(each->noter);
    }
    for (int row = 0; row < shape.rows; row++)
        for (int p = 0; p < shape.count; p++) {
            free(bands[row][p]);
            free(partial[row][p]);
        }
    return 0;
}
