#include "buffer.h"

#include <stdlib.h>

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
