#include "reader/packed.h"

#include <string.h>

#include "entropy/entropy.h"
#include "entropy/general.h"
#include "reader/built_in.h"
#include "reader/bzip2.h"

enum {
    MOST_MODELLED_BYTES = 1 << 17,
    /* The metadata model has up to 256 counters of 4 bytes for each byte, within these bounds. */
    MODEL_BYTES_FOR_EACH = 1024,
    LEAST_MODEL_BYTES = 1 << 16,
    MOST_MODEL_BYTES = 1 << 24
};

reader_packed reader_take_packed(reader_cursor *cursor, int version) {
    const int packings = version == 1 ? 2 : 4;
    const int64_t number = reader_take_varint(cursor, READER_ANY_NUMBER);
    reader_packed packed = {.packing = (reader_packing)(number % packings),
                            .size = number / packings,
                            .known = {reader_common_metadata, reader_common_metadata_size}};
    if (packed.packing == READER_PLAIN) {
        packed.stream = reader_take(cursor, packed.size);
    } else if (packed.packing == READER_BZIP2 ||
               (packed.packing == READER_GENERAL_CODER && version >= 3) ||
               (packed.packing == READER_METADATA_MODEL && packed.size <= MOST_MODELLED_BYTES)) {
        packed.stream = reader_take_prefixed(cursor);
    } else {
        reader_damaged(cursor->context, "its metadata is packed in no known way");
    }
    return packed;
}

static bool accept_status(reader_context *context, iflow_status status) {
    if (status == IFLOW_NO_MEMORY) return reader_out_of_memory(context);
    return status == IFLOW_OK || reader_damaged(context, "its metadata does not decompress");
}

/* The model sees the dictionary as the bytes before the content. */
static bool unpack_modelled(reader_context *context, reader_packed packed, reader_blob *blob) {
    const size_t known = packed.known.size;
    const size_t size = (size_t)packed.size;
    uint8_t *bytes = blob->allocation = reader_allocate(context, known + size);
    const size_t tables = size * MODEL_BYTES_FOR_EACH;
    const size_t working =
        LEAST_MODEL_BYTES + (tables < MOST_MODEL_BYTES ? tables : MOST_MODEL_BYTES);
    if (!bytes || !reader_check_room(context, working)) return false;
    memcpy(bytes, packed.known.bytes, known);
    blob->span = (reader_span){bytes + known, size};
    const iflow_status status = entropy_code_bytes(bytes, known, known + size, packed.stream.bytes,
                                                   packed.stream.size, NULL);
    return accept_status(context, status);
}

bool reader_unpack(reader_context *context, reader_packed packed, int64_t most, reader_blob *blob) {
    *blob = (reader_blob){{NULL, 0}, NULL};
    if (packed.size > most) {
        const reader_numeral size = reader_decimal((uint64_t)packed.size);
        const reader_numeral limit = reader_decimal((uint64_t)most);
        return READER_FAIL(context, IFLOW_ERROR_LIMIT, "claims ", size.text,
                           " bytes of metadata, over the limit of ", limit.text);
    }
    if (packed.packing == READER_PLAIN) {
        blob->span = packed.stream;
        return true;
    }
    if (packed.packing == READER_METADATA_MODEL) return unpack_modelled(context, packed, blob);
    uint8_t *bytes = blob->allocation = reader_allocate(context, (uint64_t)packed.size);
    if (!bytes) return false;
    blob->span = (reader_span){bytes, (size_t)packed.size};
    const size_t size = blob->span.size;
    if (packed.packing == READER_BZIP2) return reader_bunzip2(context, packed.stream, bytes, size);
    if (!reader_check_room(context, entropy_general_memory(size))) return false;
    return accept_status(context, entropy_decode_general(bytes, size, packed.stream.bytes,
                                                         packed.stream.size, NULL));
}

void reader_blob_free(reader_context *context, reader_blob *blob) {
    reader_release(context, blob->allocation);
    *blob = (reader_blob){{NULL, 0}, NULL};
}
