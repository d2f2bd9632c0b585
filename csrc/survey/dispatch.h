/* What each instruction set's copy of the encoder's searches offers. */
#ifndef IFLOW_SURVEY_DISPATCH_H
#define IFLOW_SURVEY_DISPATCH_H

#include "models/photo/photo.h"
#include "simd/simd.h"

typedef struct {
    iflow_status (*fit_photo)(photo_segment *segment);
    /* From Q4 samples to Q4 coefficients. */
    void (*forward)(const int32_t *samples, int columns, int rows, int32_t *coefficients);
    /* How far Q8 samples, once `times` a wave is added, lie outside their bounds. */
    int32_t (*violation)(const int32_t *samples, const int32_t *wave, int32_t times,
                         const int32_t *low, const int32_t *high, int count);
} survey_kernel_set;

SIMD_DECLARE(survey_kernel_set, survey_kernels);

#endif
