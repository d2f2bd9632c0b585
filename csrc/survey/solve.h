/* Encoder's choice: least squares in integers, so that every machine writes the same file. */
#ifndef IFLOW_SURVEY_SOLVE_H
#define IFLOW_SURVEY_SOLVE_H

#include <stdint.h>

/* `gram` has the sums of products of `terms` terms and then the target, in rows of `stride`; only
 * its upper triangle is read, and it is used up. The coefficients are Q8, within `reach`. */
void survey_solve(int64_t *gram, int stride, int terms, int32_t reach, int32_t *coefficients);

#endif
