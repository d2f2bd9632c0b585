#include "reader/families/families.h"

#include <string.h>

#include "base/assertion.h"

enum { EMPTY_STATE = 1 << UBCS_M, WORD_BYTES = 4 };

const reader_array *reader_array_named(const reader_weights *weights, const char *name) {
    const reader_array *array = weights->arrays;
    while (array->name && strcmp(array->name, name))
        array++;
    ASSERT(array->name);
    return array;
}

/* A number of the model's config. */
static int setting(const reader_weights *weights, const char *name) {
    return *(const int32_t *)reader_array_named(weights, name)->values;
}

network_spec reader_network_of(const reader_weights *weights) {
    const reader_array *widths = reader_array_named(weights, "config.widths");
    network_spec spec = {.depth = (int)widths->count,
                         .head = setting(weights, "config.head"),
                         .channels = setting(weights, "config.channels"),
                         .rate = setting(weights, "config.rate"),
                         .weights = reader_array_named(weights, "weights")->values,
                         .biases = reader_array_named(weights, "biases")->values};
    for (int i = 0; i < spec.depth; i++)
        spec.widths[i] = ((const int32_t *)widths->values)[i];
    return spec;
}

/* A payload is the words, bottom first, and then the state without its leading zeros. The state is
 * the last 1 to 4 bytes, or 5 if the last alone would be too small a state. */
static iflow_status load_payload(reader_span payload, ubcs *stack) {
    if (!payload.size || !payload.bytes[payload.size - 1]) return IFLOW_CORRUPT;
    size_t words = (payload.size - 1) / WORD_BYTES;
    if (payload.size % WORD_BYTES == 1 && payload.bytes[payload.size - 1] < EMPTY_STATE) {
        if (!words) return IFLOW_CORRUPT;
        words--;
    }
    if (ubcs_reserve(stack, words)) return IFLOW_NO_MEMORY;
    for (size_t i = 0; i < words; i++)
        stack->words[i] = reader_little_endian(payload.bytes + WORD_BYTES * i, WORD_BYTES);
    stack->size = words;
    stack->lowest = words;
    const reader_span state = reader_span_after(payload, WORD_BYTES * words);
    stack->state = reader_number(state.bytes, (int)state.size, false);
    return IFLOW_OK;
}

/* An encoder starts from the empty state, and takes zero words where it needs more. */
static iflow_status check_end(const ubcs *stack) {
    for (size_t i = 0; i < stack->size; i++) {
        if (stack->words[i]) return IFLOW_CORRUPT;
    }
    return stack->state == EMPTY_STATE ? IFLOW_OK : IFLOW_CORRUPT;
}

iflow_status reader_pop_payload(reader_span payload, reader_popper *pop, const void *subject) {
    ubcs *stack = ubcs_new();
    if (!stack) return IFLOW_NO_MEMORY;
    iflow_status status = load_payload(payload, stack);
    if (!status) status = pop(subject, stack);
    if (!status) status = stack->underflowed ? IFLOW_UNDERFLOW : check_end(stack);
    ubcs_free(stack);
    return status;
}

int reader_pop_one(ubcs *stack, int range) {
    const uint32_t limit = (uint32_t)range;
    uint32_t symbol = 0;
    if (ubcs_pop_many(stack, &symbol, &limit, 0, 1) == IFLOW_OK) return (int)symbol;
    stack->underflowed = 1;
    return 0;
}
