/* Frozen. A stream is stretches, one after another, each told by its way, length and distance. */
#include "entropy/general.h"

#include "base/copy.h"
#include "entropy/adaptive.h"
#include "entropy/byte_model.h"

enum {
    WAYS = ENTROPY_COPIED + 1,
    WAY_BITS = 2,
    MOST_BYTES = 1 << 30,
    /* What takes time is bounded by the stream's length, so a few bytes cannot keep us busy. */
    WORK_FOR_A_BYTE = 1 << 10,
    FREE_WORK = 1 << 16,
    METERED_BYTES = 1 << 14
};

/* A number that is often the same as last time. */
typedef struct {
    uint32_t last;
    entropy_counter changes;
    entropy_counter tree[ENTROPY_NUMBER_TREE];
} habit;

typedef struct {
    entropy_coder coder;
    entropy_byte_model *model;
    iflow_meter *meter;
    const uint8_t *text;
    uint8_t *decoded; /* the same bytes in a decoder, or NULL */
    uint32_t last_way;
    entropy_counter ways[WAYS][1 << WAY_BITS];
    habit lengths[WAYS], distances[WAYS];
} general_coder;

size_t entropy_general_memory(size_t count) {
    return entropy_byte_model_size(count);
}

/* `habit`, in either direction. */
static uint32_t code_habit(entropy_coder *coder, habit *self, uint32_t value) {
    if (entropy_counted(coder, &self->changes, value != self->last))
        self->last = entropy_number(coder, self->tree, value);
    return self->last;
}

/* `stretch`, in either direction. Returns whether it fits the `left` bytes that follow `at`. */
static int code_stretch(general_coder *self, entropy_stretch *stretch, uint32_t at, size_t left) {
    entropy_coder *coder = &self->coder;
    const int way = entropy_symbol(coder, self->ways[self->last_way], WAY_BITS, (int)stretch->way);
    if (way >= WAYS) return 0;
    stretch->way = (uint32_t)way;
    self->last_way = stretch->way;
    stretch->length = code_habit(coder, &self->lengths[way], stretch->length);
    if (stretch->length == 0 || stretch->length > left) return 0;
    if (way == ENTROPY_PLAIN) return 1;
    stretch->distance = code_habit(coder, &self->distances[way], stretch->distance);
    return stretch->distance > 0 && (way == ENTROPY_MODELLED || stretch->distance <= at);
}

/* The bytes from `at` to `end` of a stretch that is no copy. */
static iflow_status code_bytes(general_coder *self, entropy_stretch stretch, uint32_t at,
                               uint32_t end) {
    for (; at < end; at++) {
        const int given = self->decoded ? 0 : self->text[at];
        const uint8_t byte = stretch.way == ENTROPY_PLAIN
                                 ? (uint8_t)entropy_plain_bits(&self->coder, 8, (uint32_t)given)
                                 : entropy_model_byte(self->model, &self->coder, self->text, at,
                                                      stretch.distance, given);
        if (self->decoded) self->decoded[at] = byte;
        entropy_follow_byte(self->model, self->text, at);
        if (self->meter && at % METERED_BYTES == 0) {
            self->meter->pixels = at;
            if (self->meter->stop) return IFLOW_STOPPED;
        }
    }
    return IFLOW_OK;
}

/* The same for a copy. */
static void copy_bytes(general_coder *self, uint32_t distance, uint32_t at, uint32_t end) {
    if (self->decoded) copy_earlier_bytes(self->decoded + at, 0, end - at, 1, distance);
    entropy_follow_copy(self->model, self->text, end, distance);
}

/* Codes all stretches. `*work` is what may be spent, and then what is left of it. */
static iflow_status code_text(general_coder *self, const entropy_stretch *stretches, size_t count,
                              uint64_t *work) {
    if (count > MOST_BYTES) return IFLOW_BAD_RANGE; /* Encoder only */
    self->model = entropy_new_byte_model(count);
    iflow_status status = self->model ? IFLOW_OK : IFLOW_NO_MEMORY;
    for (uint32_t at = 0; at < count && status == IFLOW_OK;) {
        entropy_stretch stretch = stretches ? *stretches++ : (entropy_stretch){0};
        const int fits = code_stretch(self, &stretch, at, count - at);
        const uint32_t end = at + stretch.length;
        const uint32_t cost = stretch.way == ENTROPY_COPIED ? 1 : stretch.length;
        if (!fits || cost > *work) {
            status = IFLOW_CORRUPT;
            break;
        }
        *work -= cost;
        if (stretch.way == ENTROPY_COPIED)
            copy_bytes(self, stretch.distance, at, end);
        else
            status = code_bytes(self, stretch, at, end);
        at = end;
    }
    entropy_free_byte_model(self->model);
    return status;
}

/* Encoder only. Zeros at a stream's end change nothing but the work that it may ask for. */
iflow_status entropy_encode_general(const uint8_t *text, size_t count,
                                    const entropy_stretch *stretches, iflow_buffer *out,
                                    iflow_meter *meter) {
    general_coder self = {.coder = entropy_encoder(out), .meter = meter, .text = text};
    uint64_t work = count;
    iflow_status status = code_text(&self, stretches, count, &work);
    if (status == IFLOW_OK) status = entropy_close(&self.coder);
    while (!out->failed && FREE_WORK + (uint64_t)WORK_FOR_A_BYTE * out->size < count - work)
        buffer_append(out, 0);
    return out->failed ? IFLOW_NO_MEMORY : status;
}

iflow_status entropy_decode_general(uint8_t *text, size_t count, const uint8_t *coded,
                                    size_t coded_size, iflow_meter *meter) {
    general_coder self = {
        .coder = entropy_decoder(coded, coded_size), .meter = meter, .text = text, .decoded = text};
    uint64_t work = FREE_WORK + (uint64_t)WORK_FOR_A_BYTE * coded_size;
    return code_text(&self, NULL, count, &work);
}
