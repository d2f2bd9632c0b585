/* Bytes that grow as they are written. */
#ifndef IFLOW_BUFFER_H
#define IFLOW_BUFFER_H

#include <stddef.h>
#include <stdint.h>

/* For Python */
/* Starts as zeros. If memory runs out, `failed` is set and further bytes are dropped. */
typedef struct {
    uint8_t *bytes;
    size_t size, capacity;
    int failed;
} iflow_buffer;

/* Frees the bytes, and leaves the buffer as new. */
void buffer_release(iflow_buffer *self);
/* End for Python */

/* Returns whether there is room for `count` more bytes. */
int buffer_reserve(iflow_buffer *self, size_t count);

/* Zeros for a table that is used at random, aligned to a cache line, and in huge pages where Linux
 * grants them. `*allocation` is what to free. Returns NULL if memory ran out. */
void *buffer_random_table(size_t size, void **allocation);

/* Adds a byte, or drops it if memory has run out. */
static inline void buffer_append(iflow_buffer *self, uint8_t byte) {
    if (self->size == self->capacity) {
        const int has_room = buffer_reserve(self, 1);
        if (!has_room) return;
    }
    self->bytes[self->size++] = byte;
}

#endif
