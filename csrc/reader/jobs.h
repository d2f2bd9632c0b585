/* Work that may run on the caller's threads, in batches that fit the limit on memory. */
#ifndef IFLOW_READER_JOBS_H
#define IFLOW_READER_JOBS_H

#include "base/status.h"
#include "reader/context.h"

/* Items numbered from 0. Each is decoded into memory of its own, and they are finished in order. */
typedef struct {
    size_t count;
    void *subject;
    /* Sets how many bytes the item decodes to, and the most that decoding takes besides. Returns
     * false for an item to pass over. */
    bool (*measure)(const void *subject, size_t item, uint64_t *output_bytes,
                    uint64_t *working_bytes);
    /* On any thread. The output starts as zeros. */
    iflow_status (*decode)(const void *subject, size_t item, void *output);
    /* On the calling thread. */
    void (*finish)(void *subject, size_t item, const void *output);
    /* Whether an item cannot be decoded until an earlier one is finished. It may be NULL. */
    bool (*waits_for)(const void *subject, size_t item, size_t earlier);
} reader_work;

bool reader_do_work(reader_context *context, const reader_work *work);

/* What decoding a payload takes besides its family's working bytes: its stack, which may grow. */
static inline uint64_t reader_stack_bytes(size_t payload_bytes) {
    return 3 * (uint64_t)payload_bytes;
}

#endif
