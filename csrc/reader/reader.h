/* What the public functions share. */
#ifndef IFLOW_READER_READER_H
#define IFLOW_READER_READER_H

#include "reader/assembly.h"

struct iflow_reader {
    reader_context context;
    reader_span file;
    bool is_archive;           /* the file starts with a trailer */
    size_t offset;             /* of the open record */
    reader_document *document; /* or NULL */
    reader_assembly *assembly; /* in its place, for a file of parts */
};

/* Fails through the caller's fault. */
static inline bool reader_misused(iflow_reader *reader, const char *cause) {
    return READER_FAIL(&reader->context, IFLOW_ERROR_ARGUMENT, "cannot be read: ", cause);
}

/* Starts a call that needs an open record, and returns whether there is one. */
static inline bool reader_begin_call(iflow_reader *reader) {
    if (!reader) return false;
    reader_forget_failure(&reader->context);
    return reader->document || reader->assembly || reader_misused(reader, "no record is open");
}

static inline iflow_result reader_result(const iflow_reader *reader) {
    return reader ? reader->context.result : IFLOW_ERROR_MEMORY;
}

#endif
