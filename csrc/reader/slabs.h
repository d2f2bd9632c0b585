/* From a record's numbers to its samples: docs/format/numbers.md. */
#ifndef IFLOW_READER_SLABS_H
#define IFLOW_READER_SLABS_H

#include "reader/record.h"

/* Fills `out` from the levels that reader_numbers_need names for it. */
bool reader_decode_slabs(reader_context *context, const reader_record *record,
                         const reader_window *levels, const reader_window *out);

/* Fills `out` from samples that are packed. */
bool reader_unpack_samples(reader_context *context, const reader_record *record,
                           const reader_window *out);

#endif
