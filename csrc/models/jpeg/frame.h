/* Frozen: a JPEG in memory, and how it is rendered. */
#ifndef IFLOW_JPEG_FRAME_H
#define IFLOW_JPEG_FRAME_H

#include "entropy/range.h"
#include "models/jpeg/coefficients.h"
#include "models/jpeg/jpeg.h"
#include "models/jpeg/waves.h"
#include "simd/simd.h"

enum { JPEG_Y, JPEG_CB, JPEG_CR, JPEG_COMPONENTS };
enum { JPEG_RED, JPEG_GREEN, JPEG_BLUE };

enum {
    JPEG_TOP = 255,    /* the highest sample */
    JPEG_CENTRE = 128, /* the sample that coefficients of zero give, and the chroma of grey */
    JPEG_WIDE_SIDE = 2 * JPEG_SIDE,
    JPEG_MAX_SAMPLES = JPEG_WIDE_SIDE * JPEG_WIDE_SIDE, /* of a block */
    JPEG_MAX_STEP = 255,
    JPEG_MAX_QUALITY = 100
};

/* What each instruction set's copy of the transform offers. A block is `columns` by `rows` samples,
 * each 8 or 16, in reading order and less JPEG_CENTRE. */
typedef struct {
    /* From coefficients times their steps to Q8 samples; rounding those half up gives libjpeg's. */
    void (*inverse)(const int32_t *coefficients, int columns, int rows, int32_t *samples);
} jpeg_kernel_set;

SIMD_DECLARE(jpeg_kernel_set, jpeg_kernels);

/* The samples of one component, in whole blocks. */
typedef struct {
    jpeg_blocks blocks;
    int columns, rows; /* samples in a block */
    int width, height; /* samples in the plane */
    int across, down;  /* pixels for each sample */
    int left, top;     /* pixels before the picture's first */
    uint8_t *samples;
} jpeg_plane;

typedef struct {
    const jpeg_kernel_set *kernels;
    int variant;
    int width, height, channels;
    jpeg_grid grid;
    jpeg_plane planes[JPEG_COMPONENTS];
    int16_t *scratch; /* a row, for enlarging */
} jpeg_frame;

/* Lays out the planes for the grid, with zeros for coefficients. Returns 0 if memory ran out. The
 * frame must be freed either way. */
int jpeg_frame_init(jpeg_frame *self, int variant, int width, int height, int channels,
                    jpeg_grid grid);
void jpeg_frame_free(jpeg_frame *self);

/* A block's Q8 samples, less JPEG_CENTRE. */
void jpeg_block_samples(const jpeg_frame *self, const jpeg_plane *plane,
                        const int16_t *coefficients, int32_t *samples);

/* Rounds a block's samples into its plane. */
void jpeg_render_block(const jpeg_frame *self, jpeg_plane *plane, int column, int row);

/* Row y of the picture in one component, at full size. */
void jpeg_enlarge_row(const jpeg_frame *self, const jpeg_plane *plane, int y, uint8_t *out);

/* "From components to the rendered pixel": what to add to Y for red, green and blue. */
INLINE void jpeg_tints(int32_t blue, int32_t red, int is_version_9, int32_t tints[3]) {
    /* JFIF's 1.402, 0.34414, 0.71414 and 1.772, in Q16. */
    enum { RED_BY_CR = 91881, GREEN_BY_CB = 22554, GREEN_BY_CR = 46802, BLUE_BY_CB = 116130 };
    const int32_t half = 1 << 15;
    const int32_t cb = blue - JPEG_CENTRE;
    const int32_t cr = red - JPEG_CENTRE;
    tints[JPEG_RED] = (half + RED_BY_CR * cr) >> 16;
    tints[JPEG_GREEN] = (half - (GREEN_BY_CB - is_version_9) * cb - GREEN_BY_CR * cr) >> 16;
    tints[JPEG_BLUE] = (half + BLUE_BY_CB * cb) >> 16;
}

/* steps.c: the Independent JPEG Group's table for a quality from 1 to JPEG_MAX_QUALITY. */
void jpeg_usual_steps(int quality, int is_chroma, uint8_t steps[JPEG_BLOCK]);

/* steps.c: codes a component's table, after those of the components before it. They share `tree`,
 * which starts as zeros. */
enum { JPEG_STEP_TREE = 32 };
void jpeg_code_steps(entropy_coder *coder, jpeg_frame *frame, int component,
                     entropy_counter tree[JPEG_STEP_TREE]);

/* differences.c: codes how the image differs from the rendered frame. A decoder fills the image. */
iflow_status jpeg_code_differences(entropy_coder *coder, const jpeg_frame *frame,
                                   const raster *image);

/* segment.c: codes the grid. A decoder's starts as zeros. */
void jpeg_code_grid(entropy_coder *coder, int channels, jpeg_grid *grid);

/* Decodes the grid, and lays out a frame for it. The caller frees that, even after a failure. */
iflow_status jpeg_open_frame(jpeg_frame *frame, entropy_coder *coder, int variant,
                             const raster *image);

/* segment.c: codes a rendered frame, and then how the image differs from it. */
iflow_status jpeg_encode_frame(jpeg_frame *frame, const raster *image, void *state,
                               iflow_buffer *out);

/* "From blocks to a plane": the last rounding, of a Q8 sample about 0. */
INLINE uint8_t jpeg_rounded_sample(int32_t fine) {
    return (uint8_t)clamp(((fine + (1 << 7)) >> 8) + JPEG_CENTRE, 0, JPEG_TOP);
}

#endif
