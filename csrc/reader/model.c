#include "reader/model.h"

#include <string.h>

#include "reader/families/families.h"

static const reader_family *const FAMILIES[] = {
    &reader_photo_family, &reader_corrected_family, &reader_lean_family,   &reader_graphics_family,
    &reader_fast_family,  &reader_jpeg_family,      &reader_blocks_family, &reader_sensor_family};

/* NULL for a deep flow. */
static const reader_family *family_named(const char *name) {
    for (size_t i = 0; i < sizeof FAMILIES / sizeof *FAMILIES; i++) {
        if (!strcmp(FAMILIES[i]->name, name)) return FAMILIES[i];
    }
    return NULL;
}

/* NULL for a user's own model. */
static const reader_weights *shipped_with_id(reader_span id) {
    for (int i = 0; i < reader_shipped_count; i++) {
        if (reader_starts_with(id, reader_shipped[i].id, READER_MODEL_ID_BYTES))
            return &reader_shipped[i];
    }
    return NULL;
}

/* How many bytes the first character takes, if it is sound UTF-8 and no control code; or else 0. */
static size_t printable_length(reader_span text) {
    static const uint32_t LEAST_BY_LENGTH[] = {0, 0, 0xA0, 0x800, 0x10000};
    const uint8_t lead = text.bytes[0];
    if (lead < 0x80) return lead >= ' ' && lead <= '~';
    const size_t length = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
    if (lead < 0xC0 || lead >= 0xF8 || length > text.size) return 0;
    uint32_t code = lead & 0x7Fu >> length;
    for (size_t i = 1; i < length; i++) {
        if (text.bytes[i] >> 6 != 2) return 0;
        code = code << 6 | (text.bytes[i] & 0x3Fu);
    }
    const bool is_surrogate = code >= 0xD800 && code <= 0xDFFF;
    return code >= LEAST_BY_LENGTH[length] && code <= 0x10FFFF && !is_surrogate ? length : 0;
}

/* The name goes into messages, so each byte that is not fit to print becomes a question mark. */
static void copy_printable(char *out, reader_span text) {
    while (text.size) {
        size_t length = printable_length(text);
        if (length)
            memcpy(out, text.bytes, length);
        else
            out[length++] = '?';
        out += length;
        text = reader_span_after(text, length);
    }
    *out = '\0';
}

/* Two digits for each byte. */
static void write_hexadecimal(char *out, reader_span bytes) {
    static const char DIGITS[] = "0123456789abcdef";
    for (size_t i = 0; i < bytes.size; i++) {
        *out++ = DIGITS[bytes.bytes[i] / 16];
        *out++ = DIGITS[bytes.bytes[i] % 16];
    }
    *out = '\0';
}

void reader_take_model(reader_cursor *cursor, int version, reader_model *model) {
    const uint8_t number = version > 1 ? (uint8_t)reader_take_byte(cursor) : 0;
    model->is_numbered = number > 0;
    if (model->is_numbered) {
        model->weights = number <= reader_shipped_count ? &reader_shipped[number - 1] : NULL;
        write_hexadecimal(model->id, (reader_span){&number, 1});
    } else {
        const reader_span id = reader_take(cursor, READER_MODEL_ID_BYTES);
        const int64_t name_bytes = reader_take_varint(cursor, READER_MOST_NAME_BYTES);
        model->weights = shipped_with_id(id);
        write_hexadecimal(model->id, id);
        copy_printable(model->name, reader_take(cursor, name_bytes));
    }
    if (model->weights) {
        model->family = family_named(model->weights->family);
        memcpy(model->name, model->weights->name, strlen(model->weights->name) + 1);
    } else if (!model->name[0]) {
        memcpy(model->name, model->id, sizeof model->id);
    }
}

bool reader_lacks_model(reader_context *context, const reader_model *model) {
    if (model->weights)
        return READER_FAIL(context, IFLOW_ERROR_UNSUPPORTED, "needs the deep flow ", model->name,
                           ", which only the iflow command runs");
    if (model->is_numbered)
        return READER_FAIL(context, IFLOW_ERROR_UNSUPPORTED, "needs the model with id ", model->id,
                           ": upgrade libiflow");
    return READER_FAIL(context, IFLOW_ERROR_UNSUPPORTED, "needs the model ", model->name,
                       " with id ", model->id, ", which only the iflow command can load");
}

bool reader_check_status(reader_context *context, iflow_status status) {
    if (status == IFLOW_OK) return true;
    if (status == IFLOW_NO_MEMORY) return reader_out_of_memory(context);
    if (status == IFLOW_UNDERFLOW) return reader_damaged(context, "a segment ends too early");
    return reader_damaged(context, "a segment does not decode");
}
