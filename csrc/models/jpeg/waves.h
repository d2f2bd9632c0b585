/* Frozen: the cosines of JPEG's transform. */
#ifndef IFLOW_JPEG_WAVES_H
#define IFLOW_JPEG_WAVES_H

#include "base/fixmath.h"

enum { JPEG_WAVE_BITS = 13 };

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

/* A frequency's wave over a side of 8 or 16 samples. */
INLINE const int32_t *wave_of(int frequency, int length) {
    ASSERT(length == 8 || length == 16);
    return length == 8 ? JPEG_WAVES_8[frequency] : JPEG_WAVES_16[frequency];
}

/* At one sample, the waves' sizes add up to at most 81,678. Times this, with a rounding of 1,024,
 * that is below 2^31, so neither pass of the inverse transform can overflow. No real JPEG comes
 * near it. */
enum { JPEG_MAX_FACTOR = 24575 };

#endif
