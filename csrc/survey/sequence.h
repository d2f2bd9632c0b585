/* Encoder's choice: how well samples would shrink as a mere sequence of bytes. */
#ifndef IFLOW_SURVEY_SEQUENCE_H
#define IFLOW_SURVEY_SEQUENCE_H

#include <stddef.h>
#include <stdint.h>

#include "base/status.h"

/* For Python */
typedef struct {
    uint64_t size;     /* in bytes, under a simple coder of repeats and of each byte of a sample */
    uint64_t repeated; /* the bytes that lie in repeats, other than runs of one sample */
} sequence_survey;

/* Of fewer than 2^31 bytes, in samples of 1, 2, 4 or 8. */
iflow_status survey_sequence(const uint8_t *bytes, size_t count, size_t sample_bytes,
                             sequence_survey *found);
/* End for Python */

#endif
