/* What each instruction set's copy of the photo kernels offers. */
#ifndef IFLOW_PHOTO_DISPATCH_H
#define IFLOW_PHOTO_DISPATCH_H

#include "photo/neighbours.h"
#include "simd/simd.h"

typedef struct {
    iflow_status (*encode)(const network_spec *, const photo_segment *, ubcs *);
    iflow_status (*decode)(const network_spec *, const photo_segment *, ubcs *);
    iflow_status (*trace)(const photo_segment *, int, pixel_trace *, size_t *);
    iflow_status (*fit)(photo_segment *);
} photo_kernel_set;

SIMD_DECLARE(photo_kernel_set, photo_kernels);

#endif
