#include "reader/context.h"

#include <stdlib.h>

/* Stands before each allocation, and keeps what follows it aligned. */
typedef struct {
    uint64_t bytes, unused;
} allocation_head;

bool reader_fail(reader_context *context, iflow_result result, const char *const *pieces) {
    if (!reader_is_well(context)) return false;
    size_t length = 0;
    for (; *pieces; pieces++) {
        for (const char *next = *pieces; *next && length + 1 < READER_MESSAGE_BYTES; next++)
            context->message[length++] = *next;
    }
    context->message[length] = '\0';
    context->result = result;
    return false;
}

bool reader_damaged(reader_context *context, const char *cause) {
    return READER_FAIL(context, IFLOW_ERROR_DAMAGED, "is damaged: ", cause);
}

bool reader_require(reader_context *context, bool holds, const char *what) {
    if (!holds) READER_FAIL(context, IFLOW_ERROR_DAMAGED, "is damaged: ", what, " is invalid");
    return reader_is_well(context);
}

void reader_forget_failure(reader_context *context) {
    context->result = IFLOW_SUCCESS;
    context->message[0] = '\0';
}

reader_numeral reader_decimal(uint64_t number) {
    reader_numeral numeral = {{0}};
    char backwards[sizeof numeral.text];
    int length = 0;
    do {
        if (length % 4 == 3) backwards[length++] = ',';
        backwards[length++] = (char)('0' + number % 10);
        number /= 10;
    } while (number);
    for (int i = 0; i < length; i++)
        numeral.text[i] = backwards[length - 1 - i];
    return numeral;
}

uint64_t reader_room(const reader_context *context) {
    return context->held < context->max_memory ? context->max_memory - context->held : 0;
}

bool reader_check_room(reader_context *context, uint64_t bytes) {
    if (bytes <= reader_room(context)) return true;
    const reader_numeral limit = reader_decimal(context->max_memory);
    return READER_FAIL(context, IFLOW_ERROR_LIMIT, "needs more memory than the limit of ",
                       limit.text, " bytes");
}

bool reader_out_of_memory(reader_context *context) {
    return READER_FAIL(context, IFLOW_ERROR_MEMORY, "needs more memory than there is");
}

void *reader_allocate(reader_context *context, uint64_t bytes) {
    const uint64_t whole = bytes + sizeof(allocation_head);
    if (!reader_check_room(context, whole)) return NULL;
    allocation_head *head = bytes < SIZE_MAX / 2 ? calloc(1, (size_t)whole) : NULL;
    if (!head) {
        reader_out_of_memory(context);
        return NULL;
    }
    head->bytes = whole;
    context->held += whole;
    return head + 1;
}

void reader_release(reader_context *context, void *memory) {
    if (!memory) return;
    allocation_head *head = (allocation_head *)memory - 1;
    context->held -= head->bytes;
    free(head);
}

bool reader_check_pixels(reader_context *context, uint64_t pixels) {
    if (pixels <= context->max_pixels) return true;
    const reader_numeral count = reader_decimal(pixels);
    const reader_numeral limit = reader_decimal(context->max_pixels);
    return READER_FAIL(context, IFLOW_ERROR_LIMIT, "has ", count.text,
                       " pixels, over the limit of ", limit.text);
}
