/* Frozen: adaptive coding of what is not pixels. docs/format/entropy.md has the coder and both
 * models. */
#ifndef IFLOW_ENTROPY_H
#define IFLOW_ENTROPY_H

#include "base/buffer.h"
#include "base/status.h"

/* For Python */
/* Each encodes `values` into `out`, or if that is NULL fills them in from `coded`. */

/* Metadata. `values` starts with `known` bytes that both sides have, which later ones may repeat.
 */
iflow_status entropy_code_bytes(uint8_t *values, size_t known, size_t count, const uint8_t *coded,
                                size_t coded_size, iflow_buffer *out);

/* Values below 8, each with a guess below 8. */
iflow_status entropy_code_guessed(uint8_t *values, const uint8_t *guesses, size_t count,
                                  const uint8_t *coded, size_t coded_size, iflow_buffer *out);
/* End for Python */

#endif
