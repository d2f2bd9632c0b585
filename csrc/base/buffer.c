/* Bytes that grow as they are written, and aligned tables of zeros. */
#define _DEFAULT_SOURCE /* for madvise */
#include "base/buffer.h"

#include <stdlib.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

enum {
    LEAST_GROWTH = 256, /* bytes, so that a short buffer is not moved for every byte */
    CACHE_LINE = 64,
    HUGE_PAGE = 1 << 21
};

void buffer_release(iflow_buffer *self) {
    free(self->bytes);
    *self = (iflow_buffer){0};
}

int buffer_reserve(iflow_buffer *self, size_t count) {
    if (count <= self->capacity - self->size) return 1;
    /* With both below a quarter of SIZE_MAX, the new capacity cannot overflow. */
    if (count > SIZE_MAX / 4 || self->size > SIZE_MAX / 4) self->failed = 1;
    if (self->failed) return 0;
    const size_t capacity = self->size + self->size / 2 + count + LEAST_GROWTH;
    uint8_t *bytes = realloc(self->bytes, capacity);
    if (!bytes) {
        self->failed = 1;
        return 0;
    }
    self->bytes = bytes;
    self->capacity = capacity;
    return 1;
}

/* Aligned by hand, since C libraries disagree on how to ask for that. */
void *buffer_random_table(size_t size, void **allocation) {
    const size_t alignment = size >= HUGE_PAGE ? HUGE_PAGE : CACHE_LINE;
    char *start = calloc(1, size + alignment);
    *allocation = start;
    if (!start) return NULL;
    start += (0 - (uintptr_t)start) % alignment;
#ifdef MADV_HUGEPAGE
    /* This is only a hint, so a refusal does no harm. */
    if (alignment == HUGE_PAGE) madvise(start, size, MADV_HUGEPAGE);
#endif
    return start;
}
