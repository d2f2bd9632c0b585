/* Frozen: a JPEG in memory, and how it is decoded. */
#ifndef IFLOW_JPEG_FRAME_H
#define IFLOW_JPEG_FRAME_H

#include "entropy/range.h"
#include "models/jpeg/coefficients.h"
#include "models/jpeg/jpeg.h"
#include "simd/simd.h"

/* Row u is frequency u at each sample, in Q13: 1 for u = 0, and otherwise sqrt(2) cos((2 x + 1) u
 * pi / (2 n)). The last digits are not the nearest, but those that libjpeg's factored transforms
 * come to. */
static const int32_t JPEG_WAVES_8[8][8] = {{8192, 8192, 8192, 8192, 8192, 8192, 8192, 8192},
                                           {11363, 9633, 6437, 2260, -2260, -6437, -9633, -11363},
                                           {10703, 4433, -4433, -10703, -10703, -4433, 4433, 10703},
                                           {9633, -2259, -11362, -6436, 6436, 11362, 2259, -9633},
                                           {8192, -8192, -8192, 8192, 8192, -8192, -8192, 8192},
                                           {6437, -11362, 2261, 9633, -9633, -2261, 11362, -6437},
                                           {4433, -10704, 10704, -4433, -4433, 10704, -10704, 4433},
                                           {2260, -6436, 9633, -11363, 11363, -9633, 6436, -2260}};
static const int32_t JPEG_WAVES_16[8][16] = {
    {8192, 8192, 8192, 8192, 8192, 8192, 8192, 8192, 8192, 8192, 8192, 8192, 8192, 8192, 8192,
     8192},
    {11529, 11086, 10217, 8956, 7350, 5461, 3363, 1136, -1136, -3363, -5461, -7350, -8956, -10217,
     -11086, -11529},
    {11363, 9633, 6437, 2260, -2260, -6437, -9633, -11363, -11363, -9633, -6437, -2260, 2260, 6437,
     9633, 11363},
    {11086, 7350, 1136, -5461, -10217, -11529, -8955, -3363, 3363, 8955, 11529, 10217, 5461, -1136,
     -7350, -11086},
    {10703, 4433, -4433, -10703, -10703, -4433, 4433, 10703, 10703, 4433, -4433, -10703, -10703,
     -4433, 4433, 10703},
    {10217, 1136, -8955, -11086, -3363, 7349, 11529, 5461, -5461, -11529, -7349, 3363, 11086, 8955,
     -1136, -10217},
    {9632, -2260, -11363, -6436, 6436, 11363, 2260, -9632, -9632, 2260, 11363, 6436, -6436, -11363,
     -2260, 9632},
    {8956, -5461, -11086, 1137, 11529, 3363, -10217, -7350, 7350, 10217, -3363, -11529, -1137,
     11086, 5461, -8956}};

INLINE const int32_t *wave_of(int frequency, int length) {
    return length == 8 ? JPEG_WAVES_8[frequency] : JPEG_WAVES_16[frequency];
}

/* At one sample, the waves' sizes add up to at most 81,678, so factors within this cannot overflow
 * the inverse transform. No real JPEG comes near it. */
enum { JPEG_MAX_FACTOR = 24575 };

/* A block is `columns` by `rows` samples, each 8 or 16, in reading order and less 128. */
typedef struct {
    /* From coefficients times their steps to Q8 samples; rounding those half up gives libjpeg's. */
    void (*inverse)(const int32_t *coefficients, int columns, int rows, int32_t *samples);
} jpeg_kernel_set;

SIMD_DECLARE(jpeg_kernel_set, jpeg_kernels);

/* The samples of one component, in whole blocks. */
typedef struct {
    jpeg_blocks blocks;
    int columns, rows; /* of a block */
    int width, height; /* of the plane */
    int across, down;  /* pixels for each sample */
    int left, top;     /* pixels before the picture's first */
    uint8_t *samples;
} jpeg_plane;

typedef struct {
    const jpeg_kernel_set *kernels;
    int variant;
    int width, height, channels;
    jpeg_grid grid;
    jpeg_plane planes[3];
    int16_t *scratch; /* a row */
} jpeg_frame;

/* Lays out the planes for the grid, with zeros for coefficients. Returns 0 if memory ran out. */
int jpeg_frame_init(jpeg_frame *self, int variant, int width, int height, int channels,
                    jpeg_grid grid);
void jpeg_frame_free(jpeg_frame *self);

/* A block's Q8 samples; and the same, rounded into its plane. */
void jpeg_block_samples(const jpeg_frame *self, const jpeg_plane *plane,
                        const int16_t *coefficients, int32_t *samples);
void jpeg_render_block(const jpeg_frame *self, jpeg_plane *plane, int column, int row);

/* Row y of the picture in one component, enlarged. */
void jpeg_enlarge_row(const jpeg_frame *self, const jpeg_plane *plane, int y, uint8_t *out);

/* What to add to Y for red, green and blue. */
INLINE void jpeg_tints(int32_t blue, int32_t red, int is_version_9, int32_t tints[3]) {
    blue -= 128, red -= 128;
    tints[0] = (91881 * red + 32768) >> 16;
    tints[1] = (32768 - (22554 - is_version_9) * blue - 46802 * red) >> 16;
    tints[2] = (116130 * blue + 32768) >> 16;
}

/* The Independent JPEG Group's table for a quality from 1 to 100. */
void jpeg_usual_steps(int quality, int is_chroma, uint8_t steps[64]);

/* segment.c: codes a rendered frame, and then how the image differs from it. */
iflow_status jpeg_encode_frame(jpeg_frame *frame, const raster *image, void *state,
                               iflow_buffer *out);

/* differences.c: codes how the image differs from the rendered frame. A decoder fills the image. */
iflow_status jpeg_code_differences(entropy_coder *coder, const jpeg_frame *frame,
                                   const raster *image);

#endif
