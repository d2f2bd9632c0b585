/* libFuzzer target for the library. The input is an .ifl file; in this build all checksums match.
 *
 * Whatever decodes whole must decode as a rectangle too, to the same pixels. */
#include "fuzzing.h"
#include "reader/iflow.h"

enum { MOST_PIXELS = 1 << 14, MOST_SAMPLES = 4 * MOST_PIXELS, MOST_MEMORY = 1 << 27 };
enum { MOST_RECORDS = 3, MOST_PICTURES = 6, CRC_BYTES = 4 };

/* One picture in one format. */
typedef struct {
    iflow_reader *reader;
    int64_t number;
    iflow_format format;
} picture;

static int64_t property(picture self, iflow_picture_property which) {
    return iflow_get_picture(self.reader, self.number, self.format, which);
}

/* An iflow_runner that shows any reliance on the order. */
static void run_backwards(void *context, iflow_job *job, void *jobs, size_t count) {
    (void)context;
    while (count)
        job(jobs, --count);
}

/* Every segment lies within its picture, and has a model. */
static void check_segments(picture self) {
    for (int64_t i = 0; i < property(self, IFLOW_SEGMENTS); i++) {
        int64_t facts[IFLOW_SEGMENT_BYTES + 1];
        for (int fact = 0; fact <= IFLOW_SEGMENT_BYTES; fact++) {
            facts[fact] = iflow_get_segment(self.reader, self.number, self.format, i, fact);
            REQUIRE(facts[fact] >= 0);
        }
        REQUIRE(facts[IFLOW_SEGMENT_LEFT] + facts[IFLOW_SEGMENT_WIDTH] <=
                property(self, IFLOW_WIDTH));
        REQUIRE(facts[IFLOW_SEGMENT_TOP] + facts[IFLOW_SEGMENT_HEIGHT] <=
                property(self, IFLOW_HEIGHT));
        REQUIRE(strlen(iflow_get_segment_model(self.reader, self.number, self.format, i)));
    }
}

static size_t pixel_bytes(picture self) {
    return (size_t)(property(self, IFLOW_CHANNELS) * property(self, IFLOW_SAMPLE_BYTES));
}

/* The pixels, or NULL if they are refused. */
static uint8_t *decode(picture self, iflow_rect area) {
    const size_t stride = area.width * pixel_bytes(self);
    uint8_t *pixels = fuzz_zeros(stride * area.height);
    const iflow_result result = iflow_decode(self.reader, self.number, self.format, &area, pixels,
                                             stride, stride * area.height);
    REQUIRE(result != IFLOW_ERROR_ARGUMENT && !result == !strlen(iflow_message(self.reader)));
    if (!result) return pixels;
    free(pixels);
    return NULL;
}

static int is_in_parts(picture self) {
    return property(self, IFLOW_AXES) >= 0;
}

/* A series' array has the samples of a whole number of pages. */
static void check_axes(picture self) {
    self.format = IFLOW_SAMPLES;
    if (!is_in_parts(self)) return;
    int64_t elements = 1;
    for (int64_t axis = 0; axis < property(self, IFLOW_AXES); axis++)
        elements *= iflow_get_axis(self.reader, self.number, axis);
    const int64_t pixels = property(self, IFLOW_WIDTH) * property(self, IFLOW_HEIGHT);
    REQUIRE(elements > 0 && elements % (pixels * property(self, IFLOW_CHANNELS)) == 0);
}

static iflow_rect pick_area(iflow_rect all, uint32_t choice) {
    iflow_rect area = {choice % all.width, choice / 3 % all.height, 0, 0};
    area.width = 1 + choice / 5 % (all.width - area.left);
    area.height = 1 + choice / 7 % (all.height - area.top);
    return area;
}

/* A rectangle is a crop of the whole. It comes first, since a part that is asked for again is
 * decoded whole. Returns whether the whole decodes. */
static int check_crop(picture self, iflow_rect all, iflow_rect area) {
    uint8_t *crop = decode(self, area);
    uint8_t *whole = decode(self, all);
    const int decodes = whole != NULL;
    REQUIRE(crop || !whole || is_in_parts(self)); /* where boxes overlap, their sum may differ */
    const size_t step = pixel_bytes(self);
    for (size_t y = 0; crop && whole && y < area.height; y++) {
        const uint8_t *row = whole + ((area.top + y) * all.width + area.left) * step;
        REQUIRE(fuzz_equal(crop + y * area.width * step, row, area.width * step));
    }
    free(crop);
    free(whole);
    return decodes;
}

/* Returns whether it decodes. */
static int check_picture(picture self, uint32_t choice) {
    const int64_t width = property(self, IFLOW_WIDTH);
    const int64_t height = property(self, IFLOW_HEIGHT);
    check_segments(self);
    check_axes(self);
    if (width < 0 || width * height > MOST_PIXELS ||
        width * height * property(self, IFLOW_CHANNELS) > MOST_SAMPLES) {
        REQUIRE(iflow_decode(self.reader, self.number, self.format, NULL, NULL, 0, 0) >
                IFLOW_ERROR_ARGUMENT);
        return 0;
    }
    const iflow_rect all = {0, 0, (uint32_t)width, (uint32_t)height};
    return check_crop(self, all, pick_area(all, choice));
}

/* Each byte that is given must be readable. */
static void read_bytes(iflow_reader *reader) {
    for (int which = 0; which <= IFLOW_PALETTE; which++) {
        const uint8_t *bytes;
        size_t size;
        if (!iflow_get_bytes(reader, 0, which, &bytes, &size)) free(fuzz_copy(bytes, size));
    }
}

/* The content crc is not checked, so its bytes are free to choose the format and the rectangle. */
static void check_record(iflow_reader *reader, const uint8_t *file) {
    const int64_t end =
        iflow_get(reader, IFLOW_RECORD_OFFSET) + iflow_get(reader, IFLOW_RECORD_BYTES);
    uint32_t choice;
    memcpy(&choice, file + end - 2 * CRC_BYTES, CRC_BYTES);
    const iflow_format format = choice % (IFLOW_SHOWN + 1);
    const int64_t count = iflow_get(reader, format == IFLOW_SAMPLES ? IFLOW_FRAMES : IFLOW_PAGES);
    iflow_set_runner(reader, choice >> 31 ? run_backwards : NULL, NULL);
    read_bytes(reader);
    for (int64_t i = 0; i < count && i < MOST_PICTURES; i++) {
        const int64_t number = choice >> 30 & 1 ? count - 1 - i : i;
        if (!check_picture((picture){reader, number, format}, choice / 4)) break;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    iflow_reader *reader = iflow_new();
    iflow_set_limit(reader, IFLOW_MAX_PIXELS, MOST_PIXELS);
    iflow_set_limit(reader, IFLOW_MAX_MEMORY, MOST_MEMORY);
    iflow_result result = iflow_open(reader, bytes, size);
    for (int records = 0; !result && records < MOST_RECORDS; records++) {
        check_record(reader, bytes);
        result = iflow_next_record(reader);
    }
    iflow_free(reader);
    return 0;
}
