/* Frozen: a stream's size, and then its bytes. */
#include "entropy/stacked.h"

#include "base/assertion.h"

enum {
    SIZE_RANGE = 1 << 26, /* over 4 bytes for each sample of the largest segment */
    BYTE_BITS = 8
};

/* Encoder only. */
iflow_status entropy_push_stream(const iflow_buffer *stream, ubcs *stack) {
    ASSERT(stream->size < SIZE_RANGE);
    if (ubcs_reserve(stack, stream->size + 1)) return IFLOW_NO_MEMORY;
    for (size_t i = stream->size; i > 0; i--)
        ubcs_push(stack, stream->bytes[i - 1], 1 << BYTE_BITS);
    ubcs_push(stack, (uint32_t)stream->size, SIZE_RANGE);
    return IFLOW_OK;
}

iflow_status entropy_pop_stream(ubcs *stack, iflow_buffer *stream) {
    const size_t size = ubcs_pop(stack, SIZE_RANGE);
    for (size_t i = 0; i < size && !stack->underflowed; i++)
        buffer_append(stream, (uint8_t)ubcs_pop_bits(stack, BYTE_BITS));
    if (stack->underflowed) return IFLOW_UNDERFLOW;
    return stream->failed ? IFLOW_NO_MEMORY : IFLOW_OK;
}
