/* What each instruction set's copy of the photo kernels offers. */
#ifndef IFLOW_PHOTO_DISPATCH_H
#define IFLOW_PHOTO_DISPATCH_H

#include "base/fixmath.h"
#include "models/photo/neighbours.h"
#include "simd/simd.h"

enum { PHOTO_FRONT = 64 }; /* rows that run at once */

/* Whether so many lanes hold all of the segment's rows that are ever under way together; see
 * wavefront_template.h. */
INLINE int photo_fits_one_block(const photo_segment *segment, int lanes) {
    return segment->image.width <= 2 * lanes && segment->image.height <= PHOTO_FRONT;
}

typedef struct {
    iflow_status (*encode)(const network_spec *, const photo_segment *, ubcs *);
    iflow_status (*decode)(const network_spec *, const photo_segment *, ubcs *);
} photo_coder;

typedef struct {
    photo_coder coder;
    iflow_status (*trace)(const photo_segment *, int, pixel_trace *, size_t *);
} photo_kernel_set;

SIMD_DECLARE(photo_kernel_set, photo_kernels);

/* For a fixed network and a segment that fits NARROW_LANES. */
SIMD_DECLARE(photo_coder, photo_narrow_coder);

#endif
