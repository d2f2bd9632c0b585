/* libFuzzer target for csrc/formats/jpeg.
 *
 * The input describes a small picture and its scans, each with tables and data. Whatever the data
 * is, reading it, noting it and writing it must give the same bytes. Then the data serves as notes,
 * which the writer must follow or refuse within its limit. */
#include "formats/jpeg/scan.h"
#include "fuzzing.h"

enum { MAX_SCANS = 6, MAX_PLANES = 4, MAX_MCUS = 4, MAX_SAMPLING = 3, MOST_BYTES = 1 << 14 };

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

/* The best table for a few symbols of the input's choice, and perhaps all others. Sometimes one
 * symbol is listed twice. */
static void take_table(fuzz_input *from, jpeg_huffman_table *table) {
    uint64_t counts[256];
    const int others = fuzz_choose(from, 2);
    for (int symbol = 0; symbol < 256; symbol++)
        counts[symbol] = (uint64_t)(others && symbol != 255);
    for (int chosen = fuzz_choose(from, 12); chosen--;) {
        const int symbol = fuzz_choose(from, 256);
        counts[symbol] = (uint64_t)1 << fuzz_choose(from, 24);
    }
    jpeg_optimise_table(counts, fuzz_choose(from, 2), table);
    if (fuzz_choose(from, 8) == 7) table->symbols[1] = table->symbols[0];
}

static void take_scan(fuzz_input *from, const picture *shape, int is_progressive, jpeg_scan *scan) {
    *scan =
        (jpeg_scan){.is_progressive = is_progressive, .last = 63, .interval = fuzz_choose(from, 4)};
    if (is_progressive) {
        scan->first = fuzz_choose(from, 2) ? 1 + fuzz_choose(from, 63) : 0;
        scan->last = scan->first ? 63 - fuzz_choose(from, 64 - scan->first) : 0;
        scan->is_refining = fuzz_choose(from, 2);
        scan->shift = fuzz_choose(from, 14);
    }
    scan->count = scan->first ? 1 : 1 + fuzz_choose(from, shape->count);
    const int first_plane = fuzz_choose(from, shape->count - scan->count + 1);
    const int is_alone = scan->count == 1;
    scan->rows_in_mcu = is_alone ? shape->down[first_plane] : 1;
    scan->columns = shape->columns * (is_alone ? shape->across[first_plane] : 1);
    scan->rows = shape->rows * scan->rows_in_mcu - fuzz_choose(from, scan->rows_in_mcu);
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
            REQUIRE((bands[row][p] = calloc((size_t)blocks, 64 * sizeof(int16_t))) != NULL);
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
        REQUIRE(jpeg_writer_output(writer)->size <= most);
        return writer;
    }
    jpeg_writer_close(writer);
    return NULL;
}

static void check_job(const job *self, int16_t *bands[MAX_MCUS][MAX_PLANES], int rows) {
    const iflow_buffer *notes = jpeg_writer_output(self->noter);
    const size_t used = jpeg_reader_used(self->reader);
    REQUIRE(used <= self->size);
    jpeg_writer *writer =
        write_scan(&self->scan, JPEG_WRITING, notes->bytes, notes->size, bands, rows, used);
    jpeg_writer *counter =
        write_scan(&self->scan, JPEG_COUNTING, notes->bytes, notes->size, bands, rows, used);
    REQUIRE(writer && counter);
    const iflow_buffer *out = jpeg_writer_output(writer);
    REQUIRE(out->size == used && (!used || !memcmp(out->bytes, self->data, used)));
    REQUIRE(
        !memcmp(jpeg_writer_tally(writer), jpeg_writer_tally(counter), sizeof(jpeg_symbol_tally)));
    jpeg_writer_close(writer);
    jpeg_writer_close(counter);
    jpeg_writer_close(
        write_scan(&self->scan, JPEG_WRITING, self->data, self->size, bands, rows, MOST_BYTES));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static job jobs[MAX_SCANS];
    fuzz_input from = {data, size};
    picture shape = {.count = 1 + fuzz_choose(&from, MAX_PLANES)};
    shape.columns = 1 + fuzz_choose(&from, MAX_MCUS);
    shape.rows = 1 + fuzz_choose(&from, MAX_MCUS);
    for (int p = 0; p < shape.count; p++) {
        shape.across[p] = 1 + fuzz_choose(&from, MAX_SAMPLING);
        shape.down[p] = 1 + fuzz_choose(&from, MAX_SAMPLING);
    }
    const int is_progressive = fuzz_choose(&from, 4) != 0;
    const int count = 1 + fuzz_choose(&from, MAX_SCANS);
    for (job *each = jobs; each < jobs + count; each++) {
        take_scan(&from, &shape, is_progressive, &each->scan);
        const size_t wanted = (size_t)fuzz_choose(&from, 256);
        const fuzz_input own = fuzz_take(&from, each == jobs + count - 1 ? from.size : wanted);
        each->data = own.bytes;
        each->size = own.size;
        REQUIRE(jpeg_reader_open(&each->scan, each->data, each->size, &each->reader) == IFLOW_OK);
        REQUIRE(jpeg_reader_open(&each->scan, each->data, each->size, &each->second_reader) ==
                IFLOW_OK);
        REQUIRE(jpeg_writer_open(&each->scan, JPEG_NOTING, NULL, 0, &each->noter) == IFLOW_OK);
    }

    int16_t *bands[MAX_MCUS][MAX_PLANES] = {0};
    int16_t *partial[MAX_MCUS][MAX_PLANES] = {0};
    make_bands(&shape, bands);
    make_bands(&shape, partial);
    for (int row = 0; row < shape.rows; row++) {
        for (job *each = jobs; each < jobs + count; each++)
            REQUIRE(jpeg_read_band(each->reader, bands[row], 1) == IFLOW_OK);
        for (job *each = jobs; each < jobs + count; each++)
            REQUIRE(jpeg_note_band(each->noter, each->second_reader, bands[row], partial[row], 1) ==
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
