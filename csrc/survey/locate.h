/* Encoder's choice: which point of a ruler stands for each sample. */
#ifndef IFLOW_SURVEY_LOCATE_H
#define IFLOW_SURVEY_LOCATE_H

#include "numbers/numbers.h"

/* For Python */
/* A tract takes the keys from `key` up to the next claim's. */
typedef struct {
    uint64_t key;
    int tract;
} survey_claim;

/* Fills in all of the slab but its samples. The claims ascend, and the first also takes the keys
 * below its own. Each sample gets about the nearest point of its tract. */
void survey_locate(const numbers_ruler *ruler, const survey_claim *claims, int claim_count,
                   numbers_slab *slab);

/* Gives each sample's key, in an array of the same kind. */
void survey_keys(numbers_type type, const void *samples, size_t count, void *keys);

/* Gives the value of each float's key in units of 2^exponent, rounded, and at most 2^62 in size. */
void survey_values(numbers_type type, const uint64_t *keys, size_t count, int exponent,
                   int64_t *values);
/* End for Python */

#endif
