/* Frozen: adaptive coding of what is not pixels. docs/format/entropy.md has the coder and both
 * models. */
#ifndef IFLOW_ENTROPY_H
#define IFLOW_ENTROPY_H

#include "base/buffer.h"
#include "base/status.h"

/* For Python */
/* Each of these encodes `values` into `out`, or if that is NULL fills them in from `coded`. */

/* Metadata. Of the `count` values, the first `known` are a dictionary that both sides have. They
 * are not coded, but later ones may repeat them. */
iflow_status entropy_code_bytes(uint8_t *values, size_t known, size_t count, const uint8_t *coded,
                                size_t coded_size, iflow_buffer *out);

/* Values below 8, each with a guess below 8. */
iflow_status entropy_code_guessed(uint8_t *values, const uint8_t *guesses, size_t count,
                                  const uint8_t *coded, size_t coded_size, iflow_buffer *out);
/* End for Python */

#endif
