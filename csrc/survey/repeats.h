/* Encoder's choice: finding rectangles that repeat earlier ones exactly, at any distance. */
#ifndef IFLOW_SURVEY_REPEATS_H
#define IFLOW_SURVEY_REPEATS_H

#include <stddef.h>
#include <stdint.h>

/* For Python */
/* Contiguous rows of pixels. */
typedef struct {
    const uint8_t *bytes;
    int32_t width, height, pixel_bytes;
} survey_image;

typedef struct {
    int32_t x, y, width, height;
} survey_rect;

enum { SURVEY_PIXELS_FOR_A_LANDMARK = 256 }; /* where the picture is busy */

/* Lists landmarks in reading order, until there are `room` of them, and returns their count. Each
 * is a hash of the patch that starts there, and a place, y * width + x. A place's own bytes decide
 * whether it is a landmark, so its repeats are landmarks too. */
size_t survey_list_landmarks(const survey_image *image, uint64_t *hashes, int64_t *places,
                             size_t room);

/* The largest rectangle around (x, y) whose pixels equal those at (dx, dy) from them, and in which
 * neither they nor those are `taken`. It may be empty. Adds the pixels compared to `work`. */
survey_rect survey_grow_repeat(const survey_image *image, int32_t x, int32_t y, int32_t dx,
                               int32_t dy, const survey_rect *taken, size_t taken_count,
                               int64_t *work);
/* End for Python */

#endif
