/* Watches the library's allocations, by being linked with --wrap for each of the four functions.
 *
 *     allocations fail FILE...     fails each allocation in turn
 *     allocations limit FILE...    finds the least limit on memory that suffices
 *
 * For each file it prints how many allocations it failed, or that limit; and the most that was
 * held. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "reader/iflow.h"

#define REQUIRE(condition)                                                                         \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "%s: %s (peak %zu)\n", path, #condition, peak);                        \
            exit(1);                                                                               \
        }                                                                                          \
    } while (0)

enum { HEAD_BYTES = 16, MOST_FILE_BYTES = 1 << 23, MOST_PIXEL_BYTES = 1 << 25 };

void *__real_calloc(size_t count, size_t size);
void __real_free(void *memory);

static const char *path;
static uint8_t file[MOST_FILE_BYTES], pixels[MOST_PIXEL_BYTES];
static size_t file_size, held, peak;
static long allocations, failing = -1;

/* Each allocation has its size before it. */
void *__wrap_malloc(size_t size) {
    if (allocations++ == failing) return NULL;
    uint8_t *head = __real_calloc(1, HEAD_BYTES + size);
    REQUIRE(head);
    memcpy(head, &size, sizeof size);
    held += size;
    if (held > peak) peak = held;
    return head + HEAD_BYTES;
}

void *__wrap_calloc(size_t count, size_t size) {
    return __wrap_malloc(count * size);
}

static size_t size_of(const void *memory) {
    size_t size;
    memcpy(&size, (const uint8_t *)memory - HEAD_BYTES, sizeof size);
    return size;
}

void __wrap_free(void *memory) {
    if (!memory) return;
    held -= size_of(memory);
    __real_free((uint8_t *)memory - HEAD_BYTES);
}

void *__wrap_realloc(void *memory, size_t size) {
    void *moved = __wrap_malloc(size);
    if (!moved || !memory) return moved;
    memcpy(moved, memory, size_of(memory) < size ? size_of(memory) : size);
    __wrap_free(memory);
    return moved;
}

/* Signed, floating and wide samples have no RGBA. */
static iflow_result decode_page(iflow_reader *reader, int64_t page) {
    const int has_white = iflow_get_picture(reader, page, IFLOW_SHOWN, IFLOW_WHITE) > 0;
    const iflow_format format = has_white ? IFLOW_RGBA8 : IFLOW_SHOWN;
    const int64_t stride = iflow_get_picture(reader, page, format, IFLOW_WIDTH) *
                           iflow_get_picture(reader, page, format, IFLOW_CHANNELS) *
                           iflow_get_picture(reader, page, format, IFLOW_SAMPLE_BYTES);
    return iflow_decode(reader, page, format, NULL, pixels, (size_t)stride, sizeof pixels);
}

/* Opens the file, and takes a stored file, or every page and its profile. */
static iflow_result read_pages(iflow_reader *reader) {
    const uint8_t *bytes;
    size_t size;
    iflow_result result = iflow_open(reader, file, file_size);
    if (iflow_get(reader, IFLOW_SOURCE) == IFLOW_SOURCE_STORED)
        return iflow_get_bytes(reader, 0, IFLOW_STORED_FILE, &bytes, &size);
    for (int64_t page = 0; !result && page < iflow_get(reader, IFLOW_PAGES); page++) {
        result = decode_page(reader, page);
        if (!result) result = iflow_get_bytes(reader, page, IFLOW_ICC_PROFILE, &bytes, &size);
    }
    return result;
}

/* With a reader of its own, which must leave nothing behind. */
static iflow_result attempt(uint64_t limit) {
    allocations = 0;
    peak = 0;
    iflow_reader *reader = iflow_new();
    iflow_set_limit(reader, IFLOW_MAX_MEMORY, limit);
    const iflow_result result = read_pages(reader);
    REQUIRE(!result == !strlen(iflow_message(reader)));
    iflow_free(reader);
    REQUIRE(held == 0 && peak <= limit);
    return result;
}

/* Returns how many allocations there are. */
static long fail_each(void) {
    for (failing = 0;; failing++) {
        const iflow_result result = attempt(UINT64_MAX);
        if (allocations <= failing) {
            REQUIRE(result == IFLOW_SUCCESS);
            return failing;
        }
        REQUIRE(result == IFLOW_ERROR_MEMORY);
    }
}

/* To within a 32nd. An attempt that is refused costs little, so it goes up from below. */
static long least_limit(void) {
    for (uint64_t limit = 1 << 14;; limit += limit / 32) {
        const iflow_result result = attempt(limit);
        if (result == IFLOW_SUCCESS) return (long)limit;
        REQUIRE(result == IFLOW_ERROR_LIMIT);
    }
}

int main(int count, char **arguments) {
    for (int i = 2; i < count; i++) {
        path = arguments[i];
        FILE *stream = fopen(path, "rb");
        REQUIRE(stream);
        file_size = fread(file, 1, sizeof file, stream);
        fclose(stream);
        const long found = strcmp(arguments[1], "fail") ? least_limit() : fail_each();
        printf("%ld %zu\n", found, peak);
    }
    return 0;
}
