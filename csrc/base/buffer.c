#define _DEFAULT_SOURCE /* for madvise */
#include "base/buffer.h"

#include <stdlib.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

void buffer_release(iflow_buffer *self) {
    free(self->bytes);
    *self = (iflow_buffer){0};
}

int buffer_reserve(iflow_buffer *self, size_t count) {
    if (count <= self->capacity - self->size) return 1;
    size_t capacity = self->size + self->size / 2 + count + 256;
    uint8_t *bytes = self->failed ? NULL : realloc(self->bytes, capacity);
    if (bytes) self->bytes = bytes, self->capacity = capacity;
    self->failed = !bytes;
    return !self->failed;
}

void *buffer_random_table(size_t size, void **allocation) {
    enum { CACHE_LINE = 64, HUGE_PAGE = 1 << 21 };
    const size_t alignment = size >= HUGE_PAGE ? HUGE_PAGE : CACHE_LINE;
    char *start = *allocation = calloc(1, size + alignment);
    if (!start) return NULL;
    start += (0 - (uintptr_t)start) % alignment;
#ifdef MADV_HUGEPAGE
    if (alignment == HUGE_PAGE)
        madvise(start, size, MADV_HUGEPAGE); /* only a hint, so a refusal does no harm */
#endif
    return start;
}
