/* What every part of a reader shares: its settings, the memory that it holds, and why a call
 * failed. Functions that return bool return false after noting a failure here. Jobs on other
 * threads never touch it. */
#ifndef IFLOW_READER_CONTEXT_H
#define IFLOW_READER_CONTEXT_H

#include <stdbool.h>

#include "reader/crc32.h"
#include "reader/iflow.h"

enum { READER_MESSAGE_BYTES = 400 }; /* a model's name takes up to 255 */

/* More than any machine holds, and few enough that no count of their bytes can overflow. */
#define READER_HIGHEST_MAX_PIXELS ((int64_t)1 << 48)

typedef struct {
    iflow_result result;
    char message[READER_MESSAGE_BYTES];
    uint64_t max_pixels, max_memory;
    uint64_t held; /* bytes that are allocated or reserved */
    iflow_runner *runner;
    void *runner_context;
    int variant; /* the instruction set that the models run on */
    reader_crc_table crc;
} reader_context;

/* Notes a failure, with the pieces of its message, unless there is one already. Returns false. */
bool reader_fail(reader_context *context, iflow_result result, const char *const *pieces);
#define READER_FAIL(context, result, ...)                                                          \
    reader_fail(context, result, (const char *const[]){__VA_ARGS__, NULL})

/* Fails with "is damaged: " and the cause. */
bool reader_damaged(reader_context *context, const char *cause);

/* Fails with "is damaged: WHAT is invalid" unless the rule holds. Returns whether all is well. */
bool reader_require(reader_context *context, bool holds, const char *what);

void reader_forget_failure(reader_context *context);

static inline bool reader_is_well(const reader_context *context) {
    return context->result == IFLOW_SUCCESS;
}

/* A fuzzer cannot forge checksums, so in its build they all match. */
static inline bool reader_checksums_match(uint32_t found, uint32_t stated) {
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
    found = stated;
#endif
    return found == stated;
}

typedef struct {
    char text[sizeof "18,446,744,073,709,551,615"];
} reader_numeral;

/* A number as messages have it, with commas. */
reader_numeral reader_decimal(uint64_t number);

/* Fails if that is over the limit. */
bool reader_check_pixels(reader_context *context, uint64_t pixels);

/* How many more bytes the limit allows. */
uint64_t reader_room(const reader_context *context);

/* Fails unless there is room for that many more bytes. */
bool reader_check_room(reader_context *context, uint64_t bytes);

bool reader_out_of_memory(reader_context *context);

/* Zeros, counted against the limit; or NULL after a failure. */
void *reader_allocate(reader_context *context, uint64_t bytes);

/* Takes what reader_allocate gave, or NULL. */
void reader_release(reader_context *context, void *memory);

#endif
