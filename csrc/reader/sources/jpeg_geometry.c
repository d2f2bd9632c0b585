#include "reader/sources/jpeg_geometry.h"

#include "base/zigzag.h"
#include "models/jpeg/frame.h"
#include "reader/geometry.h"

/* How a component's steps are given. The first three are a base table at a quality. */
enum { LUMA_FORM, CHROMA_FORM, MOZJPEG_FORM, AS_BEFORE_FORM, SPELLED_FORM };

enum { COUNT_MASK = 3, IS_YCC = 4, ORIENTATION_SHIFT = 3, LAST_ORIENTATION = 8 };
enum { SAMPLING_MASK = 3, DOWN_SHIFT = 2, FORM_SHIFT = 4 };

/* clang-format off */
static const uint16_t MOZJPEG_BASE[READER_BLOCK_SIZE] = {
    16, 16, 16,  18,  25,  37,  56,  85,   16, 17,  20,  27,  34,  40,  53,  75,
    16, 20, 24,  31,  43,  62,  91, 135,   18, 27,  31,  40,  53,  74, 106, 156,
    25, 34, 43,  53,  69,  94, 131, 189,   37, 40,  62,  74,  94, 124, 169, 238,
    56, 53, 91, 106, 131, 169, 226, 311,   85, 75, 135, 156, 189, 238, 311, 418};
/* clang-format on */

/* As libjpeg scales a table. */
static void scale_mozjpeg_base(int quality, uint8_t *steps) {
    const int percent = quality < 50 ? 5000 / quality : 200 - 2 * quality;
    for (int i = 0; i < READER_BLOCK_SIZE; i++)
        steps[i] = (uint8_t)clamp((MOZJPEG_BASE[i] * percent + 50) / 100, 1, JPEG_MAX_STEP);
}

/* Each of these fills in the steps, and returns whether they are sound. */

static bool take_quality(reader_cursor *cursor, int form, uint16_t *steps) {
    const int quality = reader_take_byte(cursor);
    if (quality < 1 || quality > JPEG_MAX_QUALITY) return false;
    uint8_t scaled[READER_BLOCK_SIZE];
    if (form == MOZJPEG_FORM)
        scale_mozjpeg_base(quality, scaled);
    else
        jpeg_usual_steps(quality, form == CHROMA_FORM, scaled);
    for (int i = 0; i < READER_BLOCK_SIZE; i++)
        steps[i] = scaled[i];
    return true;
}

/* In zigzag order, each as its difference from the one before, folded to be positive. */
static bool take_spelled(reader_cursor *cursor, uint16_t *steps) {
    int64_t step = 0;
    for (int k = 0; k < READER_BLOCK_SIZE; k++) {
        const int64_t folded = reader_take_varint(cursor, READER_ANY_NUMBER);
        step += folded % 2 ? -(folded / 2) - 1 : folded / 2;
        if (step < 0 || step > UINT16_MAX) return false;
        steps[ZIGZAG[k]] = (uint16_t)step;
    }
    return true;
}

/* With the component's sampling. */
static bool take_component(reader_cursor *cursor, reader_geometry *geometry, int index) {
    reader_component *component = &geometry->components[index];
    const int shape = reader_take_byte(cursor);
    const int form = shape >> FORM_SHIFT;
    component->across = (shape & SAMPLING_MASK) + 1;
    component->down = (shape >> DOWN_SHIFT & SAMPLING_MASK) + 1;
    if (form < AS_BEFORE_FORM) return take_quality(cursor, form, component->steps);
    if (form == SPELLED_FORM) return take_spelled(cursor, component->steps);
    if (form != AS_BEFORE_FORM || !index) return false;
    memcpy(component->steps, component[-1].steps, sizeof component->steps);
    return true;
}

/* Sets what follows from the size and the sampling. */
static void measure(reader_geometry *geometry) {
    int most_across = 1;
    int most_down = 1;
    int mcu_blocks = 0;
    for (int i = 0; i < geometry->count; i++) {
        const reader_component *component = &geometry->components[i];
        most_across = (int)reader_max(most_across, component->across);
        most_down = (int)reader_max(most_down, component->down);
        mcu_blocks += component->across * component->down;
    }
    geometry->mcu_height = READER_BLOCK_SIDE * most_down;
    geometry->mcu_columns = (int)reader_divide_up(geometry->width, READER_BLOCK_SIDE * most_across);
    geometry->mcu_rows = (int)reader_divide_up(geometry->height, geometry->mcu_height);
    geometry->row_blocks = geometry->mcu_columns * mcu_blocks;
}

bool reader_take_geometry(reader_cursor *cursor, int64_t width, int64_t height,
                          reader_geometry *geometry) {
    const int flags = reader_take_byte(cursor);
    *geometry = (reader_geometry){.orientation = (flags >> ORIENTATION_SHIFT) + 1,
                                  .is_ycc = flags & IS_YCC,
                                  .count = (flags & COUNT_MASK) + 1};
    bool is_sound = width && width <= UINT16_MAX && height && height <= UINT16_MAX &&
                    geometry->orientation <= LAST_ORIENTATION &&
                    (geometry->count >= 3 || !geometry->is_ycc);
    for (int i = 0; i < geometry->count && is_sound; i++)
        is_sound = take_component(cursor, geometry, i);
    const reader_component *first = geometry->components;
    is_sound = is_sound && (geometry->count > 1 || first->across * first->down == 1);
    if (!reader_require(cursor->context, is_sound, "a JPEG's geometry")) return false;
    geometry->width = (int)width;
    geometry->height = (int)height;
    measure(geometry);
    return true;
}
