/* A GIF's codes to its indices. Only the encoder runs this, and it proves the result by a replay.
 */
#include <stdlib.h>

#include "formats/gif/table.h"

/* Copies forwards, since the newest string ends with its own first index. The last string of a
 * frame may run past its end, and is cut off there. */
static void copy_string(const gif_table *table, int code, const gif_frame *frame) {
    uint8_t *to = frame->indices + table->done;
    if (code < table->clear) {
        *to = (uint8_t)code;
        return;
    }
    const uint8_t *from = frame->indices + table->starts[code];
    const size_t room = frame->count - table->done;
    const size_t length = table->lengths[code] < room ? table->lengths[code] : room;
    for (size_t i = 0; i < length; i++)
        to[i] = from[i];
}

iflow_status gif_decode(const uint8_t *codes, size_t size, const gif_frame *frame) {
    gif_table *table = malloc(sizeof *table);
    if (!table) return IFLOW_NO_MEMORY;
    gif_reader reader = {codes, size, 0};
    table->done = 0;
    gif_clear(table, frame->root_bits);
    while (table->done < frame->count) {
        const int code = gif_peek(&reader, table->bits);
        reader.position += (uint64_t)table->bits;
        if (code == table->clear) {
            gif_clear(table, frame->root_bits);
            continue;
        }
        gif_add_entry(table);
        if (code == GIF_NO_CODE || !gif_is_string(table, code)) break;
        copy_string(table, code, frame);
        gif_take_string(table, code);
    }
    free(table);
    return IFLOW_OK;
}
