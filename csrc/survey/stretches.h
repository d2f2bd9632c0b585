/* Encoder's choice: how the general coder is to cut some bytes into stretches. */
#ifndef IFLOW_SURVEY_STRETCHES_H
#define IFLOW_SURVEY_STRETCHES_H

#include "entropy/general.h"

/* For Python */
/* Appends entropy_stretches that cover the text, which is at most 2^30 bytes. */
iflow_status survey_stretches(const uint8_t *text, size_t count, iflow_buffer *out);
/* End for Python */

#endif
